//! One file for each model.

mod impermeable;
mod laplacian;
mod permeable;
mod tension;

use super::model::Model;

pub const MODELS: &[Model] =
    &[tension::MODEL, impermeable::MODEL, permeable::MODEL, laplacian::MODEL];
