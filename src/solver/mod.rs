//! Linear systems on a periodic grid of springs, some cut and some pinned. It knows no beams.
//!
//! A [`Problem`] says what to solve, an inverse of `backends` proposes a solution, and conjugate
//! gradient judges it. [`Solver`] takes one problem through all its changes.

mod accuracy;
mod audit;
mod backends;
mod conjugate_gradient;
mod contacts;
mod estimate;
mod factors;
mod five_point;
mod grid;
mod inverse;
mod loads;
mod multigrid;
mod pins;
mod problem;
mod set_up;
pub mod simd;
mod skipping;
mod system;

pub use backends::{BACKENDS, GREEN, SMALLEST_PIVOT, TREE, backend_named};
pub use contacts::{CASES, Faces};
pub use estimate::{Estimate, Outlook, Pattern, Workload};
pub use factors::Factors;
pub use five_point::FivePoint;
pub use grid::{Link, Point, Spring, Term, UnitCell};
pub use inverse::{Backend, Obstacle, ProblemPlan};
pub use loads::add_forces;
pub use multigrid::Multigrid;
pub use problem::{Change, Edge, Equations, Potential, Problem, Shape, Total};
pub use system::Solver;
