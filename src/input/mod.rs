//! The TOML schema and its checks: text in, valid types out.

mod document;
#[cfg(test)]
pub mod fuzz;
mod grid;
mod hints;
pub mod identity;
mod keys;
mod kinds;
mod load;
mod pasted;
mod ranges;
mod reader;
mod resolved;
mod schema;
mod shared;
mod shown;
mod table;
mod text;
mod units;

pub use grid::{Combination, Variation};
pub use resolved::{Fields, Input};
pub use text::setting;
pub use units::Reading;
