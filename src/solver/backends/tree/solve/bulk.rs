//! Substitutions over the whole lattice, between the tree and the fields.

use super::backward::Backward;
use super::forward::Forward;
use super::responses::Responses;
use crate::parallel::{Field, LANES};
use crate::solver::backends::kernels::Rows;
use crate::solver::backends::tree::factor::Factorisation;
use crate::solver::backends::tree::layout::Unit;
use crate::solver::backends::tree::transfer::{Numbering, to_strips, to_tiles};
use crate::solver::simd;

/// The tiles that a rank solves between two exchanges.
const ROUND: usize = 64;

/// Takes a field forward through the tiles, as the only column. Collective.
pub fn load(tree: &Factorisation, load: &Field, forward: &mut Forward) {
    let leaves = Vec::from_iter(0..tree.layout.leaves_in_a_tile());
    let line = |row, component| load.line(row, component);
    for (tile, patch) in to_tiles(&tree.layout, &load.strip, load.components, line) {
        if patch.values.iter().any(|&force| force != 0.0) {
            let numbering = tree.numbering(tile);
            forward.through_unit(tile, &[0], &leaves, &mut |leaf, front, width| {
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
    fn fill(&mut self, tree: &Factorisation, backward: &mut Backward, tile: Unit) {
        let (numbering, &Rows { columns, width, .. }) =
            (tree.numbering(tile), backward.coefficients);
        if self.0.len() < columns * pitch(numbering) {
            self.0 = vec![0.0; columns * pitch(numbering)];
        }
        let leaves = Vec::from_iter(0..tree.layout.leaves_in_a_tile());
        backward.through_unit(tile, &leaves, &mut |leaf, front| {
            let rows = &numbering.rows[numbering.of_leaf(leaf)];
            for (column, values) in self.0.chunks_mut(pitch(numbering)).take(columns).enumerate() {
                for (value, &row) in values[numbering.of_leaf(leaf)].iter_mut().zip(rows) {
                    *value = front[usize::from(row) * width + column];
                }
            }
        });
    }

    /// A combination of the columns, as the values of a patch.
    fn combine(&self, numbering: &Numbering, combination: &[(usize, f64)]) -> Vec<f64> {
        let mut sums = vec![0.0; numbering.rows.len()];
        for &(column, weight) in combination {
            let column = &self.0[column * pitch(numbering)..];
            simd::update(&mut sums, column, |sum, value| sum + weight * value);
        }
        numbering.unknowns.iter().map(|&unknown| sums[unknown as usize]).collect()
    }
}

/// Writes the solution for one column of coefficients into a field. Collective.
pub fn solve(tree: &Factorisation, responses: &Responses, coefficients: &Rows, field: &mut Field) {
    let layout = &tree.layout;
    let mut backward = Backward::to_tiles(tree, responses, coefficients, layout.units(0));
    let mut column = TileColumns::default();
    for round in Vec::from_iter(layout.units(0)).chunks(ROUND * layout.ranks) {
        let solved = round.iter().filter(|&&tile| layout.is_own(tile)).map(|&tile| {
            column.fill(tree, &mut backward, tile);
            (tile, column.combine(tree.numbering(tile), &[(0, 1.0)]))
        });
        to_strips(layout, solved, field);
    }
}

/// Some columns on all of this rank's tiles. Their storage serves one substitution after another.
#[derive(Default)]
pub struct Columns(Vec<(Unit, TileColumns)>);

impl Columns {
    /// Collective.
    pub fn fill(&mut self, tree: &Factorisation, responses: &Responses, coefficients: &Rows) {
        let layout = &tree.layout;
        if self.0.is_empty() {
            let own = layout.units(0).filter(|&tile| layout.is_own(tile));
            self.0.extend(own.map(|tile| (tile, TileColumns::default())));
        }
        let mut backward = Backward::to_tiles(tree, responses, coefficients, layout.units(0));
        for (tile, columns) in &mut self.0 {
            columns.fill(tree, &mut backward, *tile);
        }
    }

    /// Adds them up into a field. Collective.
    pub fn write(&self, tree: &Factorisation, combination: &[(usize, f64)], field: &mut Field) {
        let tiles = self
            .0
            .iter()
            .map(|(tile, own)| (*tile, own.combine(tree.numbering(*tile), combination)));
        to_strips(&tree.layout, tiles, field);
    }
}
