//! The edges of the grid: whole lines of cuts or pins.
//!
//! The rows of a line round the torus are all alike, so their block of C is circulant and an FFT
//! inverts it. That spares the factor the longest edge. A second edge goes in as ordinary rows.

use super::ring::Ring;
use super::slabs::SLAB;
use super::{Change, Green};
use crate::solver::{Edge, Point, Spring, System, Term};

/// The longest edge, until it is in the factor.
pub struct Line {
    springs: Vec<Spring>,
    is_cut: bool,
}

impl<const C: usize> Green<C> {
    pub(super) fn add_edges(&mut self, system: &System<C>) {
        let mut axes = if system.strip.ny > system.strip.nx { [0, 1] } else { [1, 0] };
        if system.edges[axes[0]] == Edge::Joined {
            axes.reverse();
        }
        let [first, second] = axes.map(|axis| system.edges[axis]);
        let line = system.last_line(axes[0]);
        let springs = match first {
            Edge::Joined => return,
            Edge::Cut => seam(system, axes[0]),
            Edge::Pinned => {
                self.anchor = line.clone().next();
                let pin = |point, component| Spring::new([Term { point, component, weight: 1.0 }]);
                line.flat_map(|point| (0..C).map(move |component| pin(point, component))).collect()
            }
        };
        self.line = Some(Line { springs, is_cut: first == Edge::Cut });
        match second {
            Edge::Joined => (),
            Edge::Cut => self.waiting.extend(seam(system, axes[1]).into_iter().map(Change::cut)),
            Edge::Pinned => {
                self.anchor = self.anchor.or(system.last_line(axes[1]).next());
                // The two lines share their last point.
                let shared = usize::from(first == Edge::Pinned);
                let line: Vec<_> = system.last_line(axes[1]).collect();
                line[..line.len() - shared].iter().for_each(|&point| self.pin(point, 0.0));
            }
        }
    }

    /// Makes the line the first rows of U. Collective.
    pub(super) fn settle_line(&mut self) {
        let Some(Line { springs, is_cut }) = self.line.take() else { return };
        self.rows = springs.iter().map(|spring| self.nodes.row(spring)).collect();
        let length = self.rows.len();
        let first_place: [_; C] = std::array::from_fn(|index| self.rows[index]);
        self.couple(&first_place);
        (0..C).for_each(|index| self.columns.column_mut(index)[index] += f64::from(is_cut));
        // Pins hold the line together but let it float, until the anchor fixes the shift.
        let floating = self.floating.map(|floating| floating && !is_cut);
        let columns = std::array::from_fn(|index| &self.columns.column(index)[..length]);
        self.factor.start_with(Ring::from_columns(columns, floating));
        self.rows.resize(length.next_multiple_of(SLAB), Default::default());
        self.measures.resize(self.rows.len(), 0.0);
    }
}

/// The springs that lead from the last line of points along an axis round to the first.
fn seam<const C: usize>(system: &System<C>, axis: usize) -> Vec<Spring> {
    let (nx, ny) = (system.strip.nx, system.strip.ny);
    let springs = [system.unit_cell.horizontal, system.unit_cell.vertical][axis];
    let moved = |spring: Spring, to: Point| {
        Spring::new(spring.terms().iter().map(|&term| Term {
            point: Point { i: (term.point.i + to.i) % nx, j: (term.point.j + to.j) % ny },
            ..term
        }))
    };
    system.last_line(axis).flat_map(|point| springs.map(|spring| moved(spring, point))).collect()
}
