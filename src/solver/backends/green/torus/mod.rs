//! G, the inverse of the intact torus, on strips.
//!
//! Rows are transformed along x. Along y each wave is then two recurrences (see `modes`):
//! `up(j) = Λ up(j−1) + g f(j)` and `down(j) = Λ′ down(j+1) + g f(j)`, and the response is
//! `down(j) + Λ up(j−1)`. That costs less than an FFT along y, and rows with no load need no
//! forward transform.

mod interfaces;
pub mod modes;
pub mod potential;
pub mod ring;
mod sweep;
pub mod table;
mod transform;

use crate::parallel::{Buffer, Field, Phase, Strip};
use crate::solver::grid::Point;
use crate::solver::simd;
use interfaces::Interfaces;
use modes::{DOWN, Modes, UP};
use ring::Ring;
use sweep::{Blocks, Sweep};
use transform::Transform;

pub struct Torus<const C: usize> {
    strip: Strip,
    odd: [bool; C],
    transform: Transform,
    ring: Ring<C>,
    interfaces: Interfaces<C>,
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
            interfaces: Interfaces::new(strip, modes),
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

    /// Writes the response to the load into the wanted rows, and overwrites the others. Collective.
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
        self.interfaces.join([up.whole(), down.whole()]);
        let totals = self.totals[1..].as_flattened();
        let mut means = strip.group.gather_counted(totals, |rank| C * strip.height_of(rank));
        self.ring.solve(&mut means);

        for row in strip.rows().rev() {
            down.advance(&decay[DOWN], load(row));
            self.lengths[row] = down.alive(0).len();
            for component in (0..C).filter(|_| wanted(row)) {
                response.padded_line_mut(row, component)[..self.lengths[row]]
                    .copy_from_slice(down.alive(component));
            }
        }
        // Rows are transformed in pairs. Neighbours are alike in size, so neither drowns the other.
        let mut waiting = None;
        for row in strip.rows() {
            up.advance(&decay[UP], None);
            if wanted(row) {
                let (falling, length) = (self.lengths[row], up.alive(0).len());
                self.lengths[row] = falling.max(length);
                for component in 0..C {
                    let spectrum =
                        &mut response.padded_line_mut(row, component)[..self.lengths[row]];
                    spectrum[falling..].fill(0.0);
                    simd::add(spectrum, up.alive(component));
                }
                let is_last = row == strip.height() || !wanted(row + 1);
                match waiting.take().or(is_last.then_some(row)) {
                    Some(first) => {
                        let rows = [first, row];
                        let means = rows.map(|row| &means[strip.j(row) * C..][..C]);
                        transform_back(transform, self.odd, response, rows, &self.lengths, means);
                    }
                    None => waiting = Some(row),
                }
            }
            if let Some(load) = load(row) {
                simd::add(up.whole(), load);
            }
        }
    }
}

/// Transforms two rows of a field that hold the start of their own spectra, as far as `lengths` says.
fn transform_back<const C: usize>(
    transform: &mut Transform,
    odd: [bool; C],
    field: &mut Field,
    rows @ [first, second]: [usize; 2],
    lengths: &[usize],
    means: [&[f64]; 2],
) {
    let longest = lengths[first].max(lengths[second]);
    for (component, odd) in odd.into_iter().enumerate() {
        for row in rows {
            field.padded_line_mut(row, component)[lengths[row]..longest].fill(0.0);
        }
        let spectra = rows.map(|row| &field.padded_line(row, component)[..longest]);
        let pairs = transform.backward(spectra, odd, means.map(|means| means[component]));
        simd::update(field.line_mut(first, component), pairs, |_, pair| pair.re);
        simd::update(field.line_mut(second, component), pairs, |_, pair| pair.im);
    }
}
