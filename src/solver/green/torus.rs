//! G, the inverse of the intact torus, on strips.
//!
//! Rows are transformed along x. Along y each wave is then two recurrences (see `modes`):
//! `up(j) = Λ up(j−1) + g f(j)` and `down(j) = Λ′ down(j+1) + g f(j)`, and the response is
//! `down(j) + Λ up(j−1)`. That costs less than an FFT along y, and rows with no load need no
//! forward transform.

use pulp::{Simd, WithSimd};

use super::modes::{Block, DOWN, Mode, Modes, UP};
use super::ring::Ring;
use super::seams::Seams;
use super::transform::Transform;
use crate::parallel::{Buffer, Field, Phase, Strip};
use crate::solver::Point;
use crate::solver::simd::{self, array, lines, lines_mut};

/// Added at every row of a sweep, so that decaying waves never become slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-250;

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
    sweeps: [Buffer; 2],
    spectra: Buffer,
    line: Buffer,
}

impl<const C: usize> Torus<C> {
    /// `dense` says that most loads will cover every row.
    pub fn new(strip: &Strip, modes: &Modes<C>, dense: bool) -> Self {
        let transform = Transform::new(strip.nx);
        let width = transform.width();
        let allocate = if dense { Buffer::dense } else { Buffer::sparse };
        Self {
            strip: strip.clone(),
            odd: modes.odd,
            transform,
            ring: modes.ring.clone(),
            seams: Seams::new(strip, modes),
            compliance: Blocks::new(modes, width, |mode| mode.compliance),
            decay: [UP, DOWN].map(|way| Blocks::new(modes, width, |mode| mode.decay[way])),
            loads: allocate((strip.height() + 1) * C * width),
            loaded: vec![false; strip.height() + 1],
            totals: vec![[0.0; C]; strip.height() + 1],
            sweeps: [UP, DOWN].map(|_| Buffer::sparse(C * width)),
            spectra: Buffer::sparse(C * width),
            line: Buffer::sparse(strip.nx),
        }
    }

    pub fn unload(&mut self) {
        self.loaded.fill(false);
        self.totals.fill([0.0; C]);
    }

    /// Adds to the load on a row. `fill` writes the line of one component.
    pub fn load_row(&mut self, row: usize, fill: impl Fn(usize, &mut [f64])) {
        let _timer = self.strip.group.time(Phase::Transforms);
        let width = self.transform.width();
        for (component, spectrum) in self.spectra.chunks_exact_mut(width).enumerate() {
            fill(component, &mut self.line);
            let total = self.transform.forward(&mut self.line, self.odd[component], spectrum);
            self.totals[row][component] += total;
        }
        let stored = &mut self.loads[row * C * width..][..C * width];
        let earlier = std::mem::replace(&mut self.loaded[row], true).then_some(&*stored);
        self.compliance.advance(&mut self.spectra, earlier);
        stored.copy_from_slice(&self.spectra);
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

        up.fill(0.0);
        down.fill(0.0);
        let unloaded = |&row: &usize| !self.loaded[row];
        strip.rows().skip_while(unloaded).for_each(|row| decay[UP].advance(up, load(row)));
        strip
            .rows()
            .rev()
            .skip_while(unloaded)
            .for_each(|row| decay[DOWN].advance(down, load(row)));
        self.seams.join([up, down]);
        let mut means = strip.group.gather(self.totals[1..].as_flattened());
        self.ring.solve(&mut means);

        for row in strip.rows().rev() {
            decay[DOWN].advance(down, load(row));
            for (component, spectrum) in
                down.chunks_exact(width).enumerate().filter(|_| wanted(row))
            {
                response.padded_line_mut(row, component)[..width].copy_from_slice(spectrum);
            }
        }
        for row in strip.rows() {
            decay[UP].advance(up, None);
            for (component, rising) in up.chunks_exact(width).enumerate().filter(|_| wanted(row)) {
                let spectrum = &mut self.spectra[..width];
                spectrum.copy_from_slice(rising);
                simd::update(spectrum, response.padded_line_mut(row, component), |a, b| a + b);
                let mean = means[strip.j(row) * C + component];
                let line = response.line_mut(row, component);
                transform.backward(spectrum, self.odd[component], mean, line);
            }
            if let Some(load) = load(row) {
                simd::update(up, load, |a, b| a + b);
            }
        }
    }
}

/// One block for each wave, stored entry by entry so that SIMD runs across the waves.
struct Blocks<const C: usize> {
    entries: Buffer,
    width: usize,
}

impl<const C: usize> Blocks<C> {
    fn new(modes: &Modes<C>, width: usize, block: impl Fn(&Mode<C>) -> Block<C>) -> Self {
        let mut entries = Buffer::sparse(C * C * width);
        for (index, line) in entries.chunks_exact_mut(width).enumerate() {
            for (pair, mode) in line.chunks_exact_mut(2).zip(&modes.waves) {
                pair.fill(block(mode)[(index / C, index % C)]);
            }
        }
        Self { entries, width }
    }

    /// `spectra = block · spectra + addend` for every wave.
    fn advance(&self, spectra: &mut [f64], addend: Option<&[f64]>) {
        simd::run(Advance { blocks: self, spectra, addend });
    }
}

struct Advance<'a, const C: usize> {
    blocks: &'a Blocks<C>,
    spectra: &'a mut [f64],
    addend: Option<&'a [f64]>,
}

impl<const C: usize> WithSimd for Advance<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let count = self.blocks.width / S::F64_LANES;
        let (width, entries) = (self.blocks.width, &self.blocks.entries[..]);
        let addend = lines::<S, C>(self.addend.unwrap_or(entries), width, count);
        let entries: [_; C] = array(
            #[inline(always)]
            |a| lines::<S, C>(&entries[a * C * width..], width, count),
        );
        let spectra = lines_mut::<S, C>(self.spectra, width, count);
        let negligible = simd.splat_f64s(NEGLIGIBLE);
        for index in 0..count {
            let old: [_; C] = array(
                #[inline(always)]
                |b| spectra[b][index].get(),
            );
            for a in 0..C {
                let mut sum = if self.addend.is_some() { addend[a][index] } else { negligible };
                for b in 0..C {
                    sum = simd.mul_add_e_f64s(entries[a][b][index], old[b], sum);
                }
                spectra[a][index].set(sum);
            }
        }
    }
}
