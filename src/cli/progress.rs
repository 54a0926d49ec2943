//! Progress: a bar on a terminal, or a line every few seconds in a batch job.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::summary::quantity;
use crate::parallel::launcher;
use crate::simulation::Simulation;

const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(5);
const BAR_STEPS: f64 = 1000.0;

pub struct Progress {
    bar: Option<ProgressBar>,
    interval: Duration,
    started: Instant,
    shown: Instant,
}

impl Progress {
    pub fn new() -> Self {
        let wanted = launcher::stderr_reaches_terminal() && log::log_enabled!(log::Level::Info);
        let bar = wanted.then(|| {
            // `term_like` draws even into the pipe that mpirun puts before the terminal.
            let target = ProgressDrawTarget::term_like(Box::new(console::Term::buffered_stderr()));
            let style =
                ProgressStyle::with_template("{bar:16} {percent:>3}% {elapsed:>3} {wide_msg}");
            ProgressBar::with_draw_target(Some(BAR_STEPS as u64), target)
                .with_style(style.expect("the template is valid"))
        });
        let asked = std::env::var("BEAMFRAC_PROGRESS_SECONDS").ok();
        let asked = asked.and_then(|text| Duration::try_from_secs_f64(text.parse().ok()?).ok());
        let interval = if wanted { BAR_INTERVAL } else { asked.unwrap_or(LOG_INTERVAL) };
        Self { bar, interval, started: Instant::now(), shown: Instant::now() }
    }

    /// `describe` gives the fraction that is done and a message. It is called only when one is due.
    pub fn update(&mut self, describe: impl FnOnce() -> (f64, String)) {
        if self.shown.elapsed() < self.interval {
            return;
        }
        self.shown = Instant::now();
        let (fraction, message) = describe();
        match &self.bar {
            Some(bar) => {
                bar.set_position((fraction * BAR_STEPS) as u64);
                bar.set_message(message);
            }
            None => {
                let seconds = self.started.elapsed().as_secs_f64();
                log::info!("{seconds:.0} s, {:.0} %: {message}", 100.0 * fraction);
            }
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// How near a run is to its nearest stop, and its state in words.
pub fn describe(simulation: &Simulation) -> (f64, String) {
    let Simulation { case, crack, steps, .. } = simulation;
    let (last, beams) = (steps.last().copied().unwrap_or_default(), crack.beams().len());
    let off_centre =
        |index: usize, length: usize| (2.0 * (index + 1) as f64 / length as f64 - 1.0).abs();
    let reach = crack
        .wet_cells()
        .iter()
        .map(|cell| off_centre(cell.i, crack.lattice.nx).max(off_centre(cell.j, crack.lattice.ny)));
    let limits = [
        case.limits.beams.map(|limit| beams as f64 / limit as f64),
        case.limits.steps.map(|limit| steps.len() as f64 / limit as f64),
        case.limits.time.map(|limit| last.time / limit),
    ];
    let fraction = reach.chain(limits.into_iter().flatten()).fold(0.0, f64::max).min(1.0);
    let load = quantity(case, last.load, |units| Some(units.load));
    let time = quantity(case, last.time, |units| units.time);
    (fraction, format!("step {}, {beams} beams, load {load}, time {time}", steps.len()))
}
