//! One file for each breaking rule.

mod overstressed;
mod random;
mod weakest;

use super::rule::Rule;

/// The first is the default.
pub const RULES: &[Rule] = &[weakest::RULE, overstressed::RULE, random::RULE];
