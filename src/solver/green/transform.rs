//! The Fourier transform of one line along x.
//!
//! A spectrum is `nx/2 + 1` complex numbers, stored as pairs of doubles. That of an odd component
//! is turned by a quarter of a period, which makes the blocks of each mode real.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use nalgebra::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::parallel::LANES;
use crate::solver::simd;

pub struct Transform {
    nx: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    backward: Arc<dyn ComplexToReal<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Transform {
    pub fn new(nx: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, backward) = (planner.plan_fft_forward(nx), planner.plan_fft_inverse(nx));
        let scratch = forward.get_scratch_len().max(backward.get_scratch_len());
        Self { nx, forward, backward, scratch: vec![Complex::ZERO; scratch] }
    }

    /// The doubles in a spectrum, padded to whole SIMD registers.
    pub fn width(&self) -> usize {
        (2 * (self.nx / 2 + 1)).next_multiple_of(LANES)
    }

    /// Returns the sum of the line, which it overwrites.
    pub fn forward(&mut self, line: &mut [f64], odd: bool, spectrum: &mut [f64]) -> f64 {
        let waves: &mut [Complex<f64>] = &mut cast_slice_mut(spectrum)[..=self.nx / 2];
        let done = self.forward.process_with_scratch(line, waves, &mut self.scratch);
        done.expect("the lengths are the plan's");
        let sum = waves[0].re;
        if odd {
            turn(waves, 1.0);
        }
        sum
    }

    /// `mean` stands in for the wave number 0. Overwrites the spectrum.
    pub fn backward(&mut self, spectrum: &mut [f64], odd: bool, mean: f64, line: &mut [f64]) {
        let waves: &mut [Complex<f64>] = &mut cast_slice_mut(spectrum)[..=self.nx / 2];
        if odd {
            turn(waves, -1.0);
        }
        waves[0] = mean.into();
        if self.nx.is_multiple_of(2) {
            waves[self.nx / 2].im = 0.0;
        }
        let done = self.backward.process_with_scratch(waves, line, &mut self.scratch);
        done.expect("the lengths are the plan's, and the end waves are real");
    }
}

/// Multiplies by `sign · i`.
fn turn(waves: &mut [Complex<f64>], sign: f64) {
    simd::vectorise(
        #[inline(always)]
        || waves.iter_mut().for_each(|wave| *wave = Complex::new(-sign * wave.im, sign * wave.re)),
    );
}
