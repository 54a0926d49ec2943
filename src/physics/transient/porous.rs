//! Porous rock, where every cell has a pressure and a time step is solved by iteration.

use super::channel::Channel;
use super::fluid::Fluid;
use super::iteration::Iteration;
use super::medium::{Frame, Medium, Picard};
use super::pores::{Pores, place};
use crate::error::Result;
use crate::lattice::Cell;
use crate::solver::{FivePoint, simd};

impl Medium for Pores {
    fn cells(&self, _: &Channel) -> usize {
        self.strip.nx * self.strip.height()
    }

    fn place(&self, _: &Channel, cell: Cell) -> Option<usize> {
        place(&self.strip, cell)
    }

    fn in_channel(&self, channel: &Channel, values: &[f64]) -> Vec<f64> {
        let [values] = self.gather(channel, |place| [values[place]]);
        values
    }

    fn total(&self, values: &[f64]) -> f64 {
        self.strip.group.sum([values.iter().sum()])[0]
    }

    fn is_inside(&self, place: usize) -> bool {
        let (row, i) = (place / self.strip.nx, place % self.strip.nx);
        !self.lattice.on_rim(Cell { i, j: self.strip.span().start + row })
    }

    fn solve(&mut self, frame: &mut Frame, step: &Picard, fluid: &mut Fluid) -> Result<f64> {
        let (flow, local) = self.matrices(frame, step);
        Iteration { pores: self, frame, step, flow: &flow, local }.solve(fluid)?;
        Ok(self.strip.group.sum([simd::dot(&flow.terms[FivePoint::GROUND], &fluid.pressures)])[0])
    }

    fn solve_lattice(&mut self, frame: &mut Frame, fluid: &Fluid) -> Result<Vec<f64>> {
        let mut again = fluid.clone();
        self.evaluate(frame, &mut again, true).map(|()| again.tensions)
    }

    fn leak_off(&self, frame: &Frame, pressures: &[f64]) -> f64 {
        let mut outflows = vec![0.0; pressures.len()];
        self.darcy.add_product(&mut outflows, 1.0, pressures);
        let outflows = self.in_channel(&frame.channel, &outflows);
        frame.channel.wet.iter().map(|&cell| outflows[cell]).sum()
    }

    fn pressure(&self, _: &Channel, _: &Fluid, cell: Cell) -> f64 {
        self.at(cell)
    }
}
