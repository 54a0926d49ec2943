//! Typed access to a document's keys, with errors that say where, what and what to do.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::document::Document;
use super::kinds::{Kind, number_in, text};
use super::text::excerpt;
use super::units::{self, Reading, Scale};
use super::{hints, ranges};
use crate::error::{Error, Result};
use crate::parallel::Group;

#[derive(Default)]
pub struct Reader {
    document: Document,
    pub reading: Reading,
    /// The keys that have been read, with bare numbers. Like the other tables, by dotted key.
    pub resolved: Table,
    pub defaults: Table,
    /// Each key with the units that it was given in.
    pub units: Vec<(String, String)>,
    /// The values that `convert` has changed, as they were given.
    given: Table,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Reader {
    pub fn new(document: Document, reading: Reading) -> Self {
        Self { document, reading, ..Self::default() }
    }

    pub fn has(&self, key: &str) -> bool {
        self.document.entries.contains_key(key)
    }

    pub fn has_section(&self, section: &str) -> bool {
        self.document.sections.contains(section)
    }

    pub fn is_text(&self, key: &str) -> bool {
        self.document.entries.get(key).is_some_and(|entry| entry.value.is_str())
    }

    /// Gives a key that is there another value.
    pub fn replace(&mut self, key: &str, value: Value) {
        if let Some(entry) = self.document.entries.get_mut(key) {
            entry.value = value;
        }
    }

    /// Turns a key's values with units into the bare numbers that mean the same, and warns of
    /// those outside the key's range. A row has the scales in turn, and a lone value the last.
    pub fn convert(&mut self, key: &str, scales: &[Scale]) -> Result<()> {
        let Some(entry) = self.document.entries.get(key) else { return Ok(()) };
        let (given, mut value) = (entry.value.clone(), entry.value.clone());
        let (mut factors, mut numbers) = (BTreeMap::new(), Vec::new());
        for (column, cell) in cells(&mut value, scales.len() - 1, scales.len()) {
            let had_unit = cell.is_str();
            if let Some((number, unit)) = cell.as_str().and_then(units::measure) {
                let factor = factors.entry((column, unit.to_owned())).or_insert_with(|| {
                    self.units.push((key.to_owned(), unit.to_owned()));
                    scales[column].factor_as(unit, self.reading)
                });
                let factor = factor.clone().map_err(|cause| self.error(key, &cause))?;
                *cell = units::rounded(number * factor).into();
            }
            numbers.extend(number_in(cell).map(|number| (column, number, had_unit)));
        }
        numbers.sort_by(|first, second| first.0.cmp(&second.0).then(second.1.total_cmp(&first.1)));
        // A schedule may begin as gently as it likes, so only a column's greatest number counts.
        numbers.dedup_by(|next, kept| key == "injection.schedule" && next.0 == kept.0);
        for (column, number, had_unit) in numbers {
            let complaint = ranges::complaint((key, column), number, scales[column], had_unit);
            complaint.iter().for_each(|complaint| self.warn_once(key, complaint));
        }
        if !factors.is_empty() {
            self.given.insert(key.to_owned(), given);
            self.replace(key, value);
        }
        Ok(())
    }

    /// A value that may have a unit, in model units.
    pub fn measured(&mut self, key: &str, scale: Scale, kind: Kind<f64>) -> Result<Option<f64>> {
        self.convert(key, &[scale])?;
        Ok(self.optional(key, kind)?.map(|bare| bare / scale.model))
    }

    /// The keys that have been read, in their sections, and with their units if `has_units`.
    pub fn sections(&self, has_units: bool) -> Table {
        let mut all = Table::new();
        for (key, bare) in &self.resolved {
            let value = self.given.get(key).filter(|_| has_units).unwrap_or(bare).clone();
            let Some((section, name)) = key.split_once('.') else {
                all.insert(key.clone(), value);
                continue;
            };
            let keys = all.entry(section).or_insert(Table::new().into()).as_table_mut();
            keys.expect("no key has a section's name").insert(name.to_owned(), value);
        }
        all
    }

    /// Refuses the first of these keys that is given.
    pub fn refuse_any(&self, keys: &[&str], complaint: &str) -> Result<()> {
        keys.iter().find(|key| self.has(key)).map_or(Ok(()), |key| Err(self.error(key, complaint)))
    }

    pub fn optional<T>(&mut self, key: &str, kind: Kind<T>) -> Result<Option<T>> {
        let Some(entry) = self.document.entries.get(key) else { return Ok(None) };
        let Some((typed, clean)) = (kind.convert)(&entry.value) else {
            let found = excerpt(&self.given.get(key).unwrap_or(&entry.value).to_string());
            let hint =
                hints::for_value(&entry.value).map_or(String::new(), |hint| format!("; {hint}"));
            return Err(self.error(key, &format!("must be {}, not {found}{hint}", kind.expected)));
        };
        self.resolved.insert(key.to_owned(), clean);
        Ok(Some(typed))
    }

    pub fn required<T>(&mut self, key: &str, kind: Kind<T>) -> Result<T> {
        let missing = self.error(key, &format!("is missing; set it to {}", kind.expected));
        self.optional(key, kind)?.ok_or(missing)
    }

    pub fn or<T>(&mut self, key: &str, kind: Kind<T>, default: impl Into<Value>) -> Result<T> {
        let (typed, clean) = (kind.convert)(&default.into()).expect("a default is valid");
        self.defaults.insert(key.to_owned(), clean.clone());
        self.resolved.insert(key.to_owned(), clean);
        Ok(self.optional(key, kind)?.unwrap_or(typed))
    }

    /// The number that a key has been read as.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.resolved.get(key)?.as_float()
    }

