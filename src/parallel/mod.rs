//! Strips, halos, reductions and transposes: the only code that calls MPI.

mod abort;
mod buffer;
mod crowding;
mod dealer;
mod field;
mod group;
pub mod launch;
mod launcher;
pub mod memory;
mod message;
pub mod panics;
mod post;
mod profile;
mod strip;
mod striping;

pub use buffer::Buffer;
pub use dealer::Dealer;
pub use field::Field;
pub use group::Group;
pub use post::Post;
pub use profile::{Phase, PhaseReport};
pub use strip::Strip;
pub use striping::Striping;

/// Doubles in a cache line and in the widest SIMD register. Padded lengths are multiples of it.
pub const LANES: usize = 8;
