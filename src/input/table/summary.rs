//! Notices rows that sum the data up, such as a mean, and must not be drawn from.
//!
//! No one sign is proof: a core may be called `Mean Creek`, and its value may be the mean of the
//! others by chance. So two signs refuse a row, and one gives a warning.

use itertools::Itertools;

use super::cell::Quantity;
use super::fault::{Fault, Parsed};
use super::heading::words;
use super::split::Row;
use crate::input::text::{excerpt, regex};

/// A label that is one of these and nothing else is proof enough.
const TOTALS: &str = "(?:grand |sub)?totals?|sum|mean|average";
const STATISTICS: &str = r"avg|median|min|max|std\.? ?(?:dev)?|p[ -]?(?:05|[1-9]0|[1279]5|99)";
const OTHER_WORDS: &str = "minimum|maximum|deviation|dev|sd|sem|variance|count|range|cov|percentile|q [1-3]|σ|overall|ø|\
    durchschnitt|mittel|mittelwert|summe|standardabweichung|anzahl|moyenne|somme|écart|m[eé]dia|promedio|suma|\
    desviación|desvio|gemiddelde|gjennomsnitt|medel|среднее|平均|平均值|合计";
/// A summary whose label does not stand out is sought only among so many last rows.
const LAST_ROWS: usize = 4;

/// For rows of several numbers, where only a label tells.
pub fn refuse_totals(rows: &[Row]) -> Parsed<()> {
    let total = regex!(format!("(?i)^(?:{TOTALS})[:.]?$"));
    let found = rows.iter().find(|row| total.is_match(row.cell(0)) && row.filled().count() > 1);
    let Some(row) = found else { return Ok(()) };
    let fault = row.fault(format!("`{}` sums the data up", row.excerpt()));
    Err(fault.skipping("to leave it out", [row.line]))
}

/// Each row that may be a summary, and whether it surely is one.
pub fn suspects(rows: &[&Row], column: usize) -> Vec<(Fault, bool)> {
    let plain = regex!(format!("(?i)^(?:{TOTALS}|{STATISTICS})[:.]?$"));
    let worded = worded(rows, column);
    let unworded = rows.iter().zip(&worded).filter(|(_, worded)| !**worded);
    let shapes = unworded.take(2).map(|(row, _)| shape(row.cell(0))).collect_vec();
    let usual = shapes.first().filter(|first| column > 0 && shapes.get(1) == Some(first));
    let (mut ordinary, mut group_start, mut suspects) = (Vec::new(), 0, Vec::new());
    let (mut statistics, mut follows_odd) = (Vec::new(), false);
    for (index, row) in rows.iter().enumerate() {
        let Some(quantity) = Quantity::parse(row.cell(column)) else { continue };
        let (label, is_near_end) = (row.cell(0), index + LAST_ROWS >= rows.len());
        // A word that every row has, as in `max load 3`, tells nothing.
        let is_worded = worded[index] && 2 * shapes.len() >= rows.len().min(4);
        // `D (repeat)` is like `A`, and so is any label with a number and no statistic's name.
        let (own, marks) = (shape(label), |shape: &str| (shape.is_empty(), shape.contains('9')));
        let is_like =
            usual.is_none_or(|usual| own.starts_with(usual) && marks(&own) == marks(usual));
        let is_unlike = !is_like && (is_worded || !label.contains(char::is_numeric));
        let is_odd = is_worded || is_unlike;
        if !follows_odd || !is_odd {
            // It may sum up the group above it or, at the end, all the groups.
            let starts = [is_odd.then_some(group_start), is_near_end.then_some(0)];
            statistics =
                starts.iter().flatten().flat_map(|&k| statistics_of(&ordinary[k..])).collect();
        }
        let tolerance = 0.51 * resolution(quantity, false);
        let equal =
            statistics.iter().find(|(_, value, _)| (value - quantity.value).abs() <= tolerance);
        let scatter = equal.and_then(|&(_, _, scatter)| scatter);
        // The digits agree too well for chance.
        let is_rare = ordinary.len() >= 3
            && scatter.is_some_and(|scatter| resolution(quantity, true) < 1e-3 * scatter);
        let is_sure = worded[index] && plain.is_match(label)
            || is_worded && row.filled().any(|cell| plain.is_match(cell))
            || is_worded && (is_unlike || equal.is_some())
            || is_unlike && scatter.is_some()
            || is_rare && row.filled().count() == 1;
        let stands_out = equal.is_some() || label.len() > 2 && ordinary.len() >= 3;
        if is_sure || is_rare || is_unlike && is_near_end && stands_out {
            let shown = if column > 0 && !label.is_empty() { label } else { quantity.digits };
            let sign = match equal {
                Some((name, ..)) => format!("is the {name} of the rows above"),
                None => "is labelled unlike the other rows".to_owned(),
            };
            suspects.push((row.fault(format!("`{}` {sign}", excerpt(shown))), is_sure));
        }
        match is_odd {
            true => group_start = ordinary.len(),
            false => ordinary.push(quantity.value),
        }
        follows_odd = is_odd;
    }
    suspects
}

