//! Notices when a crack has cut the lattice in two from left to right.
//!
//! Broken beams join cells. The bottom is cut from the top exactly when some loop of joined cells
//! winds round the x axis. So a union-find keeps each cell's distance along x from its root, and a
//! loop whose distances do not add up to zero has wound round.

use rustc_hash::FxHashMap;

use super::{Beam, Cell, Lattice, Orientation};
use crate::case::Boundary;

#[derive(Default)]
pub struct Separation {
    /// A cell's parent, and the cell's x less the parent's.
    parents: FxHashMap<Cell, (Cell, i64)>,
    complete: bool,
}

impl Separation {
    pub fn add(&mut self, lattice: &Lattice, beam: Beam) {
        let sides = lattice.sides(beam);
        // The cells above and below the lattice lie between unbreakable grips, and lead nowhere.
        if sides.iter().any(|cell| cell.j == lattice.ny - 1) {
            return;
        }
        // Beside an open x axis, all the outside is one cell.
        let open = lattice.boundary[0] != Boundary::Periodic;
        let merged = |cell: Cell| {
            if open && cell.i == lattice.nx - 1 { Cell { j: 0, ..cell } } else { cell }
        };
        let [(first, from), (second, to)] = sides.map(|cell| self.root(merged(cell)));
        let gap = from + i64::from(beam.orientation == Orientation::Vertical) - to;
        if first == second {
            self.complete |= gap != 0;
        } else {
            self.parents.insert(second, (first, gap));
        }
    }

    pub fn is_complete(&self) -> bool {
        self.complete
    }

    fn root(&mut self, mut cell: Cell) -> (Cell, i64) {
        let mut distance = 0;
        while let Some(&(mut parent, mut gap)) = self.parents.get(&cell) {
            // Halving the path keeps later searches short.
            if let Some(&(grandparent, further)) = self.parents.get(&parent) {
                (parent, gap) = (grandparent, gap + further);
                self.parents.insert(cell, (parent, gap));
            }
            (cell, distance) = (parent, distance + gap);
        }
        (cell, distance)
    }
}
