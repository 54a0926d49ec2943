//! The plain preconditioner: divide by the matrix's diagonal.

use crate::error::Result;
use crate::parallel::Field;
use crate::solver::estimate::Estimate;
use crate::solver::inverse::{Backend, Inverse, Obstacle, Status};
use crate::solver::problem::{Change, Problem};
use crate::solver::simd;

pub const BACKEND: Backend = Backend {
    name: "jacobi",
    estimate: |work| Estimate { fixed: work.field_bytes(), ..Estimate::default() },
    obstacle: |_| Some(Obstacle::NoProbes),
    build: |problem, _| {
        Box::new(Jacobi {
            inverse_diagonal: Field::new(&problem.strip, problem.shape.components()),
        })
    },
};

struct Jacobi {
    inverse_diagonal: Field,
}

impl Inverse for Jacobi {
    fn update(&mut self, problem: &Problem, _: &mut dyn Iterator<Item = Change>) -> Result<Status> {
        let Problem { shape, factors, contacts, .. } = problem;
        for (row, component) in self.inverse_diagonal.lines() {
            // Both ends of a link have the same share of the diagonal.
            let [along_x, along_y] = shape.unit_cell.links.each_ref().map(|springs| {
                let terms = springs.iter().flat_map(|spring| spring.terms());
                let own = terms.filter(|term| term.component == component);
                own.map(|term| term.weight.powi(2) / 2.0).sum::<f64>()
            });
            let [left, right] = factors.neighbours(row, 0);
            let line = self.inverse_diagonal.line_mut(row, component);
            line.fill(0.0);
            contacts.for_each_end(row, |own, i, stiffness, _| {
                line[i] += if own == component { stiffness } else { 0.0 };
            });
            for (i, entry) in line.iter_mut().enumerate() {
                let upright = factors.at(row - 1, 1, i) + factors.at(row, 1, i);
                let diagonal = *entry + along_x * (left[i] + right[i]) + along_y * upright;
                // A point with no spring left stays where it is.
                *entry = if diagonal > 0.0 { diagonal.recip() } else { 0.0 };
            }
        }
        Ok(Status::default())
    }

    fn apply(&mut self, load: &Field, response: &mut Field) {
        for (row, component) in load.lines() {
            let line = response.line_mut(row, component);
            line.copy_from_slice(load.line(row, component));
            simd::update(line, self.inverse_diagonal.line(row, component), |f, scale| f * scale);
        }
    }
}
