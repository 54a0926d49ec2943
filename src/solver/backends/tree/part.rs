//! Joins boxes, and eliminates the unknowns between them.
//!
//! A part's front is its separator and then its outline. With A the separator's stiffness and B its
//! coupling to the outline, a part keeps A⁻¹ and the extension E = −A⁻¹ B. A load f on the separator
//! acts on the outline as Eᵀ f, and the separator moves by A⁻¹ f + E times the outline's motion.

use std::ops::Range;
use std::rc::Rc;

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

use super::kernel::{Symmetric, View};
use super::layout::{Span, halves};
use super::stiffness::{ORIGIN, Outline, SEGMENTS, Stiffness, corner, edge, lower_blocks};
use super::tally;
use crate::solver::problem::Shape;

pub struct Part {
    pub separator: usize,
    pub outline: Outline,
    /// E and then A⁻¹, row after row.
    entries: Box<[f64]>,
    pub children: Vec<Child>,
    /// The leaves below it.
    pub leaves: usize,
    /// The most rows that the fronts on one path down from it take.
    pub path_rows: usize,
}

pub struct Child {
    pub part: Rc<Part>,
    /// Where each segment of its outline stands in the parent's front.
    pub places: [usize; SEGMENTS],
}

impl Child {
    /// Each segment's place in the parent's front, and its rows in the child's own.
    pub fn segments(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let mut end = self.part.separator;
        self.places.into_iter().zip(self.part.outline.0).map(move |(place, size)| {
            end += size;
            (place, end - size..end)
        })
    }
}

/// A part, and its stiffness for as long as that is needed.
#[derive(Clone)]
pub struct Piece {
    pub part: Rc<Part>,
    pub stiffness: Rc<Stiffness>,
}

impl Piece {
    /// Whether it meets itself round the torus along an axis.
    fn is_closed(&self, axis: usize) -> bool {
        self.part.outline.0[corner(axis)] == 0
    }
}

impl Part {
    pub fn front(&self) -> usize {
        self.separator + self.outline.size()
    }

    pub fn extension(&self) -> View<'_> {
        View::new(&self.entries, [self.separator, self.outline.size()])
    }

    pub fn inverse(&self) -> Symmetric<'_> {
        let values = &self.entries[self.separator * self.outline.size()..];
        Symmetric { values, size: self.separator }
    }

    /// Its bytes, with those of the parts below it that no other part shares.
    pub fn bytes(&self) -> usize {
        let own = self.children.iter().filter(|child| Rc::strong_count(&child.part) == 1);
        let below: usize = own.map(|child| child.part.bytes()).sum();
        size_of_val(&*self.entries) + size_of::<Self>() + size_of::<Child>() + below
    }
}

/// The Cholesky factor of a lower triangle. Where rounding has left it indefinite, its diagonal is
/// raised until it is not: the inverse is then inexact, which conjugate gradient mends or reports.
fn cholesky(matrix: MatRef<f64>) -> Mat<f64> {
    let mut raised = matrix.to_owned();
    for excess in [1e-14, 1e-11, 1e-8, 1e-5, 1.0, 0.0] {
        if let Ok(factors) = raised.llt(Side::Lower) {
            return factors.L().to_owned();
        }
        let largest = matrix.diagonal().column_vector().norm_max();
        raised
            .diagonal_mut()
            .column_vector_mut()
            .iter_mut()
            .for_each(|entry| *entry += excess * largest);
    }
    Mat::full(matrix.nrows(), matrix.nrows(), f64::NAN)
}

/// Eliminates the first unknowns in the lower triangle of a front, and returns a part's entries.
pub fn factorise(front: MatMut<f64>, separator: usize) -> Vec<f64> {
    use BlockStructure::{Rectangular, TriangularLower, TriangularUpper};
    let outer = front.nrows() - separator;
    tally::elimination(separator, outer);
    let mut entries = Vec::with_capacity(separator * outer + Symmetric::length(separator));
    entries.resize(separator * outer, 0.0);
    if separator > 0 {
        let (own, _, mut coupling, rest) = front.split_at_mut(separator, separator);
        let (factor, mut inverse) = (cholesky(own.rb()), Mat::zeros(separator, separator));
        invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
        solve_lower_triangular_in_place(
            factor.as_ref(),
            coupling.rb_mut().transpose_mut(),
            Par::Seq,
        );
        let (coupling, inverse) = (coupling.rb(), inverse.as_ref());
        let extension = MatMut::from_column_major_slice_mut(&mut entries, outer, separator);
        let mut own = Mat::zeros(separator, separator);
        for (sum, shape, [(left, left_shape), (right, right_shape)], sign) in [
            (
                rest,
                TriangularLower,
                [(coupling, Rectangular), (coupling.transpose(), Rectangular)],
                -1.0,
            ),
            (extension, Rectangular, [(coupling, Rectangular), (inverse, TriangularLower)], -1.0),
            (
                own.as_mut(),
                Rectangular,
                [(inverse.transpose(), TriangularUpper), (inverse, TriangularLower)],
                1.0,
            ),
        ] {
            triangular::matmul(
                sum,
                shape,
                Accum::Add,
                left,
                left_shape,
                right,
                right_shape,
                sign,
                Par::Seq,
            );
        }
        Symmetric::pack(&own, &mut entries);
    }
    entries
}

/// Eliminates what stands before the outline.
pub fn eliminate(mut front: Mat<f64>, outline: Outline, children: Vec<Child>) -> Piece {
    let separator = front.nrows() - outline.size();
    let entries = factorise(front.as_mut(), separator);
    let below = || children.iter().map(|child| &child.part);
    let part = Part {
        separator,
        outline,
        entries: entries.into(),
        leaves: below().map(|part| part.leaves).sum::<usize>().max(1),
        path_rows: front.nrows() + below().map(|part| part.path_rows).max().unwrap_or(0),
        children,
    };
    Piece { part: Rc::new(part), stiffness: Rc::new(Stiffness { outline, matrix: front }) }
}

