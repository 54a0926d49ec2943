//! Householder QR with column pivoting, which stops once the columns that are left are small.
//!
//! faer's updates the columns' norms by subtraction, so it misjudges those below 10⁻⁸ of the first,
//! and picks a small column while large ones are left. Here every norm is summed afresh.

use faer::{Mat, MatRef};
use pulp::{Simd, WithSimd};

use super::product::Rows;
use crate::solver::simd;

/// The columns in the order in which they were picked, and the rows of R that exceed the tolerance.
pub fn pivoted_qr(matrix: MatRef<f64>, tolerance: f64) -> (Vec<usize>, Mat<f64>) {
    let (height, count) = matrix.shape();
    let mut columns = Rows::zeros(count, height);
    for (index, column) in matrix.col_iter().enumerate() {
        columns.row_mut(index).iter_mut().zip(column.iter()).for_each(|(to, from)| *to = *from);
    }
    let square = |index| simd::dot(columns.row(index), columns.row(index));
    let mut left = Vec::from_iter((0..count).map(|index| (index, square(index))));
    let (mut order, mut upper) = (Vec::new(), Mat::zeros(count, count));
    while let Some(best) = (0..left.len()).max_by(|&a, &b| left[a].1.total_cmp(&left[b].1))
        && left[best].1 > tolerance * tolerance
    {
        let ((pivot, square), row) = (left.remove(best), order.len());
        let mut reflector = columns.row(pivot).to_vec();
        let first = std::mem::take(&mut reflector[row]);
        let norm = square.sqrt().copysign(first);
        let entries = upper.col_as_slice_mut(row);
        entries[pivot] = -norm;
        let (lead, scale) = (first + norm, (norm * (first + norm)).recip());
        simd::run(Reflect {
            columns: &mut columns,
            left: &mut left,
            row,
            reflector: &reflector,
            lead,
            scale,
            entries,
        });
        order.push(pivot);
    }
    let rank = order.len();
    order.extend(left.iter().map(|&(index, _)| index));
    let upper = Mat::from_fn(rank, count, |row, place| upper[(order[place], row)]);
    (order, upper)
}

/// Reflects the columns that are left, and moves one row of them into R, leaving zeros.
struct Reflect<'a> {
    columns: &'a mut Rows,
    /// Each with its squared norm.
    left: &'a mut [(usize, f64)],
    row: usize,
    /// The reflection is I − scale · v vᵀ, where v is `reflector` with `lead` in that row.
    reflector: &'a [f64],
    lead: f64,
    scale: f64,
    entries: &'a mut [f64],
}

impl WithSimd for Reflect<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let start = self.row / S::F64_LANES * S::F64_LANES;
        let reflector = S::as_simd_f64s(&self.reflector[start..]).0;
        for (index, square) in self.left {
            let column = self.columns.row_mut(*index);
            let first = std::mem::take(&mut column[self.row]);
            let column = S::as_mut_simd_f64s(&mut column[start..]).0;
            // Two sums that take turns hide the latency of an addition.
            let add =
                |[first, second]: [S::f64s; 2], x, y| [second, simd.mul_add_e_f64s(x, y, first)];
            let total =
                |[first, second]: [S::f64s; 2]| simd.reduce_sum_f64s(simd.add_f64s(first, second));
            let [mut overlap, mut squares] = [[simd.splat_f64s(0.0); 2]; 2];
            for (&entry, &way) in column.iter().zip(reflector) {
                overlap = add(overlap, entry, way);
            }
            let share = -self.scale * (total(overlap) + self.lead * first);
            for (entry, &way) in column.iter_mut().zip(reflector) {
                *entry = simd.mul_add_e_f64s(simd.splat_f64s(share), way, *entry);
                squares = add(squares, *entry, *entry);
            }
            (self.entries[*index], *square) = (first + share * self.lead, total(squares));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rank_of_a_graded_matrix_is_found_far_below_the_root_of_the_precision() {
        // Sines are orthogonal, so the singular values are 10³, 10², and so on down to 10⁻¹¹.
        let wave = |size: usize| {
            let angle = std::f64::consts::PI / (size + 1) as f64;
            let height = (2.0 / (size + 1) as f64).sqrt();
            Mat::from_fn(size, 15, |i, k| height * (angle * ((i + 1) * (k + 1)) as f64).sin())
        };
        let sizes = Mat::from_fn(15, 15, |i, k| f64::from(i == k) * 10_f64.powi(3 - k as i32));
        let matrix = wave(45) * sizes * wave(37).transpose();
        for (tolerance, rank) in [(1e-4, 7), (1e-9, 12)] {
            let (order, upper) = pivoted_qr(matrix.as_ref(), tolerance);
            assert_eq!(upper.nrows(), rank);
            let sorted = Mat::from_fn(45, 37, |i, place| matrix[(i, order[place])]);
            let excess = sorted.transpose() * &sorted - upper.transpose() * &upper;
            assert!(excess.norm_max() < tolerance * tolerance + 1e-9, "{}", excess.norm_max());
        }
    }
}
