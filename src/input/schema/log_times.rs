//! When each row of a pump's log starts: from numbers, times of day, dates or durations.

use itertools::Itertools;

use crate::input::table::clock::{self, is_clock, is_date};
use crate::input::table::{Basis, Column, Numbers, Parsed, Role, Row, Table, is_number};
use crate::input::text::{excerpt, figure, pattern, regex};
use crate::input::units::{Scale, rounded};

/// So many rising times are a log, and not the lengths of stages.
const ROWS_OF_A_LOG: usize = 12;
const DURATION: &str = "^(?:(?:stage |step )?duration|(?:stage|step) length)$";

/// The keys `injection.times` and `injection.dates`.
#[derive(Clone, Copy)]
pub struct Timing {
    pub times: Option<&'static str>,
    pub dates: Option<&'static str>,
}

pub fn time_role(scale: Scale) -> Role {
    let clock = Role::phrase(
        "time|date|stamp|clock|start",
        "local|utc|unix|epoch|since|from|of|day|and|hh|mm|ss",
    );
    let names = ["(?:time )?elapsed(?: time)?", "time|t", &clock, DURATION];
    let other = r"duration|length|interval|delta|δ|remain|\b(?:dt|end|until|stop|finish)\b";
    Role::new(("time", scale, "min"), &names, [r"time|elapsed|date|clock|duration|^t\b", other])
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Numbers,
    TimesOfDay,
    Dates,
}

/// A table whose columns of time and rate have been chosen.
pub struct Log<'a> {
    table: &'a Table<'a>,
    timing: Timing,
    pub columns: Vec<Column>,
    pub date: Option<usize>,
    /// The columns of AM or PM and of the zone.
    pub suffixes: Vec<usize>,
    /// All but remarks, which have neither a time nor a rate.
    pub rows: Vec<&'a Row>,
}

impl<'a> Log<'a> {
    pub fn of(table: &'a Table<'a>, timing: Timing) -> Parsed<Self> {
        let first = |place| table.first(place);
        let (used, declared) = (table.used(), &table.declared.columns);
        let has_clock = used.iter().any(|&place| is_clock(first(place)));
        let day = regex!(r"(?i)^(?:\w+[ _])?(?:date|datum|day|weekday|doy)\b");
        let suffix =
            regex!(r"^(?:[AaPp][Mm]|Z|UTC|GMT|[A-Z]{1,2}[SDE]T|(?:UTC|GMT)?[+-]\d\d:?\d\d)$");
        // Beside a clock, what stands under `Day` or `Date` must be read, whatever it is.
        let is_dated = |place| is_date(first(place)) && !is_number(first(place));
        let (mut dates, others): (Vec<usize>, Vec<usize>) = used.iter().partition(|&&place| {
            is_dated(place)
                || has_clock && day.is_match(table.heading(place)) && !is_clock(first(place))
        });
        let (suffixes, others): (Vec<usize>, Vec<usize>) =
            others.iter().partition(|&&place| has_clock && suffix.is_match(first(place)));
        // A date is the time itself only where there is no other.
        let has_time = has_clock || !table.candidates(0, &others).is_empty();
        let columns = table.choose(if has_time { &others } else { &used })?;
        let (time, rate) = (columns[0].place, columns[1].place);
        let has_whole_dates = dates.iter().any(|&place| is_dated(place));
        dates.retain(|&place| {
            place != time && table.varies(place) && is_dated(place) == has_whole_dates
        });
        let date = match dates[..] {
            _ if declared.len() == 3 => Some(table.place_of(&declared[0])?),
            [date, _, ..] if is_clock(first(time)) => {
                let names = [date, time, rate].map(|place| table.name_of(place)).to_vec();
                let fault = table.top().fault("several columns could be the date");
                return Err(fault.remedy("if it is the first", "columns", names));
            }
            [date, ..] => Some(date),
            [] => used.iter().copied().find(|&place| place != time && is_dated(place)),
        };
        let has_time =
            |row: &Row| [is_number, is_clock, is_date].iter().any(|test| test(row.cell(time)));
        let rows = table.rows.iter().filter(|row| !row.cell(rate).is_empty() || has_time(row));
        Ok(Self { table, timing, columns, date, suffixes, rows: rows.collect() })
    }

