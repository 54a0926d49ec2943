//! Sites, beams, cells and boundaries.
//!
//! ```text
//!  (i,j+1) o-----------o
//!          |           |
//!   v(i,j) | cell (i,j)|
//!          |           |
//!    (i,j) o-----------o (i+1,j)
//!             h(i,j)
//! ```

use std::ops::Range;

use crate::case::{Boundary, Case, Stress};

/// The way that a beam leads from its site. As a number it is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Orientation {
    /// From site (i, j) to (i + 1, j).
    Horizontal,
    /// From site (i, j) to (i, j + 1).
    Vertical,
}

impl Orientation {
    pub(crate) const BOTH: [Self; 2] = [Self::Horizontal, Self::Vertical];
}

/// A beam, named by the site that it starts at. Beams sort by orientation, then j, then i.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Beam {
    /// Which way it leads.
    pub orientation: Orientation,
    /// The site's row.
    pub j: usize,
    /// The site's column.
    pub i: usize,
}

impl Beam {
    pub(crate) fn horizontal(i: usize, j: usize) -> Self {
        Self { orientation: Orientation::Horizontal, j, i }
    }

    pub(crate) fn vertical(i: usize, j: usize) -> Self {
        Self { orientation: Orientation::Vertical, j, i }
    }

    /// From `[orientation, i, j]`.
    pub(crate) fn at([orientation, i, j]: [usize; 3]) -> Self {
        Self { orientation: Orientation::BOTH[orientation], j, i }
    }

    /// The compression that it starts under.
    #[inline]
    pub(crate) fn stress_in(self, Stress(layers): &Stress) -> f64 {
        let along = self.orientation as usize;
        let across = [self.j, self.i][along] as f64;
        layers[along][layers[along][1..].partition_point(|&[from, _]| from <= across)][1]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub i: usize,
    pub j: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Lattice {
    pub nx: usize,
    pub ny: usize,
    pub boundary: [Boundary; 2],
}

impl Lattice {
    pub fn new(case: &Case) -> Self {
        Self { nx: case.size[0], ny: case.size[1], boundary: case.boundary }
    }

    /// A beam's global number: its place in an array of shape `[2, ny, nx]`.
    pub fn number(&self, beam: Beam) -> u64 {
        ((beam.orientation as usize * self.ny + beam.j) * self.nx + beam.i) as u64
    }

    pub fn beam(&self, number: u64) -> Beam {
        let (line, i) = (number as usize / self.nx, number as usize % self.nx);
        Beam::at([line / self.ny, i, line % self.ny])
    }

    /// Whether a beam leads from the last line of sites round to the first.
    pub fn wraps(&self, beam: Beam) -> bool {
        match beam.orientation {
            Orientation::Horizontal => beam.i == self.nx - 1,
            Orientation::Vertical => beam.j == self.ny - 1,
        }
    }

    pub fn exists(&self, beam: Beam) -> bool {
        self.boundary[beam.orientation as usize] == Boundary::Periodic || !self.wraps(beam)
    }

    /// The beams that start in some rows, line by line: the first, and how many there are.
    pub fn lines(&self, rows: Range<usize>) -> impl Iterator<Item = (Beam, usize)> + use<> {
        let lattice = *self;
        let firsts = rows.flat_map(|j| [Beam::horizontal(0, j), Beam::vertical(0, j)]);
        firsts.filter(move |&first| lattice.exists(first)).map(move |first| {
            (first, lattice.nx - usize::from(!lattice.exists(Beam { i: lattice.nx - 1, ..first })))
        })
    }

    /// The two cells that a beam separates: the one below or to the left first.
    pub fn sides(&self, Beam { orientation, i, j }: Beam) -> [Cell; 2] {
        let before = |index: usize, length: usize| index.checked_sub(1).unwrap_or(length - 1);
        let first = match orientation {
            Orientation::Horizontal => Cell { i, j: before(j, self.ny) },
            Orientation::Vertical => Cell { i: before(i, self.nx), j },
        };
        [first, Cell { i, j }]
    }

    /// The four beams round a cell, each with the cell on its other side.
    pub fn walls(&self, Cell { i, j }: Cell) -> [(Beam, Cell); 4] {
        let (right, above) = ((i + 1) % self.nx, (j + 1) % self.ny);
        let behind = |beam| (beam, self.sides(beam)[0]);
        [
            behind(Beam::horizontal(i, j)),
            behind(Beam::vertical(i, j)),
            (Beam::horizontal(i, above), Cell { i, j: above }),
            (Beam::vertical(right, j), Cell { i: right, j }),
        ]
    }

    pub fn on_rim(&self, cell: Cell) -> bool {
        cell.i == self.nx - 1 || cell.j == self.ny - 1
    }

    /// On a free or clamped axis the rim is outside the lattice.
    pub fn is_outside(&self, cell: Cell) -> bool {
        cell.i == self.nx - 1 && self.boundary[0] != Boundary::Periodic
            || cell.j == self.ny - 1 && self.boundary[1] != Boundary::Periodic
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn global_numbers_hold_past_32_bits() {
        let lattice = Lattice { nx: 70_001, ny: 65_537, boundary: [Boundary::Periodic; 2] };
        let last = Beam::vertical(70_000, 65_536);
        assert_eq!(lattice.number(last), 2 * 70_001 * 65_537 - 1);
        assert_eq!(lattice.beam(lattice.number(last)), last);
    }
}
