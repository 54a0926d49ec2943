//! Merges boxes: assembles their Schur complements into a front, and eliminates its separator.

use std::rc::Rc;

use faer::{Mat, MatRef};

use super::front::{Child, Subdomain};
use super::schur::{Boundary, ORIGIN, SEGMENTS, corner, edge, lower_blocks};
use crate::solver::backends::tree::layout::{Span, halves};
use crate::solver::problem::Shape;

/// Whether a box meets itself round the torus along an axis.
fn is_closed(domain: &Subdomain, axis: usize) -> bool {
    domain.front.boundary.0[corner(axis)] == 0
}

/// Some segments that are the same unknowns, each as (domain, segment).
type Shared<'a> = &'a [(usize, usize)];

/// Lays the domains' segments out as a separator and the segments of a new boundary, and eliminates.
/// `anchor` adds to the diagonal at the start of the separator.
fn extend_add(
    domains: &[&Subdomain],
    separator: &[Shared],
    segments: [Vec<Shared>; SEGMENTS],
    anchor: &[f64],
) -> Subdomain {
    let mut children: Vec<_> = domains
        .iter()
        .map(|domain| Child { front: domain.front.clone(), places: [0; SEGMENTS] })
        .collect();
    let mut rows = 0;
    let mut lay_out = |lists: &[Shared]| {
        let start = rows;
        for shared in lists {
            shared.iter().for_each(|&(domain, segment)| children[domain].places[segment] = rows);
            rows += domains[shared[0].0].front.boundary.0[shared[0].1];
        }
        rows - start
    };
    lay_out(separator);
    let boundary = Boundary(segments.map(|lists| lay_out(&lists)));
    let mut matrix = Mat::zeros(rows, rows);
    anchor.iter().enumerate().for_each(|(index, stiffness)| matrix[(index, index)] = *stiffness);
    for (domain, Child { places, .. }) in domains.iter().zip(&children) {
        for segments @ [row, column] in lower_blocks() {
            let (block, [top, left]) =
                (domain.schur.block(segments), [places[row], places[column]]);
            if top >= left {
                add_block(&mut matrix, [top, left], block);
            }
            if top <= left && row != column {
                add_block(&mut matrix, [left, top], block.transpose());
            }
        }
    }
    Subdomain::eliminate(matrix, boundary, children)
}

/// Adds the part of a block that falls on or below the diagonal.
fn add_block(matrix: &mut Mat<f64>, [top, left]: [usize; 2], block: MatRef<f64>) {
    for j in 0..block.ncols() {
        let skipped = (left + j).saturating_sub(top).min(block.nrows());
        let sums = &mut matrix.col_as_slice_mut(left + j)[top..][skipped..block.nrows()];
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
fn merge(axis: usize, [first, second]: [&Subdomain; 2]) -> Subdomain {
    let other = 1 - axis;
    let [near, far, low, high] = [2 * axis, 2 * axis + 1, 2 * other, 2 * other + 1].map(edge);
    let [of_first, of_second] =
        [0, 1].map(|domain| std::array::from_fn::<_, SEGMENTS, _>(|s| [(domain, s)]));
    let middle = [(0, corner(axis)), (1, ORIGIN)];
    let mut segments: [Vec<Shared>; SEGMENTS] = of_first.each_ref().map(|shared| vec![&shared[..]]);
    segments[corner(axis)] = vec![&of_second[corner(axis)]];
    segments[far] = vec![&of_second[far]];
    let between = [(0, far), (1, near)];
    if is_closed(first, other) {
        return extend_add(&[first, second], &[&middle, &between], segments, &[]);
    }
    segments[low].extend([&middle[..], &of_second[low]]);
    segments[high].extend([&of_second[corner(other)][..], &of_second[high]]);
    extend_add(&[first, second], &[&between], segments, &[])
}

/// Joins a box to itself round the torus. Once both axes are closed nothing is left of its boundary,
/// and the `anchor`'s springs hold its origin.
pub fn close(axis: usize, domain: &Subdomain, anchor: &[f64]) -> Subdomain {
    let other = 1 - axis;
    let own = std::array::from_fn::<_, SEGMENTS, _>(|segment| [(0, segment)]);
    let origin = [(0, ORIGIN), (0, corner(axis))];
    let seam = [2 * axis, 2 * axis + 1].map(|side| (0, edge(side)));
    let mut segments: [Vec<Shared>; SEGMENTS] = Default::default();
    if is_closed(domain, other) {
        return extend_add(&[domain], &[&origin, &seam], segments, anchor);
    }
    segments[ORIGIN] = vec![&origin];
    for segment in [corner(other), edge(2 * other), edge(2 * other + 1)] {
        segments[segment] = vec![&own[segment]];
    }
    extend_add(&[domain], &[&seam], segments, &[])
}

/// Moves the anchor's spring against turning from the root's origin to the middle of one of its
/// sides, where there is one. That lever makes what rounding puts on the spring far smaller.
pub fn move_anchor(root: &mut Subdomain, span: &Span, shape: &Shape, anchor: &mut [f64]) {
    let turning = shape.unit_cell.floating.iter().position(|floats| !floats);
    let across = halves(span).map(|(axis, _)| 1 - axis).filter(|&across| !is_closed(root, across));
    if let (Some(turning), Some(across), Some(schur)) =
        (turning, across, Rc::get_mut(&mut root.schur))
    {
        let row = root.front.children[1].places[ORIGIN] + shape.unit_cell.opening(across).0;
        schur.matrix[(row, row)] += std::mem::take(&mut anchor[turning]);
    }
}

/// Merges the two halves of a span, which `domain` makes.
pub fn merge_halves(span: &Span, mut domain: impl FnMut(&Span) -> Subdomain) -> Option<Subdomain> {
    let (axis, halves) = halves(span)?;
    let [first, second] = halves.map(|half| domain(&half));
    Some(merge(axis, [&first, &second]))
}
