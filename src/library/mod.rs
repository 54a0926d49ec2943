//! The public interface. Everything in it is promised for every later release.

mod case;
mod fields;
mod run;
mod simulation;
mod world;

pub use case::{Case, CaseBuilder};
pub use fields::Fields;
pub use run::Run;
pub use world::World;
