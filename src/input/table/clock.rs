//! Dates and times of day, as a data logger writes them.

use chrono::{Datelike, Month, NaiveDate, Weekday};
use itertools::Itertools;
use regex_lite::Captures;

use super::fault::Parsed;
use super::heading::words;
use super::split::Row;
use crate::input::text::{excerpt, regex};

/// The orders of day, month and year.
const ORDERS: [&str; 3] = ["dmy", "mdy", "ymd"];
pub const DAY: f64 = 86_400.0;

/// The parts of a time of day, with its date and zone if it has them.
fn stamp(text: &str) -> Option<Captures<'_>> {
    const DATE: &str = r"(?:(?<date>[^:]*?)[\sT,_]+)?";
    const CLOCK: &str =
        r"(?<first>\d{1,4}):(?<second>[0-5]\d(?:[.,]\d+)?)(?::(?<third>[0-6]\d(?:[.,]\d+)?))?";
    const HALF: &str = r"\s*(?:(?<half>[AaPp])\.?[Mm]\.?)?";
    const ZONE: &str = r"\s*(?<zone>[A-Z]{1,5})?\s*(?:(?<hours>[+-]\d\d?):?(?<minutes>\d\d)?)?";
    regex!(format!(r"^{DATE}{CLOCK}{HALF}{ZONE}(?:\s+(?<after>\d[^:]+))?$")).captures(text)
}

pub fn is_clock(cell: &str) -> bool {
    cell.contains(':') && stamp(cell).is_some()
}

pub fn is_date(cell: &str) -> bool {
    !cell.contains(':') && ORDERS.iter().any(|order| day_number(cell, order).is_some())
}

/// The seconds of each stamp since the first one's midnight, and whether they have dates.
///
/// `format` may hold `hh:mm`, `mm:ss` or the like of `dd/mm/yyyy`. `order` may be one of the orders.
pub fn seconds(
    stamps: &[(&Row, String)],
    format: &str,
    order: Option<&str>,
) -> Parsed<(Vec<f64>, bool)> {
    let (mut times, mut dates, mut first_zone) = (Vec::new(), Vec::new(), None);
    for (row, text) in stamps {
        let fault = |cause: &str| row.fault(format!("`{}` {cause}", excerpt(text)));
        let spoilt = || fault("is no time of day").skipping("to leave the row out", [row.line]);
        let stamp = stamp(text.trim()).ok_or_else(spoilt)?;
        let part = |name| stamp.name(name).map_or("", |part| part.as_str());
        let date = [part("date"), part("after")].concat();
        let is_full = !part("third").is_empty() || !part("half").is_empty() || !date.is_empty();
        let is_hours = is_full || format.contains("h:m");
        if !is_hours && !format.contains("m:s") {
            let fault = fault("could be hours and minutes, or minutes and seconds");
            let condition = "name it as hh:mm or mm:ss: for the first";
            return Err(fault.remedy(condition, "units", vec!["hh:mm", ""]));
        }
        // Only an offset in hours says how far apart two zones are.
        let is_fixed = !part("hours").is_empty() || ["Z", "UTC", "GMT"].contains(&part("zone"));
        let zone = if is_fixed { "UTC" } else { part("zone") };
        if *first_zone.get_or_insert(zone) != zone {
            return Err(fault("is not in the first row's time zone; write offsets, as in +02:00"));
        }
        times.push(time_of_day(&stamp, is_hours).ok_or_else(spoilt)?);
        dates.push(date);
    }
    let letters = format.chars().filter(char::is_ascii_alphabetic).dedup().join("");
    let of_format = ORDERS.into_iter().find(|own| format.contains("yy") && letters.contains(own));
    let days = days(stamps, &dates, order.or(of_format))?;
    let seconds = times.iter().zip(days).map(|(time, day)| time + DAY * f64::from(day));
    Ok((seconds.collect(), !dates[0].is_empty()))
}

