//! Keeps a long set-up visible and open to interrupts.

use std::time::{Duration, Instant};

use super::problem::Problem;
use crate::error::Result;

const LOG_INTERVAL: Duration = Duration::from_secs(5);

pub struct SetUp<'a> {
    problem: &'a Problem,
    shown: Instant,
}

impl<'a> SetUp<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, shown: Instant::now() }
    }

    /// Call it between the pieces of the work, with the share that is done. Collective.
    pub fn pause(&mut self, done: f64) -> Result<()> {
        let (group, name) = (&self.problem.strip.group, self.problem.shape.name);
        if group.is_root() && self.shown.elapsed() >= LOG_INTERVAL {
            log::info!("setting up the solver for the {name}: {:.0} %", 100.0 * done);
            self.shown = Instant::now();
        }
        group.check_interrupt()
    }
}
