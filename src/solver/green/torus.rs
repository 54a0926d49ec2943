//! G, the inverse of the intact torus, on strips.
//!
//! Rows are transformed along x. Along y each wave is then two recurrences (see `modes`):
//! `up(j) = Λ up(j−1) + g f(j)` and `down(j) = Λ′ down(j+1) + g f(j)`, and the response is
//! `down(j) + Λ up(j−1)`. That costs less than an FFT along y, and rows with no load need no
//! forward transform.

use super::modes::{DOWN, Modes, UP};
use super::ring::Ring;
use super::seams::Seams;
use super::sweep::{Blocks, Sweep};
use super::transform::Transform;
use crate::parallel::{Buffer, Field, Phase, Strip};
use crate::solver::{Point, simd};

pub struct Torus<const C: usize> {
    strip: Strip,
    odd: [bool; C],
    transform: Transform,
    ring: Ring<C>,
    seams: Seams<C>,
    compliance: Blocks<C>,
    decay: [Blocks<C>; 2],
    /// g f for each row of the strip: one spectrum for each component.
    loads: Buffer,
    loaded: Vec<bool>,
    /// The sum of the load along each row.
    totals: Vec<[f64; C]>,
    sweeps: [Sweep<C>; 2],
    /// How much of the downward sweep was alive at each row.
    lengths: Vec<usize>,
    spectra: Sweep<C>,
    line: Buffer,
}

impl<const C: usize> Torus<C> {
    pub fn new(strip: &Strip, modes: &Modes<C>) -> Self {
        let transform = Transform::new(strip.nx);
        let width = transform.width();
        Self {
            strip: strip.clone(),
            odd: modes.odd,
            transform,
            ring: modes.ring.clone(),
            seams: Seams::new(strip, modes),
            compliance: Blocks::new(modes, width, |mode| mode.compliance),
            decay: [UP, DOWN].map(|way| Blocks::new(modes, width, |mode| mode.decay[way])),
            loads: Buffer::sparse(0),
            loaded: vec![false; strip.height() + 1],
            totals: vec![[0.0; C]; strip.height() + 1],
            sweeps: [UP, DOWN].map(|_| Sweep::new(width)),
            lengths: vec![0; strip.height() + 1],
            spectra: Sweep::new(width),
            line: Buffer::sparse(strip.nx),
        }
    }

    /// Begins a new load. A run that never gets here allocates nothing of the lattice's size.
    pub fn unload(&mut self, rows_to_load: usize) {
        if self.loads.is_empty() {
            let allocate =
                if 2 * rows_to_load > self.strip.height() { Buffer::dense } else { Buffer::sparse };
            self.loads = allocate(self.loaded.len() * C * self.transform.width());
        }
        self.loaded.fill(false);
        self.totals.fill([0.0; C]);
    }

    /// Adds to the load on a row. `fill` writes the line of one component.
    pub fn load_row(&mut self, row: usize, fill: impl Fn(usize, &mut [f64])) {
        let _timer = self.strip.group.time(Phase::Transforms);
        let width = self.transform.width();
        for (component, spectrum) in self.spectra.whole().chunks_exact_mut(width).enumerate() {
            fill(component, &mut self.line);
            let total = self.transform.forward(&mut self.line, self.odd[component], spectrum);
            self.totals[row][component] += total;
        }
        let stored = &mut self.loads[row * C * width..][..C * width];
        let earlier = std::mem::replace(&mut self.loaded[row], true).then_some(&*stored);
        self.spectra.advance(&self.compliance, earlier);
        stored.copy_from_slice(self.spectra.whole());
    }

    /// Puts minus the total load of some components on one point. Collective.
    pub fn balance_at(&mut self, point: Point, components: [bool; C]) {
        let own = std::array::from_fn(|c| self.totals.iter().map(|row| row[c]).sum());
        let total: [f64; C] = self.strip.group.sum(own);
        if let Some(row) = self.strip.row(point.j) {
            self.load_row(row, |component, line| {
                line.fill(0.0);
                line[point.i] = if components[component] { -total[component] } else { 0.0 };
            });
        }
    }

    /// Writes the response to the load into the wanted rows, and spoils the others. Collective.
    pub fn solve(&mut self, response: &mut Field, wanted: impl Fn(usize) -> bool) {
        let Self { strip, decay, sweeps: [up, down], transform, .. } = self;
        let _timer = strip.group.time(Phase::Transforms);
        let width = transform.width();
        let load =
            |row: usize| self.loaded[row].then(|| &self.loads[row * C * width..][..C * width]);

        up.whole().fill(0.0);
        down.whole().fill(0.0);
        let unloaded = |&row: &usize| !self.loaded[row];
        strip.rows().skip_while(unloaded).for_each(|row| up.advance(&decay[UP], load(row)));
        strip
            .rows()
            .rev()
            .skip_while(unloaded)
            .for_each(|row| down.advance(&decay[DOWN], load(row)));
        self.seams.join([up.whole(), down.whole()]);
        let mut means = strip.group.gather(self.totals[1..].as_flattened());
        self.ring.solve(&mut means);

        for row in strip.rows().rev() {
            down.advance(&decay[DOWN], load(row));
            self.lengths[row] = down.alive(0).len();
            for component in (0..C).filter(|_| wanted(row)) {
                response.padded_line_mut(row, component)[..self.lengths[row]]
                    .copy_from_slice(down.alive(component));
            }
        }
        for row in strip.rows() {
            up.advance(&decay[UP], None);
            for component in (0..C).filter(|_| wanted(row)) {
                let (spectrum, rising) = (&mut self.spectra.whole()[..width], up.alive(component));
                spectrum[..rising.len()].copy_from_slice(rising);
                spectrum[rising.len()..].fill(0.0);
                let falling = &response.padded_line_mut(row, component)[..self.lengths[row]];
                simd::update(spectrum, falling, |a, b| a + b);
                let mean = means[strip.j(row) * C + component];
                // The FFT writes out of order, which is slow unless its target is in cache.
                transform.backward(spectrum, self.odd[component], mean, &mut self.line);
                response.line_mut(row, component).copy_from_slice(&self.line);
            }
            if let Some(load) = load(row) {
                simd::update(up.whole(), load, |a, b| a + b);
            }
        }
    }
}