/// Some segments that are the same unknowns, each as (piece, segment).
type Run<'a> = &'a [(usize, usize)];

/// Lays the pieces' segments out as a separator and the segments of a new outline, and eliminates.
/// `held` adds to the diagonal at the start of the separator.
fn join(
    pieces: &[&Piece],
    separator: &[Run],
    segments: [Vec<Run>; SEGMENTS],
    held: &[f64],
) -> Piece {
    let mut children: Vec<_> = pieces
        .iter()
        .map(|piece| Child { part: piece.part.clone(), places: [0; SEGMENTS] })
        .collect();
    let mut rows = 0;
    let mut lay_out = |runs: &[Run]| {
        let start = rows;
        for run in runs {
            run.iter().for_each(|&(piece, segment)| children[piece].places[segment] = rows);
            rows += pieces[run[0].0].part.outline.0[run[0].1];
        }
        rows - start
    };
    lay_out(separator);
    let outline = Outline(segments.map(|runs| lay_out(&runs)));
    let mut front = Mat::zeros(rows, rows);
    held.iter().enumerate().for_each(|(index, stiffness)| front[(index, index)] = *stiffness);
    for (piece, Child { places, .. }) in pieces.iter().zip(&children) {
        for segments @ [row, column] in lower_blocks() {
            let (block, [top, left]) =
                (piece.stiffness.block(segments), [places[row], places[column]]);
            if top >= left {
                add_block(&mut front, [top, left], block);
            }
            if top <= left && row != column {
                add_block(&mut front, [left, top], block.transpose());
            }
        }
    }
    eliminate(front, outline, children)
}

/// Adds the part of a block that falls on or below the diagonal.
fn add_block(front: &mut Mat<f64>, [top, left]: [usize; 2], block: MatRef<f64>) {
    for j in 0..block.ncols() {
        let skipped = (left + j).saturating_sub(top).min(block.nrows());
        let sums = &mut front.col_as_slice_mut(left + j)[top..][skipped..block.nrows()];
        let column = block.col(j).subrows(skipped, sums.len());
        match column.try_as_col_major() {
            Some(column) => {
                sums.iter_mut().zip(column.as_slice()).for_each(|(sum, entry)| *sum += entry)
            }
            None => sums.iter_mut().zip(column.iter()).for_each(|(sum, entry)| *sum += entry),
        }
    }
}

/// Joins two boxes that follow each other along an axis.
fn merge(axis: usize, [first, second]: [&Piece; 2]) -> Piece {
    let other = 1 - axis;
    let [near, far, low, high] = [2 * axis, 2 * axis + 1, 2 * other, 2 * other + 1].map(edge);
    let [of_first, of_second] =
        [0, 1].map(|piece| std::array::from_fn::<_, SEGMENTS, _>(|s| [(piece, s)]));
    let middle = [(0, corner(axis)), (1, ORIGIN)];
    let mut segments: [Vec<Run>; SEGMENTS] = of_first.each_ref().map(|run| vec![&run[..]]);
    segments[corner(axis)] = vec![&of_second[corner(axis)]];
    segments[far] = vec![&of_second[far]];
    let between = [(0, far), (1, near)];
    if first.is_closed(other) {
        return join(&[first, second], &[&middle, &between], segments, &[]);
    }
    segments[low].extend([&middle[..], &of_second[low]]);
    segments[high].extend([&of_second[corner(other)][..], &of_second[high]]);
    join(&[first, second], &[&between], segments, &[])
}

/// Joins a box to itself round the torus. Once both axes are closed nothing is left of its outline,
/// and the `anchor`'s springs hold its origin.
pub fn close(axis: usize, piece: &Piece, anchor: &[f64]) -> Piece {
    let other = 1 - axis;
    let own = std::array::from_fn::<_, SEGMENTS, _>(|segment| [(0, segment)]);
    let origin = [(0, ORIGIN), (0, corner(axis))];
    let seam = [2 * axis, 2 * axis + 1].map(|side| (0, edge(side)));
    let mut segments: [Vec<Run>; SEGMENTS] = Default::default();
    if piece.is_closed(other) {
        return join(&[piece], &[&origin, &seam], segments, anchor);
    }
    segments[ORIGIN] = vec![&origin];
    for segment in [corner(other), edge(2 * other), edge(2 * other + 1)] {
        segments[segment] = vec![&own[segment]];
    }
    join(&[piece], &[&seam], segments, &[])
}

/// Moves the anchor's spring against turning from the root's origin to the middle of one of its
/// sides, where there is one. That lever makes what rounding puts on the spring far smaller.
pub fn brace(root: &mut Piece, span: &Span, shape: &Shape, anchor: &mut [f64]) {
    let turning = shape.unit_cell.floating.iter().position(|floats| !floats);
    let across = halves(span).map(|(axis, _)| 1 - axis).filter(|&across| !root.is_closed(across));
    if let (Some(turning), Some(across), Some(stiffness)) =
        (turning, across, Rc::get_mut(&mut root.stiffness))
    {
        let row = root.part.children[1].places[ORIGIN] + shape.unit_cell.opening(across).0;
        stiffness.matrix[(row, row)] += std::mem::take(&mut anchor[turning]);
    }
}

/// Merges the two halves of a span, which `piece` makes.
pub fn merge_halves(span: &Span, mut piece: impl FnMut(&Span) -> Piece) -> Option<Piece> {
    let (axis, halves) = halves(span)?;
    let [first, second] = halves.map(|half| piece(&half));
    Some(merge(axis, [&first, &second]))
}
