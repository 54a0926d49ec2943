//! Grows a branched crack until it is 40 beams across, which no input key can ask for.
//!
//! ```sh
//! cargo run --release --example own_stop -- runs/own-stop
//! mpirun -n 2 target/release/examples/own_stop runs/on-two-ranks
//! beamfrac-draw runs/own-stop
//! ```

#![allow(clippy::print_stdout, clippy::print_stderr, reason = "it is a program")]

use std::process::ExitCode;

use beamfrac::{Beam, Case, Run, World};

const WIDTH: usize = 40;

fn width(crack: &[Beam]) -> usize {
    let columns = || crack.iter().map(|beam| beam.i);
    columns().max().unwrap_or(0) - columns().min().unwrap_or(0)
}

fn grow(world: &World, folder: &str) -> beamfrac::Result<()> {
    let case = Case::builder()
        .set("model", "impermeable")
        .set("lattice.size", 128)
        .set("growth.rule", "random")
        .set("growth.eta", 0)
        .build()?;
    let mut run = Run::resume(world, &case, folder)?;
    while run.simulation().stop().is_none() && width(run.simulation().broken_beams()) < WIDTH {
        run.step()?;
    }
    let crack = run.simulation().broken_beams();
    if world.rank() == 0 {
        println!("{} beams, {} across, in {folder}", crack.len(), width(crack));
    }
    run.close()
}

fn main() -> ExitCode {
    let folder = std::env::args().nth(1).unwrap_or("runs/own-stop".into());
    let outcome = World::launch(|world| grow(world, &folder));
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
