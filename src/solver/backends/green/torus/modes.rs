//! The intact torus, one wave along x at a time.
//!
//! For each wave number the stiffness is block tridiagonal along y, with constant blocks. On an
//! endless line, a load f on one row moves that row by g f, and the response then decays by a
//! matrix Λ for each row upwards and Λ′ for each row downwards. The torus adds the images.
//!
//! The blocks are real once the odd components are turned by a quarter of a period.

use nalgebra::{Complex, SMatrix};

use super::ring::{Amplitudes, Ring, Symbol};
use crate::solver::grid::{Spring, UnitCell};

pub type Block<const C: usize> = SMatrix<f64, C, C>;

pub const UP: usize = 0;
pub const DOWN: usize = 1;

pub struct Mode<const C: usize> {
    /// g, with the 1/nx that the transforms leave out.
    pub compliance: Block<C>,
    /// Λ and Λ′.
    pub decay: [Block<C>; 2],
    /// (1 − Λⁿʸ)⁻¹ in each direction: the sum over all the trips round the torus.
    pub images: [Block<C>; 2],
    /// Over this many rows the wave fades far below rounding.
    pub range: usize,
}

pub struct Modes<const C: usize> {
    pub nx: usize,
    pub ny: usize,
    pub odd: [bool; C],
    /// Wave numbers 0 to nx/2. The first is all zeros: it does not decay, so the ring solves it.
    pub waves: Vec<Mode<C>>,
    /// Turns the total load on each row into the row's mean response.
    pub ring: Ring<C>,
}

impl<const C: usize> Modes<C> {
    pub fn new(cell: &UnitCell, nx: usize, ny: usize) -> Self {
        let zero = Block::zeros();
        let uniform = Mode { compliance: zero, decay: [zero; 2], images: [zero; 2], range: 0 };
        let waves =
            std::iter::once(uniform).chain((1..=nx / 2).map(|k| Mode::new(cell, k, nx, ny)));
        let ring = Ring::new(ny, flags(cell.floating), |wave| {
            // The wave nearest to zero of those that look alike keeps the most digits.
            let periods = [0.0, (wave as f64 - (2 * wave / ny * ny) as f64) / ny as f64];
            (symbol::<C>(&cell.links[0], periods) + symbol::<C>(&cell.links[1], periods))
                * Complex::from(nx as f64)
        });
        Self { nx, ny, odd: flags(cell.odd), waves: waves.collect(), ring }
    }
}

impl<const C: usize> Mode<C> {
    fn new(cell: &UnitCell, wave: usize, nx: usize, ny: usize) -> Self {
        let turn = |c: usize| if cell.odd[c] { Complex::<f64>::I } else { Complex::ONE };
        let along = symbol::<C>(&cell.links[0], [wave as f64 / nx as f64, 0.0]);
        let along = Block::from_fn(|a, b| (turn(a) * along[(a, b)] * turn(b).conj()).re);
        // The vertical springs' strains are `lower · u(j) + upper · u(j + 1)`.
        let [lower, upper] = [0, 1].map(|j| {
            Block::from_fn(|spring, component| {
                let terms = cell.links[1][spring].terms().iter();
                let here = terms.filter(|term| term.point.j == j && term.component == component);
                here.map(|term| term.weight).sum()
            })
        });
        let (above, up) = half_line(along, lower, upper);
        let (below, down) = half_line(along, upper, lower);
        let decay = [up, down];
        Self {
            compliance: inverse(above + below - along) / nx as f64,
            decay,
            images: decay.map(|step| inverse(power_deficit(step, ny))),
            range: range(up).max(range(down)),
        }
    }
}

/// A flag for each component.
pub fn flags<const C: usize>(flags: &[bool]) -> [bool; C] {
    std::array::from_fn(|component| flags[component])
}

/// The stiffness of some springs against a wave with so many periods for each step in x and y.
fn symbol<const C: usize>(springs: &[Spring], periods: [f64; 2]) -> Symbol<C> {
    let stiffness = |spring: &Spring| {
        let mut strain = Amplitudes::<C>::zeros();
        for term in spring.terms() {
            let turns = periods[0] * term.point.i as f64 + periods[1] * term.point.j as f64;
            strain[term.component] += Complex::cis(std::f64::consts::TAU * turns) * term.weight;
        }
        strain.conjugate() * strain.transpose()
    };
    springs.iter().map(stiffness).sum()
}

/// The stiffness S of a row with all the rows beyond it, and the decay from one row to the next.
///
/// S = H + Tᵀ S (1 + F S)⁻¹ T, where H is the row's own stiffness, F the compliance of the springs
/// to the next row, and T the motion of the next row that leaves them slack. Each turn of the loop
/// doubles the number of rows. It only adds positive terms, so long waves keep their digits.
fn half_line<const C: usize>(own: Block<C>, near: Block<C>, far: Block<C>) -> (Block<C>, Block<C>) {
    let one = Block::<C>::identity();
    let (slack, link) = (-inverse(far) * near, inverse(far) * inverse(far).transpose());
    let (mut transfer, mut compliance, mut stiffness) = (slack, link, own);
    for _ in 0..u64::BITS {
        let share = inverse(one + compliance * stiffness);
        stiffness += transfer.transpose() * stiffness * share * transfer;
        compliance += transfer * share * compliance * transfer.transpose();
        transfer = transfer * share * transfer;
        if transfer.amax() < f64::EPSILON {
            break;
        }
    }
    (stiffness, inverse(one + link * stiffness) * slack)
}

/// 1 − Λⁿ. Squaring this, and not Λ, keeps the digits of a Λ that is close to 1.
fn power_deficit<const C: usize>(decay: Block<C>, mut rows: usize) -> Block<C> {
    let product = |first: Block<C>, second: Block<C>| first + second - first * second;
    let (mut total, mut square) = (Block::zeros(), Block::identity() - decay);
    while rows > 0 {
        if rows % 2 == 1 {
            total = product(total, square);
        }
        (square, rows) = (product(square, square), rows / 2);
    }
    total
}

pub fn power<const C: usize>(decay: Block<C>, rows: usize) -> Block<C> {
    Block::identity() - power_deficit(decay, rows)
}

/// A power of Λ that is negligible, with all the higher ones.
fn range<const C: usize>(decay: Block<C>) -> usize {
    const NEGLIGIBLE: f64 = f64::EPSILON * f64::EPSILON;
    let squares = std::iter::successors(Some(decay), |block| Some(block * block));
    let doublings = squares.take(usize::BITS as usize).position(|block| block.amax() < NEGLIGIBLE);
    doublings.map_or(usize::MAX, |doublings| 1 << doublings)
}

/// A block that overflowed gives NaN, which conjugate gradient then reports.
pub fn inverse<const C: usize>(block: Block<C>) -> Block<C> {
    block.try_inverse().unwrap_or(Block::repeat(f64::NAN))
}
