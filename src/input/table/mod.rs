//! The one reader of schedules, joints and samples.
//!
//! Every cell of a chosen column is understood, and no word of its heading and no other column could
//! change its meaning. Or else the file is refused, with a key that says how it is meant.

mod cell;
mod checks;
pub mod clock;
mod columns;
mod fault;
mod heading;
mod layout;
mod numbers;
mod source;
mod split;
pub mod summary;

pub use cell::{Unit, is_number};
pub use columns::{Basis, Column};
pub use fault::{Fault, Parsed};
pub use heading::{Role, is_scaled, words};
pub use layout::Table;
pub use numbers::Numbers;
pub use source::{read_rows, read_table};
pub use split::Row;
