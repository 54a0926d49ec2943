//! `beamfrac check`: everything that `run` would refuse, and the memory that it would need.

use std::io::Write;

use super::arguments::Source;
use super::print::print;
use crate::case::Preconditioner;
use crate::error::Result;
use crate::input::Input;
use crate::parallel::Group;
use crate::parallel::memory::Allowance;
use crate::run::check_contents;
use crate::simulation::Footprint;

/// The prediction is good to a fifth.
const SAFETY: f64 = 1.25;

pub fn check(source: &Source, ranks: usize, porcelain: bool) -> Result<()> {
    let input = source.load_without_notes(&Group::alone())?;
    Footprint::check_ranks(&input, ranks)?;
    check_contents(&input)?;
    let memory = Memory::of(&input, ranks);
    if porcelain {
        return print(&for_programs(&input, ranks, &memory));
    }
    print(&input.to_toml())?;
    let _ = writeln!(std::io::stderr(), "{}", for_people(&input, ranks, &memory));
    input.notes.iter().for_each(|note| log::info!("{note}"));
    // The job may be meant for larger nodes than this one.
    if let Err(shortage) = Footprint::check(&input, ranks, Allowance::of(&Group::alone())) {
        log::warn!("on this machine, {shortage}");
    }
    Ok(())
}

/// Whole megabytes on each rank.
struct Memory {
    /// What an unbroken run is expected to hold at most.
    peak: f64,
    /// With a margin, and room to resume and to iterate.
    request: f64,
}

impl Memory {
    fn of(input: &Input, ranks: usize) -> Self {
        let footprint = Footprint::new(input, ranks);
        let factors = footprint.factors.min(footprint.factor_budget(input, Allowance::UNLIMITED));
        let peak = footprint.lattice + factors;
        let request = SAFETY * (peak + footprint.reserve);
        Self { peak: (peak / 1e6).ceil(), request: (request / 1e6).ceil() }
    }
}

/// One figure only, so that there is no doubt which to ask for.
fn for_people(input: &Input, ranks: usize, memory: &Memory) -> String {
    let (crack, caveat) = match input.limits.beams {
        _ if input.solver.preconditioner == Preconditioner::Jacobi => ("any crack".to_owned(), ""),
        Some(beams) => (format!("a crack of {beams} beams"), ""),
        None => (
            "the initial crack".to_owned(),
            "; a larger crack needs more, so set `stop.beams` to plan for it",
        ),
    };
    format!(
        "memory: on each of {ranks} rank(s), for {crack} and with a margin,\nask for {} MB{caveat}",
        memory.request
    )
}

fn for_programs(input: &Input, ranks: usize, Memory { peak, request }: &Memory) -> String {
    let [nx, ny] = input.size;
    let beams = input.limits.beams.map(|beams| beams.to_string()).unwrap_or_default();
    format!(
        "nx={nx}\nny={ny}\nranks={ranks}\nstop_beams={beams}\n\
         peak_megabytes={peak}\nrequest_megabytes={request}\n"
    )
}
