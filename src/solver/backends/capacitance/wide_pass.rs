//! The pass over the factor for many columns: `sums += Rᵀ D R columns`, a row block at a time.
//!
//! It is bound by arithmetic. A library's product would first copy the row block into its own layout,
//! which at a few dozen columns takes as long as the sums. Here the row block is read where it lies,
//! and only the columns are rearranged: into panels that have a row for each row of U.

use super::columns::Columns;
use super::triangle::RowBlock;
use crate::solver::backends::kernels::{Rows, View, WIDEST_PASS, add_product};

pub fn run<'a>(blocks: impl Iterator<Item = RowBlock<'a>>, columns: &Columns, sums: &mut Columns) {
    let (count, length) = (columns.count(), columns.pitch());
    let groups =
        || (0..count).step_by(WIDEST_PASS).map(|first| first..count.min(first + WIDEST_PASS));
    let [mut panels, mut products] =
        [(); 2].map(|()| Vec::from_iter(groups().map(|group| Rows::zeros(length, group.len()))));
    for (group, panel) in groups().zip(&mut panels) {
        let columns = columns.some(group);
        for row in 0..length {
            let entries = panel.row_mut(row).iter_mut().zip(columns[row..].iter().step_by(length));
            entries.for_each(|(entry, value)| *entry = *value);
        }
    }
    for RowBlock { width, pitch, entries, diagonal, .. } in blocks {
        let block = View::with_pitch(entries, [diagonal.len(), width], pitch);
        for (panel, product) in panels.iter().zip(&mut products) {
            let mut weights = Rows::zeros(diagonal.len(), panel.columns);
            add_product(&mut weights, block, panel, panel.width);
            for (row, scale) in diagonal.iter().enumerate() {
                weights.row_mut(row).iter_mut().for_each(|weight| *weight *= scale);
            }
            add_product(product, block.transposed(), &weights, panel.width);
        }
    }
    for (group, product) in groups().zip(&products) {
        let sums = sums.some_mut(group);
        for row in 0..length {
            let entries = sums[row..].iter_mut().step_by(length).zip(product.row(row));
            entries.for_each(|(sum, entry)| *sum += entry);
        }
    }
}
