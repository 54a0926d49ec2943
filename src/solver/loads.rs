//! Solves a problem for loads that are given to it, where its changes bring none of their own.

use faer::Mat;

use super::grid::{Spring, Term, add_forces};
use super::system::{Fields, Solver};
use crate::case::Bulk;
use crate::error::Result;
use crate::parallel::Field;

fn rescale(field: &mut Field, factor: f64) {
    for (row, component) in field.lines() {
        if !field.is_blank(row) {
            field.line_mut(row, component).iter_mut().for_each(|value| *value *= factor);
        }
    }
}

impl Solver {
    /// Whether `respond` may be called.
    pub fn has_lattice(&self) -> bool {
        !self.fields.is_empty()
    }

    /// Solves the lattice for the load that `write` puts into an empty field. An exact inverse is
    /// trusted unless the solve `is_refined`. Returns the iterations. Collective.
    pub fn respond(&mut self, is_refined: bool, write: impl FnOnce(&mut Field)) -> Result<usize> {
        let Self { problem, pins, inverse, status, fields, known, .. } = self;
        let Fields { load, solution, .. } = &mut fields[0];
        for (row, component) in load.lines() {
            if !load.is_blank(row) {
                load.line_mut(row, component).fill(0.0);
            }
        }
        write(load);
        pins.clear(load);
        (known.lattice, known.readings) = (true, false);
        if status.is_exact && !is_refined {
            inverse.apply(load, solution);
            pins.clear(solution);
            solution.exchange_halos();
            return Ok(0);
        }
        // Refinement measures errors against a unit force.
        let lines = load.lines().filter(|&(row, _)| !load.is_blank(row));
        let forces = lines.flat_map(|(row, component)| load.line(row, component));
        let own = forces.fold(f64::MIN_POSITIVE, |largest, force| largest.max(force.abs()));
        let [largest] = problem.strip.group.max([own]);
        rescale(load, largest.recip());
        if status.is_exact {
            inverse.apply(load, solution);
        } else {
            solution.clear();
        }
        let iterations = self.refine(0)?;
        let solution = &mut self.fields[0].solution;
        rescale(solution, largest);
        solution.exchange_halos();
        Ok(iterations)
    }

    /// Each of the sums over the response to each of the loads, with a column for each load. Also
    /// returns the iterations. Collective.
    pub fn couple(&mut self, loads: &[Spring], sums: &[Spring]) -> Result<(Mat<f64>, usize)> {
        let (group, mut iterations) = (self.problem.strip.group.clone(), 0);
        let skips = self.plan.bulk != Bulk::Always;
        let mut shares =
            skips.then(|| self.inverse.couple(loads, sums)).flatten().unwrap_or_default();
        for forces in &loads[shares.len() / sums.len()..] {
            group.check_interrupt()?;
            iterations += self.respond(true, |load| add_forces(load, forces))?;
            let own = |&Term { point, component, weight }: &Term| {
                let row = self.problem.strip.row(point.j)?;
                Some(weight * self.solution().at(row, component, point.i))
            };
            shares.extend(sums.iter().map(|sum| sum.terms().iter().filter_map(own).sum::<f64>()));
        }
        group.sum_in_place(&mut shares);
        let entry = |sum, load| shares[load * sums.len() + sum];
        Ok((Mat::from_fn(sums.len(), loads.len(), entry), iterations))
    }
}
