//! The kinds of value that keys hold.

use itertools::Itertools;
use toml::Value;

/// What a key may hold: how to say so, and how to turn a value into its type and its clean form.
pub struct Kind<T> {
    pub expected: String,
    pub convert: Box<Convert<T>>,
}

type Convert<T> = dyn Fn(&Value) -> Option<(T, Value)>;

impl<T: 'static> Kind<T> {
    pub fn new(
        expected: impl Into<String>,
        convert: impl Fn(&Value) -> Option<(T, Value)> + 'static,
    ) -> Self {
        Self { expected: expected.into(), convert: Box::new(convert) }
    }

    pub fn map<U: 'static>(self, change: fn(T) -> U) -> Kind<U> {
        Kind::new(self.expected, move |value| {
            (self.convert)(value).map(|(typed, clean)| (change(typed), clean))
        })
    }

    pub fn or(self, other: Self) -> Self {
        let expected = format!("{}, or {}", self.expected, other.expected);
        Self::new(expected, move |value| (self.convert)(value).or_else(|| (other.convert)(value)))
    }

    pub fn list(self, expected: &str) -> Kind<Vec<T>> {
        Kind::new(expected, move |value| {
            let items = value.as_array()?.iter().map(|item| (self.convert)(item));
            let (typed, clean): (Vec<T>, Vec<Value>) = items.collect::<Option<_>>()?;
            Some((typed, clean.into()))
        })
    }

    pub fn array<const N: usize>(self, expected: &str) -> Kind<[T; N]> {
        let list = self.list(expected);
        Kind::new(expected, move |value| {
            let (typed, clean) = (list.convert)(value)?;
            Some((typed.try_into().ok()?, clean))
        })
    }
}

/// One value for both axes, or one for each.
pub fn per_axis<T: Copy + 'static>(kind: impl Fn() -> Kind<T>) -> Kind<[T; 2]> {
    kind().map(|both| [both; 2]).or(kind().array("two of them as [x, y]"))
}

pub fn number_in(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

pub fn real(expected: &str, allowed: fn(f64) -> bool) -> Kind<f64> {
    Kind::new(expected, move |value| {
        let number = number_in(value)?;
        (number.is_finite() && allowed(number)).then(|| (number, number.into()))
    })
}

pub fn positive() -> Kind<f64> {
    real("a number above 0", |number| number > 0.0)
}

pub fn not_negative() -> Kind<f64> {
    real("a number of at least 0", |number| number >= 0.0)
}

pub fn count(least: usize) -> Kind<usize> {
    count_within(format!("a whole number of at least {least}"), least, usize::MAX)
}

pub fn count_within(expected: String, least: usize, most: usize) -> Kind<usize> {
    /// Above this a double no longer holds every whole number.
    const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    Kind::new(expected, move |value| {
        let exact = value.as_float().filter(|number| number.fract() == 0.0 && number.abs() < EXACT);
        let whole = value.as_integer().or(exact.map(|number| number as i64))?;
        let count = usize::try_from(whole).ok().filter(|count| (least..=most).contains(count))?;
        Some((count, whole.into()))
    })
}

pub fn choice<T: Copy + 'static>(options: &[(&'static str, T)]) -> Kind<T> {
    let options = options.to_vec();
    let names = options.iter().map(|(name, _)| format!("\"{name}\"")).join(", ");
    Kind::new(format!("one of {names}"), move |value| {
        let word = value.as_str()?.trim();
        let &(name, option) = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))?;
        Some((option, name.into()))
    })
}

pub fn one_of(words: &[&'static str]) -> Kind<&'static str> {
    choice(&words.iter().map(|&word| (word, word)).collect_vec())
}

pub fn flag() -> Kind<bool> {
    Kind::new("true or false", |value| {
        let flag = value.as_bool().or_else(|| value.as_str()?.to_lowercase().parse().ok())?;
        Some((flag, flag.into()))
    })
}

pub fn text() -> Kind<String> {
    Kind::new("a text in quotes", |value| Some((value.as_str()?.to_owned(), value.clone())))
}

/// A text, or a number that stands for its digits.
pub fn word() -> Kind<String> {
    Kind::new("a text in quotes", |value| {
        let word = value.as_str().map(str::to_owned).or(number_in(value).map(|n| n.to_string()))?;
        Some((word.clone(), word.into()))
    })
}
