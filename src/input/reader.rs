//! Typed access to a document's keys, with errors that say where, what and what to do.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::document::{Document, excerpt};
use crate::error::{Error, Result};

/// What a key may hold: how to say so, and how to turn a value into its type and its clean form.
pub struct Kind<T> {
    expected: String,
    convert: Box<Convert<T>>,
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

pub fn real(expected: &str, allowed: fn(f64) -> bool) -> Kind<f64> {
    Kind::new(expected, move |value| {
        let number = value.as_float().or(value.as_integer().map(|whole| whole as f64))?;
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

pub fn choice<T: Copy + 'static>(options: &'static [(&'static str, T)]) -> Kind<T> {
    let names: Vec<_> = options.iter().map(|(name, _)| format!("\"{name}\"")).collect();
    Kind::new(format!("one of {}", names.join(", ")), move |value| {
        let word = value.as_str()?.trim();
        let &(name, option) = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))?;
        Some((option, name.into()))
    })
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

pub struct Reader {
    document: Document,
    pub resolved: Table,
    pub warnings: Vec<String>,
}

impl Reader {
    pub fn new(document: Document) -> Self {
        Self { document, resolved: Table::new(), warnings: Vec::new() }
    }

    pub fn has(&self, key: &str) -> bool {
        self.document.entries.contains_key(key)
    }

    pub fn has_section(&self, section: &str) -> bool {
        self.document.sections.contains(section)
    }

    pub fn optional<T>(&mut self, key: &str, kind: Kind<T>) -> Result<Option<T>> {
        let Some(entry) = self.document.entries.get(key) else { return Ok(None) };
        let Some((typed, clean)) = (kind.convert)(&entry.value) else {
            let found = excerpt(&entry.value.to_string());
            return Err(self.error(key, &format!("must be {}, not {found}", kind.expected)));
        };
        self.resolve(key, clean);
        Ok(Some(typed))
    }

    pub fn required<T>(&mut self, key: &str, kind: Kind<T>) -> Result<T> {
        let missing = self.error(key, &format!("is missing; set it to {}", kind.expected));
        self.optional(key, kind)?.ok_or(missing)
    }

    pub fn or<T>(&mut self, key: &str, kind: Kind<T>, default: impl Into<Value>) -> Result<T> {
        let (typed, clean) = (kind.convert)(&default.into()).expect("a default is valid");
        self.resolve(key, clean);
        Ok(self.optional(key, kind)?.unwrap_or(typed))
    }

    /// A path, taken from the input file's folder.
    pub fn path(&mut self, key: &str) -> Result<PathBuf> {
        let folder = self.document.file.parent().unwrap_or(Path::new("")).to_owned();
        let path = folder.join(self.required(key, text())?);
        let path = std::path::absolute(&path).unwrap_or(path);
        self.resolve(key, path.to_string_lossy().as_ref().into());
        Ok(path)
    }

    /// Warns of a key that was given but has no effect.
    pub fn unused(&mut self, key: &str, reason: &str) {
        if self.has(key) {
            self.warnings.push(self.error(key, &format!("has no effect {reason}")).to_string());
        }
    }

    pub fn origin(&self, key: &str) -> String {
        let entry = self.document.entries.get(key);
        entry.map_or_else(|| self.document.file.display().to_string(), |entry| entry.origin.clone())
    }

    pub fn error(&self, key: &str, complaint: &str) -> Error {
        Error::Input(format!("{}: `{key}` {complaint}", self.origin(key)))
    }

    fn resolve(&mut self, key: &str, value: Value) {
        let Some((section, name)) = key.split_once('.') else {
            self.resolved.insert(key.to_owned(), value);
            return;
        };
        if let Value::Table(table) = self.resolved.entry(section).or_insert(Table::new().into()) {
            table.insert(name.to_owned(), value);
        }
    }
}
