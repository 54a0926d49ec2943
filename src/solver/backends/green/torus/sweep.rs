//! The recurrence `spectra = block · spectra + load` from row to row, for all waves at once.

use pulp::{Simd, WithSimd};

use super::modes::{Block, Mode, Modes};
use crate::parallel::{Buffer, LANES};
use crate::solver::simd::{self, array, lines, lines_mut};

/// Added at every row, so that decaying waves never become slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-250;
/// Waves this much weaker than the longest ones are lost in the transform's rounding.
const FADED: f64 = f64::EPSILON / 1024.0;

/// One block for each wave, stored entry by entry so that SIMD runs across the waves.
pub struct Blocks<const C: usize> {
    entries: Buffer,
}

impl<const C: usize> Blocks<C> {
    pub fn new(modes: &Modes<C>, width: usize, block: impl Fn(&Mode<C>) -> Block<C>) -> Self {
        let mut entries = Buffer::sparse(C * C * width);
        for (index, line) in entries.chunks_exact_mut(width).enumerate() {
            for (pair, mode) in line.chunks_exact_mut(2).zip(&modes.waves) {
                pair.fill(block(mode)[(index / C, index % C)]);
            }
        }
        Self { entries }
    }
}

/// One spectrum for each component. Short waves die out within a few rows of a load, so only the
/// start of each spectrum is carried on, and the rest is zero.
pub struct Sweep<const C: usize> {
    spectra: Buffer,
    width: usize,
    alive: usize,
}

impl<const C: usize> Sweep<C> {
    pub fn new(width: usize) -> Self {
        Self { spectra: Buffer::sparse(C * width), width, alive: 0 }
    }

    /// All the spectra, one after the other.
    pub fn whole(&mut self) -> &mut [f64] {
        self.alive = self.width;
        &mut self.spectra
    }

    /// The part of a spectrum that is not zero.
    pub fn alive(&self, component: usize) -> &[f64] {
        &self.spectra[component * self.width..][..self.alive]
    }

    pub fn advance(&mut self, blocks: &Blocks<C>, load: Option<&[f64]>) {
        if load.is_some() {
            self.alive = self.width;
        }
        simd::run(Advance { sweep: self, blocks, load });
        if load.is_none() {
            self.drop_faded_waves();
        }
    }

    fn drop_faded_waves(&mut self) {
        let largest = |spectra: &[f64], start: usize| {
            let values = spectra
                .chunks_exact(self.width)
                .flat_map(|spectrum| &spectrum[start..start + LANES]);
            values.fold(0.0, |largest: f64, value| largest.max(value.abs()))
        };
        let faint = FADED * largest(&self.spectra, 0);
        while self.alive > LANES && largest(&self.spectra, self.alive - LANES) < faint {
            self.alive -= LANES;
            for spectrum in self.spectra.chunks_exact_mut(self.width) {
                spectrum[self.alive..][..LANES].fill(0.0);
            }
        }
    }
}

struct Advance<'a, const C: usize> {
    sweep: &'a mut Sweep<C>,
    blocks: &'a Blocks<C>,
    load: Option<&'a [f64]>,
}

impl<const C: usize> WithSimd for Advance<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (width, count) = (self.sweep.width, self.sweep.alive / S::F64_LANES);
        let entries = &self.blocks.entries[..];
        let load = lines::<S, C>(self.load.unwrap_or(entries), width, count);
        let entries: [_; C] = array(
            #[inline(always)]
            |a| lines::<S, C>(&entries[a * C * width..], width, count),
        );
        let spectra = lines_mut::<S, C>(&mut self.sweep.spectra, width, count);
        let negligible = simd.splat_f64s(NEGLIGIBLE);
        for index in 0..count {
            let old: [_; C] = array(
                #[inline(always)]
                |b| spectra[b][index].get(),
            );
            for a in 0..C {
                let mut sum = if self.load.is_some() { load[a][index] } else { negligible };
                for b in 0..C {
                    sum = simd.mul_add_e_f64s(entries[a][b][index], old[b], sum);
                }
                spectra[a][index].set(sum);
            }
        }
    }
}
