//! A case, read or built.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::input::Input;
use crate::parallel::Group;

/// What to simulate: a valid input, with its defaults filled in.
///
/// Its keys are those of the program's input files, which `docs/input.md` lists.
#[derive(Clone, Debug)]
pub struct Case(pub(super) Input);

/// Collects the keys of a [`Case`].
///
/// ```
/// let case = beamfrac::Case::builder()
///     .set("model", "permeable")
///     .set("lattice.size", "[60, 40]")
///     .set("injection.rate", 1e-3)
///     .build()?;
/// assert_eq!(case.size(), [60, 40]);
///
/// let slip = beamfrac::Case::builder().set("lattice.sise", 60).build().unwrap_err();
/// assert!(slip.to_string().contains("did you mean `lattice.size`?"));
/// # Ok::<(), beamfrac::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CaseBuilder {
    file: Option<PathBuf>,
    settings: Vec<String>,
}

impl Case {
    /// Reads an input file.
    pub fn read(file: impl AsRef<Path>) -> Result<Self> {
        Self::builder().file(file).build()
    }

    /// Reads an input's text. Files that it names are found from the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &[])
    }

    fn parse_with(text: &str, settings: &[String]) -> Result<Self> {
        Input::parse(&Group::alone(), Path::new("the case"), text, settings).map(Self)
    }

    /// Starts a case with no keys.
    pub fn builder() -> CaseBuilder {
        CaseBuilder::default()
    }

    /// The sites along x and along y.
    pub fn size(&self) -> [usize; 2] {
        self.0.size
    }

    /// What looks like a mistake, such as a key that has no effect. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The whole input, as `beamfrac check` prints it.
    pub fn to_toml(&self) -> String {
        self.0.to_toml()
    }
}

impl CaseBuilder {
    /// Takes every key that is not set here from an input file.
    pub fn file(self, file: impl AsRef<Path>) -> Self {
        Self { file: Some(file.as_ref().to_owned()), ..self }
    }

    /// Sets a dotted key, as `--set KEY=VALUE` does: the value is TOML, or a bare word.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.settings.push(format!("{key}={value}"));
        self
    }

    /// Checks the keys, one by one and together.
    pub fn build(&self) -> Result<Case> {
        match &self.file {
            Some(file) => Input::load(&Group::alone(), file, &self.settings).map(Case),
            None => Case::parse_with("", &self.settings),
        }
    }
}
