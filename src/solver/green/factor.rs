//! C⁻¹ = Rᵀ D R, with R unit lower triangular and D diagonal. It only ever grows.
//!
//! For a new row with couplings c to the old rows and γ to itself, let w = C⁻¹ c. The new row of R
//! is (−w, 1) and the new entry of D is 1 / (γ − c·w). Old rows never change.

use std::rc::Rc;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::kernels::Pass;
use super::slabs::{SLAB, Slab, Slabs, capacity};
use crate::parallel::{Buffer, Group};
use crate::solver::simd::{self, dot, update};

/// A cut with a pivot below this has set a piece loose. True pivots are ratios of stiffnesses,
/// and vanishing ones are rounding errors.
const SMALLEST_PIVOT: f64 = 1e-7;
/// Beyond this many columns, matrix-matrix products beat the streaming pass.
const MOST_STREAMED_COLUMNS: usize = 15;

/// A few vectors over the rows of U, padded with zeros to whole slabs.
pub struct Columns {
    values: Buffer,
    count: usize,
    pitch: usize,
}

impl Columns {
    pub fn new() -> Self {
        Self { values: Buffer::sparse(0), count: 0, pitch: SLAB }
    }

    /// Makes it `count` zero vectors.
    pub fn reset(&mut self, count: usize, length: usize) {
        (self.count, self.pitch) = (count, length.next_multiple_of(SLAB));
        if count * self.pitch > self.values.len() {
            self.values = Buffer::dense(2 * count * self.pitch);
        }
        self.all_mut().fill(0.0);
    }

    fn column(&self, index: usize) -> &[f64] {
        &self.values[index * self.pitch..][..self.pitch]
    }

    pub fn column_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.values[index * self.pitch..][..self.pitch]
    }

    pub fn all_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.count * self.pitch]
    }

    fn top(&self, rows: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice_with_stride(&self.values, rows, self.count, self.pitch)
    }

    fn top_mut(&mut self, rows: usize) -> MatMut<'_, f64> {
        let (count, pitch) = (self.count, self.pitch);
        MatMut::from_column_major_slice_with_stride_mut(&mut self.values, rows, count, pitch)
    }
}

#[derive(Clone, Copy, Default)]
pub struct NewRow {
    pub source: f64,
    pub may_vanish: bool,
    /// Set by `append`. A row whose pivot vanished is left out: its spring then holds the loose
    /// piece without any force, and the result stays exact.
    pub kept: bool,
    inverse_pivot: f64,
}

pub struct Factor {
    group: Rc<Group>,
    slabs: Slabs,
    capacity: usize,
    diagonal: Vec<f64>,
    /// y = C⁻¹ times the sources.
    weights: Vec<f64>,
    /// Passes alternate in direction, so that the rows read last are still in cache.
    backwards: bool,
    solved: Columns,
    schur: Mat<f64>,
    mixing: Mat<f64>,
    products: Mat<f64>,
}

impl Factor {
    pub fn new(group: Rc<Group>, bytes: f64) -> Self {
        Self {
            slabs: Slabs::new(group.rank(), group.size()),
            capacity: capacity(bytes, group.size()),
            group,
            diagonal: Vec::new(),
            weights: Vec::new(),
            backwards: false,
            solved: Columns::new(),
            schur: Mat::new(),
            mixing: Mat::new(),
            products: Mat::new(),
        }
    }

