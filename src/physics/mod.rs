//! The equations of the beams and of the pores, and the models that are made of them.

mod active_set;
mod contact;
mod elasticity;
mod flow;
mod linear;
mod model;
mod models;
mod needs;
mod outlook;
mod parts;
mod snapshot;
mod stencil;
#[cfg(test)]
mod tests;
mod transient;

pub use contact::Confined;
pub use linear::{Equilibrium, FORCE_FLOOR, Linear, TIE};
pub use model::Response;
pub use models::{MODELS, model_of};
pub use needs::{estimates, expected_beams, expected_seconds, obstacle_to_skipping};
pub use parts::Parts;
pub use snapshot::{Snapshot, Solution};
pub use transient::{Coupled, IN_STRIPS};

use crate::case::Case;
use crate::lattice::Material;
use crate::parallel::Strip;

/// `bytes` is what each rank may spend on what grows with the crack.
pub fn parts<'a>(
    case: &'a Case,
    strip: &'a Strip,
    material: &'a Material,
    bytes: f64,
) -> Parts<'a> {
    let flow_bytes = needs::flow_budget(case, strip.group.size(), bytes);
    Parts { case, strip, material, beam_bytes: bytes - flow_bytes, flow_bytes }
}
