//! What a cell holds: a number, a unit, or other text.

use itertools::Itertools;
use regex_lite::Captures;

use crate::input::text::{MINUS_SIGNS, regex};
use crate::input::units::{Scale, is_unit, rounded};

/// A number with its unit, which may be empty. A comma is taken as decimal.
#[derive(Clone, Copy)]
pub struct Quantity<'a> {
    pub value: f64,
    /// The number as it was written.
    pub digits: &'a str,
    pub unit: &'a str,
}

impl<'a> Quantity<'a> {
    pub fn parse(cell: &'a str) -> Option<Self> {
        let is_digit =
            |c: char| c.is_ascii_digit() || "+-.,eE".contains(c) || MINUS_SIGNS.contains(&c);
        let (digits, rest) = cell.split_at(cell.find(|c| !is_digit(c)).unwrap_or(cell.len()));
        let value: f64 = digits.replace(',', ".").replace(MINUS_SIGNS, "-").parse().ok()?;
        let unit = unbracketed(rest.trim());
        let is_known = unit.is_empty() || unit.starts_with(char::is_alphabetic) && is_unit(unit);
        (value.is_finite() && is_known).then_some(Self { value, digits, unit })
    }
}

pub fn is_number(cell: &str) -> bool {
    Quantity::parse(cell).is_some()
}

/// A unit's symbols, which may be none, and the power of ten before or after them.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub multiplier: f64,
    pub symbols: String,
}

impl Unit {
    pub fn plain(symbols: String) -> Self {
        Self { multiplier: 1.0, symbols }
    }

    /// The bare number that one of it comes to, if it fits the scale.
    pub fn size(&self, scale: Scale) -> Option<f64> {
        scale.factor(&self.symbols).ok().map(|size| rounded(size * self.multiplier))
    }

    /// As in `psi`, `1000 bbl/d`, `psi ×10³` or `thousands of bbl/d`.
    pub fn parse(text: &str) -> Option<Self> {
        Self::parse_or_factor(text).filter(|unit| !unit.symbols.is_empty())
    }

    /// The same, or a factor alone.
    pub fn parse_or_factor(text: &str) -> Option<Self> {
        const POWER: &str = r"(?<power>10\^\(?[-+]?\d\d?\)?|10-\d\d?|'?000|1(?:\.0)?[eE][-+]?\d\d?|1(?:[, ]000)+|10+|0\.0*1|(?i:thousand|million)s?)";
        let before =
            regex!(format!(r"^[x×*]?\s*{POWER}\s*(?:[x×*·]|of )?\s*(?<unit>[A-Za-zµμ].*)?$"));
        let after = regex!(format!(r"^(?<unit>.+?)\s*[x×*·]\s*{POWER}$"));
        let text = with_carets(unbracketed(text.trim()));
        let Some(parts) = before.captures(&text).or_else(|| after.captures(&text)) else {
            let is_known = text.starts_with(char::is_alphabetic) && is_unit(&text);
            return is_known.then_some(Self::plain(text));
        };
        let power = parts["power"].to_lowercase().replace(['(', ')', ',', ' ', '\''], "");
        let multiplier = match &power[..] {
            "000" | "thousand" | "thousands" => 1e3,
            "million" | "millions" => 1e6,
            _ => power.replace("10^", "1e").replace("10-", "1e-").parse().ok()?,
        };
        let symbols = parts.name("unit").map_or("", |unit| unit.as_str()).to_owned();
        (symbols.is_empty() || is_unit(&symbols)).then_some(Self { multiplier, symbols })
    }
}

/// With `10^-3` for `10⁻³` and `10**-3`.
fn with_carets(text: &str) -> String {
    let pairs = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip("-0123456789".chars());
    let lower = |raised| pairs.clone().find(|pair| pair.0 == raised).map(|pair| pair.1);
    let caret = |power: &Captures| format!("10^{}", power[0].chars().filter_map(lower).join(""));
    regex!(r"10(?:\*\*|[⁻⁰¹²³⁴-⁹]+)").replace_all(&text.replace(MINUS_SIGNS, "-"), caret).into()
}

pub fn unbracketed(text: &str) -> &str {
    let inner = text.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']']));
    inner.map_or(text, str::trim)
}

pub fn is_dash(cell: &str) -> bool {
    !cell.is_empty() && cell.chars().all(|c| c == '-' || c == '—' || MINUS_SIGNS.contains(&c))
}

/// Whether a cell is a number, a time or a failed attempt at one, and not a name or a title.
pub fn is_numeric(cell: &str) -> bool {
    let body = cell.trim_start_matches(['+', '-', '−', '–', '.', ',', '<', '>', '~']);
    let letters = cell.chars().filter(|character| character.is_alphabetic()).count();
    body.starts_with(char::is_numeric)
        && (letters <= 3 || cell.contains(':') || Quantity::parse(cell).is_some())
}

/// Whether a cell stands where a value would, as `n.d.` and `#DIV/0!` do too.
pub fn is_value(cell: &str) -> bool {
    let missing = regex!(r"(?i)^(?:n[./ ]*a\.?|n[./]d\.?|nan|null|none|inf|\?|#.*[!?]|#n/a)$");
    is_numeric(cell) || missing.is_match(cell)
}
