//! A rank's share of a periodic grid: whole rows, with one halo row on each side.
//!
//! `j` numbers the rows of the whole grid. `row` numbers those of a strip: 0 is the lower halo,
//! `1..=height` are the strip's own, and `height + 1` is the upper halo.

use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use super::buffer::LANES;
use super::group::Group;

#[derive(Clone)]
pub struct Strip {
    pub group: Rc<Group>,
    pub nx: usize,
    pub ny: usize,
    /// Rank k owns `bounds[k]..bounds[k + 1]`.
    bounds: Rc<[usize]>,
    own: Range<usize>,
}

impl Strip {
    /// Deals the rows out as evenly as they go. There must be one for each rank.
    pub fn new(group: Rc<Group>, nx: usize, ny: usize) -> Self {
        assert!(group.size() <= ny, "a strip needs at least one row");
        let bounds = (0..=group.size()).map(|rank| rank * ny / group.size()).collect();
        Self::with_bounds(group, nx, bounds)
    }

    /// The same strips on a grid with more columns and rows. The last rank takes the new rows.
    pub fn extended(&self, columns: usize, rows: usize) -> Self {
        let mut bounds = self.bounds.to_vec();
        bounds[self.group.size()] += rows;
        Self::with_bounds(self.group.clone(), self.nx + columns, bounds)
    }

    /// The grid whose points are blocks of 2 × 2 within each strip, and the row of its strip, from 0,
    /// at which this strip's blocks start. Once a strip would be a single row, every rank has it all.
    pub fn halved(&self) -> (Self, usize) {
        let mut bounds = vec![0];
        for rank in 0..self.group.size() {
            bounds.push(bounds[rank] + self.height_of(rank).div_ceil(2));
        }
        let nx = self.nx.div_ceil(2);
        if self.group.size() > 1 && bounds.windows(2).any(|pair| pair[1] - pair[0] == 1) {
            return (
                Self::new(Group::alone(), nx, bounds[self.group.size()]),
                bounds[self.group.rank()],
            );
        }
        (Self::with_bounds(self.group.clone(), nx, bounds), 0)
    }

    /// The rows below and above a strip whose own values stand row by row. Collective.
    pub fn halos(&self, values: &[f64]) -> [Vec<f64>; 2] {
        let [mut lower, mut upper] = [(); 2].map(|()| vec![0.0; self.nx]);
        self.group.shift(true, &values[values.len() - self.nx..], &mut lower);
        self.group.shift(false, &values[..self.nx], &mut upper);
        [lower, upper]
    }

    fn with_bounds(group: Rc<Group>, nx: usize, bounds: Vec<usize>) -> Self {
        let own = bounds[group.rank()]..bounds[group.rank() + 1];
        Self { nx, ny: bounds[group.size()], bounds: bounds.into(), own, group }
    }

    /// The values of j that this rank owns.
    pub fn span(&self) -> Range<usize> {
        self.own.clone()
    }

    /// The length of a row in whole SIMD registers.
    pub fn width(&self) -> usize {
        self.nx.next_multiple_of(LANES)
    }

    pub fn height(&self) -> usize {
        self.own.len()
    }

    pub fn span_of(&self, rank: usize) -> Range<usize> {
        self.bounds[rank]..self.bounds[rank + 1]
    }

    /// The rank that owns `j`.
    pub fn rank_of(&self, j: usize) -> usize {
        self.bounds.partition_point(|&bound| bound <= j) - 1
    }

    pub fn height_of(&self, rank: usize) -> usize {
        self.span_of(rank).len()
    }

    pub fn rows(&self) -> RangeInclusive<usize> {
        1..=self.height()
    }

    /// The row that holds `j`, if this rank owns it.
    #[inline]
    pub fn row(&self, j: usize) -> Option<usize> {
        self.own.contains(&j).then(|| j - self.own.start + 1)
    }

    /// Every row that holds `j`. On few ranks a halo can repeat a row of the strip itself.
    pub fn copies(&self, j: usize) -> impl Iterator<Item = usize> + use<> {
        let first = (j + 1 + self.ny - self.own.start) % self.ny;
        (first..self.height() + 2).step_by(self.ny)
    }

    pub fn j(&self, row: usize) -> usize {
        (self.own.start + row + self.ny - 1) % self.ny
    }
}
