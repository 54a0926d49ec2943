//! `green`: the exact inverse of a uniform torus with cuts and pins, by the Woodbury identity.
//!
//! Let G be the inverse of the intact torus, and let each cut spring or Dirichlet condition be a
//! sparse row of a matrix U. With the capacitance matrix C = J − U G Uᵀ, where J is 1 for a cut, 0 for
//! a pin and −1 for a spring that is put in, the inverse is G + G Uᵀ C⁻¹ U G. `torus` has G,
//! `capacitance` has C⁻¹, `woodbury` joins them, and `reader` reads the solution without the lattice.

mod edges;
mod estimate;
mod look_ahead;
mod probes;
mod reader;
mod response;
mod support;
mod torus;
mod woodbury;

use woodbury::Green;

use crate::error::Result;
use crate::parallel::{Field, Phase};
use crate::solver::backends::capacitance::batch_rows;
use crate::solver::inverse::{Backend, Inverse, ProblemPlan, Reader, Status};
use crate::solver::problem::{Change, Problem};
use crate::solver::set_up::SetUp;
use probes::obstacle;

pub const BACKEND: Backend = Backend {
    name: "green",
    estimate: estimate::estimate,
    obstacle,
    build: |problem, plan| match problem.shape.components() {
        1 => build::<1>(problem, plan),
        _ => build::<3>(problem, plan),
    },
};

fn build<const C: usize>(problem: &Problem, plan: ProblemPlan) -> Box<dyn Inverse> {
    let mut green = Green::<C>::new(problem, plan);
    let _timer = problem.strip.group.time(Phase::Factor);
    green.add_edges(&green.shape.clone());
    Box::new(green)
}

impl<const C: usize> Inverse for Green<C> {
    fn update(
        &mut self,
        problem: &Problem,
        likely: &mut dyn Iterator<Item = Change>,
    ) -> Result<Status> {
        let _timer = problem.strip.group.time(Phase::Factor);
        for &change in &problem.changes[self.known_changes..] {
            self.take(problem, change);
        }
        self.known_changes = problem.changes.len();
        self.look_ahead(likely);

        self.settle_forces();
        let (waiting, mut set_up) = (std::mem::take(&mut self.waiting), SetUp::new(problem));
        let (mut rest, expected_rows) = (&waiting[..], self.rows.len() + waiting.len());
        while !rest.is_empty() && self.factor.room() > 0 {
            let count = rest.len().min(batch_rows(self.rows.len())).min(self.factor.room());
            self.append(&rest[..count]);
            rest = &rest[count..];
            if !rest.is_empty() {
                // The work grows as the cube of the rows.
                set_up.pause((self.rows.len() as f64 / expected_rows as f64).powi(3))?;
            }
        }
        self.complete &= rest.is_empty();
        Ok(Status {
            is_exact: self.complete && self.shape.uniform.is_some(),
            is_full: !self.complete,
            // A pivot has been taken for zero.
            wants_check: self.complete && self.rows.len() < expected_rows,
        })
    }

    fn apply(&mut self, load: &Field, response: &mut Field) {
        self.respond(load, response);
    }

    fn solve(&mut self, case: usize, _: &Field, response: &mut Field) {
        self.respond_to_sources(case, response);
    }

    fn reader(&mut self) -> Option<&mut dyn Reader> {
        if obstacle(&self.shape).is_none() { Some(self) } else { None }
    }
}
