//! `beamfrac ensemble`: its progress and its summary.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::Instant;

use super::arguments::RunOptions;
use super::interrupt::Interrupt;
use super::print::print;
use super::progress::Progress;
use crate::error::{Error, Result};
use crate::parallel::{Group, launch};
use crate::run::{Ensemble, Job, Tally};

/// On the root, `steps` gets the number of steps that this start has completed.
pub fn ensemble(
    world: &Rc<Group>,
    options: &RunOptions,
    seeds: RangeInclusive<u64>,
    ranks_per_run: usize,
    interrupt: Interrupt,
    steps: &mut usize,
) -> Result<()> {
    launch::check_launcher(world)?;
    if !world.size().is_multiple_of(ranks_per_run) {
        return Err(Error::Input(format!(
            "`--ranks-per-run {ranks_per_run}` must divide the {} rank(s) of the job",
            world.size()
        )));
    }
    let (input, path) = (&options.source.load(world)?, &options.folder());
    let job = Job::plan(world, ranks_per_run, input, options.resume, options.overwrite)?;
    let ensemble = Ensemble { input, path, seeds, ranks_per_run, job };

    let started = Instant::now();
    let progress = Rc::new(RefCell::new(world.is_root().then(Progress::new)));
    let shown = progress.clone();
    let observe = move |tally: &Tally| {
        shown.borrow_mut().iter_mut().for_each(|bar| bar.update(|| describe(tally)));
    };
    let tally = ensemble.run(world, move || interrupt.is_requested(), observe)?;
    drop(progress.take());
    *steps = tally.steps;
    world.on_root(|| {
        print(&summary(&ensemble, &tally, started))?;
        tally.outcome()
    })
}

fn describe(tally: &Tally) -> (f64, String) {
    let (ended, Tally { members, failed, .. }) = (tally.ended(), tally);
    let state = format!("{ended} of {members} members have ended, {failed} by failing");
    (ended as f64 / *members as f64, state)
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
    text += &format!("folders    {}\n", ensemble.member_folder("N").display());
    text += &format!("solver     {} iterations in {} steps\n", tally.iterations, tally.steps);
    text + &format!("wall time  {:.2} s\n", started.elapsed().as_secs_f64())
}
