//! An input file and the `--set` arguments, as dotted keys that know where they came from.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Value;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::keys;
use crate::error::{Error, Result};

/// Room for a listed crack far longer than any factor could hold.
pub const LARGEST_FILE: u64 = 8 << 20;

pub struct Entry {
    pub value: Value,
    /// The file and line, or `--set`.
    pub origin: String,
}

pub struct Document {
    pub file: PathBuf,
    pub entries: BTreeMap<String, Entry>,
    /// The sections that were named, even if they are empty.
    pub sections: BTreeSet<String>,
}

impl Document {
    pub fn parse(file: &Path, text: &str, settings: &[String]) -> Result<Self> {
        let mut document =
            Self { file: file.to_owned(), entries: BTreeMap::new(), sections: BTreeSet::new() };
        let origin = |offset| format!("{}, line {}", file.display(), line_at(text, offset).0);
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            syntax_error(&origin(offset), line_at(text, offset).1, error.message())
        })?;
        document.add_table("", table.into_inner(), &origin)?;
        for setting in settings {
            document.set(setting)?;
        }
        Ok(document)
    }

    fn set(&mut self, setting: &str) -> Result<()> {
        let Some((key, text)) = setting.split_once('=') else {
            return Err(Error::Input(format!(
                "--set {}: expected KEY=VALUE, as in `--set lattice.size=200`",
                excerpt(setting)
            )));
        };
        let (key, text) = (key.trim(), text.trim());
        let origin = |_| "--set".to_owned();
        match DeValue::parse(text) {
            Ok(value) => self.add(key, 0, value, &origin),
            Err(_) => self.insert(key, bare_words(text), origin(0)),
        }
    }

    fn add_table(
        &mut self,
        prefix: &str,
        table: DeTable,
        origin: &dyn Fn(usize) -> String,
    ) -> Result<()> {
        table.into_iter().try_for_each(|(name, value)| {
            self.add(&format!("{prefix}{}", name.get_ref()), name.span().start, value, origin)
        })
    }

    fn add(
        &mut self,
        key: &str,
        offset: usize,
        value: toml::Spanned<DeValue>,
        origin: &dyn Fn(usize) -> String,
    ) -> Result<()> {
        if let DeValue::Table(table) = value.get_ref()
            && !keys::all().any(|known| known == key)
        {
            // An unknown section with keys is reported by its first key, for a better suggestion.
            if table.is_empty() && !keys::is_section(key) {
                return Err(unknown_key(&origin(offset), key));
            }
            self.sections.insert(key.to_owned());
            return self.add_table(&format!("{key}."), table.clone(), origin);
        }
        let value = Value::deserialize(ValueDeserializer::from(value)).map_err(|error| {
            Error::Input(format!(
                "{}: `{key}` is out of range: {}",
                origin(offset),
                error.message()
            ))
        })?;
        self.insert(key, value, origin(offset))
    }

    fn insert(&mut self, key: &str, value: Value, origin: String) -> Result<()> {
        if !keys::all().any(|known| known == key) {
            return Err(unknown_key(&origin, key));
        }
        self.sections.extend(key.split_once('.').map(|(section, _)| section.to_owned()));
        self.entries.insert(key.to_owned(), Entry { value, origin });
        Ok(())
    }
}

/// A `--set` value that is not TOML. The shell strips the quotes from `["free","clamped"]`.
fn bare_words(text: &str) -> Value {
    let word = |word: &str| match word.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Value::Float(number),
        _ => Value::from(word.trim()),
    };
    match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(list) => Value::Array(list.split(',').map(word).collect()),
        None => word(text),
    }
}

/// The number and the text of the line that holds a byte offset.
fn line_at(text: &str, offset: usize) -> (usize, &str) {
    let before = &text.as_bytes()[..offset.min(text.len())];
    let index = before.iter().filter(|&&byte| byte == b'\n').count();
    (index + 1, text.split('\n').nth(index).unwrap_or_default())
}

/// Users' text, cut to a length that fits in a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let visible = |character: char| if character.is_control() { ' ' } else { character };
    let shown: String = text.trim().chars().take(LONGEST).map(visible).collect();
    if text.trim().chars().nth(LONGEST).is_some() { shown + "…" } else { shown }
}

fn syntax_error(origin: &str, line: &str, cause: &str) -> Error {
    let code = line.split('#').next().unwrap_or_default();
    let remedy = if code.contains(['“', '”', '‘', '’', '„']) {
        "use plain quotes (\")"
    } else if code.contains(['−', '–']) {
        "use a plain minus sign (-)"
    } else if code.chars().any(|character| character.is_whitespace() && !character.is_ascii()) {
        "the line holds a no-break space; use a plain one"
    } else if cause.contains("duplicate") {
        "give it once"
    } else {
        "write TOML, as in `key = 0.5` or `key = \"word\"`"
    };
    Error::Input(format!("{origin}: cannot read `{}`: {cause}; {remedy}", excerpt(line)))
}

fn unknown_key(origin: &str, key: &str) -> Error {
    let shown = excerpt(key);
    let lower = shown.to_lowercase();
    let last = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
    // A key under the wrong section is as likely as a slip of the finger.
    let likeness = |known: &str| {
        let whole = strsim::normalized_damerau_levenshtein(&lower, known);
        if last(known) == last(&lower) { whole.max(0.7 + whole / 10.0) } else { whole }
    };
    let nearest = keys::all()
        .map(|known| (likeness(&known), known))
        .max_by(|first, second| first.0.total_cmp(&second.0))
        .filter(|(likeness, _)| *likeness > 0.55);
    let remedy = match nearest {
        _ if keys::is_section(key) => format!("it is a section, so write its keys under [{key}]"),
        Some((_, known)) => format!("did you mean `{known}`?"),
        None => "`beamfrac example case-2` shows the keys of a run".to_owned(),
    };
    Error::Input(format!("{origin}: unknown key `{shown}`; {remedy}"))
}
