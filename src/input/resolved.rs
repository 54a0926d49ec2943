//! An input that has been read.

use std::ops::Deref;

use crate::case::Case;

/// A case, how its run is saved, and the text that says so.
#[derive(Clone, Debug)]
pub struct Input {
    pub case: Case,
    pub fields: Fields,
    /// Fields are also written whenever the time passes a multiple of this.
    pub fields_interval: Option<f64>,
    pub checkpoint_seconds: f64,
    /// Every key that applies, with defaults filled in and paths made absolute.
    pub resolved: toml::Table,
    /// The keys that fix the crack.
    pub identity: toml::Table,
    pub warnings: Vec<String>,
    /// How the input was understood: the samples that were read, and values in SI.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fields {
    None,
    Last,
    /// At the last step, and whenever this many more beams have broken.
    Every(usize),
}

impl Deref for Input {
    type Target = Case;

    fn deref(&self) -> &Case {
        &self.case
    }
}

impl Input {
    pub fn with_seed(&self, seed: u64) -> Self {
        let mut input = self.clone();
        input.case.seed = seed;
        for keys in [&mut input.resolved, &mut input.identity] {
            keys.insert("seed".into(), (seed as i64).into());
        }
        input
    }

    pub fn to_toml(&self) -> String {
        self.resolved.to_string()
    }
}
