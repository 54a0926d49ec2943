//! `beamfrac ensemble`: its progress and its summary.

use std::rc::Rc;
use std::time::{Duration, Instant};

use indicatif::HumanDuration;

use super::arguments::{EnsembleOptions, log_notes};
use super::interrupt::Interrupt;
use super::progress::Progress;
use super::terminal::print;
use crate::error::{Error, Result};
use crate::parallel::Group;
use crate::run::{Ensemble, Tally};

/// On the root, `steps` gets the number of steps that this start has completed.
pub fn ensemble(
    world: &Rc<Group>,
    options: &EnsembleOptions,
    interrupt: Interrupt,
    steps: &mut usize,
) -> Result<()> {
    world.require_same(&options.values())?;
    let (run, ranks) = (&options.run, options.ranks_per_run.get());
    if !world.size().is_multiple_of(ranks) {
        return Err(Error::Input(format!(
            "`--ranks-per-run {ranks}` must divide the {} rank(s) of the job",
            world.size()
        )));
    }
    let combinations = options.grid.load(world, &run.source)?;
    log_notes(world, &combinations[0].input);
    let path = run.folder();
    let members = (&*path, combinations, options.seeds()?);
    let ensemble = Ensemble::plan(world, members, ranks, run.existing())?;

    let started = Instant::now();
    let mut progress = world.is_root().then(Progress::new);
    let observe = move |tally: &Tally| {
        progress.iter_mut().for_each(|bar| bar.update(|| describe(tally, started)));
    };
    let tally = ensemble.run(world, move || interrupt.is_requested(), observe)?;
    *steps = tally.steps;
    world.on_root(|| {
        print(&summary(&ensemble, &tally, started))?;
        tally.outcome()
    })
}

fn describe(tally: &Tally, started: Instant) -> (f64, String) {
    let (ended, Tally { members, failed, .. }) = (tally.ended(), tally);
    let state = format!("{ended} of {members} members have ended, {failed} by failing");
    let elapsed = started.elapsed().as_secs_f64();
    let left = tally.seconds_left(elapsed).map(|seconds| seconds.max(1.0));
    match left.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()) {
        Some(left) => (
            elapsed / (elapsed + left.as_secs_f64()),
            format!("about {} left; {state}", HumanDuration(left)),
        ),
        None => (ended as f64 / *members as f64, format!("time left unknown so far; {state}")),
    }
}

fn summary(ensemble: &Ensemble, tally: &Tally, started: Instant) -> String {
    let stops = tally.stops.iter().map(|(stop, &count)| (stop.as_str(), count));
    let endings: Vec<_> = stops
        .chain([("failed", tally.failed), ("interrupted", tally.interrupted)])
        .filter(|&(_, count)| count > 0)
        .map(|(ending, count)| format!("{count} {ending}"))
        .collect();
    let mut text = format!("members    {}: {}\n", tally.members, endings.join(", "));
    if tally.left() > 0 {
        text += &format!("left       {}; `--resume` will continue them\n", tally.left());
    }
    text += &format!("folders    {}\n", ensemble.pattern().display());
    text += &format!("solver     {} iterations in {} steps\n", tally.iterations, tally.steps);
    text + &format!("wall time  {:.2} s\n", started.elapsed().as_secs_f64())
}
