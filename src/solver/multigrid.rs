//! An approximate inverse of a five-point matrix: one symmetric V-cycle, on blocks of 2 × 2 points.
//!
//! It is cheap to build, which suits a matrix that changes with every time step.

use super::five_point::FivePoint;
use super::simd;

/// Two Jacobi sweeps with these weights are Chebyshev's for eigenvalues from 1/2 to 2.
const WEIGHTS: [f64; 2] = [0.562, 1.39];
/// Sweeps alone suffice once no link is more than this times its point's leak.
const LOCAL: f64 = 0.5;

pub struct Multigrid {
    pub matrix: FivePoint,
    /// 0 for a point with no link and no leak, which stays at 0.
    inverse_diagonal: Vec<f64>,
    /// With the place in its vectors at which this strip's blocks start.
    coarser: Option<(Box<Self>, usize)>,
}

impl Multigrid {
    /// `reach` is the largest ratio of a link to a leak that it must cope with. Collective.
    pub fn new(matrix: FivePoint, reach: f64) -> Self {
        let inverse = |(point, leak): (usize, &f64)| {
            let diagonal = leak + matrix.links_round(point).iter().sum::<f64>();
            if diagonal > 0.0 { diagonal.recip() } else { 0.0 }
        };
        let leaks = matrix.terms[FivePoint::GROUND].iter().enumerate();
        let inverse_diagonal = leaks.map(inverse).collect();
        let mut level = Self { matrix, inverse_diagonal, coarser: None };
        if reach > LOCAL && level.matrix.strip.nx * level.matrix.strip.ny > 1 {
            let (coarse, start) = level.coarsened();
            level.coarser = Some((Box::new(Self::new(coarse, reach / 4.0)), start));
        }
        level
    }

    /// The links between blocks are halved, as a grid of twice the spacing would have them.
    fn coarsened(&self) -> (FivePoint, usize) {
        let FivePoint { strip: fine, terms, .. } = &self.matrix;
        let (strip, first_row) = fine.halved();
        let start = first_row * strip.nx;
        let coarse = [0, 1, FivePoint::GROUND].map(|kind| {
            let mut sums = vec![0.0; strip.nx * strip.height()];
            for (row, terms) in terms[kind].chunks(fine.nx).enumerate() {
                let blocks = sums[start + row / 2 * strip.nx..].iter_mut().zip(terms.chunks(2));
                let is_top = row % 2 == 1 || row + 1 == fine.height();
                blocks.for_each(|(sum, pair)| {
                    *sum += match kind {
                        0 => pair[pair.len() - 1] / 2.0,
                        1 => f64::from(is_top) * pair.iter().sum::<f64>() / 2.0,
                        _ => pair.iter().sum(),
                    }
                });
            }
            if strip.group.size() < fine.group.size() {
                fine.group.sum_in_place(&mut sums);
            }
            sums
        });
        (FivePoint::new(&strip, coarse), start)
    }

    /// Collective.
    pub fn cycle(&self, load: &[f64]) -> Vec<f64> {
        let (strip, scales) = (&self.matrix.strip, &self.inverse_diagonal);
        let first = load.iter().zip(scales).map(|(load, scale)| WEIGHTS[0] * scale * load);
        let mut values = self.swept(load, &Vec::from_iter(first), WEIGHTS[1]);
        if let Some((coarser, start)) = &self.coarser {
            let coarse = &coarser.matrix.strip;
            let blocks_of = |place: usize| start + place / strip.nx / 2 * coarse.nx;
            let (mut left, mut line) =
                (vec![0.0; coarse.nx * coarse.height()], vec![0.0; 2 * coarse.nx]);
            self.matrix.for_each_row(
                &values,
                #[inline(always)]
                |place, product| {
                    let rests = line.iter_mut().zip(load[place..].iter().zip(product));
                    rests.for_each(|(rest, (load, product))| *rest = load - product);
                    let sums = left[blocks_of(place)..].iter_mut().zip(line.as_chunks().0);
                    sums.for_each(|(sum, [first, second])| *sum += first + second);
                },
            );
            if coarse.group.size() < strip.group.size() {
                strip.group.sum_in_place(&mut left);
            }
            let blocks = coarser.cycle(&left);
            for (row, values) in values.chunks_mut(strip.nx).enumerate() {
                let pairs =
                    line.as_chunks_mut().0.iter_mut().zip(&blocks[blocks_of(row * strip.nx)..]);
                pairs.for_each(|(pair, &block)| *pair = [block; 2]);
                let scales = &scales[row * strip.nx..][..strip.nx];
                simd::update(
                    &mut line[..strip.nx],
                    scales,
                    |block, scale| if scale > 0.0 { block } else { 0.0 },
                );
                simd::add(values, &line);
            }
        }
        WEIGHTS.into_iter().fold(values, |values, weight| self.swept(load, &values, weight))
    }

    fn swept(&self, load: &[f64], values: &[f64], weight: f64) -> Vec<f64> {
        let mut swept = Vec::with_capacity(values.len());
        self.matrix.for_each_row(
            values,
            #[inline(always)]
            |start, product| {
                let [values, load, scales] = [values, load, &self.inverse_diagonal]
                    .map(|all| &all[start..][..product.len()]);
                let value = |i: usize| values[i] + weight * scales[i] * (load[i] - product[i]);
                swept.extend((0..product.len()).map(value));
            },
        );
        swept
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::{Group, Strip};

    /// Unit links, with a leak only on the edges.
    fn laplacian(nx: usize, ny: usize) -> FivePoint {
        let term = |value: &dyn Fn(usize, usize) -> bool| {
            Vec::from_iter((0..nx * ny).map(|point| f64::from(value(point % nx, point / nx))))
        };
        let on_edge = |i, j| i == 0 || j == 0 || i + 1 == nx || j + 1 == ny;
        let terms = [term(&|i, _| i + 1 < nx), term(&|_, j| j + 1 < ny), term(&on_edge)];
        FivePoint::new(&Strip::new(Group::alone(), nx, ny), terms)
    }

    #[test]
    fn a_cycle_is_symmetric_and_near_the_inverse_at_any_size() {
        for (nx, ny) in [(7, 5), (37, 64), (200, 151)] {
            let multigrid = Multigrid::new(laplacian(nx, ny), f64::INFINITY);
            let wave = |rate: f64| Vec::from_iter((0..nx * ny).map(|k| (rate * k as f64).cos()));
            let (smooth, rough) = (wave(1.0 / (nx * ny) as f64), wave(1.7));
            let there = simd::dot(&smooth, &multigrid.cycle(&rough));
            assert!((there / simd::dot(&rough, &multigrid.cycle(&smooth)) - 1.0).abs() < 1e-9);
            for load in [smooth, rough] {
                let (values, mut product) = (multigrid.cycle(&load), vec![0.0; nx * ny]);
                multigrid.matrix.add_product(&mut product, 1.0, &values);
                let step = simd::dot(&values, &load) / simd::dot(&values, &product);
                assert!((0.5..2.0).contains(&step), "{nx} × {ny}: {step}");
            }
        }
    }
}
