//! Joins the strips' sweeps along y into sweeps round the whole torus.
//!
//! Each strip first sweeps its own load, with nothing coming in. A transpose then gives each rank
//! what left every strip, for a share of the waves. It works out what truly enters each strip, and
//! a second transpose hands that back. Only two rows for each strip travel, and never the field.

use std::rc::Rc;

use nalgebra::SMatrix;

use super::modes::{Block, DOWN, Modes, UP, power};
use crate::parallel::{Group, Strip};

/// A wave's real and imaginary parts.
type Pair<const C: usize> = SMatrix<f64, C, 2>;

/// How one of this rank's waves travels in one direction.
struct Passage<const C: usize> {
    /// The decay across each strip.
    across: Vec<Block<C>>,
    images: Block<C>,
}

pub struct Interfaces<const C: usize> {
    group: Rc<Group>,
    waves: usize,
    /// The waves that each rank looks after.
    share: usize,

    passages: Vec<[Passage<C>; 2]>,
    /// `[wave][direction]`, for this strip.
    by_wave: Vec<f64>,
    /// `[strip][wave of this rank][direction]`.
    by_strip: Vec<f64>,
}

impl<const C: usize> Interfaces<C> {
    const PAIR: usize = 2 * C;

    pub fn new(strip: &Strip, modes: &Modes<C>) -> Self {
        let group = strip.group.clone();
        let heights = || (0..group.size()).map(|rank| strip.height_of(rank));
        let share = modes.waves.len().div_ceil(group.size());
        let passages = modes.waves.iter().skip(share * group.rank()).take(share).map(|mode| {
            [UP, DOWN].map(|direction| Passage {
                across: heights().map(|rows| power(mode.decay[direction], rows)).collect(),
                images: mode.images[direction],
            })
        });
        let length = group.size() * share * 2 * Self::PAIR;
        Self {
            waves: modes.waves.len(),
            share,
            passages: passages.collect(),
            by_wave: vec![0.0; length],
            by_strip: vec![0.0; length],
            group,
        }
    }

    /// Replaces what leaves this strip, upwards and downwards, by what enters it. Each is one
    /// spectrum for each component. Collective.
    pub fn join(&mut self, mut sweeps: [&mut [f64]; 2]) {
        self.for_each_entry(&mut sweeps, |entry, packed| *packed = *entry);
        self.group.transpose(&self.by_wave, &mut self.by_strip);
        for wave in 0..self.passages.len() {
            self.circle(wave, UP, 0..self.group.size());
            self.circle(wave, DOWN, (0..self.group.size()).rev());
        }
        self.group.transpose(&self.by_strip, &mut self.by_wave);
        self.for_each_entry(&mut sweeps, |entry, packed| *entry = *packed);
    }

    fn for_each_entry(&mut self, sweeps: &mut [&mut [f64]; 2], visit: impl Fn(&mut f64, &mut f64)) {
        for (direction, sweep) in sweeps.iter_mut().enumerate() {
            for (component, spectrum) in sweep.chunks_exact_mut(sweep.len() / C).enumerate() {
                let packed = self.by_wave.chunks_exact_mut(2 * Self::PAIR);
                for (wave, packed) in spectrum.chunks_exact_mut(2).zip(packed).take(self.waves) {
                    let pair = &mut packed[direction * Self::PAIR..];
                    visit(&mut wave[0], &mut pair[component]);
                    visit(&mut wave[1], &mut pair[C + component]);
                }
            }
        }
    }

    fn circle(
        &mut self,
        wave: usize,
        direction: usize,
        strips: impl Iterator<Item = usize> + Clone,
    ) {
        let passage = &self.passages[wave][direction];
        let place = |strip: usize| {
            let start = ((strip * self.share + wave) * 2 + direction) * Self::PAIR;
            start..start + Self::PAIR
        };
        let cross = |entering: Pair<C>, strip: usize, leaving: &[f64]| {
            passage.across[strip] * entering + Pair::from_column_slice(leaving)
        };
        let one_trip = strips.clone().fold(Pair::zeros(), |entering, strip| {
            cross(entering, strip, &self.by_strip[place(strip)])
        });
        let mut entering = passage.images * one_trip;
        for strip in strips {
            let entry = &mut self.by_strip[place(strip)];
            let next = cross(entering, strip, entry);
            entry.copy_from_slice(entering.as_slice());
            entering = next;
        }
    }
}
