//! A simulation that is saved as it goes.

use std::path::Path;

use super::case::Case;
use super::fields::Fields;
use super::world::World;
use crate::error::{Error, Result};
use crate::growth::Stop;
use crate::run::{Driver, Existing, Job};
use crate::simulation::Simulation;
use crate::stepping::Step;

/// A [`Simulation`] in a folder, with the record, checkpoints and fields of `beamfrac run`.
///
/// End it with [`close`](Self::close) or [`finish`](Self::finish). One that is only dropped keeps
/// its last checkpoint, as a killed job does.
///
/// ```
/// use beamfrac::{Case, Run, Stop, World};
///
/// # let folder = tempfile::tempdir()?;
/// let case = Case::parse("model = 'impermeable'\nlattice.size = 31")?;
/// let mut run = Run::create(&World::alone(), &case, &folder)?;
/// while run.step()?.radius < 2.0 {}
/// run.close()?;
///
/// let run = Run::resume(&World::alone(), &case, &folder)?;
/// assert_eq!(run.simulation().broken_beams().len(), 9);
/// assert_eq!(run.finish()?, Stop::Breakthrough);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Run(Driver);

impl Run {
    /// Starts a run in a folder, and refuses one that holds a run already.
    pub fn create(world: &World, case: &Case, folder: impl AsRef<Path>) -> Result<Self> {
        Self::start(world, case, folder.as_ref(), Existing::Refuse)
    }

    /// Continues the run in a folder, or starts one if there is none.
    pub fn resume(world: &World, case: &Case, folder: impl AsRef<Path>) -> Result<Self> {
        Self::start(world, case, folder.as_ref(), Existing::Resume)
    }

    fn start(
        World(group): &World,
        Case(input): &Case,
        folder: &Path,
        existing: Existing,
    ) -> Result<Self> {
        let call = if existing == Existing::Resume { "`Run::resume`" } else { "`Run::create`" };
        group.require_same(&[("the call".into(), call.into())])?;
        let refusal = || Error::Input(format!("HDF5 needs a UTF-8 name, not {}", folder.display()));
        group.agree(folder.to_str().ok_or_else(refusal))?;
        Driver::start(group, input, folder, Job::plan(group, input, existing)?).map(Self)
    }

    /// The crack and its steps so far, with those of earlier starts.
    pub fn simulation(&self) -> &Simulation {
        &self.0.simulation
    }

    /// Takes [a step](Simulation::step), and writes the checkpoint and the fields that are due.
    /// If it fails, the record is saved with the cause.
    pub fn step(&mut self) -> Result<Step> {
        self.0.step()
    }

    /// See [`Simulation::fields`].
    pub fn fields(&mut self) -> Result<Fields> {
        self.0.simulation.fields()
    }

    /// Checks the last step, and writes its fields and the record. Unless the case's own stop was
    /// met, the record says `interrupted`, and the run can be resumed.
    pub fn close(mut self) -> Result<()> {
        self.0.close()
    }

    /// Steps on until one of the case's stops, and closes the run.
    pub fn finish(mut self) -> Result<Stop> {
        self.0.finish(|_| ())?.stop.ok_or(Error::Interrupted)
    }
}
