//! `beamfrac run`: one crack on all the ranks.

use std::rc::Rc;

use super::arguments::{RunOptions, log_notes, log_warnings};
use super::interrupt::Interrupt;
use super::progress::{Progress, describe};
use super::summary::summary;
use super::terminal::print;
use crate::error::{Error, Result};
use crate::growth::Stop;
use crate::input::Input;
use crate::parallel::Group;
use crate::run::{Driver, Job};
use crate::simulation::Simulation;

pub fn run(
    world: &Rc<Group>,
    options: &RunOptions,
    interrupt: Interrupt,
    steps: &mut usize,
) -> Result<()> {
    let input = Input::load(world, &options.source.input, &options.source.settings)?;
    log_warnings(world, &input);
    log_notes(world, &input);
    let (job, folder) = (Job::plan(world, &input, options.existing())?, options.folder());
    world.interrupt_when(move || interrupt.is_requested());
    let mut driver = Driver::start(world, &input, &folder, job)?;
    if world.is_root() {
        let ([nx, ny], ranks, done) = (input.size, world.size(), driver.simulation.steps.len());
        let start = match done {
            0 => "growing a crack".into(),
            _ => format!("resuming after step {done}"),
        };
        log::info!("{start} in {nx} × {ny} sites on {ranks} rank(s), into {}", folder.display());
        job.plan.to_string().lines().for_each(|line| log::info!("{line}"));
        if is_past_a_limit(&driver.simulation) {
            log::warn!("the record already goes beyond a limit in `[stop]`, and is kept whole");
        }
    }
    let mut progress = world.is_root().then(Progress::new);
    let mut backends = String::new();
    let ending = driver.finish(|simulation| {
        let Some(bar) = &mut progress else { return };
        // Only a step that has solved can have changed the backend.
        let has_solved = !matches!(simulation.steps[..], [.., before, _] if before.burst == 0);
        if let Some(now) =
            has_solved.then(|| simulation.backends()).flatten().filter(|now| *now != backends)
        {
            log::info!("solving with {now}, from step {} on", simulation.steps.len());
            backends = now;
        }
        bar.update(|| describe(simulation));
    })?;
    drop(progress);
    *steps = ending.timing.steps;
    world.on_root(|| print(&summary(&driver, &ending)))?;
    ending.stop.map(drop).ok_or(Error::Interrupted)
}

/// Whether a resumed run would have ended before its last step.
fn is_past_a_limit(Simulation { case, steps, .. }: &Simulation) -> bool {
    let [.., before, last] = steps[..] else { return false };
    Stop::of_limits(&case.limits, last.beams, steps.len() - 1).is_some()
        || case.limits.time.is_some_and(|limit| before.time >= limit)
}
