//! One file for each model.

mod impermeable;
mod laplacian;
mod permeable;
mod tension;

use super::model::Model;
use crate::case::Case;

pub const MODELS: &[Model] =
    &[tension::MODEL, impermeable::MODEL, permeable::MODEL, laplacian::MODEL];

pub fn model_of(case: &Case) -> &'static Model {
    MODELS.iter().find(|model| model.facts == case.model).expect("a case names a listed model")
}
