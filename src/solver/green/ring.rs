//! The part of a load that is uniform along x: a ring of ny rows, solved by an FFT along y.

use std::sync::Arc;

use nalgebra::{Complex, SMatrix};
use rustfft::{Fft, FftPlanner};

use super::modes::{Amplitudes, symbol};
use crate::solver::UnitCell;

#[derive(Clone)]
pub struct Ring<const C: usize> {
    /// The inverse stiffness for each wave along y, with the transforms' 1/(nx·ny).
    compliances: Vec<SMatrix<Complex<f64>, C, C>>,
    forward: Arc<dyn Fft<f64>>,
    backward: Arc<dyn Fft<f64>>,
    lines: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl<const C: usize> Ring<C> {
    pub fn new(cell: &UnitCell<C>, nx: usize, ny: usize) -> Self {
        let compliance = |wave: usize| {
            // The wave nearest to zero of those that look alike keeps the most digits.
            let periods = [0.0, (wave as f64 - (2 * wave / ny * ny) as f64) / ny as f64];
            let stiffness =
                symbol::<C>(&cell.horizontal, periods) + symbol::<C>(&cell.vertical, periods);
            // Uniform shifts have no stiffness: lend them one for the inverse, and drop them.
            let shifts = SMatrix::<_, C, C>::from_fn(|a, b| {
                Complex::from(f64::from(wave == 0 && a == b && cell.floating[a]))
            });
            let inverse = (stiffness + shifts).try_inverse();
            let inverse = inverse.unwrap_or(SMatrix::repeat(f64::NAN.into()));
            let kept = SMatrix::<_, C, C>::identity() - shifts;
            kept * inverse / Complex::from(nx as f64 * ny as f64)
        };
        let mut planner = FftPlanner::new();
        let (forward, backward) = (planner.plan_fft_forward(ny), planner.plan_fft_inverse(ny));
        let scratch = forward.get_inplace_scratch_len().max(backward.get_inplace_scratch_len());
        Self {
            compliances: (0..ny).map(compliance).collect(),
            forward,
            backward,
            lines: vec![Complex::ZERO; C * ny],
            scratch: vec![Complex::ZERO; scratch],
        }
    }

    /// Turns the total load on each row into the row's mean response. Both are `[j][component]`.
    pub fn solve(&mut self, rows: &mut [f64]) {
        let ny = self.compliances.len();
        let place = |index: usize| index % C * ny + index / C;
        for (index, &load) in rows.iter().enumerate() {
            self.lines[place(index)] = load.into();
        }
        self.forward.process_with_scratch(&mut self.lines, &mut self.scratch);
        for (wave, compliance) in self.compliances.iter().enumerate() {
            let response = compliance * Amplitudes::<C>::from_fn(|c, _| self.lines[c * ny + wave]);
            (0..C).for_each(|c| self.lines[c * ny + wave] = response[c]);
        }
        self.backward.process_with_scratch(&mut self.lines, &mut self.scratch);
        for (index, response) in rows.iter_mut().enumerate() {
            *response = self.lines[place(index)].re;
        }
    }
}
