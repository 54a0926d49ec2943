//! Strips, halos, reductions and transposes: the only code that calls MPI.

mod abort;
mod agreement;
mod buffer;
mod crowding;
mod dealer;
mod field;
mod group;
pub mod launch;
pub mod launcher;
pub mod memory;
mod message;
pub mod panics;
mod post;
mod profile;
mod strip;
mod striping;

pub use abort::abort;
pub use agreement::mismatch;
pub use buffer::{Buffer, LANES};
pub use dealer::Dealer;
pub use field::Field;
pub use group::Group;
pub use post::Post;
pub use profile::{Phase, PhaseReport};
pub use strip::Strip;
pub use striping::Striping;
