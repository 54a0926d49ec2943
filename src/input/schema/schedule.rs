//! `injection.schedule`, and the rules for a pump's log.

use super::log_times::{Log, Timing, time_role};
use crate::error::Result;
use crate::input::kinds::{one_of, positive};
use crate::input::reader::Reader;
use crate::input::table::{Basis, Numbers, Parsed, Role, Row, Table, read_rows};
use crate::input::text::{excerpt, regex};
use crate::input::units::{Scale, Scales};
use crate::parallel::Group;

pub const KEY: &str = "injection.schedule";
/// A meter at rest reads at most this share of the greatest rate.
const NOISE: f64 = 0.02;
const BACKWARDS: &str = r"back\b|\b(?:return|leak|bleed|produc|withdraw|drain|extract|recover|revers|loss|out(?:flow|let|\b))";

/// The keys that say how a log is meant.
#[derive(Clone, Copy)]
struct Meaning {
    timing: Timing,
    empty_rates: Option<&'static str>,
    negative_rates: Option<&'static str>,
}

fn rate_role(scale: Scale) -> Role {
    let nouns = "rate|flow|q|value|pump(?:ing|ed)?|inj(?:ection|ected)?";
    let qualifiers = "in|total|volume|volumetric|fluid|water|brine|gel|slur(?:ry)?|clean|\
        treating|discharge|surface|well(?:head)?|downhole|meter|measured|actual|mean|\
        average|avg|[abc]\\b|\\d\\d?\\b";
    let names = [r"(?:rate|q)(?: \d+)?", &Role::phrase(nouns, qualifiers)];
    let other = format!(r"{BACKWARDS}|limit|cum|sum\b|δ|delta|change|incr|diff");
    Role::new(("rate", scale, "L/min"), &names, [r"rate|flow|^q", &other])
}

/// `[time, rate from then on]` in model units, also for a constant rate. Collective.
pub fn schedule(reader: &mut Reader, group: &Group, scales: &Scales) -> Result<Vec<[f64; 2]>> {
    if reader.has(KEY) {
        let complaint = "is replaced by `injection.schedule`; give only one of them";
        reader.refuse_any(&["injection.rate"], complaint)?;
    }
    let mut word = |name, words| reader.optional(&format!("injection.{name}"), one_of(words));
    let meaning = Meaning {
        timing: Timing {
            times: word("times", &["starts", "ends", "durations", "clock"])?,
            dates: word("dates", &["dmy", "mdy", "ymd", "next-day"])?,
        },
        empty_rates: word("empty_rates", &["zero", "hold"])?,
        negative_rates: word("negative_rates", &["zero"])?,
    };
    let roles = [time_role(scales.time), rate_role(scales.rate)];
    let Some(rows) = read_rows(reader, group, (KEY, &roles), |table| parse(table, meaning))? else {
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
            let is_change = schedule.last().is_none_or(|entry| entry[1] != rate);
            schedule.extend(is_change.then_some([time, rate]));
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

fn parse(table: &Table, meaning: Meaning) -> Parsed<([Numbers; 2], String)> {
    let chosen = Log::of(table, meaning.timing);
    let chosen = chosen.and_then(|log| table.accept_labels(&log.columns, 1).map(|()| log));
    let log = chosen.map_err(|mut fault| {
        if table.top().filled().any(|name| regex!(r"(?i)\bvol|\bcum").is_match(name)) {
            fault.complaint.insert_str(0, "a schedule needs rates, and reads no volumes: ");
        }
        fault
    })?;
    let day = if log.date.is_none() { "day|" } else { "" };
    let zone = if log.suffixes.is_empty() { "time ?zone|tz|" } else { "" };
    let others = "direction|sign|well|channel|tag|(?:well|pump|channel|tag|sensor) (?:id|name|no)";
    let names =
        format!("^(?:{day}{zone}year|month|(?:end|stop|finish)(?: time)?|time end|{others})$");
    table.refuse_modifiers(&log.columns, &names)?;
    let (given, mut rates) = rates(table, &log, meaning)?;
    let remarks = remarks(&log, &given, &rates);
    check_rate_heading(table, &log, &rates)?;
    let (mut times, ends) = log.times()?;
    // A table with no unit at all holds bare numbers, whatever its time is called.
    if times.unit.is_empty() && !rates.unit.is_empty() {
        table.refuse_unknown_unit(&log.columns[0])?;
    }
    // A row without a rate holds the one before it, and a stage that ends early stops the pump.
    let mut rows = Vec::new();
    for (index, (&start, &rate)) in times.values.iter().zip(&given).enumerate() {
        rows.extend(rate.map(|rate| (start, rate)));
        let is_early = |end: &&f64| times.values.get(index + 1).is_none_or(|next| *end < next);
        rows.extend(ends.get(index).filter(is_early).map(|&end| (end, 0.0)));
    }
    (times.values, rates.values) = rows.into_iter().unzip();
    Ok(([times, rates], remarks))
}

/// Without a unit, only the name can tell a rate from a volume, a pressure or a switch.
fn check_rate_heading(table: &Table, log: &Log, rates: &Numbers) -> Parsed<()> {
    let (role, column) = (&table.roles[1], &log.columns[1]);
    let (name, doubt) = (&column.heading.name, table.not_understood(&log.columns, 1));
    let is_bare = rates.unit.is_empty() && table.declared_unit(column).is_none();
    let is_switch = rates.values.iter().all(|value| [0.0, 1.0].contains(value));
    let may_be_volume = regex!(r"total|vol(?:ume)?$|ed$").is_match(name) && !name.contains("rate");
    if is_bare && may_be_volume {
        let complaint = format!("{} may be a volume, which is not read", table.shown(column.place));
        return Err(table.ask_unit(column, table.top().fault(complaint), ""));
    } else if column.basis == Basis::Name {
        return Ok(());
    } else if is_bare && role.topic.is_match(name) {
        table.refuse_unknown_unit(column)?;
    } else if is_bare && (!role.knows(name) || is_switch) {
        return Err(doubt);
    }
    table.warn(doubt);
    Ok(())
}

/// Each row's rate unless it is passed over, and the readings with their unit.
fn rates(table: &Table, log: &Log, meaning: Meaning) -> Parsed<(Vec<Option<f64>>, Numbers)> {
    let place = log.columns[1].place;
    let filled = Vec::from_iter(log.rows.iter().copied().filter(|row| !row.cell(place).is_empty()));
    let numbers = table.measured(&log.columns[1], &filled)?;
    let noise = NOISE * numbers.values.iter().copied().fold(0.0, f64::max);
    let direction = regex!(format!(r"(?i)^(?:off|flow.?back|(?:{BACKWARDS})[a-z-]*)$"));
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
    let rate = |row: &&Row| if row.cell(place).is_empty() { gap } else { values.next() };
    Ok((log.rows.iter().map(rate).collect(), numbers))
}

/// What the note adds about rates that were not taken as they stand.
fn remarks(log: &Log, rates: &[Option<f64>], readings: &Numbers) -> String {
    let mut remarks = String::new();
    let empty = Vec::from_iter(log.rows.iter().zip(rates).filter(|(_, rate)| rate.is_none()));
    if let Some((Row { line, .. }, _)) = empty.first() {
        remarks += &format!("; passed over {} empty rate(s), from line {line}", empty.len());
    }
    if let negative @ 1.. = readings.values.iter().filter(|&&rate| rate < 0.0).count() {
        remarks += &format!("; took {negative} negative reading(s) as 0");
    }
    remarks
}
