//! The inverse applied to the whole lattice.

use super::woodbury::Green;
use crate::parallel::{Field, Phase};
use crate::solver::simd;

impl<const C: usize> Green<C> {
    /// The response to the dipoles, the Dirichlet values and the permanent forces. It takes one
    /// transform and no pass over the factor. Collective.
    pub(super) fn respond_to_sources(&mut self, case: usize, response: &mut Field) {
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.torus.unload(response.strip.rows().filter(|&row| self.support.on_row(row)).count());
        self.support.spread(&self.rows, self.factor.weights(case), &mut self.values);
        let permanent = self.forces.iter().filter(|_| case == 0);
        permanent.for_each(|&(slot, force)| self.values[slot] += force);
        self.finish(response);
    }

    /// The response to any load, with the pins at zero. Collective.
    pub(super) fn respond(&mut self, load: &Field, response: &mut Field) {
        self.torus.unload(load.strip.height());
        for row in load.strip.rows() {
            self.torus
                .load_row(row, |component, line| line.copy_from_slice(load.line(row, component)));
        }
        if let Some(anchor) = self.anchor {
            self.torus.balance_at(anchor, self.floating);
        }
        self.torus.solve(response, |row| self.support.on_row(row));
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.support.sample(response, &mut self.values);
        self.strain_values();
        let weights = self.factor.solve(&self.columns, &[]).column(0);
        self.support.spread(&self.rows, weights, &mut self.values);
        self.finish(response);
    }

    /// Adds the forces on the support to the torus's load, and solves it.
    fn finish(&mut self, response: &mut Field) {
        for row in response.strip.rows().filter(|&row| self.support.on_row(row)) {
            self.torus.load_row(row, |component, line| {
                self.support.fill_line(row, component, &self.values, line);
            });
        }
        self.torus.solve(response, |_| true);
        let Some(anchor) = self.anchor else { return };
        let _timer = self.group.time(Phase::Transforms);
        let row = response.strip.row(anchor.j);
        let at_anchor = |component| row.map_or(0.0, |row| response.at(row, component, anchor.i));
        let shift: [f64; C] = self.group.sum(std::array::from_fn(at_anchor));
        for (row, component) in response.lines().filter(|&(_, c)| self.floating[c]) {
            let (line, shift) = (response.line_mut(row, component), shift[component]);
            simd::vectorise(
                #[inline(always)]
                || line.iter_mut().for_each(|value| *value -= shift),
            );
        }
    }
}