/// The place value of the last digit, or of the last that is not 0.
fn resolution(Quantity { value, digits, .. }: Quantity, skips_zeros: bool) -> f64 {
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let decimals = mantissa.split_once(['.', ',']).map_or("", |(_, decimals)| decimals);
    let count = if skips_zeros { decimals.trim_end_matches('0').len() } else { decimals.len() };
    10_f64.powf(exponent.parse().unwrap_or(0.0) - count as f64).max(1e-12 * value)
}

/// Whether each row names a statistic before its value, or after it if that comes first.
fn worded(rows: &[&Row], column: usize) -> Vec<bool> {
    let word = regex!(format!("(?:^| )(?:{TOTALS}|{STATISTICS}|{OTHER_WORDS})(?: |$)"));
    let has_word = |row: &Row| {
        let labels = if column > 0 { &row.cells[..column] } else { &row.cells[1..] };
        let is_share = column > 0 && row.cell(0).contains('%');
        is_share || labels.iter().any(|label| word.is_match(&words(&label.to_lowercase())))
    };
    // Near `P9`, `P10` is the next plug and no percentile.
    let plug = |row: &Row| words(row.cell(0)).strip_prefix("p ")?.parse::<f64>().ok();
    let last =
        rows.iter().filter(|row| !has_word(row)).filter_map(|row| plug(row)).reduce(f64::max);
    let is_plug = |row: &Row| plug(row).zip(last).is_some_and(|(own, last)| own < last + 10.0);
    rows.iter().map(|row| has_word(row) && !is_plug(row)).collect()
}

/// A label's pattern: `Core 12-B` is `w9A`, for a word, a number and a capital.
fn shape(label: &str) -> String {
    let runs = label.chars().chunk_by(|c| (c.is_alphabetic(), c.is_numeric()));
    let symbols = runs.into_iter().filter_map(|(kind, run)| match (kind, &run.collect_vec()[..]) {
        ((_, true), _) => Some('9'),
        ((false, _), _) => None,
        (_, [only]) => Some(if only.is_lowercase() { 'a' } else { 'A' }),
        _ => Some('w'),
    });
    symbols.collect()
}

/// Each one's name and value, and how widely an honest value would scatter round it. The last is
/// missing where honest values often equal it.
fn statistics_of(values: &[f64]) -> Vec<(&'static str, f64, Option<f64>)> {
    let sorted = values.iter().copied().sorted_by(f64::total_cmp).collect_vec();
    let [least, .., most] = sorted[..] else { return Vec::new() };
    let (last, count, sum) = (values.len() - 1, values.len() as f64, values.iter().sum::<f64>());
    let squares: f64 = values.iter().map(|value| (value - sum / count).powi(2)).sum();
    let deviation = (squares / (count - 1.0)).sqrt();
    let computed = |name, value: f64| {
        let scatter = if (least..=most).contains(&value) { deviation.min(value) } else { value };
        (name, value, Some(scatter))
    };
    vec![
        computed("mean", sum / count),
        computed("sum", sum),
        computed("standard deviation", deviation),
        computed("standard deviation", (squares / count).sqrt()),
        computed("standard error", deviation / count.sqrt()),
        computed("variance", deviation * deviation),
        ("least", least, None),
        ("greatest", most, None),
        ("median", (sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0, None),
        ("count", count, None),
        ("range", most - least, None),
    ]
}
