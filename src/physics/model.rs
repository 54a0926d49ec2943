//! The seam between a model and the ways of stepping.

use super::contact::Confined;
use super::elasticity::Elasticity;
use super::flow::Flow;
use super::linear::{Equilibrium, Linear};
use super::parts::Parts;
use super::transient::Coupled;
use crate::case::{self, Case};
use crate::error::Result;
use crate::lattice::{Beam, Crack};

/// One model, with its equations for each way of stepping that it has. `models` lists them all.
/// Building the equations is collective.
pub struct Model {
    pub facts: case::Model,
    pub steady: fn(&Parts) -> Box<dyn Response>,
    /// Under a stress.
    pub contact: Option<fn(&Parts) -> Confined>,
    /// With `[flow]`.
    pub transient: Option<fn(&Parts) -> Coupled>,
    /// Refuses a case that it can tell will fail. It is quick, and needs no other rank.
    pub validate: fn(&Case) -> Result<()>,
}

/// The forces, volume and leak-off of a crack, as functions of the load.
pub trait Response {
    /// Solves for a crack that has only grown since the last call. `likely` is a guess at the beams
    /// that break next, which changes no result. Collective.
    fn solve(
        &mut self,
        crack: &Crack,
        likely: &mut dyn Iterator<Item = Beam>,
    ) -> Result<Equilibrium>;

    /// The force in a beam of this strip, which is 0 once it is broken. `place` is the beam's on
    /// the crack's surface. It may be left out once the whole lattice is solved.
    fn force(&self, beam: Beam, place: Option<usize>) -> Linear;

    /// Checks the last solve, on the whole lattice unless `solver.bulk` forbids it. Returns the
    /// iterations. Collective.
    fn check(&mut self) -> Result<usize>;

    fn beams(&self) -> Option<&Elasticity> {
        None
    }

    fn flow(&self) -> Option<&Flow> {
        None
    }

    /// The forces in a row of beams, from `first` on, once the whole lattice is solved. It is far
    /// faster than calling `force` for each.
    fn forces_along(&self, first: Beam, forces: &mut [Linear]) {
        if let Some(beams) = self.beams() {
            return beams.forces_along(first, forces);
        }
        (first.i..)
            .zip(forces)
            .for_each(|(i, force)| *force = self.force(Beam { i, ..first }, None));
    }
}
