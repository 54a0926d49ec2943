//! Decides, solve by solve, whether the gauges will do or the whole lattice is solved.
//!
//! It counts work and reads no clock, so every rank decides alike.

use crate::case::{Bulk, SolverSettings};

/// A solve of the lattice takes about as long as reading this many couplings for each unknown.
const COUPLINGS_PER_UNKNOWN: f64 = 6.0;
/// The lattice is checked once the readings since the last check have cost this many solves of it.
const SOLVES_BETWEEN_CHECKS: f64 = 20.0;
const MOST_READINGS_BETWEEN_CHECKS: f64 = 1000.0;

/// Under a potential a solve takes two transforms of a full load, and the potential's own.
const COST_UNDER_POTENTIAL: f64 = 5.0;
/// The error that the gauges may have, in tolerances. A residual bounds the error no better.
const GAUGE_TOLERANCES: f64 = 10.0;

/// The most couplings that `auto` keeps.
pub fn most_couplings(unknowns: usize, has_potential: bool) -> f64 {
    COUPLINGS_PER_UNKNOWN * unknowns as f64 * if has_potential { COST_UNDER_POTENTIAL } else { 1.0 }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Gauges,
    /// Solve the lattice this once, to check its residual.
    Check,
    /// From now on: a crack only grows, so the gauges never become cheaper again.
    Lattice,
}

/// How the factor stands before a solve.
pub struct Prospect {
    pub couplings: usize,
    /// Whether the factor is exact and the couplings fit beside it.
    pub fits: bool,
    /// Whether a pivot has just been taken for zero, which only the residual can confirm.
    pub pivot_vanished: bool,
}

pub struct Skipping {
    never_solves: bool,
    lattice_cost: f64,
    spent: f64,
    tolerance: f64,
}

impl Skipping {
    pub fn new(settings: &SolverSettings, unknowns: usize, has_potential: bool) -> Option<Self> {
        (settings.bulk != Bulk::Always).then_some(Self {
            never_solves: settings.bulk == Bulk::Never,
            lattice_cost: most_couplings(unknowns, has_potential),
            spent: 0.0,
            tolerance: settings.tolerance,
        })
    }

    /// Whether gauges that were this far from the lattice's solution may be read again.
    pub fn trusts(&self, error: f64) -> bool {
        error <= GAUGE_TOLERANCES * self.tolerance
    }

    pub fn choose(&mut self, prospect: &Prospect) -> Way {
        let (cost, allowance) =
            (prospect.couplings as f64, SOLVES_BETWEEN_CHECKS * self.lattice_cost);
        self.spent += cost.max(allowance / MOST_READINGS_BETWEEN_CHECKS);
        if self.never_solves {
            Way::Gauges
        } else if cost > self.lattice_cost || !prospect.fits {
            Way::Lattice
        } else if self.spent >= allowance || prospect.pivot_vanished {
            self.spent = 0.0;
            Way::Check
        } else {
            Way::Gauges
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Input;

    #[test]
    fn auto_reads_gauges_while_they_are_cheap_and_checks_at_intervals() {
        let settings = Input::of(&["model=impermeable", "lattice.size=9"]).unwrap().solver;
        let mut skipping = Skipping::new(&settings, 1_000_000, false).unwrap();
        let cheap = Prospect { couplings: 100, fits: true, pivot_vanished: false };
        let checks = (0..3000).filter(|_| skipping.choose(&cheap) == Way::Check).count();
        assert_eq!(checks, 3);
        assert_eq!(skipping.choose(&Prospect { pivot_vanished: true, ..cheap }), Way::Check);
        assert_eq!(skipping.choose(&Prospect { fits: false, ..cheap }), Way::Lattice);
        assert_eq!(skipping.choose(&Prospect { couplings: 20_000_000, ..cheap }), Way::Lattice);
    }
}
