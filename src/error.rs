//! The ways in which a command can end early, each with its exit status.

use std::fmt::Display;
use std::path::Path;

/// The result of anything in beamfrac that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done. Its text names the cause and a remedy.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The command line or the input is wrong, and nothing was written.
    #[error("{0}")]
    Input(String),
    /// The run could not go on.
    #[error("{0}")]
    Failure(String),
    /// The solver could not reach its accuracy, so the steps since its last check are in doubt.
    #[error("{0}")]
    Inaccurate(String),
    /// A signal or the wall time asked the run to stop.
    #[error("interrupted; `--resume` will continue the run")]
    Interrupted,
}

impl Error {
    pub(crate) const FAILURE_STATUS: u8 = 1;
    pub(crate) const INPUT_STATUS: u8 = 2;
    /// `EX_TEMPFAIL` of sysexits.h.
    pub(crate) const INTERRUPTED_STATUS: u8 = 75;

    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Failure(_) | Self::Inaccurate(_) => Self::FAILURE_STATUS,
            Self::Input(_) => Self::INPUT_STATUS,
            Self::Interrupted => Self::INTERRUPTED_STATUS,
        }
    }

    pub(crate) fn cannot_write(path: &Path, cause: impl Display) -> Self {
        Self::Failure(format!("cannot write {}: {cause}", path.display()))
    }
}
