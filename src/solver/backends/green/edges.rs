//! The edges of the grid: whole lines of cuts, or of Dirichlet conditions.
//!
//! The rows of a line round the torus are all alike, so their block of C is circulant and an FFT
//! inverts it. That spares the factor the longest edge. A second edge goes in as ordinary rows.

use super::torus::ring::Ring;
use super::woodbury::Green;
use crate::solver::backends::capacitance::ROW_BLOCK;
use crate::solver::grid::{Link, Spring};
use crate::solver::problem::{Change, Edge, Shape};

impl<const C: usize> Green<C> {
    /// Collective.
    pub(super) fn add_edges(&mut self, shape: &Shape) {
        let mut axes = if shape.size[1] > shape.size[0] { [0, 1] } else { [1, 0] };
        if shape.edges[axes[0]] == Edge::Joined {
            axes.reverse();
        }
        let [first, second] = axes.map(|axis| shape.edges[axis]);
        let line = shape.last_line(axes[0]);
        let springs: Vec<_> = match first {
            Edge::Joined => return,
            Edge::Cut => {
                line.flat_map(|point| shape.springs(Link { axis: axes[0], point })).collect()
            }
            Edge::Pinned => {
                self.anchor = line.clone().next();
                line.flat_map(|point| (0..C).map(move |component| Spring::at(point, component)))
                    .collect()
            }
        };
        self.start_with(&springs, first == Edge::Cut);
        match second {
            Edge::Joined => (),
            Edge::Cut => {
                for point in shape.last_line(axes[1]) {
                    let link = Link { axis: axes[1], point };
                    self.waiting.extend(self.rows_of(Change::Cut { link, dipole: 0.0 }));
                }
            }
            Edge::Pinned => {
                self.anchor = self.anchor.or(shape.last_line(axes[1]).next());
                // The two lines share their last point.
                let shared = usize::from(first == Edge::Pinned);
                let line: Vec<_> = shape.last_line(axes[1]).collect();
                for &point in &line[..line.len() - shared] {
                    self.waiting.extend(self.rows_of(Change::Pin { point, value: 0.0 }));
                }
            }
        }
    }

    /// Makes a line the first rows of U.
    fn start_with(&mut self, springs: &[Spring], is_cut: bool) {
        self.rows = springs.iter().map(|spring| self.support.row(spring)).collect();
        let length = self.rows.len();
        let first_place: [_; C] = std::array::from_fn(|index| self.rows[index]);
        self.couple(&first_place);
        (0..C).for_each(|index| self.columns.column_mut(index)[index] += f64::from(is_cut));
        // Pins hold the line together but let it float, until the anchor fixes the shift.
        let floating = self.floating.map(|floating| floating && !is_cut);
        let columns = std::array::from_fn(|index| &self.columns.column(index)[..length]);
        let mut ring = Ring::from_columns(columns, floating);
        self.factor.start_with(length, Box::new(move |values| ring.solve(values)));
        self.rows.resize(length.next_multiple_of(ROW_BLOCK), Default::default());
        self.measures.resize(self.rows.len(), 0.0);
    }
}
