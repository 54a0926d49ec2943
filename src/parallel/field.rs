//! Values on the points of a strip.
//!
//! A row holds one contiguous line for each component. A line has a ghost point at each end that
//! repeats the point across the periodic seam, so a stencil needs no special case.

use super::buffer::{Buffer, LANES};
use super::strip::Strip;

pub struct Field {
    pub strip: Strip,
    pub components: usize,
    pitch: usize,
    values: Buffer,
    written: Vec<bool>,
}

impl Field {
    /// Where point 0 stands in a line: after the left ghost, on a cache line.
    const START: usize = LANES;

    pub fn new(strip: &Strip, components: usize) -> Self {
        Self::stored_in(Buffer::dense, strip, components)
    }

    /// A field that takes memory only for the rows that are written.
    pub fn sparse(strip: &Strip, components: usize) -> Self {
        Self::stored_in(Buffer::sparse, strip, components)
    }

    fn stored_in(allocate: fn(usize) -> Buffer, strip: &Strip, components: usize) -> Self {
        let pitch = Self::START + (strip.nx + 2).next_multiple_of(LANES);
        let values = allocate((strip.height() + 2) * components * pitch + LANES);
        Self {
            strip: strip.clone(),
            components,
            pitch,
            values,
            written: vec![false; strip.height() + 2],
        }
    }

    #[inline(always)]
    fn start(&self, row: usize, component: usize) -> usize {
        (row * self.components + component) * self.pitch + Self::START
    }

    #[inline(always)]
    pub fn line(&self, row: usize, component: usize) -> &[f64] {
        &self.values[self.start(row, component)..][..self.strip.nx]
    }

    #[inline(always)]
    pub fn line_mut(&mut self, row: usize, component: usize) -> &mut [f64] {
        let nx = self.strip.nx;
        &mut self.padded_line_mut(row, component)[..nx]
    }

    /// A line as seen from the left neighbour, from the point itself and from the right neighbour,
    /// each padded to the strip's width.
    #[inline(always)]
    pub fn neighbours(&self, row: usize, component: usize) -> [&[f64]; 3] {
        let width = self.strip.width();
        let line = &self.values[self.start(row, component) - 1..][..width + 2];
        [&line[..width], &line[1..=width], &line[2..]]
    }

    /// The values from point `shift` of a row onwards, and the distance between the row's lines.
    #[inline(always)]
    pub fn shifted_row(&self, row: usize, shift: isize) -> (&[f64], usize) {
        (&self.values[self.start(row, 0).wrapping_add_signed(shift)..], self.pitch)
    }

    /// A line with its padding, which has room for the line's Fourier transform.
    #[inline(always)]
    pub fn padded_line(&self, row: usize, component: usize) -> &[f64] {
        &self.values[self.start(row, component)..][..self.pitch - Self::START]
    }

    #[inline(always)]
    pub fn padded_line_mut(&mut self, row: usize, component: usize) -> &mut [f64] {
        self.written[row] = true;
        let start = self.start(row, component);
        &mut self.values[start..][..self.pitch - Self::START]
    }

    /// Whether one of the strip's own rows has never been written, and so is zero.
    pub fn is_blank(&self, row: usize) -> bool {
        !self.written[row]
    }

    /// The value at `i`, which may be `nx`: the right ghost.
    #[inline(always)]
    pub fn at(&self, row: usize, component: usize, i: usize) -> f64 {
        self.values[self.start(row, component) + i]
    }

    /// Sets a point and its ghost.
    pub fn set(&mut self, row: usize, component: usize, i: usize, value: f64) {
        self.line_mut(row, component)[i] = value;
        self.wrap(row, component);
    }

    fn wrap(&mut self, row: usize, component: usize) {
        let (start, nx) = (self.start(row, component), self.strip.nx);
        let line = &mut self.values[start - 1..][..nx + 2];
        (line[0], line[nx + 1]) = (line[nx], line[1]);
    }

    /// The (row, component) of every line that this rank owns.
    pub fn lines(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let components = self.components;
        self.strip.rows().flat_map(move |row| (0..components).map(move |index| (row, index)))
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Brings the ghost points and the halo rows up to date. Collective.
    pub fn exchange_halos(&mut self) {
        self.lines().for_each(|(row, component)| self.wrap(row, component));
        let length = self.components * self.pitch;
        let (lower_halo, rest) = self.values.split_at_mut(length);
        let (own, upper_halo) = rest.split_at_mut(self.strip.height() * length);
        self.strip.group.shift(true, &own[own.len() - length..], lower_halo);
        self.strip.group.shift(false, &own[..length], &mut upper_halo[..length]);
    }
}
