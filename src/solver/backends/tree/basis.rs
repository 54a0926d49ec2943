//! Thins the edge between two boxes to the motions that the rest of their outlines can excite.
//!
//! In coordinates of unit energy on the edge, its coupling to those outlines has a low rank, about
//! 100 to 300 however long the edge is. The other coordinates feel only loads inside the two boxes.
//! The thinned stiffness is a projection, so it stays positive.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, MatRef, Par};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::kernel::View;
use super::part::cholesky;
use super::stiffness::{Outline, Packed, SEGMENTS, Stiffness, edge, lower_blocks};
use crate::solver::simd;

/// Couplings weaker than this are dropped: between tiles, and above them. A smooth motion has far
/// larger coordinates on a tile's outline than on a thinned one.
const TOLERANCES: [f64; 2] = [2e-13, 2e-12];
/// The coupling's columns are mixed at random into this many more than the edge has unknowns.
const OVERSAMPLING: usize = 8;
/// Each goes into so many of those.
const MIXES: usize = 6;

/// The number of coordinates that are kept, and then all of them, each as a motion of the edge.
pub struct Basis(pub Vec<f64>);

/// One box's share of an edge's own stiffness and then of its mixed coupling, column after column.
/// `softest` bounds the stiffness of any spring from below.
pub fn share_of_edge(stiffness: &Packed, side: usize, softest: f64) -> Vec<f64> {
    let (own, size) = (edge(side), stiffness.outline().0[edge(side)]);
    let mut share = vec![0.0; size * (2 * size + OVERSAMPLING)];
    let (square, mixed) = share.split_at_mut(size * size);
    faer::MatMut::from_column_major_slice_mut(square, size, size).copy_from(Mat::from_fn(
        size,
        size,
        stiffness.within(own),
    ));
    let mut random = SplitMix64::seed_from_u64(side as u64);
    for other in (0..SEGMENTS).filter(|&other| other != own) {
        let (coupling, diagonal) =
            (stiffness.between([own, other]).to_owned(), stiffness.within(other));
        for column in 0..coupling.ncols() {
            // The outline's coordinates get unit energy too, unless theirs is mere rounding.
            let scale =
                (MIXES as f64 * diagonal(column, column).max(softest.min(1.0))).sqrt().recip();
            for draw in std::iter::repeat_with(|| random.next_u64()).take(MIXES) {
                let weight = if draw % 2 == 0 { scale } else { -scale };
                let target =
                    &mut mixed[(draw / 2) as usize % (size + OVERSAMPLING) * size..][..size];
                simd::update(target, coupling.col_as_slice(column), |sum, entry| {
                    sum + weight * entry
                });
            }
        }
    }
    share
}

impl Basis {
    /// From the sum of the two boxes' shares.
    pub fn new(shares: &[f64], level: usize) -> Self {
        let size = (shares.len() / 2).isqrt().saturating_sub(OVERSAMPLING / 4);
        let size =
            (size..).find(|size| size * (2 * size + OVERSAMPLING) >= shares.len()).unwrap_or(0);
        if size == 0 {
            return Self(vec![0.0]);
        }
        let shares = MatRef::from_column_major_slice(shares, size, 2 * size + OVERSAMPLING);
        let (own, mixed) = shares.split_at_col(size);
        let (factor, mut felt) = (cholesky(own), mixed.to_owned());
        solve_lower_triangular_in_place(factor.as_ref(), felt.as_mut(), Par::Seq);
        let factors = felt.col_piv_qr();
        let tolerance = TOLERANCES[level.min(1)];
        let kept = (0..size).take_while(|&k| factors.R()[(k, k)].abs() > tolerance).count();
        let mut motions = factors.compute_Q();
        solve_upper_triangular_in_place(factor.transpose(), motions.as_mut(), Par::Seq);
        let mut values = Vec::with_capacity(1 + size * size);
        values.push(kept as f64);
        (0..size).for_each(|column| values.extend(motions.col_as_slice(column)));
        Self(values)
    }

    /// The unknowns on the edge.
    pub fn size(&self) -> usize {
        (self.0.len() - 1).isqrt()
    }

    pub fn rank(&self) -> usize {
        self.0[0] as usize
    }

    /// A row for each coordinate that is kept.
    pub fn kept(&self) -> View<'_> {
        View::new(&self.0[1..], [self.rank(), self.size()])
    }

    /// A row for each of the others.
    pub fn dropped(&self) -> View<'_> {
        View::new(
            &self.0[1 + self.rank() * self.size()..],
            [self.size() - self.rank(), self.size()],
        )
    }
}

/// A box as the kept coordinates of its edges feel it.
pub fn thin(stiffness: &Packed, bases: [Option<&Basis>; 4]) -> Stiffness {
    let kept = |segment: usize| {
        let basis = (*bases.get(segment.wrapping_sub(edge(0)))?)?;
        let (size, rank) = (basis.size(), basis.rank());
        Some(MatRef::from_column_major_slice(&basis.0[1..][..size * rank], size, rank))
    };
    let Outline(sizes) = stiffness.outline();
    let outline = Outline(std::array::from_fn(|s| kept(s).map_or(sizes[s], |kept| kept.ncols())));
    let mut matrix = Mat::zeros(outline.size(), outline.size());
    for segments @ [row, column] in lower_blocks() {
        let [rows, columns] = segments.map(|segment| outline.range(segment));
        let own =
            (row == column).then(|| Mat::from_fn(sizes[row], sizes[row], stiffness.within(row)));
        let block = own.as_ref().map_or_else(|| stiffness.between(segments), Mat::as_ref);
        let half = kept(column).map(|kept| block * kept);
        let half = half.as_ref().map_or(block, Mat::as_ref);
        let mut thinned =
            matrix.submatrix_mut(rows.start, columns.start, rows.len(), columns.len());
        match kept(row) {
            Some(kept) => matmul(thinned, Accum::Replace, kept.transpose(), half, 1.0, Par::Seq),
            None => thinned.copy_from(half),
        }
    }
    Stiffness { outline, matrix }
}
