//! The inverses that the solver can use.

mod capacitance;
mod green;
mod jacobi;
mod kernels;
mod tree;

pub use capacitance::SMALLEST_PIVOT;
pub use green::BACKEND as GREEN;
pub use tree::BACKEND as TREE;

use super::inverse::Backend;

pub const BACKENDS: &[Backend] = &[GREEN, TREE, jacobi::BACKEND];

/// Absent for `auto`, which leaves the choice to the plan.
pub fn backend_named(name: &str) -> Option<&'static Backend> {
    BACKENDS.iter().find(|backend| backend.name == name)
}
