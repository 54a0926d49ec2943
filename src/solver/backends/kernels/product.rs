//! The one product of the substitutions and of the wide pass: a matrix times a few columns.
//!
//! The columns lie side by side in SIMD registers, and the matrix is read once, where it lies. So a
//! matrix of 9 × 45 runs as well as a large one, and eight columns cost no more than one.

use std::ops::{Deref, DerefMut, Range};

use faer::Mat;
use pulp::{Simd, WithSimd};

use super::counters;
use crate::parallel::LANES;
use crate::solver::simd;

/// The most columns in a substitution. More would not fit the registers, and run no faster.
pub const WIDEST_PASS: usize = 4 * LANES;
/// The rows of the result that are summed at once.
const TILE: usize = 6;
const BAND: usize = 2 * TILE;
/// A transposed matrix of many short rows is taken so many rows at a time, which stay in cache.
const BLOCK: usize = 64;
const LONGEST_BLOCKED_ROW: usize = 512;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; LANES]);

/// Rows of a few columns, each padded to whole cache lines.
#[derive(Clone)]
pub struct Rows {
    lines: Vec<CacheLine>,
    pub columns: usize,
    /// The columns with their padding.
    pub width: usize,
}

impl Rows {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let width = columns.max(1).next_multiple_of(LANES);
        Self { lines: vec![CacheLine([0.0; LANES]); rows * width / LANES], columns, width }
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.chunks_exact(self.width).map(move |row| row[column])
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self[row * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let width = self.width;
        &mut self[row * width..][..width]
    }
}

impl Deref for Rows {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.lines)
    }
}

impl DerefMut for Rows {
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }
}

/// A matrix where it lies.
#[derive(Clone, Copy)]
pub struct View<'a> {
    values: &'a [f64],
    shape: [usize; 2],
    strides: [usize; 2],
}

impl<'a> View<'a> {
    /// Row after row.
    pub fn new(values: &'a [f64], shape: [usize; 2]) -> Self {
        Self::with_pitch(values, shape, shape[1])
    }

    /// With rows that start `pitch` doubles apart.
    pub fn with_pitch(values: &'a [f64], shape: [usize; 2], pitch: usize) -> Self {
        assert!(shape[1] <= pitch && values.len() >= shape[0] * pitch);
        Self { values, shape, strides: [pitch, 1] }
    }

    pub fn transposed(self) -> Self {
        let Self { values, shape: [rows, columns], strides: [down, across] } = self;
        Self { values, shape: [columns, rows], strides: [across, down] }
    }
}

/// A symmetric matrix, of which each band of rows is kept up to the end of its diagonal block.
#[derive(Clone, Copy)]
pub struct Symmetric<'a> {
    pub values: &'a [f64],
    pub size: usize,
}

impl Symmetric<'_> {
    fn bands(size: usize) -> impl Iterator<Item = Range<usize>> {
        (0..size).step_by(BAND).map(move |first| first..size.min(first + BAND))
    }

    pub fn length(size: usize) -> usize {
        Self::bands(size).map(|rows| rows.len() * rows.end).sum()
    }

    /// Appends the values of a whole matrix.
    pub fn pack(matrix: &Mat<f64>, values: &mut Vec<f64>) {
        for rows in Self::bands(matrix.nrows()) {
            rows.clone().for_each(|row| values.extend(&matrix.col_as_slice(row)[..rows.end]));
        }
    }

    /// As [`add_product`].
    pub fn add_product(self, sums: &mut [f64], columns: &[f64], width: usize) {
        let mut values = self.values;
        for rows in Self::bands(self.size) {
            let band = View::new(values, [rows.len(), rows.end]);
            add_product(&mut sums[rows.start * width..], band, columns, width);
            let mirrored = View { shape: [rows.len(), rows.start], ..band }.transposed();
            add_product(sums, mirrored, &columns[rows.start * width..], width);
            values = &values[rows.len() * rows.end..];
        }
    }
}

/// `sums += matrix · columns`, where both of those have rows of `width`.
pub fn add_product(sums: &mut [f64], matrix: View, columns: &[f64], width: usize) {
    counters::product(matrix.shape[0] * matrix.shape[1], width);
    let View { values, shape: [rows, depth], strides } = matrix;
    if strides[1] == 1 || strides[1] > LONGEST_BLOCKED_ROW || depth <= 2 * BLOCK {
        return simd::run(Product::new(sums, matrix, columns, width));
    }
    for first in (0..depth).step_by(BLOCK) {
        let shape = [rows, BLOCK.min(depth - first)];
        let block = View { values: &values[first * strides[1]..], shape, strides };
        simd::run(Product {
            is_block: true,
            ..Product::new(sums, block, &columns[first * width..], width)
        });
    }
}

struct Product<'a> {
    sums: &'a mut [f64],
    matrix: View<'a>,
    columns: &'a [f64],
    width: usize,
    /// Whether another block of the same matrix follows it in memory.
    is_block: bool,
}

