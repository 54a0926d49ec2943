//! The pass over the factor for many columns: `sums += Rᵀ D R columns`, a row block at a time.
//!
//! It is bound by arithmetic. A library's product would first copy the row block into its own layout,
//! which at a few dozen columns takes as long as the sums. Here the row block is read where it lies,
//! and only the columns are rearranged: into panels that have a row for each row of U.

use super::columns::Columns;
use super::triangle::RowBlock;
use crate::parallel::LANES;
use crate::solver::backends::kernels::{Rows, View, WIDEST_PASS, add_product};

/// `panels` and `products` are scratch space. A panel lies where its columns would.
pub fn run<'a>(
    blocks: impl Iterator<Item = RowBlock<'a>>,
    columns: &Columns,
    sums: &mut Columns,
    [panels, products]: &mut [Columns; 2],
) {
    let (count, length) = (columns.count(), columns.pitch());
    let groups = |end: usize| {
        (0..end).step_by(WIDEST_PASS).map(move |first| first..end.min(first + WIDEST_PASS))
    };
    let padded = count.next_multiple_of(LANES);
    panels.reset(padded, length);
    products.reset(padded, length);
    for (own, group) in groups(count).zip(groups(padded)) {
        let (columns, width) = (columns.some(own), group.len());
        for (row, entries) in panels.some_mut(group).chunks_exact_mut(width).enumerate() {
            let values = columns[row..].iter().step_by(length);
            entries.iter_mut().zip(values).for_each(|(entry, value)| *entry = *value);
        }
    }
    for RowBlock { width: depth, pitch, entries, diagonal, .. } in blocks {
        let block = View::with_pitch(entries, [diagonal.len(), depth], pitch);
        for group in groups(padded) {
            let width = group.len();
            let mut weights = Rows::zeros(diagonal.len(), width);
            add_product(&mut weights, block, panels.some(group.clone()), width);
            for (row, scale) in diagonal.iter().enumerate() {
                weights.row_mut(row).iter_mut().for_each(|weight| *weight *= scale);
            }
            add_product(products.some_mut(group), block.transposed(), &weights, width);
        }
    }
    for (own, group) in groups(count).zip(groups(padded)) {
        let (sums, width) = (sums.some_mut(own), group.len());
        for (row, entries) in products.some(group).chunks_exact(width).enumerate() {
            let sums = sums[row..].iter_mut().step_by(length);
            sums.zip(entries).for_each(|(sum, entry)| *sum += entry);
        }
    }
}
