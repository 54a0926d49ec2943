//! Makes the factor. `factorisation` is the loop over the levels, and the rest serves it.

mod factorisation;
mod front;
mod merge;
mod potential;
mod schur;
mod skeleton;
mod tiles;
mod versions;

pub use factorisation::Factorisation;
pub use front::{Front, Visited};
