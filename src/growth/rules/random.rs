//! `random`: breaks one beam, with a probability in proportion to F*^η.

use crate::case::{self, Needs};
use crate::growth::candidates::Candidate;
use crate::growth::rule::{Chance, Rule};

pub const RULE: Rule = Rule {
    facts: case::Rule { name: "random", needs: Needs::UnitLoad },
    choose: |candidates, group, _, chance| {
        Vec::from_iter(candidates.best(group, &[], |candidate| bid(candidate, chance)))
    },
    merit: Some(bid),
};

/// F*^η / E for the beam's own exponential draw E. The highest bid wins with the right probability,
/// however the beams are spread over the ranks.
fn bid(candidate: &Candidate, Chance { eta, draws }: Chance) -> f64 {
    // In logarithms, so that a large η cannot overflow.
    let weight = if eta == 0.0 { 0.0 } else { eta * candidate.pull.ln() };
    weight - draws.of(candidate.beam).exponential().ln()
}
