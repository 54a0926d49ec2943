//! Notices rows that sum the data up, such as a mean, and must not be drawn from.
//!
//! No one sign is proof: a core may be called `Mean Creek`, and its value may be the mean of the
//! others by chance. So two signs refuse a row, and one gives a warning.

use crate::input::table::{Fault, Parsed, Quantity, Row};
use crate::input::text::excerpt;

/// A label that is one of these and nothing else is proof enough.
const LABELS: &str = "total totals subtotal sum mean average avg median min max std stdev";
const OTHER_WORDS: &str = "minimum maximum deviation dev stddev sd sem variance count range overall \
    ø durchschnitt mittel mittelwert summe standardabweichung anzahl moyenne somme écart media promedio suma \
    desviación média desvio gemiddelde gjennomsnitt medel среднее 平均 平均值 合计";
const LAST_ROWS: usize = 4;

pub struct Sample<'a> {
    pub row: &'a Row,
    pub quantity: Quantity<'a>,
}

/// How rarely an honest value is equal to a statistic of the others.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rarity {
    /// Measured values repeat an extreme or the median all the time.
    Common,
    Possible,
    /// The digits agree too well for chance.
    Rare,
}

/// How a row's label stands out.
#[derive(Clone, Copy)]
struct Label {
    /// It has a word such as `mean`.
    is_worded: bool,
    /// It does not follow the pattern of the first labels.
    is_unlike: bool,
}

impl Label {
    fn of_each(samples: &[Sample], column: usize) -> Vec<Self> {
        let worded: Vec<_> = samples.iter().map(|sample| has_word(sample.row, column)).collect();
        let rows = || samples.iter().map(|sample| sample.row.cell(0)).zip(worded.iter().copied());
        let shapes: Vec<_> =
            rows().filter(|(_, worded)| !worded).take(2).map(|(label, _)| shape(label)).collect();
        // A word that every row has, as in `max load 3`, tells nothing.
        let words_tell = 2 * shapes.len() >= samples.len().min(4);
        let usual = shapes.first().filter(|first| column > 0 && shapes.get(1) == Some(first));
        let judge = |(label, is_worded): (&str, bool)| {
            let is_numbered = !is_worded && label.contains(|c: char| c.is_ascii_digit());
            let is_unlike =
                usual.is_some_and(|usual| !is_numbered && !is_like(&shape(label), usual));
            Self { is_worded: is_worded && words_tell, is_unlike }
        };
        rows().map(judge).collect()
    }

    fn is_odd(self) -> bool {
        self.is_worded || self.is_unlike
    }
}

/// Gives the warnings, or refuses the first row that is surely a summary.
pub fn review(samples: &[Sample], column: usize) -> Parsed<Vec<Fault>> {
    let labels = Label::of_each(samples, column);
    let last_ordinary = labels.iter().rposition(|label| !label.is_odd()).unwrap_or(0);
    let (mut ordinary, mut group_start) = (Vec::new(), 0);
    let (mut statistics, mut warnings, mut previous) = (Vec::new(), Vec::new(), None);
    for (index, (Sample { row, quantity }, &label)) in samples.iter().zip(&labels).enumerate() {
        let text = row.cell(0);
        let shown = || excerpt(if column > 0 && !text.is_empty() { text } else { quantity.digits });
        let bare = text.trim_end_matches([':', '.']).to_lowercase();
        if is_listed(LABELS, bare.trim_start_matches("grand ")) {
            return Err(row.fault(format!("`{}` sums the data up; remove the row", shown())));
        }
        // A summary whose label does not stand out is sought only among the last rows.
        if !label.is_odd() && (index + LAST_ROWS < samples.len() || ordinary.len() < 3) {
            ordinary.push(quantity.value);
            previous = None;
            continue;
        }
        if index > 0 && !labels[index - 1].is_odd() {
            // It may sum up the group above it or, at the end, all the groups.
            statistics = statistics_of(&ordinary[group_start..]);
            if group_start > 0 && index + LAST_ROWS > last_ordinary {
                statistics.extend(statistics_of(&ordinary));
            }
        }
        let (rarity, name) = agreement(&statistics, quantity).unzip();
        let Label { is_worded, is_unlike } = label;
        let (is_computed, is_rare) =
            (rarity >= Some(Rarity::Possible), rarity == Some(Rarity::Rare));
        let is_sure = is_worded && column > 0 && (is_computed || is_unlike && rarity.is_some())
            || label.is_odd() && is_rare
            || is_unlike && is_computed && previous.is_some() && previous != name;
        let is_named_apart = text.chars().count() > 2 && ordinary.len() >= 3;
        let is_doubtful = is_rare
            || label.is_odd() && is_computed
            || is_worded && (is_unlike || rarity.is_some())
            || is_unlike && index > last_ordinary && (rarity.is_some() || is_named_apart);
        let sign = match name {
            Some(name) => format!("`{}` is the {name} of the rows above", shown()),
            None => format!("`{}` is labelled unlike the other rows", shown()),
        };
        if is_sure {
            return Err(row.fault(format!("{sign}, so it sums the data up; remove the row")));
        } else if is_doubtful {
            let remedy = "remove the row if it sums the data up";
            warnings.push(row.fault(format!("{sign}, but is drawn as a sample; {remedy}")));
        }
        previous = name.filter(|_| is_unlike && is_computed);
        if label.is_odd() {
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
