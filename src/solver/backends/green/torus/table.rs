//! G between any two points, by look-up.
//!
//! G depends only on the distance. Mirroring x flips the sign of entries between an odd and an
//! even component, and reversing the distance transposes the block, so a quarter of the distances
//! suffice. The rows of that quarter are dealt to the ranks in turn. A row follows from the modes
//! with no communication, so it is made only when the crack first spans that distance.

use std::rc::Rc;

use super::modes::{Block, DOWN, Modes, UP, power};
use super::transform::Transform;
use crate::parallel::{Group, Strip};
use crate::solver::backends::green::support::{Row, Support};
use crate::solver::grid::Point;
use crate::solver::simd;

pub enum TableRow<T> {
    OnAnotherRank,
    NotYetNeeded,
    Ready(Box<[T]>),
}

pub fn deal_rows<T>(group: &Group, count: usize) -> Vec<TableRow<T>> {
    let deal = |distance: usize| match distance % group.size() == group.rank() {
        true => TableRow::NotYetNeeded,
        false => TableRow::OnAnotherRank,
    };
    (0..count).map(deal).collect()
}

pub struct Table<const C: usize> {
    modes: Rc<Modes<C>>,
    transform: Transform,
    /// For each loaded component, the ring's response to a unit load on row 0.
    means: [Vec<f64>; C],
    mirror: Block<C>,
    rows: Vec<TableRow<Block<C>>>,
    /// The response at every slot to a unit force on each component of one support point.
    units: [Vec<f64>; C],
}

impl<const C: usize> Table<C> {
    pub fn new(strip: &Strip, modes: Rc<Modes<C>>) -> Self {
        let mut ring = modes.ring.clone();
        let means = std::array::from_fn(|component| {
            let mut rows = vec![0.0; C * strip.ny];
            rows[component] = 1.0;
            ring.solve(&mut rows);
            rows
        });
        Self {
            transform: Transform::new(strip.nx),
            means,
            mirror: Block::from_fn(|a, b| if modes.odd[a] == modes.odd[b] { 1.0 } else { -1.0 }),
            rows: deal_rows(&strip.group, strip.ny / 2 + 1),
            units: std::array::from_fn(|_| Vec::new()),
            modes,
        }
    }

    /// This rank's share of the response at every support point to each of `count` sets of point forces,
    /// which are given as (set, slot, force). `responses` becomes `[set][slot]`.
    pub fn respond(
        &mut self,
        support: &Support<C>,
        forces: impl Iterator<Item = (usize, usize, f64)>,
        count: usize,
        responses: &mut Vec<f64>,
    ) {
        responses.clear();
        responses.resize(count * support.slots(), 0.0);
        let mut sorted = Vec::from_iter(forces);
        // Forces on one support point share their look-ups.
        sorted.sort_unstable_by_key(|&(set, slot, _)| (slot, set));
        for on_point in sorted.chunk_by(|first, second| first.1 / C == second.1 / C) {
            self.look_up(support.points(), support.points()[on_point[0].1 / C]);
            for &(set, slot, force) in on_point {
                let response = &mut responses[set * support.slots()..];
                simd::add_multiple(response, force, &self.units[slot % C]);
            }
        }
    }

    /// As `respond`, with each row's terms as one set of forces.
    pub fn respond_to_rows(
        &mut self,
        support: &Support<C>,
        rows: impl ExactSizeIterator<Item = Row>,
        responses: &mut Vec<f64>,
    ) {
        let count = rows.len();
        let forces = rows
            .enumerate()
            .flat_map(|(set, row)| row.terms().map(move |(slot, force)| (set, slot, force)));
        self.respond(support, forces, count, responses);
    }

    /// The mean along row `to` of one component of the response to a unit force on row `from`.
    pub fn row_mean(&self, from: usize, loaded: usize, to: usize, component: usize) -> f64 {
        let distance = if to >= from { to - from } else { to + self.modes.ny - from };
        self.means[loaded][distance * C + component]
    }