    /// When each row starts, and when it ends if the table says so.
    pub fn times(&self) -> Parsed<(Numbers, Vec<f64>)> {
        let (mut times, form) = self.read(&self.columns[0])?;
        let Some(&first) = times.values.first() else { return Ok((times, Vec::new())) };
        let kind = self.kind(&times, form)?;
        let microseconds = 1e6 * self.size(&times.unit) / self.size("s");
        let (mut last, mut days, mut ends) = (0.0, 0.0, Vec::new());
        for (row, value) in self.rows.iter().zip(&mut times.values) {
            let mut next = match kind {
                "durations" => rounded(last + *value),
                // To the microsecond, since the difference has lost the later digits.
                "clock" => ((*value + days - first) * microseconds).round() / microseconds,
                _ => *value,
            };
            if next < last && form == Form::TimesOfDay && self.timing.dates == Some("next-day") {
                (days, next) = (days + clock::DAY, next + clock::DAY);
            }
            if next < last {
                let shown = excerpt(row.cell(times.place));
                let fault = row.fault(format!("`{shown}` goes back in time"));
                return Err(if form == Form::TimesOfDay {
                    fault.remedy("if it is on the next day", "dates", "next-day")
                } else if first < 0.0 && kind == "starts" {
                    fault.remedy("to count from the first row", "times", "clock")
                } else if form == Form::Numbers && first > 0.0 && self.timing.times.is_none() {
                    fault.remedy("if the column holds durations", "times", "durations")
                } else {
                    fault.skipping("sort the rows or, to leave this one out", [row.line])
                });
            }
            let is_end = kind == "durations" || kind == "ends";
            ends.extend(is_end.then_some(next));
            (*value, last) = (if is_end { last } else { next }, next);
        }
        let is_open = ends.is_empty() && self.table.declared.columns.is_empty();
        if let Some(durations) = self.other(DURATION).filter(|_| is_open) {
            ends = self.ends(&times, &self.read(&durations)?.0)?;
        }
        Ok((times, ends))
    }

    fn ends(&self, starts: &Numbers, durations: &Numbers) -> Parsed<Vec<f64>> {
        let ratio = self.size(&durations.unit) / self.size(&starts.unit);
        let stages = starts.values.iter().zip(&durations.values);
        let ends = stages.map(|(start, duration)| rounded(start + duration * ratio)).collect_vec();
        let overlaps = ends.iter().zip(&starts.values[1..]).any(|(end, next)| end > next);
        let lacks_unit = durations.unit.is_empty() != starts.unit.is_empty();
        if overlaps || lacks_unit || durations.values[0] <= 0.0 {
            return Err(self.table.doubt(&self.columns, "the durations do not fit the times"));
        }
        Ok(ends)
    }

    fn size(&self, unit: &str) -> f64 {
        self.table.roles[0].scale.factor(unit).unwrap_or(1.0)
    }

    /// Another column whose name fits a pattern.
    fn other(&self, names: &str) -> Option<Column> {
        let places = self.table.used().into_iter().filter(|&place| place != self.columns[0].place);
        let mut columns = places.map(|place| self.table.column(0, place, Basis::Name));
        columns.find(|column| pattern(names).is_match(&column.heading.name))
    }

