//! Decides, solve by solve, whether the probes will do or the whole lattice is solved.
//!
//! It counts work and reads no clock, so every rank decides alike.

use crate::case::Bulk;

/// The lattice is checked once the readings since the last check have cost this many solves of it.
const SOLVES_BETWEEN_CHECKS: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Probes,
    /// Read the probes, and solve the lattice this once to check them.
    Check,
    /// From now on: a crack only grows, so the probes never become cheaper again.
    Lattice,
}

pub struct Skipping {
    never_solves: bool,
    spent: f64,
}

impl Skipping {
    pub fn new(bulk: Bulk) -> Option<Self> {
        (bulk != Bulk::Always).then_some(Self { never_solves: bulk == Bulk::Never, spent: 0.0 })
    }

    /// `cost` is that of a reading, in solves of the lattice.
    pub fn choose(&mut self, cost: f64, wants_check: bool) -> Way {
        self.spent += cost;
        if self.never_solves {
            Way::Probes
        } else if cost > 1.0 {
            Way::Lattice
        } else if self.spent >= SOLVES_BETWEEN_CHECKS || wants_check {
            self.spent = 0.0;
            Way::Check
        } else {
            Way::Probes
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auto_reads_probes_while_they_are_cheap_and_checks_at_intervals() {
        let mut skipping = Skipping::new(Bulk::Auto).unwrap();
        let checks = (0..2000).filter(|_| skipping.choose(1.0 / 32.0, false) == Way::Check).count();
        assert_eq!(checks, 3);
        assert_eq!(skipping.choose(1e-5, true), Way::Check);
        assert_eq!(skipping.choose(f64::INFINITY, false), Way::Lattice);
        assert_eq!(skipping.choose(3.0, false), Way::Lattice);
    }
}
