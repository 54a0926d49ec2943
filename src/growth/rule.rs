//! The seam between a breaking rule and the step.

use super::candidates::{Candidate, Candidates};
use crate::case;
use crate::lattice::Draws;
use crate::parallel::Group;

/// The weakest candidates that a forecast names.
const MOST_WEAKEST: usize = 32;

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

impl Rule {
    /// The beams that would break one by one if the forces stayed as they are. `chance` gives that
    /// of the step that is so many ahead. Each item is collective.
    pub fn forecast(
        &self,
        candidates: &Candidates,
        group: &Group,
        chance: impl Fn(u64) -> Chance,
        is_broken: impl Fn(u64) -> bool,
    ) -> impl Iterator<Item = u64> {
        let (mut named, mut ahead) = (Vec::new(), 0);
        let mut weakest = None;
        std::iter::from_fn(move || {
            let Some(merit) = self.merit else {
                let list = || candidates.weakest(group, MOST_WEAKEST, &is_broken).into_iter();
                return weakest.get_or_insert_with(list).next();
            };
            loop {
                let chance = chance(ahead);
                let beam = candidates.best(group, &named, |each| merit(each, chance))?;
                named.push(beam);
                if !is_broken(beam) {
                    ahead += 1;
                    return Some(beam);
                }
            }
        })
    }
}