/// In UTC, if it has an offset.
fn time_of_day(stamp: &Captures, is_hours: bool) -> Option<f64> {
    let part = |name| stamp.name(name).map_or("0", |part| part.as_str());
    let number = |name| part(name).replace(',', ".").parse::<f64>().ok();
    let hours = match (part("half"), number("first")?) {
        ("0", hours) => hours,
        ("A" | "a", hours @ ..=12.0) => hours % 12.0,
        ("P" | "p", hours @ ..=12.0) => hours % 12.0 + 12.0,
        _ => return None,
    };
    let offset = 60.0 * number("hours")? + number("minutes")?.copysign(number("hours")?);
    let minutes = 60.0 * hours + number("second")? - offset;
    Some(if is_hours { 60.0 * minutes + number("third")? } else { minutes })
}

/// Since the first date. Every order that fits all the dates must give the same.
fn days(stamps: &[(&Row, String)], dates: &[String], order: Option<&str>) -> Parsed<Vec<i32>> {
    if dates.iter().all_equal() {
        return Ok(vec![0; dates.len()]);
    }
    let read =
        |own| dates.iter().map_while(|date| days_between(&dates[0], date, own)).collect_vec();
    let orders = ORDERS.into_iter().filter(|own| order.is_none_or(|order| order == *own));
    let mut readings = orders.map(|own| (own, read(own))).max_set_by_key(|(_, days)| days.len());
    let readable = readings[0].1.len();
    if let Some((row, text)) = stamps.get(readable) {
        let complaint = "has no date that can be read, or needs its year; write it as 2026-03-31";
        let fault = row.fault(format!("`{}` {complaint}", excerpt(text)));
        return Err(fault.skipping("or, to leave the row out", [row.line]));
    }
    // With points or with a month's name, the day comes first wherever it can.
    let is_day_first =
        readings[0].0 == "dmy" && dates[0].contains(|c: char| c == '.' || c.is_alphabetic());
    if is_day_first || readings.iter().map(|(_, days)| days).all_equal() {
        return Ok(readings.swap_remove(0).1);
    }
    readings.sort_by_key(|(_, days)| days[readable - 1].unsigned_abs());
    let (date, orders) = (excerpt(&dates[0]), readings.iter().map(|(own, _)| own).join(" or "));
    let complaint = format!("in `{date}` the order of day, month and year could be {orders}");
    let likeliest = readings[0].0;
    Err(stamps[0].0.fault(complaint).remedy(&format!("if it is {likeliest}"), "dates", likeliest))
}

/// Two dates, or counts of days. They need no year if a leap year would give the same.
fn days_between(first: &str, second: &str, order: &str) -> Option<i32> {
    let count = |date: &str| date.parse::<i32>().ok().filter(|_| date.len() < 6);
    let day = |date, year| count(date).or_else(|| day_number(&format!("{date}{year}"), order));
    let within = |year| Some(day(second, year)? - day(first, year)?);
    within("").or_else(|| within(" 2023").filter(|&days| Some(days) == within(" 2024")))
}

fn day_number(date: &str, order: &str) -> Option<i32> {
    let text = words(&regex!(r"^(\d{4})(\d\d)(\d\d)$").replace(date, "$1 $2 $3"));
    let is_weekday = |part: &str| part.get(..3).is_some_and(|day| day.parse::<Weekday>().is_ok());
    let parts = text.split(' ').filter(|part| !is_weekday(part)).collect_vec();
    let parts: [&str; 3] = parts.try_into().ok()?;
    let [day, month, year] = ['d', 'm', 'y'].map(|letter| parts[order.find(letter).unwrap_or(0)]);
    let year = match (year.len(), year.parse().ok()?) {
        (2, year) => 2000 + year,
        (4, year @ 1900..2200) => year,
        _ => return None,
    };
    let named = month.get(..3).and_then(|name| name.parse::<Month>().ok());
    let month = named.map(|month| month.number_from_month()).or(month.parse().ok())?;
    Some(NaiveDate::from_ymd_opt(year, month, day.parse().ok()?)?.num_days_from_ce())
}
