//! The pass over the factor for many columns: `sums += Rᵀ D R columns`, a row block at a time.
//!
//! It is bound by arithmetic. A library's product would first copy the row block into its own layout,
//! which at a few dozen columns takes as long as the sums. Here the row block is read where it lies.
//! Only the columns are rearranged: into panels that have up to three registers for each row of U.

use pulp::{Simd, WithSimd};

use super::columns::Columns;
use super::triangle::{ROW_BLOCK, RowBlock};
use crate::parallel::{Buffer, LANES};
use crate::solver::simd::{self, prefetch};

/// The columns of the broadest panel.
pub const PANEL: usize = 3 * LANES;
/// The rows of a panel that stay in cache while all the row block's rows pass them.
const STRETCH: usize = 96;

/// One row of a panel.
type Line<S, const K: usize> = [<S as Simd>::f64s; K];

pub struct WidePass {
    columns: Buffer,
    sums: Buffer,
}

impl WidePass {
    pub fn new() -> Self {
        Self { columns: Buffer::sparse(0), sums: Buffer::sparse(0) }
    }

    pub fn run<'a>(
        &'a mut self,
        blocks: impl Iterator<Item = RowBlock<'a>>,
        columns: &'a Columns,
        sums: &'a mut Columns,
    ) {
        simd::run(self.kernel(blocks, columns, sums));
    }

    pub fn kernel<'a>(
        &'a mut self,
        blocks: impl Iterator<Item = RowBlock<'a>>,
        columns: &'a Columns,
        sums: &'a mut Columns,
    ) -> impl WithSimd<Output = ()> {
        let length = columns.count().next_multiple_of(PANEL) * columns.pitch();
        if length > self.columns.len() {
            [self.columns, self.sums] = [(); 2].map(|()| Buffer::dense(2 * length));
        }
        Kernel { panels: self, blocks, columns, sums }
    }
}

struct Kernel<'a, I> {
    panels: &'a mut WidePass,
    blocks: I,
    columns: &'a Columns,
    sums: &'a mut Columns,
}

impl<'a, I: Iterator<Item = RowBlock<'a>>> WithSimd for Kernel<'a, I> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.columns.count().div_ceil(S::F64_LANES) {
            1 => self.in_panels::<S, 1>(simd),
            2 | 4 => self.in_panels::<S, 2>(simd),
            _ => self.in_panels::<S, 3>(simd),
        }
    }
}

impl<'a, I: Iterator<Item = RowBlock<'a>>> Kernel<'a, I> {
    #[inline(always)]
    fn in_panels<S: Simd, const K: usize>(self, simd: S) {
        let (count, rows, breadth) = (self.columns.count(), self.columns.pitch(), K * S::F64_LANES);
        let length = count.next_multiple_of(breadth) * rows;
        let (panels, sums) = (&mut self.panels.columns[..length], &mut self.panels.sums[..length]);
        sums.fill(0.0);
        for (panel, first) in panels.chunks_exact_mut(breadth * rows).zip((0..).step_by(breadth)) {
            let columns = self.columns.some(first..count.min(first + breadth));
            for (row, entries) in panel.chunks_exact_mut(breadth).enumerate() {
                for (k, entry) in entries.iter_mut().enumerate() {
                    *entry = columns.get(k * rows + row).copied().unwrap_or(0.0);
                }
            }
        }
        // Each piece is read twice. Narrow panels wait on memory, so theirs must stay in cache.
        for block in self.blocks.flat_map(|block| block.pieces(K * ROW_BLOCK / 3)) {
            let panels = S::as_simd_f64s(panels).0.as_chunks().0.chunks_exact(rows);
            let sums = S::as_mut_simd_f64s(sums).0.as_chunks_mut().0.chunks_exact_mut(rows);
            for (panel, sum) in panels.zip(sums) {
                // A tile of sums, with the registers that feed it, fills the registers.
                if S::REGISTER_COUNT >= 32 {
                    add_rows::<S, K, 8>(simd, &block, &weigh::<S, K, 8>(simd, &block, panel), sum);
                } else {
                    add_rows::<S, K, 4>(simd, &block, &weigh::<S, K, 4>(simd, &block, panel), sum);
                }
            }
        }
        for (panel, first) in sums.chunks_exact(breadth * rows).zip((0..).step_by(breadth)) {
            let some = first..count.min(first + breadth);
            let (used, columns) = (some.len(), self.sums.some_mut(some));
            for (row, entries) in panel.chunks_exact(breadth).enumerate() {
                for (k, entry) in entries[..used].iter().enumerate() {
                    columns[k * rows + row] += entry;
                }
            }
        }
    }
}

#[inline(always)]
fn accumulate<S: Simd, const K: usize>(
    simd: S,
    sum: &mut Line<S, K>,
    entry: f64,
    values: Line<S, K>,
) {
    let entry = simd.splat_f64s(entry);
    for k in 0..K {
        sum[k] = simd.mul_add_e_f64s(entry, values[k], sum[k]);
    }
}

/// D R times a panel.
#[inline(always)]
fn weigh<S: Simd, const K: usize, const TILE: usize>(
    simd: S,
    block: &RowBlock,
    panel: &[Line<S, K>],
) -> [Line<S, K>; ROW_BLOCK] {
    let mut weights = [[simd.splat_f64s(0.0); K]; ROW_BLOCK];
    let bands = block.diagonal.len().div_ceil(TILE);
    for (stretch, values) in panel[..block.width].chunks(STRETCH).enumerate() {
        for (band, weights) in weights.as_chunks_mut::<TILE>().0[..bands].iter_mut().enumerate() {
            let start = band * TILE * block.pitch + stretch * STRETCH;
            let rows: [_; TILE] = simd::array(
                #[inline(always)]
                |row| &block.entries[start + row * block.pitch..][..values.len()],
            );
            let next =
                if band + 1 < bands { start + TILE * block.pitch } else { (stretch + 1) * STRETCH };
            let mut tile = *weights;
            for (index, &values) in values.iter().enumerate() {
                // Each turn asks for one line of the next band.
                prefetch(block.entries, next + index % TILE * block.pitch + index);
                for row in 0..TILE {
                    accumulate(simd, &mut tile[row], rows[row][index], values);
                }
            }
            *weights = tile;
        }
    }
    for (row, weights) in weights.iter_mut().enumerate() {
        let scale = simd.splat_f64s(block.diagonal.get(row).copied().unwrap_or(0.0));
        for weight in weights {
            *weight = simd.mul_f64s(scale, *weight);
        }
    }
    weights
}

/// `sums += Rᵀ weights`.
#[inline(always)]
fn add_rows<S: Simd, const K: usize, const TILE: usize>(
    simd: S,
    block: &RowBlock,
    weights: &[Line<S, K>; ROW_BLOCK],
    sums: &mut [Line<S, K>],
) {
    let weights = &weights[..block.diagonal.len()];
    for (index, sums) in sums[..block.width].as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
        let mut tile = *sums;
        let next_sums = std::ptr::from_ref(sums).wrapping_add(1).cast::<f64>();
        for (row, (entries, &weights)) in
            block.entries.chunks_exact(block.pitch).zip(weights).enumerate()
        {
            let entries = &entries[index * TILE..][..TILE];
            prefetch(entries, 2 * LANES);
            // Over a whole row block, this asks for all of the next tile.
            simd::prefetch_at(next_sums.wrapping_add(row * 2));
            for k in 0..TILE {
                accumulate(simd, &mut tile[k], entries[k], weights);
            }
        }
        *sums = tile;
    }
}
