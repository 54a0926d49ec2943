//! The Fourier transform of one line along x.
//!
//! A spectrum is `nx/2 + 1` complex numbers, stored as pairs of doubles. That of an odd component
//! is turned by a quarter of a period, which makes the blocks of each mode real.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use nalgebra::Complex;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::parallel::LANES;
use crate::solver::simd;

pub struct Transform {
    nx: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    backward: Arc<dyn Fft<f64>>,
    waves: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Transform {
    pub fn new(nx: usize) -> Self {
        let forward = RealFftPlanner::new().plan_fft_forward(nx);
        let backward = FftPlanner::new().plan_fft_inverse(nx);
        let scratch = forward.get_scratch_len().max(backward.get_inplace_scratch_len());
        Self {
            nx,
            forward,
            backward,
            waves: vec![Complex::ZERO; nx],
            scratch: vec![Complex::ZERO; scratch],
        }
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
            simd::vectorise(
                #[inline(always)]
                || waves.iter_mut().for_each(|wave| *wave = Complex::new(-wave.im, wave.re)),
            );
        }
        sum
    }

    /// Transforms two spectra at once, as the real and the imaginary part of one line. They are of
    /// one length, and zero beyond it. `means` stand in for their wave number 0.
    pub fn backward(
        &mut self,
        spectra: [&[f64]; 2],
        odd: bool,
        means: [f64; 2],
    ) -> &[Complex<f64>] {
        let (nx, [first, second]) = (self.nx, spectra.map(cast_slice::<_, Complex<f64>>));
        let count = first.len().min(nx.div_ceil(2));
        // Z(k) = A + iB and Z(−k) = A* + iB*, once A and B are turned back.
        let mix = |a: Complex<f64>, b: Complex<f64>| match odd {
            false => {
                [Complex::new(a.re - b.im, a.im + b.re), Complex::new(a.re + b.im, b.re - a.im)]
            }
            true => {
                [Complex::new(a.im + b.re, b.im - a.re), Complex::new(a.im - b.re, a.re + b.im)]
            }
        };
        let (rising, rest) = self.waves.split_at_mut(count);
        let (middle, falling) = rest.split_at_mut(nx + 1 - 2 * count);
        simd::vectorise(
            #[inline(always)]
            || {
                let pairs = || first[..count].iter().zip(&second[..count]);
                for (up, (&a, &b)) in rising.iter_mut().zip(pairs()) {
                    *up = mix(a, b)[0];
                }
                for (down, (&a, &b)) in falling.iter_mut().zip(pairs().rev()) {
                    *down = mix(a, b)[1];
                }
            },
        );
        middle.fill(Complex::ZERO);
        rising[0] = Complex::new(means[0], means[1]);
        if nx.is_multiple_of(2) && first.len() > nx / 2 {
            // The shortest wave is its own mirror image.
            let [up, down] = mix(first[nx / 2], second[nx / 2]);
            middle[0] = (up + down) / 2.0;
        }
        self.backward.process_with_scratch(&mut self.waves, &mut self.scratch);
        &self.waves
    }

    /// As `backward`, for a single spectrum.
    pub fn backward_alone(
        &mut self,
        spectrum: &[f64],
        odd: bool,
        mean: f64,
    ) -> impl Iterator<Item = f64> {
        self.backward([spectrum; 2], odd, [mean; 2]).iter().map(|pair| pair.re)
    }
}
