//! Sparse sums over the grid, sorted by the leaves that hold their terms.
//!
//! The same list serves as forces on the way up, and as readings on the way down.

use std::collections::BTreeMap;

use super::ascent::Ascent;
use super::descent::Descent;
use super::factorisation::Factorisation;
use super::kernel::Rows;
use super::layout::Unit;
use crate::solver::grid::{Spring, Term};
use crate::solver::simd;

#[derive(Clone, Copy)]
struct Entry {
    leaf: u16,
    /// In the leaf's front.
    row: u16,
    sum: u32,
    weight: f64,
}

#[derive(Default)]
pub struct Terms {
    /// Every rank lists the same tiles, but only the entries of its own.
    tiles: BTreeMap<Unit, Vec<Entry>>,
}

impl Terms {
    /// Adds a spring's terms to the sum of this number, but for those at held points. It returns
    /// what those add up to.
    pub fn add(&mut self, tree: &Factorisation, sum: usize, spring: &Spring) -> f64 {
        let (layout, mut held) = (&tree.layout, 0.0);
        let Some(first) = spring.terms().first() else { return 0.0 };
        let home = layout.leaf_of(first.point);
        for &Term { point, component, weight } in spring.terms() {
            if let Some(value) = tree.tiles.held(point) {
                held += weight * value;
                continue;
            }
            // A link's far end is in the same leaf, if only on its outline.
            let found = |leaf| Some((leaf, layout.place(layout.leaf_at(leaf), point)?));
            let (leaf, place) = found(home)
                .or_else(|| found(layout.leaf_of(point)))
                .expect("a leaf has its points");
            let (tile, leaf) = layout.tile_of(leaf);
            let (entries, row) =
                (self.tiles.entry(tile).or_default(), place * layout.components + component);
            if layout.is_own(tile) {
                let entry = Entry { leaf: leaf as u16, row: row as u16, sum: sum as u32, weight };
                entries.insert(entries.partition_point(|other| other.leaf <= entry.leaf), entry);
            }
        }
        held
    }

    pub fn tiles(&self) -> impl Iterator<Item = Unit> {
        self.tiles.keys().copied()
    }

    /// Takes them up through this rank's tiles, each sum as the force of that column.
    pub fn load(&self, ascent: &mut Ascent) {
        for (&tile, entries) in self.tiles.iter().filter(|(_, entries)| !entries.is_empty()) {
            let columns = distinct(entries.iter().map(|entry| entry.sum as usize));
            let leaves = distinct(entries.iter().map(|entry| entry.leaf.into()));
            ascent.climb(tile, &columns, &leaves, &mut |leaf, front, width| {
                for entry in in_leaf(entries, leaf) {
                    let column = columns.partition_point(|&column| column < entry.sum as usize);
                    front[usize::from(entry.row) * width + column] += entry.weight;
                }
            });
        }
    }

    /// Adds this rank's share of each sum of these lists to its row of `sums`.
    pub fn read(lists: &[&Self], descent: &mut Descent, sums: &mut Rows) {
        let width = sums.width;
        for tile in distinct(lists.iter().flat_map(|list| list.tiles())) {
            let lists: Vec<_> = lists.iter().filter_map(|list| list.tiles.get(&tile)).collect();
            let leaves = distinct(lists.iter().copied().flatten().map(|entry| entry.leaf.into()));
            if leaves.is_empty() {
                continue;
            }
            descent.walk(tile, &leaves, &mut |leaf, front| {
                for &Entry { row, sum, weight, .. } in
                    lists.iter().flat_map(|entries| in_leaf(entries, leaf))
                {
                    let motion = &front[usize::from(row) * width..][..width];
                    simd::update(sums.row_mut(sum as usize), motion, |sum, value| {
                        sum + weight * value
                    });
                }
            });
        }
    }
}

fn in_leaf(entries: &[Entry], leaf: usize) -> impl Iterator<Item = &Entry> {
    let later = &entries[entries.partition_point(|entry| usize::from(entry.leaf) < leaf)..];
    later.iter().take_while(move |entry| usize::from(entry.leaf) == leaf)
}

fn distinct<T: Ord>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut values: Vec<_> = values.collect();
    values.dedup();
    values.sort_unstable();
    values.dedup();
    values
}
