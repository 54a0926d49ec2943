//! `impermeable` and `permeable` under a stress, with faces that touch and part.

mod confined;
mod faces;
mod pieces;

pub use confined::Confined;
pub use pieces::Pieces;
