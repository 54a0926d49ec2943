//! Why a run ends.

use crate::case::{Limits, Model};
use crate::lattice::Crack;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Breakthrough,
    Separated,
    Arrested,
    Beams,
    Steps,
    Time,
}

impl Stop {
    /// The stop that the crack has met by itself, whatever the limits.
    pub fn of_crack(model: Model, crack: &Crack) -> Option<Self> {
        match model {
            Model::Tension => crack.separates().then_some(Self::Separated),
            _ => crack.broke_through().then_some(Self::Breakthrough),
        }
    }

    pub fn of_limits(limits: &Limits, beams: usize, steps: usize, time: f64) -> Option<Self> {
        let reached = [
            (Self::Beams, limits.beams.is_some_and(|limit| beams >= limit)),
            (Self::Steps, limits.steps.is_some_and(|limit| steps >= limit)),
            (Self::Time, limits.time.is_some_and(|limit| time >= limit)),
        ];
        reached.into_iter().find_map(|(stop, reached)| reached.then_some(stop))
    }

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

    pub fn meaning(self) -> &'static str {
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
