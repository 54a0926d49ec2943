//! A system that is the same at every place of a ring, solved by an FFT round it.

use std::sync::Arc;

use nalgebra::{Complex, SMatrix, SVector};
use rustfft::{Fft, FftPlanner};

pub type Amplitudes<const C: usize> = SVector<Complex<f64>, C>;
pub type Symbol<const C: usize> = SMatrix<Complex<f64>, C, C>;

#[derive(Clone)]
pub struct Ring<const C: usize> {
    /// The inverse for each wave, with the 1/length that the transforms leave out.
    inverses: Vec<Symbol<C>>,
    forward: Arc<dyn Fft<f64>>,
    backward: Arc<dyn Fft<f64>>,
    lines: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl<const C: usize> Ring<C> {
    /// `symbol` gives the system's matrix for a wave. The inverse leaves out the uniform shifts of
    /// the `floating` components.
    pub fn new(length: usize, floating: [bool; C], symbol: impl Fn(usize) -> Symbol<C>) -> Self {
        let invert = |wave: usize| {
            let shifts = Symbol::<C>::from_fn(|a, b| {
                Complex::from(f64::from(wave == 0 && a == b && floating[a]))
            });
            let kept = Symbol::<C>::identity() - shifts;
            let inverse = (kept * symbol(wave) * kept + shifts).try_inverse();
            kept * inverse.unwrap_or(Symbol::repeat(f64::NAN.into())) / Complex::from(length as f64)
        };
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(length);
        let backward = planner.plan_fft_inverse(length);
        let scratch = forward.get_inplace_scratch_len().max(backward.get_inplace_scratch_len());
        Self {
            inverses: (0..length).map(invert).collect(),
            forward,
            backward,
            lines: vec![Complex::ZERO; C * length],
            scratch: vec![Complex::ZERO; scratch],
        }
    }

    /// From the columns of the system's matrix that belong to the first place.
    pub fn from_columns(columns: [&[f64]; C], floating: [bool; C]) -> Self {
        let length = columns[0].len() / C;
        let forward = FftPlanner::new().plan_fft_forward(length);
        let spectra = columns.map(|column| {
            let mut lines = vec![Complex::ZERO; C * length];
            Self::separate(column, &mut lines);
            forward.process(&mut lines);
            lines
        });
        Self::new(length, floating, |wave| Symbol::from_fn(|a, b| spectra[b][a * length + wave]))
    }

    /// Turns a load into its response. Both are `[place][component]`.
    pub fn solve(&mut self, values: &mut [f64]) {
        let length = self.inverses.len();
        Self::separate(values, &mut self.lines);
        self.forward.process_with_scratch(&mut self.lines, &mut self.scratch);
        for (wave, inverse) in self.inverses.iter().enumerate() {
            let response = inverse * Amplitudes::<C>::from_fn(|c, _| self.lines[c * length + wave]);
            (0..C).for_each(|c| self.lines[c * length + wave] = response[c]);
        }
        self.backward.process_with_scratch(&mut self.lines, &mut self.scratch);
        for (index, response) in values.iter_mut().enumerate() {
            *response = self.lines[index % C * length + index / C].re;
        }
    }

    /// Gives each component a line of its own.
    fn separate(values: &[f64], lines: &mut [Complex<f64>]) {
        let length = lines.len() / C;
        for (index, &value) in values.iter().enumerate() {
            lines[index % C * length + index / C] = value.into();
        }
    }
}