    /// Fills `units` for the support point at `source`, with zero where the distance is another rank's.
    fn look_up(&mut self, points: &[Point], source: Point) {
        let (nx, ny) = (self.modes.nx, self.modes.ny);
        // The shorter way round, and whether it leads backwards.
        let fold = |to: usize, from: usize, length: usize| {
            let distance = to.abs_diff(from);
            let wraps = 2 * distance > length;
            (if wraps { length - distance } else { distance }, (to < from) != wraps)
        };
        for unit in &mut self.units {
            unit.clear();
            unit.resize(C * points.len(), 0.0);
        }
        for (number, point) in points.iter().enumerate() {
            let (dy, downwards) = fold(point.j, source.j, ny);
            if let TableRow::NotYetNeeded = self.rows[dy] {
                self.rows[dy] = TableRow::Ready(self.make_row(dy));
            }
            let TableRow::Ready(row) = &self.rows[dy] else { continue };
            let (dx, leftwards) = fold(point.i, source.i, nx);
            let block = if downwards { row[dx].transpose() } else { row[dx] };
            let block =
                if leftwards == downwards { block } else { block.component_mul(&self.mirror) };
            for (unit, column) in self.units.iter_mut().zip(&block.data.0) {
                unit[number * C..][..C].copy_from_slice(column);
            }
        }
    }

    #[cold]
    fn make_row(&mut self, dy: usize) -> Box<[Block<C>]> {
        let Modes { nx, ny, odd, ref waves, .. } = *self.modes;
        let along_y = waves.iter().map(|mode| {
            let reach = |way: usize, rows| match rows < mode.range {
                true => power(mode.decay[way], rows) * mode.images[way],
                false => Block::zeros(),
            };
            (reach(UP, dy) + reach(DOWN, ny - dy)) * mode.compliance
        });
        let along_y: Vec<_> = along_y.collect();
        let mut row = vec![Block::zeros(); nx / 2 + 1];
        let mut spectrum = vec![0.0; self.transform.width()];
        for (a, b) in (0..C).flat_map(|a| (0..C).map(move |b| (a, b))) {
            for (pair, block) in spectrum.chunks_exact_mut(2).zip(&along_y) {
                // A unit load has the spectrum 1, or i once it is turned.
                pair.fill(0.0);
                pair[usize::from(odd[b])] = block[(a, b)];
            }
            let line = self.transform.backward_alone(&spectrum, odd[a], self.means[b][dy * C + a]);
            row.iter_mut().zip(line).for_each(|(block, value)| block[(a, b)] = value);
        }
        row.into()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::solver::grid::UnitCell;

    #[test]
    fn a_grid_of_unit_resistors_has_its_known_resistances() {
        let (nx, ny) = (600, 601);
        let strip = Strip::new(Group::alone(), nx, ny);
        let mut table = Table::new(&strip, Rc::new(Modes::new(&UnitCell::conducting(), nx, ny)));
        let mut support = Support::<1>::new(&strip);
        let offsets = [(0, 0), (1, 0), (1, 1), (2, 0), (0, ny - 2)];
        let slots = offsets.map(|(i, j)| support.slot(Point { i, j }, 0));
        let mut potentials = Vec::new();
        table.respond(&support, [(0, slots[0], 1.0)].into_iter(), 1, &mut potentials);
        let infinite = [(0.5, 1.0), (2.0 / PI, 2.0), (2.0 - 4.0 / PI, 4.0), (2.0 - 4.0 / PI, 4.0)];
        for (&slot, (resistance, distance_squared)) in slots[1..].iter().zip(infinite) {
            // A torus lowers the resistance by r²/2 over its area.
            let expected = resistance - distance_squared / (2 * nx * ny) as f64;
            assert!((2.0 * (potentials[0] - potentials[slot]) - expected).abs() < 5e-8);
        }
    }
}
