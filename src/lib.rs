//! beamfrac grows fluid-driven cracks in a lattice of elastic beams, in parallel with MPI.
//!
//! The supported interface is the `beamfrac` program and the files that it writes. Each module
//! uses only those that stand after it here: `cli`, `run`, `simulation`, `growth`,
//! `physics`, `solver`, `lattice`, `input`, `parallel`, `error`.

mod case;
mod cli;
mod error;
mod growth;
mod input;
mod lattice;
mod parallel;
mod physics;
mod run;
mod simulation;
mod solver;
mod unlocked;

pub use cli::main;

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
