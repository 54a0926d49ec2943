//! Storage for the rows of a lower triangular matrix, dealt to the ranks in slabs.

use crate::parallel::{Buffer, LANES};

/// The rows in a slab. All are stored as long as the slab's last, with zeros past the diagonal.
pub const SLAB: usize = 96;
/// Slabs are carved from arenas of at least this many doubles, which can lie on huge pages.
const ARENA: usize = 4 << 20;

fn width(slab: usize) -> usize {
    (slab + 1) * SLAB
}

/// From row to row is an odd number of cache lines, so the rows share no set of the cache.
fn pitch(slab: usize) -> usize {
    width(slab) + LANES
}

/// Which slabs are stored, and where.
#[derive(Clone, Copy)]
pub struct Dealing {
    /// The slabs before this one belong to an edge, and need no storage.
    first: usize,
    ranks: usize,
}

impl Dealing {
    pub fn new(edge_rows: usize, ranks: usize) -> Self {
        Self { first: edge_rows.div_ceil(SLAB), ranks }
    }

    fn rank_of(self, slab: usize) -> usize {
        (slab - self.first) % self.ranks
    }

    /// The bytes that so many rows take on the rank that holds the most of them.
    pub fn bytes(self, rows: usize) -> f64 {
        // That rank holds the last slab, and every `ranks`-th before it.
        let slabs = rows.div_ceil(SLAB);
        let held = slabs.saturating_sub(self.first).div_ceil(self.ranks) as f64;
        let mean_width = (slabs as f64 - self.ranks as f64 * (held - 1.0) / 2.0) * SLAB as f64;
        held * (mean_width + LANES as f64) * (SLAB * size_of::<f64>()) as f64
    }

    /// The most rows that fit if each rank may spend `bytes`.
    pub fn capacity(self, bytes: f64) -> usize {
        let mut spent = vec![0.0; self.ranks];
        let fits = |&slab: &usize| {
            spent[self.rank_of(slab)] += (pitch(slab) * SLAB * size_of::<f64>()) as f64;
            spent[self.rank_of(slab)] <= bytes
        };
        // No crack comes near this many slabs, and it bounds the search.
        (self.first + (self.first..).take(1 << 20).take_while(fits).count()) * SLAB
    }
}

/// The bytes on the fullest rank for the rows of the longest edge and so many others.
pub fn factor_bytes(edge_rows: usize, other_rows: usize, ranks: usize) -> f64 {
    Dealing::new(edge_rows, ranks).bytes(edge_rows.next_multiple_of(SLAB) + other_rows)
}

pub struct Slab<'a> {
    pub first_row: usize,
    pub width: usize,
    pub pitch: usize,
    pub entries: &'a [f64],
    /// D for the rows that take part.
    pub diagonal: &'a [f64],
}

impl Slab<'_> {
    /// Cuts it into thinner slabs of so many rows.
    pub fn pieces(self, rows: usize) -> impl Iterator<Item = Self> {
        self.diagonal.chunks(rows).enumerate().map(move |(index, diagonal)| Self {
            first_row: self.first_row + index * rows,
            entries: &self.entries[index * rows * self.pitch..],
            diagonal,
            ..self
        })
    }
}

struct Place {
    slab: usize,
    arena: usize,
    start: usize,
}

pub struct Slabs {
    pub dealing: Dealing,
    rank: usize,
    arenas: Vec<Buffer>,
    places: Vec<Place>,
    /// The doubles of the last arena that are taken.
    taken: usize,
}

impl Slabs {
    pub fn new(dealing: Dealing, rank: usize) -> Self {
        Self { dealing, rank, arenas: Vec::new(), places: Vec::new(), taken: 0 }
    }

    /// This rank's slabs, as far as `diagonal` goes.
    pub fn up_to<'a>(&'a self, diagonal: &'a [f64]) -> impl DoubleEndedIterator<Item = Slab<'a>> {
        let places = self.places.iter().filter(|place| place.slab * SLAB < diagonal.len());
        places.map(|&Place { slab, arena, start }| Slab {
            first_row: slab * SLAB,
            width: width(slab),
            pitch: pitch(slab),
            entries: &self.arenas[arena][start..][..SLAB * pitch(slab)],
            diagonal: &diagonal[slab * SLAB..diagonal.len().min(width(slab))],
        })
    }

    /// The zeroed storage of the next row, if it falls to this rank.
    pub fn new_row(&mut self, row: usize) -> Option<&mut [f64]> {
        let slab = row / SLAB;
        if self.dealing.rank_of(slab) != self.rank {
            return None;
        }
        if row.is_multiple_of(SLAB) {
            let length = SLAB * pitch(slab);
            if self.arenas.last().is_none_or(|arena| self.taken + length > arena.len()) {
                self.arenas.push(Buffer::dense(ARENA.max(length)));
                self.taken = 0;
            }
            self.places.push(Place { slab, arena: self.arenas.len() - 1, start: self.taken });
            self.taken += length;
        }
        let place = self.places.last()?;
        Some(&mut self.arenas[place.arena][place.start + row % SLAB * pitch(slab)..][..width(slab)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_capacity_is_the_most_rows_that_fit() {
        for (bytes, ranks) in [(0.0, 1), (1e6, 1), (2e8, 3), (5e9, 1024)] {
            for dealing in [0, 1, 3000].map(|edge_rows| Dealing::new(edge_rows, ranks)) {
                let rows = dealing.capacity(bytes);
                assert!(dealing.bytes(rows) <= bytes && dealing.bytes(rows + 1) > bytes);
            }
        }
    }
}
