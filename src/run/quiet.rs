//! Keeps a time step that is far too short from filling the memory and the disk.

use crate::case::Stepping;
use crate::error::{Error, Result};
use crate::simulation::Simulation;

/// Quiet steps in a row, which add rows to the record and nothing to the crack.
const MANY_QUIET_STEPS: f64 = 1e5;
/// With quiet steps, a record may grow to this many rows, which take about 100 bytes each.
const MOST_QUIET_STEPS: f64 = 3e6;

#[derive(Default)]
pub struct QuietSteps {
    count: usize,
    warned: bool,
}

impl QuietSteps {
    /// Call it after each step but the last.
    pub fn watch(&mut self, simulation: &Simulation) -> Result<()> {
        if simulation.steps.last().is_some_and(|step| step.burst > 0) {
            return Ok(());
        }
        self.count += 1;
        let ahead = simulation.status().quiet_steps_ahead;
        let remedy = match simulation.case.injection().map(|injection| injection.stepping) {
            _ if simulation.case.flow.is_some() => {
                "raise `flow.shortest_step`, `flow.dt_growth`, `flow.tolerance` or `injection.longest_step`, or set an earlier `stop.time`"
            }
            Some(Stepping::Event) => {
                "raise `injection.longest_step`, or set an earlier `stop.time`"
            }
            _ => {
                "set `injection.stepping = \"event\"`, which jumps to the next break, or raise `injection.dt`"
            }
        };
        if self.count as f64 + ahead > MOST_QUIET_STEPS {
            return Err(Error::Failure(format!(
                "{ahead:.1e} more steps would break nothing, and a start may take only \
                 {MOST_QUIET_STEPS:.0e} such steps; {remedy}"
            )));
        }
        if ahead > MANY_QUIET_STEPS && !self.warned && simulation.strip.group.is_root() {
            log::warn!("the next {ahead:.1e} steps will break nothing; {remedy}");
            self.warned = true;
        }
        Ok(())
    }
}
