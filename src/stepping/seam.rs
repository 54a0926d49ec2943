//! The seam between a way of stepping and the simulation.

use super::step::Step;
use crate::error::Result;
use crate::lattice::{Beam, Crack};
use crate::loading::{State, Status};
use crate::physics::Solution;
use crate::solver::Solver;

/// A way of stepping. The methods that solve are collective, and their crack has only grown since
/// the last call.
pub trait Stepper {
    /// Takes the step after the `earlier` ones, up to the next event or the time limit. Returns its
    /// row of the record, but for what the crack and the clock tell, and the beams that it breaks.
    fn advance(&mut self, crack: &Crack, earlier: &[Step]) -> Result<(Step, Vec<Beam>)>;

    /// After `restore`: solves and verifies the crack of the `last` step, and does not move on.
    /// Returns whether that gives what the step recorded.
    fn solve_again(&mut self, crack: &Crack, last: &Step) -> Result<bool>;

    /// Checks the last solve, on the whole lattice unless `solver.bulk` forbids it. Returns the
    /// iterations.
    fn verify(&mut self) -> Result<usize>;

    /// Whether the steps so far stand without `verify`.
    fn is_verified(&self) -> bool {
        self.solvers().into_iter().flatten().all(Solver::is_checked)
    }

    /// All that it needs to go on from the end of a step.
    fn save(&self) -> State;

    fn restore(&mut self, state: &State);

    /// The fields of the last step, which had this load, after `verify`. Collective.
    fn snapshot(&self, load: f64) -> Solution<'_>;

    /// How the run stands after a step that ended at this time.
    fn status(&self, time: f64) -> Status;

    /// That of the beams and then that of the pressure, where it has them.
    fn solvers(&self) -> [Option<&Solver>; 2];
}