impl<'a> Product<'a> {
    fn new(sums: &'a mut [f64], matrix: View<'a>, columns: &'a [f64], width: usize) -> Self {
        let [rows, depth] = matrix.shape;
        assert!(width.is_multiple_of(LANES) && width > 0);
        Self {
            sums: &mut sums[..rows * width],
            matrix,
            columns: &columns[..depth * width],
            width,
            is_block: false,
        }
    }

    /// The rows from `first` on, in `N` registers from the `start`-th on.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(&mut self, simd: S, first: usize, start: usize) {
        let View { values, shape: [rows, _], strides: [down, across] } = self.matrix;
        let registers = self.width / S::F64_LANES;
        // Past the last row, that row is summed again and dropped.
        let starts: [usize; TILE] = simd::array(
            #[inline(always)]
            |row| (first + row).min(rows - 1) * down,
        );
        // The passes over a tile share out asking for the next, or ask for what a later one reads.
        let (ahead, bytes) = match across {
            1 => (
                TILE * down * (registers + start) / registers + 4 * LANES,
                8 * TILE * N / registers,
            ),
            _ if self.is_block => (
                BLOCK * (across + first + TILE * start / registers) - first,
                8 * TILE * N / registers,
            ),
            _ => (3 * LANES, 8 * across),
        };
        let ahead = values.as_ptr().wrapping_add(starts[0] + ahead);
        // A transposed matrix of long rows has more sums than the cache holds.
        if across > LONGEST_BLOCKED_ROW {
            for row in first..first + TILE {
                (start..start + N)
                    .for_each(|k| simd::prefetch(self.sums, row * self.width + k * S::F64_LANES));
            }
        }
        let mut tile = [[simd.splat_f64s(0.0); N]; TILE];
        for (k, line) in S::as_simd_f64s(self.columns).0.chunks_exact(registers).enumerate() {
            let line: &[S::f64s; N] = line[start..].first_chunk().expect("the row is wide enough");
            simd::prefetch_at(ahead.wrapping_byte_add(k * bytes));
            for (sums, start) in tile.iter_mut().zip(starts) {
                // SAFETY: the row and k lie within the view's shape, which its values cover.
                let entry = simd.splat_f64s(unsafe { *values.get_unchecked(start + k * across) });
                for (sum, &value) in sums.iter_mut().zip(line) {
                    *sum = simd.mul_add_e_f64s(entry, value, *sum);
                }
            }
        }
        let sums = &mut S::as_mut_simd_f64s(self.sums).0[first * registers..];
        for (row, tile) in tile.into_iter().enumerate() {
            if first + row < rows {
                for (sum, part) in sums[row * registers + start..][..N].iter_mut().zip(tile) {
                    *sum = simd.add_f64s(*sum, part);
                }
            }
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (registers, most) = (self.width / S::F64_LANES, S::REGISTER_COUNT / 8);
        for first in (0..self.matrix.shape[0]).step_by(TILE) {
            for start in (0..registers).step_by(most.clamp(1, 4)) {
                match (registers - start).min(most) {
                    0 | 1 => self.tile::<S, 1>(simd, first, start),
                    2 => self.tile::<S, 2>(simd, first, start),
                    3 => self.tile::<S, 3>(simd, first, start),
                    _ => self.tile::<S, 4>(simd, first, start),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tall_transposed_matrix_is_summed_over_all_its_blocks() {
        let entries = Vec::from_iter((0..200 * 7).map(f64::from));
        let mut sums = vec![0.0; 7 * 8];
        add_product(&mut sums, View::new(&entries, [200, 7]).transposed(), &[1.0; 200 * 8], 8);
        let expected = (0..7 * 8).map(|index| f64::from(7 * 199 * 100 + 200 * (index / 8)));
        assert!(sums.into_iter().eq(expected));
    }

    #[test]
    fn the_product_is_the_plain_sum_at_every_simd_level() {
        let value = |index: usize| (index as f64 * 0.37).sin();
        for (rows, depth, width) in
            [(1, 1, 8), (9, 45, 16), (13, 7, 24), (6, 20, 32), (20, 5, 72), (4, 0, 8)]
        {
            let entries: Vec<_> = (0..rows * depth).map(value).collect();
            let columns: Vec<_> = (5..5 + depth * width).map(value).collect();
            let views = [
                View::new(&entries, [rows, depth]),
                View::new(&entries, [depth, rows]).transposed(),
            ];
            for (view, level) in views
                .into_iter()
                .flat_map(|view| simd::levels().into_iter().map(move |l| (view, l)))
            {
                let mut sums = vec![1.0; rows * width];
                level.dispatch(Product::new(&mut sums, view, &columns, width));
                for (index, sum) in sums.iter().enumerate() {
                    let entry =
                        |k: usize| entries[index / width * view.strides[0] + k * view.strides[1]];
                    let plain: f64 =
                        (0..depth).map(|k| entry(k) * columns[k * width + index % width]).sum();
                    assert!(
                        (sum - 1.0 - plain).abs() < 1e-12,
                        "{level:?}, {rows} × {depth} × {width}"
                    );
                }
            }
        }
    }
}
