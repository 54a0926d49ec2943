//! Numbers a tile's unknowns leaf by leaf, as a pass meets them.

use std::ops::Range;

use super::layout::{Layout, Unit};
use super::transfer::Patch;

/// It is the same for all tiles of one size.
#[derive(Default)]
pub struct Numbering {
    /// Each leaf's first unknown, and then the end of the last.
    starts: Vec<usize>,
    /// Each unknown's row in its leaf's front, and its index in a patch.
    pub rows: Vec<u16>,
    pub places: Vec<u32>,
    /// The unknown at each index of a patch.
    pub unknowns: Vec<u32>,
}

impl Numbering {
    pub fn new(layout: &Layout, tile: Unit) -> Self {
        let patch = Patch::empty(layout, tile, layout.components);
        let mut numbering = Self { starts: vec![0], ..Self::default() };
        for leaf in (0..layout.leaves_in_a_tile()).map(|number| layout.leaf(tile, number)) {
            for offset @ [i, j] in leaf.offsets() {
                let first = layout.components * leaf.place(offset).expect("a leaf has its points");
                for component in 0..layout.components {
                    let place = patch.index(component, leaf.origin.i + i, leaf.origin.j + j);
                    numbering.rows.push((first + component) as u16);
                    numbering.places.push(place as u32);
                }
            }
            numbering.starts.push(numbering.rows.len());
        }
        numbering.unknowns = vec![0; numbering.places.len()];
        for (unknown, &place) in (0..).zip(&numbering.places) {
            numbering.unknowns[place as usize] = unknown;
        }
        numbering
    }

    pub fn of_leaf(&self, leaf: usize) -> Range<usize> {
        self.starts[leaf]..self.starts[leaf + 1]
    }
}