    /// How many more rows the memory budget allows.
    pub fn room(&self) -> usize {
        self.capacity - self.diagonal.len()
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Adds C⁻¹ times one column of sources to y. Collective.
    pub fn add_sources(&mut self, sources: &Columns) {
        self.solve(sources);
        update(&mut self.weights, self.solved.column(0), |old, new| old + new);
    }

    /// C⁻¹ times the columns, of which it returns the first. Collective.
    pub fn solve(&mut self, columns: &Columns) -> &[f64] {
        self.solved.reset(columns.count, columns.pitch);
        self.backwards = !self.backwards;
        let count = self.slabs.count();
        for turn in 0..count {
            let slab = self.slabs.get(if self.backwards { count - 1 - turn } else { turn });
            let diagonal = &self.diagonal[slab.first_row..self.diagonal.len().min(slab.width)];
            if columns.count <= MOST_STREAMED_COLUMNS {
                stream(&slab, diagonal, columns, &mut self.solved);
            } else {
                multiply(&slab, diagonal, columns, &mut self.solved, &mut self.products);
            }
        }
        self.group.sum_in_place(self.solved.all_mut());
        self.solved.column(0)
    }

    /// Adds rows, given their columns of C down to the last new row. Spoils the columns. Collective.
    pub fn append(&mut self, columns: &mut Columns, rows: &mut [NewRow]) {
        let (old, count) = (self.diagonal.len(), rows.len());
        self.solve(columns);

        // What remains of the new rows, and of their sources, once the old rows are eliminated.
        self.schur.resize_with(count, count, |_, _| 0.0);
        self.schur.copy_from(columns.top(old + count).subrows(old, count));
        let (couplings, solved) = (columns.top(old), self.solved.top(old));
        matmul(&mut self.schur, Accum::Add, couplings.transpose(), solved, -1.0, Par::Seq);
        for (index, row) in rows.iter_mut().enumerate() {
            row.source -= dot(&self.weights, columns.column(index));
        }
        self.eliminate(rows);

        // The new rows of R are mixtures of the (−w, 1).
        matmul(
            columns.top_mut(old),
            Accum::Replace,
            self.solved.top(old),
            &self.mixing,
            -1.0,
            Par::Seq,
        );
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.kept) {
            let mixture = rows[..=index].iter().zip(self.mixing.col_as_slice(index));
            let entries = &mut columns.column_mut(index)[..=self.diagonal.len()];
            let mut source = 0.0;
            for (entry, (other, share)) in
                entries[old..].iter_mut().zip(mixture.filter(|m| m.0.kept))
            {
                *entry = *share;
                source += share * other.source;
            }
            if let Some(storage) = self.slabs.new_row(self.diagonal.len()) {
                storage[..entries.len()].copy_from_slice(entries);
            }
            self.diagonal.push(row.inverse_pivot);
            self.weights.push(0.0);
            let scale = row.inverse_pivot * source;
            update(&mut self.weights, entries, |weight, entry| weight + scale * entry);
        }
    }

    /// Grows the same kind of factor for the Schur complement, a row at a time. Its rows become
    /// the columns of `mixing`.
    fn eliminate(&mut self, rows: &mut [NewRow]) {
        self.mixing.resize_with(rows.len(), rows.len(), |_, _| 0.0);
        self.mixing.fill(0.0);
        for new in 0..rows.len() {
            let couplings = &self.schur.col_as_slice(new)[..=new];
            self.mixing[(new, new)] = 1.0;
            for earlier in (0..new).filter(|&earlier| rows[earlier].kept) {
                let (from, to) = self.mixing.two_cols_mut(earlier, new);
                let from =
                    from.try_as_col_major_mut().expect("columns are contiguous").as_slice_mut();
                let to = to.try_as_col_major_mut().expect("columns are contiguous").as_slice_mut();
                let scale = rows[earlier].inverse_pivot * dot(&from[..=earlier], couplings);
                update(&mut to[..=earlier], from, |entry, share| entry - scale * share);
            }
            let pivot = dot(couplings, self.mixing.col_as_slice(new));
            rows[new].kept = !rows[new].may_vanish || pivot > SMALLEST_PIVOT;
            rows[new].inverse_pivot = pivot.recip();
        }
    }
}

fn stream(slab: &Slab, diagonal: &[f64], columns: &Columns, solved: &mut Columns) {
    let pitch = columns.pitch;
    let threes = columns.values[..columns.count * pitch].chunks(3 * pitch);
    for (columns, sums) in threes.zip(solved.all_mut().chunks_mut(3 * pitch)) {
        match columns.len() / pitch {
            1 => simd::run(Pass::<1> { slab, diagonal, columns, sums, pitch }),
            2 => simd::run(Pass::<2> { slab, diagonal, columns, sums, pitch }),
            _ => simd::run(Pass::<3> { slab, diagonal, columns, sums, pitch }),
        }
    }
}

fn multiply(
    slab: &Slab,
    diagonal: &[f64],
    columns: &Columns,
    solved: &mut Columns,
    products: &mut Mat<f64>,
) {
    let (rows, width) = (diagonal.len(), slab.width);
    let transposed = MatRef::from_column_major_slice(&slab.entries[..rows * width], width, rows);
    products.resize_with(rows, columns.count, |_, _| 0.0);
    matmul(
        &mut *products,
        Accum::Replace,
        transposed.transpose(),
        columns.top(width),
        1.0,
        Par::Seq,
    );
    for column in 0..columns.count {
        update(products.col_as_slice_mut(column), diagonal, |product, scale| product * scale);
    }
    matmul(solved.top_mut(width), Accum::Add, transposed, &*products, 1.0, Par::Seq);
}
