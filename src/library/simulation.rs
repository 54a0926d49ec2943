//! The public side of a simulation. `step` and `stop` are with the step itself.

use super::case::Case;
use super::fields::Fields;
use super::world::World;
use crate::case::Bulk;
use crate::error::{Error, Result};
use crate::lattice::Beam;
use crate::run::{Existing, Job};
use crate::simulation::Simulation;
use crate::stepping::Step;

impl Simulation {
    /// Sets up a case in this process alone.
    pub fn new(case: &Case) -> Result<Self> {
        Self::on(&World::alone(), case)
    }

    /// Sets up a case on all the ranks of a world, and refuses ranks whose cases differ.
    pub fn on(World(group): &World, Case(input): &Case) -> Result<Self> {
        group.require_same(&[("the call".into(), "`Simulation::on`".into())])?;
        let job = Job::plan(group, input, Existing::Refuse)?;
        Self::build(input, group, &job.plan)
    }

    /// The steps so far.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The broken beams in the order of their breaking, from the initial crack on.
    pub fn broken_beams(&self) -> &[Beam] {
        self.crack.beams()
    }

    /// Checks the steps that have skipped the bulk of the lattice, as a [`Run`](crate::Run) does
    /// at each checkpoint. Call it after the last step. If it fails, those steps are taken back.
    pub fn verify(&mut self) -> Result<()> {
        self.check()
    }

    /// The fields of the crack that the last step solved, at that step's load. It verifies too.
    ///
    /// ```
    /// use beamfrac::{Case, Simulation};
    ///
    /// let case = Case::parse("model = 'permeable'\nlattice.size = [30, 20]")?;
    /// let mut simulation = Simulation::new(&case)?;
    /// let step = simulation.step()?;
    /// let pressure = simulation.fields()?.pressure.expect("this model has a flow");
    /// assert_eq!(pressure.dim(), (20, 30));
    /// assert_eq!(pressure[[9, 15]], step.load);
    /// # Ok::<(), beamfrac::Error>(())
    /// ```
    pub fn fields(&mut self) -> Result<Fields> {
        if self.steps.is_empty() {
            return Err(Error::Input("there are no fields before the first step".into()));
        } else if self.case.solver.bulk == Bulk::Never {
            return Err(Error::Input(
                "`solver.bulk` = \"never\" gives no fields; use \"auto\"".into(),
            ));
        }
        self.complete()?;
        Ok(Fields::of(self))
    }
}
