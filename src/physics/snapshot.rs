//! The fields of the last equilibrium, scaled to a load, for output.

use super::Medium;
use super::beams::{ROTATION, X, Y};
use super::elasticity::Elasticity;
use super::flow::Flow;
use crate::case::Boundary;
use crate::lattice::Orientation::{Horizontal, Vertical};
use crate::lattice::{Beam, Cell};

/// Gives values in this rank's strip. Ask only for those that the model has.
pub struct Snapshot<'a> {
    medium: &'a Medium,
    load: f64,
    /// The rigid motion that is taken out: a shift and a turn about the centre.
    drift: [f64; 3],
}

impl<'a> Snapshot<'a> {
    /// Collective.
    pub fn new(medium: &'a Medium, load: f64) -> Self {
        let mut snapshot = Self { medium, load, drift: [0.0; 3] };
        if medium.elasticity.is_some() && !medium.lattice.boundary.contains(&Boundary::Clamped) {
            snapshot.drift = snapshot.drift_of_outer_sites();
        }
        snapshot
    }

    /// Without grips the solver's rigid motion is arbitrary. The outer sites define it, since no
    /// loose piece holds one.
    fn drift_of_outer_sites(&self) -> [f64; 3] {
        let Medium { lattice, strip, .. } = self.medium;
        let mut sums = [0.0; 5];
        for j in strip.span() {
            let stride = if j == 0 || j == lattice.ny - 1 { 1 } else { lattice.nx - 1 };
            for i in (0..lattice.nx).step_by(stride) {
                let ([x, y], [arm_x, arm_y]) =
                    ([X, Y].map(|c| self.solved(i, j, c)), self.arm(i, j));
                let terms = [1.0, x, y, arm_x * y - arm_y * x, arm_x * arm_x + arm_y * arm_y];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        let [count, x, y, moment, inertia] = strip.group.sum(sums);
        let can_turn = lattice.boundary == [Boundary::Free; 2];
        [x / count, y / count, if can_turn { moment / inertia } else { 0.0 }]
    }

    fn arm(&self, i: usize, j: usize) -> [f64; 2] {
        let lattice = &self.medium.lattice;
        [i as f64 - (lattice.nx - 1) as f64 / 2.0, j as f64 - (lattice.ny - 1) as f64 / 2.0]
    }

    fn row(&self, j: usize) -> usize {
        self.medium.strip.row(j).expect("the row is in this strip")
    }

    fn elasticity(&self) -> &Elasticity {
        self.medium.elasticity.as_ref().expect("the model has beams")
    }

    fn flow(&self) -> &Flow {
        self.medium.flow.as_ref().expect("the model has a flow")
    }

    fn solved(&self, i: usize, j: usize, component: usize) -> f64 {
        self.load
            * self.medium.scale
            * self.elasticity().displacement().at(self.row(j), component, i)
    }

    pub fn displacement(&self, i: usize, j: usize) -> [f64; 3] {
        let ([x, y, turn], [arm_x, arm_y]) = (self.drift, self.arm(i, j));
        [self.solved(i, j, X) - x + turn * arm_y, self.solved(i, j, Y) - y - turn * arm_x, 0.0]
    }

    pub fn rotation(&self, i: usize, j: usize) -> f64 {
        self.solved(i, j, ROTATION) - self.drift[ROTATION]
    }

    pub fn force(&self, beam: Beam) -> f64 {
        if self.medium.lattice.exists(beam) { self.load * self.medium.force(beam) } else { 0.0 }
    }

    /// σxx, σyy and σxy at a site, from the mean of its beams. Grips count, and gaps count as 0.
    pub fn stress(&self, i: usize, j: usize) -> [f64; 3] {
        let (elasticity, row) = (self.elasticity(), self.row(j));
        let before = i.checked_sub(1).unwrap_or(elasticity.displacement().strip.nx - 1);
        let [left, right, below, above] = [
            (row, Horizontal, before),
            (row, Horizontal, i),
            (row - 1, Vertical, i),
            (row, Vertical, i),
        ]
        .map(|(row, orientation, i)| elasticity.tractions(row, orientation, i));
        let shear = (left[1] + right[1] + below[1] + above[1]) / 2.0;
        [left[0] + right[0], below[0] + above[0], shear]
            .map(|sum| self.load * self.medium.scale * sum / 2.0)
    }

    pub fn pressure(&self, i: usize, j: usize) -> f64 {
        self.load * self.flow().pressure().at(self.row(j), 0, i)
    }

    pub fn flux(&self, beam: Beam) -> f64 {
        self.load * self.flow().flux(self.row(beam.j), beam.orientation, beam.i)
    }

    /// The Darcy velocity in a cell, from the mean of its opposite walls' fluxes.
    pub fn velocity(&self, i: usize, j: usize) -> [f64; 3] {
        let [bottom, left, top, right] = self.flow().fluxes_round(self.row(j), Cell { i, j });
        [left + right, bottom + top, 0.0].map(|sum| self.load * sum / 2.0)
    }
}
