//! An input file and the `--set` arguments, as dotted keys that know where they came from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Value;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::text::excerpt;
use super::{hints, keys, pasted};
use crate::error::{Error, Result};

const OPTIONS: [&str; 2] = ["--set", "--vary"];

#[derive(Clone)]
pub struct Entry {
    pub value: Value,
    /// A string as it stands between its quotes, before any backslash is taken for an escape.
    pub spelling: Option<String>,
    /// The file and line, or the option.
    pub origin: String,
}

#[derive(Clone)]
pub struct Document {
    pub file: PathBuf,
    pub entries: BTreeMap<String, Entry>,
    /// The sections that were named, even if they are empty.
    pub sections: BTreeSet<String>,
}

/// The text of the file, or of one option's value.
struct Source<'a> {
    text: &'a str,
    place: Place<'a>,
}

enum Place<'a> {
    File(&'a Path),
    Option(&'a str),
}

impl Source<'_> {
    fn origin(&self, offset: usize) -> String {
        match self.place {
            Place::File(file) => format!("{}, line {}", file.display(), self.line_at(offset).0),
            Place::Option(option) => option.to_owned(),
        }
    }

    /// The number and the text of the line that holds a byte offset.
    fn line_at(&self, offset: usize) -> (usize, &str) {
        let before = &self.text.as_bytes()[..offset.min(self.text.len())];
        let index = before.iter().filter(|&&byte| byte == b'\n').count();
        (index + 1, self.text.split('\n').nth(index).unwrap_or_default())
    }
}

impl Document {
    pub fn parse(file: &Path, text: &str, settings: &[String]) -> Result<Self> {
        let mut document =
            Self { file: file.to_owned(), entries: BTreeMap::new(), sections: BTreeSet::new() };
        let mended = DeTable::parse(text).is_err().then(|| pasted::mend(text));
        let source = Source { text: mended.as_deref().unwrap_or(text), place: Place::File(file) };
        let table = DeTable::parse(source.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let (origin, (number, line)) = (source.origin(offset), source.line_at(offset));
            let written = excerpt(text.split('\n').nth(number - 1).unwrap_or(line));
            let hint = hints::for_line(line, error.message());
            Error::Input(format!("{origin}: cannot read `{written}`: {hint}"))
        })?;
        document.add_table("", table.into_inner(), &source)?;
        for setting in settings {
            let Some((key, text)) = setting.split_once('=') else {
                return Err(Error::Input(format!(
                    "--set {}: expected KEY=VALUE, as in `--set lattice.size=200`",
                    excerpt(setting)
                )));
            };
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
            match DeValue::parse(text) {
                Ok(value) if !is_name || value.get_ref().is_str() => {
                    return self.add(
                        &key,
                        0,
                        value,
                        &Source { text, place: Place::Option(option) },
                    );
                }
                _ => {}
            }
        }
        let value = if is_name { text.into() } else { bare_words(mended.trim()) };
        self.insert(&key, Entry { value, spelling: None, origin: option.to_owned() })
    }

    fn add_table(&mut self, prefix: &str, table: DeTable, source: &Source) -> Result<()> {
        table.into_iter().try_for_each(|(name, value)| {
            let key = format!("{prefix}{}", name.get_ref().to_lowercase());
            self.add(&key, name.span().start, value, source)
        })
    }

    fn add(
        &mut self,
        key: &str,
        offset: usize,
        value: toml::Spanned<DeValue>,
        source: &Source,
    ) -> Result<()> {
        let origin = source.origin(offset);
        if let DeValue::Table(table) = value.get_ref()
            && !keys::is_key(key)
        {
            // An unknown section with keys is reported by its first key, for a better suggestion.
            if table.is_empty() && !keys::is_section(key) {
                return Err(unknown_key(&origin, key));
            }
            self.sections.insert(key.to_owned());
            return self.add_table(&format!("{key}."), table.clone(), source);
        }
        let quoted = source.text.get(value.span()).filter(|_| value.get_ref().is_str());
        let spelling = quoted.map(|quoted| quoted.trim_matches(['"', '\'']).to_owned());
        let value = Value::deserialize(ValueDeserializer::from(value)).map_err(|error| {
            Error::Input(format!(
                "{origin}: `{}` is out of range: {}",
                excerpt(key),
                error.message()
            ))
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
fn bare_words(text: &str) -> Value {
    let word = |word: &str| match word.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Value::Float(number),
        _ => Value::from(word.trim().trim_matches('"')),
    };
    let Some(list) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return word(text);
    };
    let mut depth = 0;
    let items = list.split(|next| {
        depth += i32::from(next == '[') - i32::from(next == ']');
        next == ',' && depth == 0
    });
    let item =
        |item: &str| match item.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(row) => Value::Array(row.split(',').map(word).collect()),
            None => word(item),
        };
    Value::Array(items.map(item).collect())
}

fn is_in_file(origin: &str) -> bool {
    !OPTIONS.contains(&origin)
}

fn unknown_key(origin: &str, key: &str) -> Error {
    let hint = hints::for_key(key, is_in_file(origin));
    Error::Input(format!("{origin}: unknown key `{}`; {hint}", excerpt(key)))
}
