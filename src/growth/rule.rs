//! The seam between a breaking rule and the step.

use super::candidates::{Candidate, Candidates};
use crate::case;
use crate::lattice::Draws;
use crate::parallel::Group;

/// One breaking rule. `rules` lists them all.
pub struct Rule {
    pub facts: case::Rule,
    /// The numbers of the beams that break at a load, in order. Collective.
    pub choose: fn(&Candidates, &Group, f64, Chance) -> Vec<u64>,
    /// Ranks the candidates by how soon they would break. Without it the weakest come first.
    /// The solver takes it as a hint.
    pub merit: Option<fn(&Candidate, Chance) -> f64>,
}

/// What a step's random choice depends on.
#[derive(Clone, Copy)]
pub struct Chance {
    pub eta: f64,
    pub draws: Draws,
}
