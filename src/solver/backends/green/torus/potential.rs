//! T = G B Gp: the response to the load B p of a potential p, such as the pore pressure, that a
//! point source sets up in a second torus with the inverse Gp.
//!
//! Like G it depends only on the distance, has two mirrors, and is dealt to the ranks by rows.
//! A wave of the potential decays by a number λ for each row, so the load on the m-th row from the
//! source is λᵐ f, and the sweep of the torus becomes `sweep(m + 1) = Λ sweep(m) + λᵐ⁺¹ g f`.

use std::f64::consts::PI;

use nalgebra::{Complex, SVector};

use super::modes::{Block, DOWN, Mode, Modes, UP, flags, inverse};
use super::table::{TableRow, deal_rows};
use super::transform::Transform;
use crate::parallel::Strip;
use crate::solver::grid::{Point, UnitCell};
use crate::solver::problem::Potential;

type Vector<const C: usize> = SVector<f64, C>;

/// One wave on its way up or down from the source.
struct Flank<const C: usize> {
    decay: Block<C>,
    /// λ.
    fading: f64,
    /// λ g f.
    feed: Vector<C>,
    /// The sweep and the potential on the first row, with all their images.
    start: (Vector<C>, f64),
    /// The response to the load on the rows further out, for a potential of 1.
    beyond: Vector<C>,
    range: usize,
}

impl<const C: usize> Flank<C> {
    /// `loads` is g f for each way.
    fn new(mode: &Mode<C>, source: &Mode<1>, loads: [Vector<C>; 2], way: usize, ny: usize) -> Self {
        let (fading, images) = (source.decay[way].x, source.images[way].x);
        // Λ + λΛ² + λ²Λ³ + …
        let series =
            |way: usize| mode.decay[way] * inverse(Block::identity() - fading * mode.decay[way]);
        let mut flank = Self {
            decay: mode.decay[way],
            fading,
            feed: fading * loads[way],
            start: (Vector::zeros(), images),
            beyond: fading * series(1 - way) * loads[way],
            range: mode.range.max(source.range),
        };
        let one_trip = loads[way] + series(way) * loads[1 - way] + flank.advance(ny).0;
        flank.start.0 = mode.images[way] * one_trip;
        flank
    }

    /// The sweep and the potential so many rows on, by repeated squaring.
    fn advance(&self, mut rows: usize) -> (Vector<C>, f64) {
        let (mut decay, mut feed, mut fading) = (self.decay, self.feed, self.fading);
        if rows >= self.range {
            return (Vector::zeros(), 0.0);
        }
        let (mut sweep, mut potential) = self.start;
        while rows > 0 {
            if rows % 2 == 1 {
                (sweep, potential) = (decay * sweep + feed * potential, fading * potential);
            }
            (decay, feed, fading) = (decay * decay, decay * feed + feed * fading, fading * fading);
            rows /= 2;
        }
        (sweep, potential)
    }

    fn response(&self, rows: usize) -> Vector<C> {
        let (sweep, potential) = self.advance(rows);
        sweep + potential * self.beyond
    }
}

/// Distances count from the first point above and to the right of the source.
pub struct PotentialTable<const C: usize> {
    nx: usize,
    ny: usize,
    /// For each axis, the components that its mirror flips.
    odd: [[bool; C]; 2],
    /// From the wave number 1 on.
    flanks: Vec<[Flank<C>; 2]>,
    /// The mean response along each row, from the source's own.
    means: Vec<f64>,
    transform: Transform,
    rows: Vec<TableRow<Vector<C>>>,
}

