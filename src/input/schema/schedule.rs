//! `injection.schedule`, and the rules for a pump's log.

use super::log_times::{Log, Timing, time_role};
use crate::error::Result;
use crate::input::kinds::{choice, positive};
use crate::input::reader::Reader;
use crate::input::table::{Basis, Column, Fault, Numbers, Parsed, Role, Row, Table, read_rows};
use crate::input::text::{excerpt, pattern};
use crate::input::units::{Scale, Scales};
use crate::parallel::Group;

pub const KEY: &str = "injection.schedule";
/// A meter at rest reads at most this share of the greatest rate.
const NOISE: f64 = 0.02;
const BACKWARDS: &str = r"back\b|\b(?:return|leak|bleed|produc|withdraw|loss|out(?:flow|let|\b))";

/// The keys that say how a log is meant.
#[derive(Clone, Copy)]
struct Meaning {
    timing: Timing,
    empty_rates: Option<&'static str>,
    negative_rates: Option<&'static str>,
}

fn rate_role(scale: Scale) -> Role {
    let nouns = "rate|flow|q|pump(?:ing|ed)?|inj(?:ection|ected)?";
    let qualifiers = "in|total|volume|volumetric|fluid|water|brine|gel|slur(?:ry)?|clean|\
        treating|discharge|surface|well(?:head)?|downhole|meter|measured|actual|mean|\
        average|avg|[abc]\\b|\\d\\d?\\b";
    let names = [r"(?:rate|q)(?: \d+)?", &Role::phrase(nouns, qualifiers)];
    let other = format!("{BACKWARDS}|set ?point|target|cum");
    Role::new(("rate", scale, "L/min"), &names, [r"rate|flow|^q", &other])
}

/// `[time, rate from then on]` in model units, also for a constant rate. Collective.
pub fn schedule(reader: &mut Reader, group: &Group, scales: &Scales) -> Result<Vec<[f64; 2]>> {
    if reader.has(KEY) {
        reader.refuse_any(
            &["injection.rate"],
            "is replaced by `injection.schedule`; give only one of them",
        )?;
    }
    let mut word = |name, words: &[&'static str]| {
        reader.optional(
            &format!("injection.{name}"),
            choice(&Vec::from_iter(words.iter().map(|&word| (word, word)))),
        )
    };
    let meaning = Meaning {
        timing: Timing {
            times: word("times", &["starts", "ends", "durations", "clock"])?,
            dates: word("dates", &["dmy", "mdy", "ymd", "next-day"])?,
        },
        empty_rates: word("empty_rates", &["zero", "hold"])?,
        negative_rates: word("negative_rates", &["zero"])?,
    };
    let roles = [time_role(scales.time), rate_role(scales.rate)];
    let Some(rows) =
        read_rows(reader, group, (KEY, &roles), |table, warnings| parse(table, meaning, warnings))?
    else {
        reader.convert("injection.rate", &[scales.rate])?;
        return Ok(vec![[0.0, reader.required("injection.rate", positive())? / scales.rate.model]]);
    };
    if let [[first, _], .., [last, _]] = rows[..]
        && first > last - first
        && last > first
    {
        let complaint = "starts later than it lasts, and the run waits for it; count its times from 0, \
                         as `injection.times = \"clock\"` does for a file";
        reader.warn(KEY, complaint);
    }
    // The pump stands still before the first row. Of two rows with one time, the later counts.
    let (mut schedule, mut last) = (vec![[0.0, 0.0]], 0.0);
    for (number, [time, rate]) in (1..).zip(rows) {
        let fault = if time < last {
            "goes back in time; list the rows in order, from 0 on"
        } else if rate < 0.0 {
            "has a negative rate, but the pump cannot draw fluid back; write 0"
        } else {
            schedule.pop_if(|entry| entry[0] == time);
            schedule.extend(
                schedule.last().is_none_or(|entry| entry[1] != rate).then_some([time, rate]),
            );
            last = time;
            continue;
        };
        return Err(reader.error(KEY, &format!("row {number} {fault}")));
    }
    match schedule[..] {
        [[_, 0.0]] => Err(reader.error(KEY, "never pumps; give a rate above 0")),
        _ => Ok(schedule),
    }
}

