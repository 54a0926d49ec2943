//! Passes over the whole lattice, between the tree and the fields.

use std::rc::Rc;

use super::ascent::Ascent;
use super::descent::Descent;
use super::factorisation::Factorisation;
use super::kernel::Rows;
use super::layout::Unit;
use super::numbering::Numbering;
use super::responses::Responses;
use super::transfer::{ToStrips, to_tiles};
use crate::parallel::{Field, Group, LANES};
use crate::solver::simd;

/// The tiles that a rank solves between two exchanges.
const ROUND: usize = 64;

/// Takes a field up through the tiles, as the only column. Collective.
pub fn load(tree: &Factorisation, load: &Field, ascent: &mut Ascent) {
    let leaves = Vec::from_iter(0..tree.layout.leaves_in_a_tile());
    let line = |row, component| load.line(row, component);
    for (tile, patch) in to_tiles(&tree.layout, &load.strip, load.components, line) {
        if patch.values.iter().any(|&force| force != 0.0) {
            let numbering = tree.numbering(tile);
            ascent.climb(tile, &[0], &leaves, &mut |leaf, front, width| {
                for unknown in numbering.of_leaf(leaf) {
                    front[usize::from(numbering.rows[unknown]) * width] =
                        patch.values[numbering.places[unknown] as usize];
                }
            });
        }
    }
}

/// Some columns on one tile, one after another, each in the order of its leaves.
#[derive(Default)]
struct TileColumns(Vec<f64>);

/// From column to column. Without the padding they would all share one set of the cache.
fn pitch(numbering: &Numbering) -> usize {
    numbering.rows.len() + LANES
}

impl TileColumns {
    fn fill(&mut self, tree: &Factorisation, descent: &mut Descent, tile: Unit, columns: usize) {
        let (numbering, width) = (tree.numbering(tile), descent.width());
        if self.0.len() < columns * pitch(numbering) {
            self.0 = vec![0.0; columns * pitch(numbering)];
        }
        let leaves = Vec::from_iter(0..tree.layout.leaves_in_a_tile());
        descent.walk(tile, &leaves, &mut |leaf, front| {
            let rows = &numbering.rows[numbering.of_leaf(leaf)];
            for (column, values) in self.0.chunks_mut(pitch(numbering)).take(columns).enumerate() {
                for (value, &row) in values[numbering.of_leaf(leaf)].iter_mut().zip(rows) {
                    *value = front[usize::from(row) * width + column];
                }
            }
        });
    }

    /// The sum of some shares of the columns, as the values of a patch.
    fn mix(&self, numbering: &Numbering, recipe: &[(usize, f64)]) -> Vec<f64> {
        let mut sums = vec![0.0; numbering.rows.len()];
        for &(column, share) in recipe {
            let column = &self.0[column * pitch(numbering)..];
            simd::update(&mut sums, column, |sum, value| sum + share * value);
        }
        numbering.unknowns.iter().map(|&unknown| sums[unknown as usize]).collect()
    }
}

/// Writes the first column of a mixture into a field. Collective.
pub fn solve(tree: &Factorisation, responses: &Responses, mixture: &Rows, field: &mut Field) {
    let (layout, group) = (&tree.layout, field.strip.group.clone());
    let mut descent = Descent::to_tiles(tree, responses, (mixture, 1), &group, layout.units(0));
    let (mut strips, mut column) = (ToStrips::new(layout, field), TileColumns::default());
    for round in Vec::from_iter(layout.units(0)).chunks(ROUND * layout.ranks) {
        for &tile in round.iter().filter(|&&tile| layout.is_own(tile)) {
            column.fill(tree, &mut descent, tile, 1);
            strips.put(tile, &column.mix(tree.numbering(tile), &[(0, 1.0)]));
        }
        strips.flush();
    }
}

/// Some columns on all of this rank's tiles. Their storage serves one descent after another.
#[derive(Default)]
pub struct Columns(Vec<(Unit, TileColumns)>);

impl Columns {
    /// Collective.
    pub fn fill(
        &mut self,
        tree: &Factorisation,
        responses: &Responses,
        mixture: (&Rows, usize),
        group: &Rc<Group>,
    ) {
        let layout = &tree.layout;
        if self.0.is_empty() {
            let own = layout.units(0).filter(|&tile| layout.is_own(tile));
            self.0.extend(own.map(|tile| (tile, TileColumns::default())));
        }
        let mut descent = Descent::to_tiles(tree, responses, mixture, group, layout.units(0));
        for (tile, columns) in &mut self.0 {
            columns.fill(tree, &mut descent, *tile, mixture.1);
        }
    }

    /// Adds them up into a field. Collective.
    pub fn write(&self, tree: &Factorisation, recipe: &[(usize, f64)], field: &mut Field) {
        let mut strips = ToStrips::new(&tree.layout, field);
        for (tile, columns) in &self.0 {
            strips.put(*tile, &columns.mix(tree.numbering(*tile), recipe));
        }
        strips.flush();
    }
}
