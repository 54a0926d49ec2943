//! The inverses that the solver can use.

mod green;
mod jacobi;

use super::inverse::Backend;

/// The first is the default.
pub const BACKENDS: &[Backend] = &[green::BACKEND, jacobi::BACKEND];

pub fn named(name: &str) -> &'static Backend {
    BACKENDS.iter().find(|backend| backend.name == name).expect("a case names a listed backend")
}
