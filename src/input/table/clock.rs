//! Dates and times of day, as a data logger writes them.

use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

use super::fault::{Fault, Parsed};
use super::heading::words;
use super::split::Row;
use crate::input::text::{excerpt, pattern};

/// The orders of day, month and year.
const ORDERS: [&str; 3] = ["dmy", "mdy", "ymd"];
pub const DAY: f64 = 86_400.0;

static STAMP: LazyLock<Regex> = LazyLock::new(|| {
    let clock =
        r"(?<first>\d{1,4}):(?<second>[0-5]\d(?:[.,]\d+)?)(?::(?<third>[0-6]\d(?:[.,]\d+)?))?";
    let zone = r"(?<zone>[A-Z]{1,5})?\s*(?:(?<hours>[+-]\d\d?):?(?<minutes>\d\d)?)?";
    pattern(&format!(
        r"^(?:(?<date>[^:]*?)[\sT,_]+)?{clock}\s*(?:(?<half>[AaPp])\.?[Mm]\.?)?\s*{zone}(?:\s+(?<after>\d[^:]+))?$"
    ))
});

pub fn is_clock(cell: &str) -> bool {
    cell.contains(':') && STAMP.is_match(cell)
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
        let stamp = STAMP.captures(text.trim()).ok_or_else(spoilt)?;
        let part = |name| stamp.name(name).map_or("", |part| part.as_str());
        let date = [part("date"), part("after")].concat();
        let is_hours = !part("third").is_empty()
            || !part("half").is_empty()
            || !date.is_empty()
            || format.contains("h:m");
        if !is_hours && !format.contains("m:s") {
            let fault = fault("could be hours and minutes, or minutes and seconds");
            return Err(fault.remedy(
                "name it as hh:mm or mm:ss: for the first",
                "units",
                vec!["hh:mm", ""],
            ));
        }
        // Only an offset in hours says how far apart two zones are.
        let is_fixed = !part("hours").is_empty() || ["Z", "UTC", "GMT"].contains(&part("zone"));
        let zone = if is_fixed { "UTC" } else { part("zone") };
        if *first_zone.get_or_insert(zone) != zone {
            return Err(fault(
                "is in another time zone than the first row; write offsets, as in +02:00",
            ));
        }
        times.push(time_of_day(&stamp, is_hours).ok_or_else(spoilt)?);
        dates.push(date);
    }
    let mut letters = Vec::from_iter(format.chars().filter(char::is_ascii_alphabetic));
    letters.dedup();
    let is_named = |own: &&str| {
        order == Some(own)
            || order.is_none() && format.contains("yy") && String::from_iter(&letters).contains(own)
    };
    let days = days(stamps, &dates, ORDERS.into_iter().find(is_named))?;
    Ok((
        times.iter().zip(days).map(|(time, day)| time + DAY * f64::from(day)).collect(),
        !dates[0].is_empty(),
    ))
}

/// In UTC, if it has an offset.
fn time_of_day(stamp: &Captures, is_hours: bool) -> Option<f64> {
    let number = |name| {
        stamp
            .name(name)
            .map_or(Some(0.0), |part| part.as_str().replace(',', ".").parse::<f64>().ok())
    };
    let hours = match (stamp.name("half"), number("first")?) {
        (None, hours) => hours,
        (Some(half), hours @ ..=12.0) => {
            hours % 12.0 + 12.0 * f64::from(half.as_str().eq_ignore_ascii_case("p"))
        }
        _ => return None,
    };
    let offset = 60.0 * number("hours")? + number("minutes")?.copysign(number("hours")?);
    let minutes = 60.0 * hours + number("second")? - offset;
    Some(if is_hours { 60.0 * minutes + number("third")? } else { minutes })
}

/// Since the first date. Every order that fits all the dates must give the same.
fn days(stamps: &[(&Row, String)], dates: &[String], order: Option<&str>) -> Parsed<Vec<i32>> {
    if dates.iter().all(|date| *date == dates[0]) {
        return Ok(vec![0; dates.len()]);
    }
    let read = |order: &'static str| {
        let day = |date: &String| {
            date.parse().ok().filter(|_| date.len() < 6).or_else(|| day_number(date, order))
        };
        let days = Vec::from_iter(dates.iter().map_while(day));
        (order, Vec::from_iter(days.iter().map(|day| day - days[0])))
    };
    let mut readings = Vec::from_iter(
        ORDERS.into_iter().filter(|own| order.is_none_or(|order| order == *own)).map(read),
    );
    let readable = readings.iter().map(|(_, days)| days.len()).max().unwrap_or(0);
    if let Some((row, text)) = stamps.get(readable) {
        let fault = row.fault(format!("`{}` has no date that can be read", excerpt(text)));
        return Err(match readable {
            0 => Fault::new(fault.line, fault.complaint + "; write it as 2026-03-31 or count days"),
            _ => fault.skipping("to leave the row out", [row.line]),
        });
    }
    readings.retain(|(_, days)| days.len() == readable);
    // With points or with a month's name, the day comes first wherever it can.
    let is_day_first =
        readings[0].0 == "dmy" && dates[0].contains(|c: char| c == '.' || c.is_alphabetic());
    if is_day_first || readings.iter().all(|(_, days)| *days == readings[0].1) {
        return Ok(readings.swap_remove(0).1);
    }
    readings.sort_by_key(|(_, days)| days[readable - 1].unsigned_abs());
    let (likeliest, orders) =
        (readings[0].0, Vec::from_iter(readings.iter().map(|reading| reading.0)).join(" or "));
    let fault = stamps[0].0.fault(format!(
        "in `{}` the order of day, month and year could be {orders}",
        excerpt(&dates[0])
    ));
    Err(fault.remedy(&format!("if it is {likeliest}"), "dates", likeliest))
}

fn day_number(date: &str, order: &str) -> Option<i32> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
    let text = words(date);
    let mut parts = Vec::from_iter(
        text.split(' ').filter(|part| !WEEKDAYS.iter().any(|day| part.starts_with(day))),
    );
    if date.len() == 8 && date.bytes().all(|byte| byte.is_ascii_digit()) && order == "ymd" {
        parts = vec![&date[..4], &date[4..6], &date[6..]];
    }
    let part = |letter| parts.get(order.find(letter)?).filter(|_| parts.len() == 3);
    let year = match (part('y')?.len(), part('y')?.parse::<i32>().ok()?) {
        (2, year) => 2000 + year,
        (4, year @ 1900..2200) => year,
        _ => return None,
    };
    let named =
        (1..).zip(MONTHS).find(|(_, name)| part('m').is_some_and(|part| part.starts_with(name)));
    let month = named
        .map(|(month, _)| month)
        .or(part('m')?.parse().ok())
        .filter(|month| (1..=12).contains(month))?;
    // With years that start in March, a leap day comes last.
    let start = |month: i32| {
        let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5
    };
    let day: i32 = part('d')?.parse().ok()?;
    (1..=start(month + 1) - start(month)).contains(&day).then(|| start(month) + day)
}
