//! One file for each breaking rule.

mod overstressed;
mod random;
mod weakest;

use super::rule::Rule;

/// The first is the default.
pub const RULES: &[Rule] = &[weakest::RULE, overstressed::RULE, random::RULE];

pub fn rule_named(name: &str) -> &'static Rule {
    RULES.iter().find(|rule| rule.facts.name == name).expect("a case names a listed rule")
}
