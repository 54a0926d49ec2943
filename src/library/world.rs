//! The ranks that share a simulation.

use std::rc::Rc;

use crate::error::Result;
use crate::parallel::{Group, launch};

/// The processes that share one crack.
pub struct World(pub(super) Rc<Group>);

impl World {
    /// This process by itself, without MPI.
    pub fn alone() -> Self {
        Self(Group::alone())
    }

    /// Runs `work` on all the ranks that `mpirun` or `srun` has started, or else alone.
    ///
    /// It starts and ends MPI, so call it once, before any thread is started, and let no
    /// simulation outlive it. A panic on one rank ends them all.
    ///
    /// ```
    /// use beamfrac::{Case, Simulation, World};
    ///
    /// let step = World::launch(|world| {
    ///     let case = Case::parse("model = 'laplacian'\nlattice.size = 32")?;
    ///     Simulation::on(world, &case)?.step()
    /// })?;
    /// assert!(step.leak_off > 0.0);
    /// # Ok::<(), beamfrac::Error>(())
    /// ```
    pub fn launch<T>(work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        launch::with_world(|group| work(&Self(group.clone())))?
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.0.size()
    }
}
