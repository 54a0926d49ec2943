//! Notices rows that sum the data up, such as a mean, and must not be drawn from.
//!
//! No one sign is proof: a core may be called `Mean Creek`, and its value may be the mean of the
//! others by chance. So two signs refuse a row, and one gives a warning.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::cell::Quantity;
use super::fault::{Fault, Parsed};
use super::split::Row;
use crate::input::text::{excerpt, pattern};

/// A label that is one of these and nothing else is proof enough.
const LABELS: &str = r"(?:grand |sub)?totals?|sum|mean|average|avg|median|min|max|std\.? ?(?:dev)?";
const OTHER_WORDS: &str = "minimum|maximum|deviation|dev|sd|sem|variance|count|range|cov|percentile|overall|ø|durchschnitt|\
    mittel|mittelwert|summe|standardabweichung|anzahl|moyenne|somme|écart|m[eé]dia|promedio|suma|desviación|desvio|\
    gemiddelde|gjennomsnitt|medel|среднее|平均|平均值|合计";
/// A summary whose label does not stand out is sought only among so many last rows.
const LAST_ROWS: usize = 4;

/// For rows of several numbers, where only a label tells.
pub fn refuse_totals(rows: &[Row]) -> Parsed<()> {
    let total = pattern(r"(?i)^(?:(?:grand |sub)?totals?|sum|mean|average)[:.]?$");
    let found = rows.iter().find(|row| total.is_match(row.cell(0)) && row.filled().count() > 1);
    found.map_or(Ok(()), |row| {
        Err(row
            .fault(format!("`{}` sums the data up", row.excerpt()))
            .skipping("to leave it out", [row.line]))
    })
}

/// Each row that may be a summary, and whether it surely is one.
pub fn suspects(rows: &[&Row], column: usize) -> Vec<(Fault, bool)> {
    static PLAIN: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("(?i)^(?:{LABELS})[:.]?$")));
    let worded = Vec::from_iter(rows.iter().map(|row| has_word(row, column)));
    let plain_rows = rows.iter().zip(&worded).filter(|(_, worded)| !**worded);
    let shapes = Vec::from_iter(plain_rows.take(2).map(|(row, _)| shape(row.cell(0))));
    let usual = shapes.first().filter(|first| column > 0 && shapes.get(1) == Some(first));
    let (mut ordinary, mut group_start, mut suspects) = (Vec::new(), 0, Vec::new());
    let (mut statistics, mut follows_odd) = (Vec::new(), false);
    for (index, row) in rows.iter().enumerate() {
        let Some(quantity) = Quantity::parse(row.cell(column)) else { continue };
        let (label, is_near_end) = (row.cell(0), index + LAST_ROWS >= rows.len());
        // A word that every row has, as in `max load 3`, tells nothing.
        let is_worded = worded[index] && 2 * shapes.len() >= rows.len().min(4);
        // `D (repeat)` is like `A`, and so is any label with a number.
        let is_like = |usual: &String| {
            shape(label).starts_with(usual) && label.is_empty() == usual.is_empty()
        };
        let is_unlike =
            !usual.is_none_or(is_like) && (is_worded || !label.contains(char::is_numeric));
        let is_odd = is_worded || is_unlike;
        if !follows_odd || !is_odd {
            // It may sum up the group above it or, at the end, all the groups.
            let groups =
                [(group_start, is_odd), (0, is_near_end)].into_iter().filter(|group| group.1);
            statistics = groups.flat_map(|(start, _)| statistics_of(&ordinary[start..])).collect();
        }
        let equal = statistics.iter().find(|statistic| {
            (statistic.value - quantity.value).abs() <= 0.51 * resolution(quantity, false)
        });
        let scatter = equal.and_then(|statistic| statistic.scatter);
        // The digits agree too well for chance.
        let is_rare = ordinary.len() >= 3
            && scatter.is_some_and(|scatter| resolution(quantity, true) < 1e-3 * scatter);
        let is_sure = worded[index] && PLAIN.is_match(label)
            || is_worded && row.filled().any(|cell| PLAIN.is_match(cell))
            || is_worded && (is_unlike || equal.is_some())
            || is_unlike && scatter.is_some()
            || is_rare && row.filled().count() == 1;
        if is_sure
            || is_rare
            || is_unlike
                && is_near_end
                && (equal.is_some() || label.len() > 2 && ordinary.len() >= 3)
        {
            let shown =
                excerpt(if column > 0 && !label.is_empty() { label } else { quantity.digits });
            let sign = equal.map_or("is labelled unlike the other rows".to_owned(), |equal| {
                format!("is the {} of the rows above", equal.name)
            });
            suspects.push((row.fault(format!("`{shown}` {sign}")), is_sure));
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
fn resolution(quantity: Quantity, skips_zeros: bool) -> f64 {
    let (mantissa, exponent) =
        quantity.digits.split_once(['e', 'E']).unwrap_or((quantity.digits, "0"));
    let decimals = mantissa.split_once(['.', ',']).map_or("", |(_, decimals)| decimals);
    let count = if skips_zeros { decimals.trim_end_matches('0').len() } else { decimals.len() };
    10_f64.powf(exponent.parse().unwrap_or(0.0) - count as f64).max(1e-12 * quantity.value)
}

/// Looks at the cells before the value, or after it if it comes first.
fn has_word(row: &Row, column: usize) -> bool {
    static WORD: LazyLock<Regex> =
        LazyLock::new(|| pattern(&format!("^(?:{LABELS}|{OTHER_WORDS})$")));
    let labels = if column > 0 { &row.cells[..column] } else { &row.cells[1..] };
    let mut words = labels.iter().flat_map(|label| label.split(|c: char| !c.is_alphabetic()));
    words.any(|word| word.len() > 1 && WORD.is_match(&word.to_lowercase()))
}

/// A label's pattern: `Core 12-B` is `w9A`, for a word, a number and a capital.
fn shape(label: &str) -> String {
    let characters: Vec<_> = label.chars().collect();
    let runs = characters.chunk_by(|a, b| {
        a.is_alphabetic() && b.is_alphabetic() || a.is_numeric() && b.is_numeric()
    });
    let symbol = |run: &[char]| match *run {
        [first, ..] if first.is_numeric() => Some('9'),
        [only] if only.is_alphabetic() => Some(if only.is_lowercase() { 'a' } else { 'A' }),
        [_] => None,
        _ => Some('w'),
    };
    runs.filter_map(symbol).collect()
}

struct Statistic {
    name: &'static str,
    value: f64,
    /// How widely an honest value would scatter round it. None, if honest values often equal it.
    scatter: Option<f64>,
}

fn statistics_of(values: &[f64]) -> Vec<Statistic> {
    if values.len() < 2 {
        return Vec::new();
    }
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let (last, count, sum) = (values.len() - 1, values.len() as f64, values.iter().sum::<f64>());
    let (least, most, mean) = (sorted[0], sorted[last], sum / count);
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let deviation = (squares / (count - 1.0)).sqrt();
    let computed = |name, value: f64| {
        let scatter = if (least..=most).contains(&value) { deviation.min(value) } else { value };
        Statistic { name, value, scatter: Some(scatter) }
    };
    let common = |name, value| Statistic { name, value, scatter: None };
    vec![
        computed("mean", mean),
        computed("sum", sum),
        computed("standard deviation", deviation),
        computed("standard deviation", (squares / count).sqrt()),
        computed("standard error", deviation / count.sqrt()),
        computed("variance", deviation * deviation),
        common("least", least),
        common("greatest", most),
        common("median", (sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0),
        common("count", count),
        common("range", most - least),
    ]
}
