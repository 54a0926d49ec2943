//! The checks that are made before any run starts.

use super::agreement::require_same_input;
use super::folder::Folder;
use crate::error::{Error, Result};
use crate::input::{Fields, Input};
use crate::parallel::Group;
use crate::parallel::memory::Allowance;
use crate::plan::{Plan, Resources, expected_beams};
use crate::simulation::Simulation;

/// Finds the faults of an input that otherwise show only once its run is set up. One rank calls it.
pub fn check_contents(input: &Input) -> Result<()> {
    Simulation::validate(input)?;
    input.maps().try_for_each(|map| map.checksum().map(drop))
}

pub fn plan(input: &Input, ranks: usize, allowance: Allowance) -> Plan {
    Plan::new(input, Resources { ranks, allowance, writes_fields: input.fields != Fields::None })
}

/// The input with a limit of beams: its own, or else a guess at where its run will end.
pub fn to_its_end(input: &Input) -> Input {
    let mut whole = input.clone();
    whole.case.limits.beams.get_or_insert_with(|| expected_beams(input));
    whole
}

/// What becomes of a run that the folder holds already.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    Refuse,
    Resume,
    Overwrite,
}

/// What all the runs of one job share.
#[derive(Clone, Copy)]
pub struct Job {
    pub existing: Existing,
    pub plan: Plan,
}

impl Job {
    /// Checks that all ranks have one input, and that its run fits their nodes. Collective.
    pub fn plan(world: &Group, input: &Input, existing: Existing) -> Result<Self> {
        require_same_input(world, input)?;
        Self::of(world, input, plan(input, world.size(), Allowance::of(world)), existing)
    }

    /// Refuses a plan that does not fit, and warns of one that may not.
    pub fn of(world: &Group, input: &Input, plan: Plan, existing: Existing) -> Result<Self> {
        if let Some(warning) = plan.footprint.check(input)?.filter(|_| world.is_root()) {
            log::warn!("{warning}");
        }
        Ok(Self { existing, plan })
    }

    /// Refuses a folder whose contents the run would destroy unasked. One rank calls it.
    pub fn check_folder(self, folder: &Folder, input: &Input) -> Result<()> {
        folder.check_is_no_file()?;
        let fault = if folder.holds_run() && self.existing == Existing::Refuse {
            format!(
                "{folder} already holds a run; add `--resume` or `--overwrite`, or choose another `--out`"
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