    /// A path, taken from the input file's folder. Collective.
    ///
    /// Backslashes divide folders, as on Windows, unless a file has the very name that TOML reads.
    pub fn path(&mut self, group: &Group, key: &str) -> Result<PathBuf> {
        let folder = self.document.file.parent().unwrap_or(Path::new("")).to_owned();
        let name = self.required(key, text())?;
        let spelling = self.document.entries[key].spelling.as_ref().unwrap_or(&name);
        let divided = |name: &str| name.replace(r"\\", "/").replace('\\', "/");
        let paths = [name.clone(), divided(&name), divided(spelling)].map(|name| folder.join(name));
        let found: Vec<u8> = group.share_from_root(|| {
            Ok((0..3).filter(|&index| paths[usize::from(index)].exists()).collect())
        })?;
        let index = match (found.first(), name.as_bytes()) {
            (Some(&index), _) => usize::from(index),
            (None, [drive, b':', ..]) if drive.is_ascii_alphabetic() => {
                let complaint = "is on a Windows drive, which this machine does not have; \
                                 copy the file beside the input, and give its name alone";
                return Err(self.error(key, complaint));
            }
            (None, _) => 1 + usize::from(name.contains(char::is_control)),
        };
        let path = paths[index].clone();
        let path = std::path::absolute(&path).unwrap_or(path);
        self.resolved.insert(key.to_owned(), path.to_string_lossy().as_ref().into());
        Ok(path)
    }

    pub fn warn(&mut self, key: &str, complaint: &str) {
        self.warnings.push(self.error(key, complaint).to_string());
    }

    /// Warns, unless the key has a warning already.
    pub fn warn_once(&mut self, key: &str, complaint: &str) {
        let start = self.error(key, "").to_string();
        if !self.warnings.iter().any(|warning| warning.starts_with(&start)) {
            self.warn(key, complaint);
        }
    }

    pub fn note(&mut self, key: &str, remark: &str) {
        self.notes.push(format!("`{key}` {remark}"));
    }

    /// Warns of a key that was given but has no effect.
    pub fn unused(&mut self, key: &str, reason: &str) {
        if self.has(key) {
            self.warn(key, &format!("has no effect {reason}"));
        }
    }

    pub fn origin(&self, key: &str) -> String {
        let entry = self.document.entries.get(key);
        entry.map_or_else(|| self.document.file.display().to_string(), |entry| entry.origin.clone())
    }

    pub fn error(&self, key: &str, complaint: &str) -> Error {
        Error::Input(format!("{}: `{key}` {complaint}", self.origin(key)))
    }
}

/// The innermost values, each with its column in rows of this width.
fn cells(value: &mut Value, column: usize, width: usize) -> Vec<(usize, &mut Value)> {
    let Value::Array(items) = value else { return vec![(column, value)] };
    (0..width).cycle().zip(items).flat_map(|(column, item)| cells(item, column, width)).collect()
}
