//! A few vectors over the rows of U, padded with zeros to whole row blocks.

use std::ops::Range;

use faer::{MatMut, MatRef};

use super::triangle::ROW_BLOCK;
use crate::parallel::Buffer;

pub struct Columns {
    values: Buffer,
    count: usize,
    pitch: usize,
}

impl Columns {
    pub fn new() -> Self {
        Self { values: Buffer::sparse(0), count: 0, pitch: ROW_BLOCK }
    }

    /// Makes it `count` zero vectors.
    pub fn reset(&mut self, count: usize, length: usize) {
        (self.count, self.pitch) = (count, length.next_multiple_of(ROW_BLOCK));
        if count * self.pitch > self.values.len() {
            self.values = Buffer::dense(2 * count * self.pitch);
        }
        self.all_mut().fill(0.0);
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn pitch(&self) -> usize {
        self.pitch
    }

    pub fn some(&self, indices: Range<usize>) -> &[f64] {
        &self.values[indices.start * self.pitch..indices.end * self.pitch]
    }

    pub fn some_mut(&mut self, indices: Range<usize>) -> &mut [f64] {
        &mut self.values[indices.start * self.pitch..indices.end * self.pitch]
    }

    pub fn column(&self, index: usize) -> &[f64] {
        self.some(index..index + 1)
    }

    pub fn column_mut(&mut self, index: usize) -> &mut [f64] {
        self.some_mut(index..index + 1)
    }

    pub fn all_mut(&mut self) -> &mut [f64] {
        self.some_mut(0..self.count)
    }

    pub fn top(&self, rows: usize) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice_with_stride(&self.values, rows, self.count, self.pitch)
    }

    pub fn top_mut(&mut self, rows: usize) -> MatMut<'_, f64> {
        let (count, pitch) = (self.count, self.pitch);
        MatMut::from_column_major_slice_with_stride_mut(&mut self.values, rows, count, pitch)
    }
}
