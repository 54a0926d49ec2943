//! Passes over the whole lattice, between the tree and the fields.

use std::rc::Rc;

use super::ascent::Ascent;
use super::descent::Descent;
use super::factorisation::Factorisation;
use super::kernel::Rows;
use super::layout::{Layout, Unit};
use super::responses::Responses;
use super::transfer::{Patch, ToStrips, to_tiles};
use crate::parallel::{Field, Group, LANES};
use crate::solver::simd;

/// The tiles that a rank solves between two exchanges.
const ROUND: usize = 64;

/// Calls `visit` with each unknown that a leaf owns: its row in the front, and its index in a patch.
fn for_each_unknown(
    layout: &Layout,
    (tile, number): (Unit, usize),
    patch: &Patch,
    mut visit: impl FnMut(usize, usize),
) {
    let leaf = layout.leaf(tile, number);
    for offset @ [i, j] in leaf.offsets() {
        let first = layout.components * leaf.place(offset).expect("a leaf has its points");
        for component in 0..layout.components {
            visit(first + component, patch.index(component, leaf.origin.i + i, leaf.origin.j + j));
        }
    }
}

/// Takes a field up through the tiles, as the only column. Collective.
pub fn load(layout: &Layout, load: &Field, ascent: &mut Ascent) {
    let leaves = Vec::from_iter(0..layout.leaves_in_a_tile());
    for (tile, patch) in
        to_tiles(layout, &load.strip, load.components, |row, component| load.line(row, component))
    {
        if patch.values.iter().any(|&force| force != 0.0) {
            ascent.climb(tile, &[0], &leaves, &mut |leaf, front, width| {
                for_each_unknown(layout, (tile, leaf), &patch, |row, index| {
                    front[row * width] = patch.values[index]
                });
            });
        }
    }
}

/// Some columns on all of this rank's tiles. Each tile has them one after another.
pub struct Columns(Vec<(Unit, Vec<f64>)>);

/// From column to column. Without the padding they would all share one set of the cache.
fn pitch(column: &[f64]) -> usize {
    column.len() + LANES
}

fn columns_of(
    layout: &Layout,
    descent: &mut Descent,
    tile: Unit,
    (mixture, columns): (&Rows, usize),
) -> Vec<f64> {
    let (patch, leaves) = (
        Patch::zeros(layout, tile, layout.components),
        Vec::from_iter(0..layout.leaves_in_a_tile()),
    );
    let (length, width) = (pitch(&patch.values), mixture.width);
    let mut values = vec![0.0; columns * length];
    descent.walk(tile, &leaves, &mut |leaf, front| {
        for_each_unknown(layout, (tile, leaf), &patch, |row, index| {
            let motions = &front[row * width..][..columns];
            motions
                .iter()
                .enumerate()
                .for_each(|(column, motion)| values[column * length + index] = *motion);
        });
    });
    values
}

/// Writes the first column of a mixture into a field. Collective.
pub fn solve(tree: &Factorisation, responses: &Responses, mixture: &Rows, field: &mut Field) {
    let (layout, group) = (&tree.layout, field.strip.group.clone());
    let mut descent = Descent::to_tiles(tree, responses, (mixture, 1), &group, layout.units(0));
    let mut strips = ToStrips::new(layout, field);
    for round in Vec::from_iter(layout.units(0)).chunks(ROUND * layout.ranks) {
        for &tile in round.iter().filter(|&&tile| layout.is_own(tile)) {
            strips.put(tile, &columns_of(layout, &mut descent, tile, (mixture, 1)));
        }
        strips.flush();
    }
}

impl Columns {
    /// Collective.
    pub fn new(
        tree: &Factorisation,
        responses: &Responses,
        mixture: (&Rows, usize),
        group: &Rc<Group>,
    ) -> Self {
        let layout = &tree.layout;
        let mut descent = Descent::to_tiles(tree, responses, mixture, group, layout.units(0));
        let own = layout.units(0).filter(|&tile| layout.is_own(tile));
        Self(own.map(|tile| (tile, columns_of(layout, &mut descent, tile, mixture))).collect())
    }

    /// Adds them up into a field. Collective.
    pub fn write(&self, layout: &Layout, recipe: &[(usize, f64)], field: &mut Field) {
        let mut strips = ToStrips::new(layout, field);
        for (tile, columns) in &self.0 {
            let Patch { mut values, .. } = Patch::zeros(layout, *tile, layout.components);
            for &(column, share) in recipe {
                let column = &columns[column * pitch(&values)..];
                simd::update(&mut values, column, |sum, value| sum + share * value);
            }
            strips.put(*tile, &values);
        }
        strips.flush();
    }
}
