//! An input file and the `--set` arguments, as dotted keys that know where they came from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Deserialize;
use toml::de::{DeTable, DeValue, ValueDeserializer};
use toml::{Spanned, Value};

use super::text::{excerpt, items};
use super::{hints, keys, pasted};
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct Entry {
    pub value: Value,
    /// A string as it stands between its quotes, before any backslash is taken for an escape.
    pub spelling: Option<String>,
    /// The file and line, or the option.
    pub origin: String,
}

#[derive(Clone, Default)]
pub struct Document {
    pub file: PathBuf,
    pub entries: BTreeMap<String, Entry>,
    /// The sections that were named, even if they are empty.
    pub sections: BTreeSet<String>,
}

/// The text of the file, or of one option's value.
struct Source<'a> {
    text: &'a str,
    /// That of the file or of the option.
    name: &'a str,
}

impl Source<'_> {
    fn origin(&self, offset: usize) -> String {
        match is_in_file(self.name) {
            true => format!("{}, line {}", self.name, self.line_at(offset) + 1),
            false => self.name.to_owned(),
        }
    }

    /// The line that holds a byte offset, from 0.
    fn line_at(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

impl Document {
    pub fn parse(file: &Path, text: &str, settings: &[String]) -> Result<Self> {
        let mut document = Self { file: file.to_owned(), ..Self::default() };
        let mended = DeTable::parse(text).is_err().then(|| pasted::mend(text));
        let name = &file.to_string_lossy();
        let source = Source { text: mended.as_deref().unwrap_or(text), name };
        let table = DeTable::parse(source.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let [written, line] = [text, source.text]
                .map(|text| text.split('\n').nth(source.line_at(offset)).unwrap_or_default());
            let (origin, hint) = (source.origin(offset), hints::for_line(line, error.message()));
            Error::Input(format!("{origin}: cannot read `{}`: {hint}", excerpt(written)))
        })?;
        document.add_table("", table.into_inner(), &source)?;
        for setting in settings {
            let expected = "expected KEY=VALUE, as in `--set lattice.size=200`";
            let refusal = || Error::Input(format!("--set {}: {expected}", excerpt(setting)));
            let (key, text) = setting.split_once('=').ok_or_else(refusal)?;
            document.set("--set", key, text)?;
        }
        Ok(document)
    }

    pub fn set(&mut self, option: &str, key: &str, text: &str) -> Result<()> {
        let (key, text) = (key.trim().to_lowercase(), text.trim());
        let mended = pasted::mend(text);
        // A file or a column may well be called `2024`, `.5` or `True`.
        let is_name = key.ends_with(".file") || key.ends_with(".column");
        for text in [text, mended.trim()] {
            let parsed = DeValue::parse(text).ok();
            if let Some(value) = parsed.filter(|value| !is_name || value.get_ref().is_str()) {
                return self.add(&key, 0, value, &Source { text, name: option });
            }
        }
        let value = if is_name { text.into() } else { bare_words(mended.trim(), 2) };
        self.insert(&key, Entry { value, spelling: None, origin: option.to_owned() })
    }

    fn add_table(&mut self, prefix: &str, table: DeTable, source: &Source) -> Result<()> {
        table.into_iter().try_for_each(|(name, value)| {
            let key = format!("{prefix}{}", name.get_ref().to_lowercase());
            self.add(&key, name.span().start, value, source)
        })
    }

    fn add(&mut self, key: &str, at: usize, value: Spanned<DeValue>, from: &Source) -> Result<()> {
        let origin = from.origin(at);
        if let DeValue::Table(table) = value.get_ref()
            && !keys::is_key(key)
        {
            // An unknown section with keys is reported by its first key, for a better suggestion.
            if table.is_empty() && !keys::is_section(key) {
                return Err(unknown_key(&origin, key));
            }
            self.sections.insert(key.to_owned());
            return self.add_table(&format!("{key}."), table.clone(), from);
        }
        let quoted = from.text.get(value.span()).filter(|_| value.get_ref().is_str());
        let spelling = quoted.map(|quoted| quoted.trim_matches(['"', '\'']).to_owned());
        let value = Value::deserialize(ValueDeserializer::from(value)).map_err(|error| {
            let (key, cause) = (excerpt(key), error.message());
            Error::Input(format!("{origin}: `{key}` is out of range: {cause}"))
        })?;
        self.insert(key, Entry { value, spelling, origin })
    }

    fn insert(&mut self, key: &str, entry: Entry) -> Result<()> {
        let origin = entry.origin.clone();
        if !keys::is_key(key) {
            return Err(unknown_key(&origin, key));
        }
        self.sections.extend(key.split_once('.').map(|(section, _)| section.to_owned()));
        match self.entries.insert(key.to_owned(), entry) {
            // To TOML, `Seed` and `seed` are two keys.
            Some(other) if is_in_file(&origin) => Err(Error::Input(format!(
                "{origin}: `{key}` is also given in {}; give it once",
                other.origin
            ))),
            _ => Ok(()),
        }
    }
}

/// A `--set` value that is not TOML. The shell strips the quotes from `["free","clamped"]`.
fn bare_words(text: &str, depth: usize) -> Value {
    let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    match (list.filter(|_| depth > 0), text.parse::<f64>()) {
        (Some(list), _) => items(list).map(|item| bare_words(item, depth - 1)).collect_vec().into(),
        (_, Ok(number)) if number.is_finite() => number.into(),
        _ => text.trim_matches('"').into(),
    }
}

fn is_in_file(origin: &str) -> bool {
    !["--set", "--vary"].contains(&origin)
}

fn unknown_key(origin: &str, key: &str) -> Error {
    let hint = hints::for_key(key, is_in_file(origin));
    Error::Input(format!("{origin}: unknown key `{}`; {hint}", excerpt(key)))
}
