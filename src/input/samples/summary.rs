//! Notices rows that sum the data up, such as a mean, and must not be drawn from.
//!
//! No one sign is proof: a core may be called `Mean Creek`, and its value may be the mean of the
//! others by chance. So two signs refuse a row, and one gives a warning.

use crate::input::table::{Fault, Parsed, Quantity, Row};
use crate::input::text::excerpt;

/// A label that is one of these and nothing else is proof enough.
const LABELS: &str = "total totals subtotal sum mean average avg median min max std stdev";
const OTHER_WORDS: &str = "minimum maximum deviation dev stddev sd sem variance count range \
    mittel mittelwert summe standardabweichung anzahl moyenne somme écart media promedio suma \
    desviación média desvio gemiddelde gjennomsnitt medel среднее 平均 平均值 合计";

pub struct Sample<'a> {
    pub row: &'a Row,
    pub quantity: Quantity<'a>,
}

/// A statistic of the ordinary rows, and how rarely an honest value is equal to it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rarity {
    /// Measured values repeat an extreme or the median all the time.
    Common,
    Possible,
    /// The digits agree too well for chance.
    Rare,
}

/// Gives the warnings, or refuses the first row that is surely a summary.
pub fn review(samples: &[Sample], column: usize) -> Parsed<Vec<Fault>> {
    let is_worded: Vec<_> = samples.iter().map(|sample| has_word(sample.row, column)).collect();
    // A word that most rows have, as in `max load 3`, tells nothing.
    let is_telling =
        2 * is_worded.iter().filter(|&&worded| !worded).count() >= samples.len().min(4);
    let plain = samples.iter().zip(&is_worded).filter(|(_, worded)| !**worded);
    let shapes: Vec<_> = plain.take(2).map(|(sample, _)| shape(sample.row.cell(0))).collect();
    let usual = shapes.first().filter(|first| column > 0 && shapes.get(1) == Some(first));
    let is_unlike = |index: usize| {
        let label = samples[index].row.cell(0);
        let is_numbered = label.contains(|c: char| c.is_ascii_digit()) && !is_worded[index];
        usual.is_some_and(|usual| !is_numbered && !is_like(&shape(label), usual))
    };
    let is_odd: Vec<_> = (0..samples.len())
        .map(|index| is_telling && is_worded[index] || is_unlike(index))
        .collect();
    let last_ordinary = is_odd.iter().rposition(|odd| !odd).unwrap_or(0);

    let (mut ordinary, mut group_start) = (Vec::new(), 0);
    let (mut statistics, mut warnings, mut previous) = (Vec::new(), Vec::new(), None);
    for (index, Sample { row, quantity }) in samples.iter().enumerate() {
        let label = excerpt(if column > 0 && !row.cell(0).is_empty() {
            row.cell(0)
        } else {
            quantity.digits
        });
        if is_listed(
            LABELS,
            row.cell(0).trim_end_matches([':', '.']).to_lowercase().trim_start_matches("grand "),
        ) {
            return Err(row.fault(format!("`{label}` sums the data up; remove the row")));
        }
        // A summary that has no label can only be among the last rows.
        let is_late = index + 4 >= samples.len() && ordinary.len() >= 3;
        if (is_odd[index] || is_late) && index > 0 && !is_odd[index - 1] {
            // It may be of the group of rows above it. One of all the rows comes at the end.
            statistics = statistics_of(&ordinary[group_start..]);
            if group_start > 0 && index + 4 > last_ordinary {
                statistics.extend(statistics_of(&ordinary));
            }
        }
        let agreement =
            (is_odd[index] || is_late).then(|| agreement(&statistics, quantity)).flatten();
        let rarity = agreement.map(|(rarity, _)| rarity);
        let (worded, unlike) =
            (is_odd[index] && is_worded[index], is_odd[index] && is_unlike(index));
        let is_computed = rarity >= Some(Rarity::Possible);
        let is_sure = worded && column > 0 && (is_computed || unlike && rarity.is_some())
            || is_odd[index] && rarity == Some(Rarity::Rare)
            || unlike
                && is_computed
                && previous.is_some_and(|name| agreement.is_some_and(|found| found.1 != name));
        let is_trailing = index > last_ordinary && row.cell(0).chars().count() > 2;
        let is_doubtful = rarity == Some(Rarity::Rare)
            || is_odd[index] && is_computed
            || worded && (unlike || rarity.is_some())
            || unlike
                && index > last_ordinary
                && (rarity.is_some() || is_trailing && ordinary.len() >= 3);
        let sign = match agreement {
            Some((_, name)) => format!("is the {name} of the rows above"),
            None => "is labelled unlike the rows above".to_owned(),
        };
        if is_sure {
            return Err(
                row.fault(format!("`{label}` {sign}, so it sums the data up; remove the row"))
            );
        } else if is_doubtful {
            warnings.push(row.fault(format!(
                "`{label}` {sign}, but is drawn as a sample; remove the row if it sums the data up"
            )));
        }
        previous = agreement.filter(|_| unlike && is_computed).map(|(_, name)| name);
        if is_odd[index] {
            group_start = ordinary.len();
        } else {
            ordinary.push(quantity.value);
        }
    }
    Ok(warnings)
}

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// Looks at the cells before the value, or after it if it comes first.
fn has_word(row: &Row, column: usize) -> bool {
    let labels = if column > 0 { &row.cells[..column] } else { &row.cells[1..] };
    let words = labels.iter().flat_map(|label| label.split(|c: char| !c.is_alphabetic()));
    let mut words = words.filter(|word| word.len() > 1).map(str::to_lowercase);
    words.any(|word| is_listed(LABELS, &word) || is_listed(OTHER_WORDS, &word))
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

/// `D (repeat)` is like `A`.
fn is_like(shape: &str, usual: &str) -> bool {
    shape.starts_with(usual) && shape.is_empty() == usual.is_empty()
}

struct Statistic {
    name: &'static str,
    value: f64,
    /// How widely an honest value would scatter round it. None, if it is as likely as any other.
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
    let variance = squares / (count - 1.0);
    let deviation = variance.sqrt();
    let computed = [
        ("mean", mean),
        ("sum", sum),
        ("standard deviation", deviation),
        ("standard deviation", (squares / count).sqrt()),
        ("standard error", deviation / count.sqrt()),
        ("variance", variance),
    ];
    let median = (sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0;
    let common = [
        ("least", least),
        ("greatest", most),
        ("median", median),
        ("count", count),
        ("range", most - least),
    ];
    let computed = computed.map(|(name, value)| {
        let scatter = if (least..=most).contains(&value) { deviation.min(value) } else { value };
        Statistic { name, value, scatter: Some(scatter) }
    });
    computed
        .into_iter()
        .chain(common.map(|(name, value)| Statistic { name, value, scatter: None }))
        .collect()
}

/// The most telling statistic that a value equals, to the digits that it is written with.
fn agreement(statistics: &[Statistic], quantity: &Quantity) -> Option<(Rarity, &'static str)> {
    let resolution = quantity.resolution().max(1e-12 * quantity.value);
    let equal = statistics
        .iter()
        .filter(|statistic| (statistic.value - quantity.value).abs() <= 0.51 * resolution);
    let rated = equal.map(|statistic| match statistic.scatter {
        Some(scatter) if resolution < 1e-3 * scatter => (Rarity::Rare, statistic.name),
        Some(_) => (Rarity::Possible, statistic.name),
        None => (Rarity::Common, statistic.name),
    });
    rated.reduce(|best, next| if next.0 > best.0 { next } else { best })
}
