//! Moves values between the strips, which hold the fields, and the tiles.

use rustc_hash::FxHashMap;

use super::layout::{Layout, Span, Unit};
use crate::parallel::{Field, Post, Strip};

/// Some values at each point of a tile, as `[j][plane][i]`.
pub struct Patch {
    points: Span,
    planes: usize,
    pub values: Vec<f64>,
}

impl Patch {
    pub fn empty(layout: &Layout, tile: Unit, planes: usize) -> Self {
        Self { points: layout.points(&layout.span(tile)), planes, values: Vec::new() }
    }

    #[inline]
    pub fn index(&self, plane: usize, i: usize, j: usize) -> usize {
        let [x, y] = &self.points;
        ((j - y.start) * self.planes + plane) * x.len() + i - x.start
    }
}

/// The rows of a tile that lie in a rank's strip.
fn shared_rows(points: &Span, strip: &Strip, rank: usize) -> std::ops::Range<usize> {
    let span = strip.span_of(rank);
    span.start.max(points[1].start)..span.end.min(points[1].end)
}

/// Gives each rank its tiles. `line` takes a row of the strip and a plane. Collective.
pub fn to_tiles<'a>(
    layout: &Layout,
    strip: &Strip,
    planes: usize,
    line: impl Fn(usize, usize) -> &'a [f64],
) -> FxHashMap<Unit, Patch> {
    let mut post = Post::new(&strip.group);
    for tile in layout.units(0) {
        let points = layout.points(&layout.span(tile));
        let rows = shared_rows(&points, strip, layout.rank).filter_map(|j| strip.row(j));
        let lines = rows.flat_map(|row| (0..planes).map(move |plane| (row, plane)));
        let values: Vec<_> =
            lines.flat_map(|(row, plane)| &line(row, plane)[points[0].clone()]).copied().collect();
        if !values.is_empty() {
            post.send(layout.owner(tile), tile.key(), values);
        }
    }
    let mut patches = FxHashMap::default();
    // They come in the order of the ranks, and so of the rows.
    for (key, values) in post.deliver() {
        let tile = Unit::from_key(key);
        let patch = patches.entry(tile).or_insert_with(|| Patch::empty(layout, tile, planes));
        if patch.values.is_empty() { patch.values = values } else { patch.values.extend(values) }
    }
    patches
}

/// Writes tiles into a field, whichever rank holds their rows.
pub struct ToStrips<'a> {
    layout: &'a Layout,
    field: &'a mut Field,
    post: Post,
}

impl<'a> ToStrips<'a> {
    pub fn new(layout: &'a Layout, field: &'a mut Field) -> Self {
        Self { layout, post: Post::new(&field.strip.group), field }
    }

    pub fn put(&mut self, tile: Unit, values: &[f64]) {
        let points = self.layout.points(&self.layout.span(tile));
        let (strip, row_length) =
            (self.field.strip.clone(), self.field.components * points[0].len());
        for rank in strip.rank_of(points[1].start)..=strip.rank_of(points[1].end - 1) {
            let rows = shared_rows(&points, &strip, rank);
            let values =
                &values[(rows.start - points[1].start) * row_length..][..rows.len() * row_length];
            match rank == self.layout.rank {
                true => self.write(tile, values),
                false => self.post.send(rank, tile.key(), values.to_vec()),
            }
        }
    }

    fn write(&mut self, tile: Unit, values: &[f64]) {
        let points = self.layout.points(&self.layout.span(tile));
        let (first, components) = (
            shared_rows(&points, &self.field.strip, self.layout.rank).start,
            self.field.components,
        );
        let first = self.field.strip.row(first).expect("the rows are this strip's");
        for (index, line) in values.chunks_exact(points[0].len()).enumerate() {
            self.field.line_mut(first + index / components, index % components)[points[0].clone()]
                .copy_from_slice(line);
        }
    }

    /// Sends on what has been put. Collective.
    pub fn flush(&mut self) {
        for (key, values) in self.post.deliver() {
            self.write(Unit::from_key(key), &values);
        }
    }
}