impl<const C: usize> PotentialTable<C> {
    pub fn new(
        strip: &Strip,
        modes: &Modes<C>,
        potential: &Potential,
        source_cell: &UnitCell,
    ) -> Self {
        let (nx, ny) = (strip.nx, strip.ny);
        let mut sources = Modes::<1>::new(source_cell, nx, ny);
        // B's force on row 0 or 1. Seen from the source, half a step to the right, it is real.
        let force = |wave: usize, j: usize, odd: [bool; C]| {
            let mut amplitudes = Vector::<C>::zeros();
            for term in potential.forces.iter().filter(|term| term.point.j == j) {
                let phase = PI * wave as f64 / nx as f64 * (1.0 - 2.0 * term.point.i as f64);
                let share = if odd[term.component] { -phase.sin() } else { phase.cos() };
                amplitudes[term.component] += nx as f64 * term.weight * share;
            }
            amplitudes
        };
        let flanks = (1..=nx / 2).map(|wave| {
            let (mode, source) = (&modes.waves[wave], &sources.waves[wave]);
            let [lower, upper] =
                [0, 1].map(|j| mode.compliance * force(wave, j, modes.odd) * source.compliance.x);
            let fading = source.decay[UP].x;
            let loads = [fading * lower + upper, lower + fading * upper];
            [UP, DOWN].map(|way| Flank::new(mode, source, loads, way, ny))
        });
        let flanks = flanks.collect();

        let mut levels = vec![0.0; ny];
        levels[0] = 1.0;
        sources.ring.solve(&mut levels);
        let [lower, upper] = [0, 1].map(|j| force(0, j, modes.odd));
        let total = |j: usize| (lower * levels[j] + upper * levels[(j + ny - 1) % ny]).data.0[0];
        let mut means: Vec<_> = (0..ny).flat_map(total).collect();
        modes.ring.clone().solve(&mut means);
        Self {
            nx,
            ny,
            odd: [modes.odd, flags(potential.odd_along_y)],
            flanks,
            means,
            transform: Transform::new(nx),
            rows: deal_rows(&strip.group, ny.div_ceil(2)),
        }
    }

    /// The response at `point` to a unit source, or zero where the distance is another rank's.
    #[inline]
    pub fn look_up(&mut self, point: Point, source: Point) -> Vector<C> {
        // The distance within the first half of the torus, and whether a mirror leads there.
        let fold = |to: usize, from: usize, length: usize| {
            let distance = if to > from { to - from - 1 } else { to + length - from - 1 };
            if 2 * distance < length { (distance, false) } else { (length - 1 - distance, true) }
        };
        let (dy, below) = fold(point.j, source.j, self.ny);
        if let TableRow::NotYetNeeded = self.rows[dy] {
            self.rows[dy] = TableRow::Ready(self.make_row(dy));
        }
        let TableRow::Ready(row) = &self.rows[dy] else { return Vector::zeros() };
        let (dx, left) = fold(point.i, source.i, self.nx);
        let flips = |c: usize| (left && self.odd[0][c]) != (below && self.odd[1][c]);
        Vector::from_fn(|c, _| if flips(c) { -row[dx][c] } else { row[dx][c] })
    }

    #[cold]
    fn make_row(&mut self, dy: usize) -> Box<[Vector<C>]> {
        let (nx, ny) = (self.nx, self.ny);
        let along_y = self.flanks.iter().enumerate().map(|(index, [up, down])| {
            let half_step = Complex::cis(-PI * (index + 1) as f64 / nx as f64);
            (up.response(dy) + down.response(ny - 1 - dy), half_step)
        });
        let along_y: Vec<_> = along_y.collect();
        let mut row = vec![Vector::zeros(); nx.div_ceil(2)];
        let mut spectrum = vec![0.0; self.transform.width()];
        for c in 0..C {
            for (pair, (response, phase)) in spectrum.chunks_exact_mut(2).skip(1).zip(&along_y) {
                pair.copy_from_slice(&[phase.re * response[c], phase.im * response[c]]);
            }
            let mean = self.means[(dy + 1) * C + c];
            let line = self.transform.backward_alone(&spectrum, self.odd[0][c], mean);
            row.iter_mut().zip(line.skip(1)).for_each(|(entry, value)| entry[c] = value);
        }
        row.into()
    }
}
