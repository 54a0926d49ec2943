//! Reads an input from a file, a text or a record.

use std::path::Path;

use toml::Table;

use super::document::Document;
use super::resolved::Input;
use super::units::Reading;
use super::{identity, schema, shared};
use crate::error::Result;
use crate::parallel::Group;

impl Input {
    /// Reads `file` on the root and applies the `--set` arguments. Collective.
    pub fn load(group: &Group, file: &Path, settings: &[String]) -> Result<Self> {
        shared::load(group, file, (settings, ()), |group, document| {
            schema::read(document, Reading::Exact, group)
        })
    }

    /// `file` names the text in messages and anchors its relative paths. Collective.
    pub fn parse(group: &Group, file: &Path, text: &str, settings: &[String]) -> Result<Self> {
        schema::read(Document::parse(file, text, settings)?, Reading::Exact, group)
    }

    /// This input with the keys that fix the crack as a record spells them. Collective.
    pub fn as_recorded(
        &self,
        group: &Group,
        (text, recorded): (&str, &Table),
        reading: Reading,
    ) -> Result<Self> {
        let mut keys = identity::dotted(&text.parse().unwrap_or_default());
        // The others are defaults, which follow from the sizes of the units.
        keys.retain(|key, _| {
            !identity::is_free(key)
                && (recorded.contains_key(key) || self.identity.contains_key(key))
        });
        let own = identity::dotted(&self.resolved);
        keys.extend(own.into_iter().filter(|(key, _)| identity::is_free(key)));
        let document = Document::parse(Path::new("the record"), &keys.to_string(), &[])?;
        schema::read(document, reading, group)
    }

    /// An input for unit tests, from `--set` arguments alone.
    #[cfg(test)]
    pub fn of(settings: &[&str]) -> Result<Self> {
        let settings: Vec<_> = settings.iter().map(ToString::to_string).collect();
        Self::parse(&Group::alone(), Path::new("test.toml"), "", &settings)
    }
}
