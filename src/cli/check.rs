//! `beamfrac check`: everything that `run` would refuse, and the memory that it would need.

use std::io::Write;
use std::num::NonZeroUsize;

use super::arguments::Source;
use crate::case::Preconditioner;
use crate::error::Result;
use crate::input::Input;
use crate::parallel::Group;
use crate::parallel::memory::Allowance;
use crate::run::check_contents;
use crate::simulation::Footprint;

/// The prediction is good to a fifth.
const SAFETY: f64 = 1.25;

pub fn check(world: &Group, source: &Source, ranks: NonZeroUsize) -> Result<()> {
    let input = source.load_without_notes(world)?;
    world.on_root(|| {
        Footprint::check_ranks(&input, ranks.get())?;
        check_contents(&input)?;
        super::print(&input.to_toml())?;
        let _ = writeln!(std::io::stderr(), "{}", memory_needed(&input, ranks.get()));
        input.notes.iter().for_each(|note| log::info!("{note}"));
        // The job may be meant for larger nodes than this one.
        if let Err(shortage) = Footprint::check(&input, ranks.get(), Allowance::of(&Group::alone()))
        {
            log::warn!("on this machine, {shortage}");
        }
        Ok(())
    })
}

fn memory_needed(input: &Input, ranks: usize) -> String {
    let footprint = Footprint::new(input, ranks);
    let factors = footprint.factors.min(footprint.factor_budget(input, Allowance::UNLIMITED));
    let request = (SAFETY * (footprint.lattice + footprint.reserve + factors) / 1e6).ceil();
    let [total, lattice, factors] =
        [footprint.lattice + factors, footprint.lattice, factors].map(|bytes| (bytes / 1e6).ceil());
    let crack = match input.limits.beams {
        _ if input.solver.preconditioner == Preconditioner::Jacobi => "jacobi has none".to_owned(),
        Some(beams) => format!("at {beams} beams"),
        None => {
            "at the start; it grows with the crack, so set `stop.beams` to plan for it".to_owned()
        }
    };
    format!(
        "memory: {total} MB for each rank, on {ranks} rank(s)\n  \
         {lattice} MB for the lattice and the libraries\n  {factors} MB for the factor ({crack})\n\
         ask for {request} MB, which leaves a margin and room to iterate"
    )
}
