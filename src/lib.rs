//! beamfrac grows fluid-driven cracks in a lattice of elastic beams, in parallel with MPI.
//!
//! This is the library behind the `beamfrac` program. A [`Case`] says what to simulate. A
//! [`Simulation`] grows its crack one [`Step`] at a time, until a [`Stop`] or until you have seen
//! enough, and gives the [`Fields`]. A [`Run`] does the same in a folder, which the program and the
//! Python package can then resume, draw and analyse. Either can be spread over a [`World`] of ranks.
//!
//! ```
//! use beamfrac::{Case, Simulation};
//!
//! let case = Case::builder().set("model", "impermeable").set("lattice.size", 101).build()?;
//! let mut simulation = Simulation::new(&case)?;
//! let first = simulation.step()?;
//! // Go on until the crack grows at half of the first pressure.
//! while simulation.stop().is_none() && simulation.step()?.load > first.load / 2.0 {}
//! simulation.verify()?;
//! assert!(simulation.broken_beams().iter().all(|beam| beam.j == 50));
//! # Ok::<(), beamfrac::Error>(())
//! ```
//!
//! Progress and warnings go to the `log` crate.

#![warn(missing_docs)]

mod case;
mod cli;
mod error;
mod growth;
mod input;
mod lattice;
mod library;
mod loading;
mod parallel;
mod physics;
mod plan;
mod run;
mod simulation;
mod solver;
mod stepping;
mod unlocked;

pub use cli::main;
pub use error::{Error, Result};
pub use growth::Stop;
pub use lattice::{Beam, Orientation};
pub use library::{Case, CaseBuilder, Fields, Run, World};
pub use simulation::Simulation;
pub use stepping::Step;

/// Property tests run the same cases every time. `PROPTEST_CASES` asks for more of them.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
