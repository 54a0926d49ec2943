//! Why a run ends.

use crate::case::{Drive, Limits, Model};
use crate::lattice::Crack;

/// Why a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The fluid reached the rim.
    Breakthrough,
    /// No intact path joins the grips.
    Separated,
    /// The load cannot break another beam.
    Arrested,
    /// The limit `stop.beams` was reached.
    Beams,
    /// The limit `stop.steps` was reached.
    Steps,
    /// The limit `stop.time` was reached.
    Time,
}

impl Stop {
    /// The stop that the crack has met by itself, whatever the limits.
    pub(crate) fn of_crack(model: Model, crack: &Crack) -> Option<Self> {
        match model.drive {
            Drive::Grips => crack.separates().then_some(Self::Separated),
            Drive::Pressure => crack.broke_through().then_some(Self::Breakthrough),
        }
    }

    pub(crate) fn of_limits(limits: &Limits, beams: usize, steps: usize) -> Option<Self> {
        let reached = [
            (Self::Beams, limits.beams.is_some_and(|limit| beams >= limit)),
            (Self::Steps, limits.steps.is_some_and(|limit| steps >= limit)),
        ];
        reached.into_iter().find_map(|(stop, reached)| reached.then_some(stop))
    }

    /// The word for it in the record and the summary, such as `"breakthrough"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Breakthrough => "breakthrough",
            Self::Separated => "separated",
            Self::Arrested => "arrested",
            Self::Beams => "beams",
            Self::Steps => "steps",
            Self::Time => "time",
        }
    }

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Breakthrough => "the fluid reached the rim",
            Self::Separated => "no intact path joins the grips",
            Self::Arrested => "the load cannot break another beam",
            Self::Beams => "the limit `stop.beams` was reached",
            Self::Steps => "the limit `stop.steps` was reached",
            Self::Time => "the limit `stop.time` was reached",
        }
    }
}