fn parse(
    table: &Table,
    meaning: Meaning,
    warnings: &mut Vec<Fault>,
) -> Parsed<([(Column, Numbers); 2], String)> {
    let log = Log::of(table, meaning.timing)?;
    let (role, rate) = (&table.roles[1], &log.columns[1]);
    let (name, has_unit) = (&rate.heading.name, role.fits(&rate.heading));
    // An unknown word may change a known one. Alone, as in another language, it is a label.
    let is_label = !name.contains(' ') || !role.topic.is_match(name);
    if rate.basis == Basis::Position && has_unit && is_label && !table.is_other(rate) {
        warnings.push(table.not_understood(&log.columns, 1));
    } else if rate.basis != Basis::Name {
        return Err(table.not_understood(&log.columns, 1));
    } else if name.contains("total")
        && !name.contains("rate")
        && !has_unit
        && table.declared_unit(rate).is_none()
    {
        return Err(table.ask_unit(rate, table.top().fault("a total may be a volume"), ""));
    }
    let day = if log.date.is_none() { "day|" } else { "" };
    let zone = if log.suffixes.is_empty() { "time ?zone|tz|" } else { "" };
    let others = "direction|sign|well|channel|tag|(?:well|pump|channel|tag|sensor) (?:id|name|no)";
    let names =
        format!("^(?:{day}{zone}year|month|(?:end|stop|finish)(?: time)?|time end|{others})$");
    table.refuse_modifiers(&log.columns, &names)?;
    let (given, mut rates, remarks) = rates(table, &log, meaning)?;
    let (mut times, ends) = log.times()?;
    // A row without a rate holds the one before it, and a stage that ends early stops the pump.
    let mut rows = Vec::new();
    for (index, (&start, &rate)) in times.values.iter().zip(&given).enumerate() {
        rows.extend(rate.map(|rate| (start, rate)));
        let is_early = |end: &&f64| times.values.get(index + 1).is_none_or(|next| *end < next);
        rows.extend(ends.get(index).filter(is_early).map(|&end| (end, 0.0)));
    }
    (times.values, rates.values) = rows.into_iter().unzip();
    Ok(([(log.columns[0].clone(), times), (rate.clone(), rates)], remarks))
}

/// Each row's rate unless it is empty, their unit, and what the note should add.
fn rates(
    table: &Table,
    log: &Log,
    meaning: Meaning,
) -> Parsed<(Vec<Option<f64>>, Numbers, String)> {
    let place = log.columns[1].place;
    let (empty, filled): (Vec<&Row>, Vec<&Row>) =
        log.rows.iter().partition(|row| row.cell(place).is_empty());
    let numbers = table.measured(&log.columns[1], &filled)?;
    let noise = NOISE * numbers.values.iter().copied().fold(0.0, f64::max);
    let direction = pattern(&format!(r"(?i)^(?:off|flow.?back|(?:{BACKWARDS})[a-z-]*)$"));
    let mut marks = table.used();
    marks.retain(|&other| table.declared.columns.is_empty() && !table.holds_numbers(other));
    for (row, &rate) in filled.iter().zip(&numbers.values) {
        let mut marks = marks.iter().map(|&other| row.cell(other));
        if rate < -noise && meaning.negative_rates.is_none() {
            let shown = excerpt(row.cell(place));
            let fault = row.fault(format!("the pump cannot draw the negative rate {shown}"));
            return Err(fault.remedy("to take every such rate as 0", "negative_rates", "zero"));
        } else if let Some(mark) = marks.find(|cell| rate > noise && direction.is_match(cell)) {
            let complaint =
                format!("line {} says `{mark}`, but its rate would be pumped", row.line);
            return Err(table.doubt(&log.columns, &complaint));
        }
    }
    if let Some(gap) = log.rows.last().filter(|row| row.cell(place).is_empty())
        && numbers.values.last() > Some(&noise)
        && meaning.empty_rates.is_none()
    {
        let fault = gap.fault("the last rate is empty, which may mean \"zero\" or \"hold\"");
        return Err(fault.remedy("if the pump stops", "empty_rates", "zero"));
    }
    let gap = (meaning.empty_rates == Some("zero")).then_some(0.0);
    let mut values = numbers.values.iter().map(|&rate| if rate > 0.0 { rate } else { 0.0 });
    let rates = log
        .rows
        .iter()
        .map(|row| if row.cell(place).is_empty() { gap } else { values.next() })
        .collect();
    let mut remarks = String::new();
    if let Some(Row { line, .. }) = empty.first().filter(|_| gap.is_none()) {
        remarks += &format!("; passed over {} empty rate(s), from line {line}", empty.len());
    }
    if let negative @ 1.. = numbers.values.iter().filter(|&&rate| rate < 0.0).count() {
        remarks += &format!("; took {negative} negative reading(s) as 0");
    }
    Ok((rates, numbers, remarks))
}
