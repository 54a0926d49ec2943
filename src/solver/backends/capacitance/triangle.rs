//! Storage for the rows of a lower triangular matrix, dealt to the ranks in blocks of rows.

use crate::parallel::{Buffer, LANES};

/// The rows in a row block. All are stored as long as the row block's last, with zeros past the diagonal.
pub const ROW_BLOCK: usize = 96;
/// Row blocks are carved from arenas of at least this many doubles, which can lie on huge pages.
const ARENA: usize = 4 << 20;

fn width(block: usize) -> usize {
    (block + 1) * ROW_BLOCK
}

/// From row to row is an odd number of cache lines, so the rows share no set of the cache.
fn pitch(block: usize) -> usize {
    width(block) + LANES
}

/// Which row blocks are stored, and where: they go to the ranks in turn.
#[derive(Clone, Copy)]
pub struct BlockCyclic {
    /// The row blocks before this one belong to an edge, and need no storage.
    first: usize,
    ranks: usize,
}

impl BlockCyclic {
    pub fn new(edge_rows: usize, ranks: usize) -> Self {
        Self { first: edge_rows.div_ceil(ROW_BLOCK), ranks }
    }

    fn rank_of(self, block: usize) -> usize {
        (block - self.first) % self.ranks
    }

    /// The bytes that so many rows take on the rank that holds the most of them.
    pub fn bytes(self, rows: usize) -> f64 {
        // That rank holds the last row block, and every `ranks`-th before it.
        let blocks = rows.div_ceil(ROW_BLOCK);
        let held = blocks.saturating_sub(self.first).div_ceil(self.ranks) as f64;
        let mean_width =
            (blocks as f64 - self.ranks as f64 * (held - 1.0) / 2.0) * ROW_BLOCK as f64;
        held * (mean_width + LANES as f64) * (ROW_BLOCK * size_of::<f64>()) as f64
    }

    /// The most rows that fit if each rank may spend `bytes`.
    pub fn capacity(self, bytes: f64) -> usize {
        let mut spent = vec![0.0; self.ranks];
        let fits = |&block: &usize| {
            spent[self.rank_of(block)] += (pitch(block) * ROW_BLOCK * size_of::<f64>()) as f64;
            spent[self.rank_of(block)] <= bytes
        };
        // No crack comes near this many row blocks, and it bounds the search.
        (self.first + (self.first..).take(1 << 20).take_while(fits).count()) * ROW_BLOCK
    }
}

/// The bytes on the fullest rank for the rows of the longest edge and so many others.
pub fn factor_bytes(edge_rows: usize, other_rows: usize, ranks: usize) -> f64 {
    BlockCyclic::new(edge_rows, ranks).bytes(edge_rows.next_multiple_of(ROW_BLOCK) + other_rows)
}

pub struct RowBlock<'a> {
    pub first_row: usize,
    pub width: usize,
    pub pitch: usize,
    pub entries: &'a [f64],
    /// D for the rows that take part.
    pub diagonal: &'a [f64],
}

struct Place {
    block: usize,
    arena: usize,
    start: usize,
}

pub struct Triangle {
    pub layout: BlockCyclic,
    rank: usize,
    arenas: Vec<Buffer>,
    places: Vec<Place>,
    /// The doubles of the last arena that are taken.
    taken: usize,
}

impl Triangle {
    pub fn new(layout: BlockCyclic, rank: usize) -> Self {
        Self { layout, rank, arenas: Vec::new(), places: Vec::new(), taken: 0 }
    }

    /// This rank's row blocks, as far as `diagonal` goes.
    pub fn up_to<'a>(
        &'a self,
        diagonal: &'a [f64],
    ) -> impl DoubleEndedIterator<Item = RowBlock<'a>> {
        let places = self.places.iter().filter(|place| place.block * ROW_BLOCK < diagonal.len());
        places.map(|&Place { block, arena, start }| RowBlock {
            first_row: block * ROW_BLOCK,
            width: width(block),
            pitch: pitch(block),
            entries: &self.arenas[arena][start..][..ROW_BLOCK * pitch(block)],
            diagonal: &diagonal[block * ROW_BLOCK..diagonal.len().min(width(block))],
        })
    }

    /// The zeroed storage of the next row, if it falls to this rank.
    pub fn new_row(&mut self, row: usize) -> Option<&mut [f64]> {
        let block = row / ROW_BLOCK;
        if self.layout.rank_of(block) != self.rank {
            return None;
        }
        if row.is_multiple_of(ROW_BLOCK) {
            let length = ROW_BLOCK * pitch(block);
            if self.arenas.last().is_none_or(|arena| self.taken + length > arena.len()) {
                self.arenas.push(Buffer::dense(ARENA.max(length)));
                self.taken = 0;
            }
            self.places.push(Place { block, arena: self.arenas.len() - 1, start: self.taken });
            self.taken += length;
        }
        let place = self.places.last()?;
        Some(
            &mut self.arenas[place.arena][place.start + row % ROW_BLOCK * pitch(block)..]
                [..width(block)],
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_capacity_is_the_most_rows_that_fit() {
        for (bytes, ranks) in [(0.0, 1), (1e6, 1), (2e8, 3), (5e9, 1024)] {
            for layout in [0, 1, 3000].map(|edge_rows| BlockCyclic::new(edge_rows, ranks)) {
                let rows = layout.capacity(bytes);
                assert!(layout.bytes(rows) <= bytes && layout.bytes(rows + 1) > bytes);
            }
        }
    }
}
