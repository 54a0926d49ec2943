//! Breaking rules and stops.

mod candidates;
mod rule;
mod rules;
mod stops;
#[cfg(test)]
mod tests;

pub use candidates::{CANDIDATE_BYTES, Candidates};
pub use rule::{Lots, Rule};
pub use rules::RULES;
pub use stops::Stop;

pub fn rule_named(name: &str) -> &'static Rule {
    RULES.iter().find(|rule| rule.facts.name == name).expect("a case names a listed rule")
}