    /// What the times are, as `injection.times` would say it, if the name or the values tell.
    fn kind(&self, times: &Numbers, form: Form) -> Parsed<&'static str> {
        let (table, column, values) = (self.table, &self.columns[0], &times.values);
        let (name, first, last) = (&column.heading.name, values[0], values[values.len() - 1]);
        let fault =
            |complaint| table.top().fault(format!("{} {complaint}", table.shown(column.place)));
        let is_late = last >= first && first > last - first;
        let is_stamp = regex!("date|stamp|unix|epoch").is_match(name);
        if is_stamp && times.unit.is_empty() && table.declared_unit(column).is_none() {
            let fault = fault("holds plain numbers, which could count days or seconds");
            let likely = if (1e4..1e6).contains(&first) { "d" } else { "s" };
            return Err(table.ask_unit(column, fault, likely));
        }
        let starts = if form != Form::Numbers || is_stamp && is_late { "clock" } else { "starts" };
        let may_restart = form == Form::Numbers && first != 0.0 && !name.contains("elapsed");
        if let Some(kind) = self.timing.times {
            return Ok(if kind == "starts" { starts } else { kind });
        } else if may_restart && self.date.is_some_and(|date| table.varies(date)) {
            let fault = fault("may start again with each date");
            return Err(fault.remedy("if it counts on", "times", "starts"));
        }
        // No stage lasts no time, and neither a long rising column nor the time of day is a length.
        let is_log =
            values.is_sorted_by(|a, b| a < b) && (first == 0.0 || values.len() >= ROWS_OF_A_LOG);
        let look_like_starts = is_log || form == Form::Dates || form == Form::TimesOfDay && is_late;
        let is_plain = first == 0.0 || name.contains("start") || !self.has_stages(values);
        if pattern(DURATION).is_match(name) {
            return Ok(if is_log { starts } else { "durations" });
        } else if !table.is_other(column)
            && (look_like_starts || is_plain && table.is_known(column))
        {
            return Ok(starts);
        }
        let likely = match () {
            () if first == 0.0 => "starts",
            () if name.contains("end") => "ends",
            () => "durations",
        };
        let fault = fault("could hold the `starts`, the `ends` or the `durations` of the rows");
        Err(fault.remedy(&format!("if they are {likely}"), "times", likely))
    }

    /// Beside stages, a plain `Time` may well be how long each lasts. Steps only number the rows
    /// if the times rise evenly, or rise until the pump stops.
    fn has_stages(&self, times: &[f64]) -> bool {
        let mut gaps = times.windows(2).map(|pair| figure(pair[1] - pair[0]));
        let rate = self.rows[times.len() - 1].cell(self.columns[1].place);
        let is_stopped = regex!(r"^[0.,]+(?: .*)?$").is_match(rate);
        let is_series = times.is_sorted_by(|a, b| a < b) && (is_stopped || gaps.all_equal());
        self.other(r"\b(?:stage|phase|duration)\b").is_some()
            || regex!("stage|phase|step").is_match(&self.table.group(self.columns[0].place))
            || self.other(r"\bstep\b").is_some() && !is_series
    }

    fn read(&self, column: &Column) -> Parsed<(Numbers, Form)> {
        let (table, place) = (self.table, column.place);
        let first = self.rows.first().map_or("", |row| row.cell(place));
        if is_number(first) || !is_date(first) && !is_clock(first) {
            return Ok((table.measured(column, &self.rows)?, Form::Numbers));
        }
        table.check_alignment(place)?;
        let lacks_date = place == self.columns[0].place && first.find(':').is_some_and(|at| at < 4);
        let (dates, mut date, mut stamps) = (self.date.filter(|_| lacks_date), "", Vec::new());
        for &row in &self.rows {
            // A date may stand only in the first row of its day.
            date =
                dates.map(|other| row.cell(other)).filter(|cell| !cell.is_empty()).unwrap_or(date);
            let midnight = if is_date(row.cell(place)) { " 0:00:00" } else { "" };
            let suffixes =
                String::from_iter(self.suffixes.iter().flat_map(|&other| [" ", row.cell(other)]));
            stamps.push((row, format!("{date} {}{midnight}{suffixes}", row.cell(place))));
        }
        let above = |place| {
            table.heading(place).to_owned() + table.units.as_ref().map_or("", |row| row.cell(place))
        };
        let format = table.declared_unit(column).map_or(above(place), str::to_owned)
            + &dates.map_or(String::new(), above);
        let order = self.timing.dates.filter(|&order| order != "next-day");
        let (values, is_dated) = clock::seconds(&stamps, &format.to_lowercase(), order)?;
        let repeated = values.windows(2).position(|pair| pair[0] == pair[1]);
        if let Some(row) = repeated.filter(|_| is_date(first)).map(|index| self.rows[index + 1]) {
            return Err(row.fault("the date is repeated, and no column gives the time"));
        }
        let form = if is_dated { Form::Dates } else { Form::TimesOfDay };
        Ok((Numbers { place, values, unit: "s".into(), line: table.top().line }, form))
    }
}
