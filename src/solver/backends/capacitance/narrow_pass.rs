//! The pass over the factor: `sums += Rᵀ D R columns` for one row block of R and a few columns.
//!
//! It is bound by memory bandwidth, so each row is read from memory once. While one band of rows
//! streams in for its dot products, the band before it, still in cache, is added into the sums.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::columns::Columns;
use super::triangle::RowBlock;
use crate::solver::simd::{self, lines, lines_mut, prefetch};

/// The rows in a band.
const BAND: usize = 4;
/// How many doubles ahead to prefetch. The hardware alone reaches three quarters of the speed.
const LOOK_AHEAD: usize = 256;

/// Takes up to three of the columns through a row block.
pub fn run(block: &RowBlock, all: &Columns, solved: &mut Columns, some: Range<usize>) {
    let (columns, sums, pitch) =
        (all.some(some.clone()), solved.some_mut(some.clone()), all.pitch());
    match some.len() {
        0 => (),
        1 => simd::run(NarrowPass::<1> { block, columns, sums, pitch }),
        2 => simd::run(NarrowPass::<2> { block, columns, sums, pitch }),
        _ => simd::run(NarrowPass::<3> { block, columns, sums, pitch }),
    }
}

/// `columns` and `sums` each hold `COLUMNS` vectors, `pitch` apart.
pub struct NarrowPass<'a, const COLUMNS: usize> {
    pub block: &'a RowBlock<'a>,
    pub columns: &'a [f64],
    pub sums: &'a mut [f64],
    pub pitch: usize,
}

/// D R c for each row of a band and each column.
type Weights<const COLUMNS: usize> = [[f64; COLUMNS]; BAND];

impl<const COLUMNS: usize> WithSimd for NarrowPass<'_, COLUMNS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let bands = self.block.diagonal.len().div_ceil(BAND);
        let mut weights = self.sweep::<S, true, false>(simd, 0, 0, [[0.0; COLUMNS]; BAND]);
        for band in 1..bands {
            weights = self.sweep::<S, true, true>(simd, band, band - 1, weights);
        }
        self.sweep::<S, false, true>(simd, 0, bands - 1, weights);
    }
}

impl<const COLUMNS: usize> NarrowPass<'_, COLUMNS> {
    /// With `DOT`, returns the weights of the band `fresh`. With `ADD`, adds the band `cached`.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "each index runs over several arrays")]
    fn sweep<S: Simd, const DOT: bool, const ADD: bool>(
        &mut self,
        simd: S,
        fresh: usize,
        cached: usize,
        weights: Weights<COLUMNS>,
    ) -> Weights<COLUMNS> {
        let RowBlock { first_row, pitch, entries, diagonal, .. } = *self.block;
        let count = (first_row + (fresh.max(cached) + 1) * BAND).div_ceil(S::F64_LANES);
        let fresh_rows = lines::<S, BAND>(&entries[fresh * BAND * pitch..], pitch, count);
        let cached_rows = lines::<S, BAND>(&entries[cached * BAND * pitch..], pitch, count);
        let columns = lines::<S, COLUMNS>(self.columns, self.pitch, count);
        let sums = lines_mut::<S, COLUMNS>(self.sums, self.pitch, count);

        let zeros = [[simd.splat_f64s(0.0); COLUMNS]; BAND];
        let (mut dots, mut factors) = (zeros, zeros);
        for row in 0..BAND {
            for k in 0..COLUMNS {
                factors[row][k] = simd.splat_f64s(weights[row][k]);
            }
        }
        for index in 0..count {
            if DOT {
                // Near the end of a row, what comes next is the start of the next band's row.
                let ahead = index * S::F64_LANES + LOOK_AHEAD;
                let length = count * S::F64_LANES;
                let ahead = if ahead < length { ahead } else { ahead - length + BAND * pitch };
                for row in 0..BAND {
                    prefetch(entries, (fresh * BAND + row) * pitch + ahead);
                    for k in 0..COLUMNS {
                        let (entry, value) = (fresh_rows[row][index], columns[k][index]);
                        dots[row][k] = simd.mul_add_e_f64s(entry, value, dots[row][k]);
                    }
                }
            }
            if ADD {
                let mut entries = [simd.splat_f64s(0.0); BAND];
                for row in 0..BAND {
                    entries[row] = cached_rows[row][index];
                }
                for k in 0..COLUMNS {
                    let mut sum = sums[k][index].get();
                    for row in 0..BAND {
                        sum = simd.mul_add_e_f64s(entries[row], factors[row][k], sum);
                    }
                    sums[k][index].set(sum);
                }
            }
        }
        let mut next = [[0.0; COLUMNS]; BAND];
        for row in 0..BAND {
            let scale = diagonal.get(fresh * BAND + row).copied().unwrap_or(0.0);
            for k in 0..COLUMNS {
                next[row][k] = scale * simd.reduce_sum_f64s(dots[row][k]);
            }
        }
        next
    }
}
