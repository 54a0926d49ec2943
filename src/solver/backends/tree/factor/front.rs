//! A front: the dense matrix in which a separator is eliminated.
//!
//! ```text
//!     ⎡ F₁₁  F₁₂ ⎤   separator
//!     ⎣ F₂₁  F₂₂ ⎦   boundary
//! ```
//!
//! It keeps F₁₁⁻¹ and the harmonic extension E = −F₁₁⁻¹ F₁₂, and hands its parent the Schur complement
//! F₂₂ + F₂₁ E. A load f on the separator acts on the boundary as Eᵀ f, and the separator moves by
//! F₁₁⁻¹ f plus E times the boundary's motion.

use std::ops::Range;
use std::rc::Rc;

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

use super::potential::is_potential;
use super::schur::{Boundary, SEGMENTS, Schur};
use crate::solver::backends::kernels::{Symmetric, View, counters};

pub struct Front {
    pub separator: usize,
    pub boundary: Boundary,
    /// E and then F₁₁⁻¹, row after row.
    entries: Box<[f64]>,
    pub children: Vec<Child>,
    /// The leaves below it.
    leaves: usize,
    /// The most rows that the fronts on one path down from it take.
    pub path_rows: usize,
}

pub struct Child {
    pub front: Rc<Front>,
    /// Where each segment of its boundary stands in the parent.
    pub places: [usize; SEGMENTS],
}

/// A box whose interior is eliminated: its top front, and the Schur complement that this leaves.
#[derive(Clone)]
pub struct Subdomain {
    pub front: Rc<Front>,
    pub schur: Rc<Schur>,
}

/// The leaves below a front that a substitution visits.
#[derive(Clone, Copy)]
pub struct Visited<'a> {
    /// The front's number in its unit, as in a binary heap.
    pub number: usize,
    /// The number of the first leaf below it, visited or not.
    pub first: usize,
    leaves: &'a [usize],
}

impl<'a> Visited<'a> {
    /// For a unit's top front. The leaves are in order.
    pub fn from_top(leaves: &'a [usize]) -> Self {
        Self { number: 1, first: 0, leaves }
    }
}

impl Child {
    /// Each segment's place in the parent, and its rows in the child.
    pub fn segments(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let mut end = self.front.separator;
        self.places.into_iter().zip(self.front.boundary.0).map(move |(place, size)| {
            end += size;
            (place, end - size..end)
        })
    }
}

impl Front {
    pub fn size(&self) -> usize {
        self.separator + self.boundary.size()
    }

    /// E.
    pub fn extension(&self) -> View<'_> {
        View::new(&self.entries, [self.separator, self.boundary.size()])
    }

    pub fn f11_inverse(&self) -> Symmetric<'_> {
        let values = &self.entries[self.separator * self.boundary.size()..];
        Symmetric { values, size: self.separator }
    }

    /// The children that have any of these leaves, each with its own.
    pub fn children_among<'a>(
        &self,
        Visited { number, mut first, mut leaves }: Visited<'a>,
    ) -> impl Iterator<Item = (&Child, Visited<'a>)> {
        self.children.iter().zip(2 * number..).filter_map(move |(child, number)| {
            let end = first + child.front.leaves;
            let (own, later) = leaves.split_at(leaves.partition_point(|&leaf| leaf < end));
            let visited = Visited { number, first, leaves: own };
            (first, leaves) = (end, later);
            (!own.is_empty()).then_some((child, visited))
        })
    }

    /// Its bytes, with those of the fronts below it that no other front shares.
    pub fn bytes(&self) -> usize {
        let own = self.children.iter().filter(|child| Rc::strong_count(&child.front) == 1);
        let below: usize = own.map(|child| child.front.bytes()).sum();
        size_of_val(&*self.entries) + size_of::<Self>() + size_of::<Child>() + below
    }
}

impl Subdomain {
    /// Eliminates the unknowns before the boundary, in the lower triangle of an assembled matrix.
    pub fn eliminate(mut matrix: Mat<f64>, boundary: Boundary, children: Vec<Child>) -> Self {
        let separator = matrix.nrows() - boundary.size();
        let below = || children.iter().map(|child| &child.front);
        let front = Front {
            separator,
            boundary,
            entries: partial_cholesky(matrix.as_mut(), separator).into(),
            leaves: below().map(|front| front.leaves).sum::<usize>().max(1),
            path_rows: matrix.nrows() + below().map(|front| front.path_rows).max().unwrap_or(0),
            children,
        };
        Self { front: Rc::new(front), schur: Rc::new(Schur { boundary, matrix }) }
    }
}

/// Returns E and F₁₁⁻¹, and leaves the Schur complement in place of F₂₂.
pub fn partial_cholesky(matrix: MatMut<f64>, separator: usize) -> Vec<f64> {
    use BlockStructure::{Rectangular, TriangularLower, TriangularUpper};
    let boundary = matrix.nrows() - separator;
    counters::elimination(separator, boundary);
    let mut entries = Vec::with_capacity(separator * boundary + Symmetric::length(separator));
    entries.resize(separator * boundary, 0.0);
    if separator == 0 {
        return entries;
    }
    // With F₁₁ = L₁₁ L₁₁ᵀ, and L₂₁ = F₂₁ L₁₁⁻ᵀ in place of F₂₁.
    let (f11, _, mut f21, f22) = matrix.split_at_mut(separator, separator);
    let [mut l11_inverse, mut f11_inverse] = [(); 2].map(|()| Mat::zeros(separator, separator));
    let l11 = cholesky(f11.rb());
    invert_lower_triangular(l11_inverse.as_mut(), l11.as_ref(), Par::Seq);
    solve_lower_triangular_in_place(l11.as_ref(), f21.rb_mut().transpose_mut(), Par::Seq);
    let [l21, l21_t] = [f21.rb(), f21.rb().transpose()].map(|block| (block, Rectangular));
    let inverse = (l11_inverse.as_ref(), TriangularLower);
    let inverse_t = (l11_inverse.transpose(), TriangularUpper);
    let extension_t = MatMut::from_column_major_slice_mut(&mut entries, boundary, separator);
    for (sum, shape, sign, (a, a_shape), (b, b_shape)) in [
        (f22, TriangularLower, -1.0, l21, l21_t),
        (extension_t, Rectangular, -1.0, l21, inverse),
        (f11_inverse.as_mut(), Rectangular, 1.0, inverse_t, inverse),
    ] {
        triangular::matmul(sum, shape, Accum::Add, a, a_shape, b, b_shape, sign, Par::Seq);
    }
    Symmetric::pack(&f11_inverse, &mut entries);
    entries
}

/// The Cholesky factor of a lower triangle. Where rounding has left it indefinite, its diagonal is
/// raised until it is not: the inverse is then inexact, which conjugate gradient mends or reports.
fn cholesky(matrix: MatRef<f64>) -> Mat<f64> {
    let mut raised = matrix.to_owned();
    for excess in [1e-14, 1e-11, 1e-8, 1e-5, 1.0, 0.0] {
        if let Ok(factors) = raised.llt(Side::Lower) {
            return factors.L().to_owned();
        }
        for kind in [false, true] {
            let rows = || (0..matrix.nrows()).filter(|&k| is_potential(matrix[(k, k)]) == kind);
            let largest = rows().map(|k| matrix[(k, k)].abs()).fold(0.0, f64::max);
            rows().for_each(|k| raised[(k, k)] += excess * largest);
        }
    }
    Mat::full(matrix.nrows(), matrix.nrows(), f64::NAN)
}
