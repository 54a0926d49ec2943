//! The checks that are made before any run starts.

use super::folder::Folder;
use super::footprint::Footprint;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::parallel::Group;
use crate::parallel::memory::Allowance;
use crate::simulation::Simulation;

/// Finds the faults of an input that otherwise show only once its run is set up. One rank calls it.
pub fn check_contents(input: &Input) -> Result<()> {
    Simulation::validate(input)?;
    input.maps().try_for_each(|map| map.check_values())
}

/// What all the runs of one job share.
#[derive(Clone, Copy)]
pub struct Job {
    pub resume: bool,
    pub overwrite: bool,
    pub factor_bytes: f64,
}

impl Job {
    /// Checks that one run on the whole world fits its nodes. Collective.
    pub fn plan(world: &Group, input: &Input, resume: bool, overwrite: bool) -> Result<Self> {
        Self::within(Allowance::of(world), world, world.size(), input, (resume, overwrite))
    }

    /// The same for runs of `ranks` ranks, given the world's allowance.
    pub fn within(
        allowance: Allowance,
        world: &Group,
        ranks: usize,
        input: &Input,
        (resume, overwrite): (bool, bool),
    ) -> Result<Self> {
        let footprint = Footprint::check(input, ranks, allowance)?;
        let factor_bytes = footprint.factor_budget(input, allowance);
        if let Some(warning) = footprint.warning(input, allowance).filter(|_| world.is_root()) {
            log::warn!("{warning}");
        }
        Ok(Self { resume, overwrite, factor_bytes })
    }

    /// Refuses a folder whose contents the run would destroy unasked. One rank calls it.
    pub fn check_folder(self, folder: &Folder, input: &Input) -> Result<()> {
        let path = folder.path.display();
        folder.check_is_no_file()?;
        let fault = if folder.holds_run() && !self.resume && !self.overwrite {
            format!(
                "{path} already holds a run; add `--resume` or `--overwrite`, or choose another `--out`"
            )
        } else if let Some(map) = input.maps().find(|map| folder.owns(&map.file)) {
            format!(
                "the run would write over its own map {}; choose another `--out`",
                map.file.display()
            )
        } else {
            return Ok(());
        };
        Err(Error::Input(fault))
    }
}
