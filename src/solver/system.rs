//! What a solver needs to know of its system, beside the operator.

use super::{Point, Term, UnitCell};
use crate::parallel::Strip;

/// `C` counts the components.
pub struct System<const C: usize> {
    /// Names the system in messages.
    pub name: &'static str,
    pub strip: Strip,
    pub unit_cell: UnitCell<C>,
    /// How the x and the y axis end.
    pub edges: [Edge; 2],
    /// Whether the operator is exactly the unit cell's, but for the cuts and the pins.
    pub uniform: bool,
    /// Present if the load comes from one. The caller then rewrites the load between solves.
    pub potential: Option<Potential<C>>,
    /// The most that each rank may spend on the factor.
    pub factor_bytes: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Joined,
    /// The springs that wrap round are cut.
    Cut,
    /// The last line of points is held at zero.
    Pinned,
}

/// A second system on the same grid, whose points lie between those of the first and load them.
pub struct Potential<const C: usize> {
    pub unit_cell: UnitCell<1>,
    /// What a potential of 1 at (0, 0) puts on the points (0, 0) to (1, 1) round it.
    pub forces: Vec<Term>,
    /// The components that change sign in a mirror y → −y. Both mirrors must keep the forces.
    pub odd_along_y: [bool; C],
}

impl<const C: usize> System<C> {
    /// The points at the far end of an axis.
    pub(super) fn last_line(&self, axis: usize) -> impl Iterator<Item = Point> + Clone + use<C> {
        let (nx, ny) = (self.strip.nx, self.strip.ny);
        let point = move |k| [Point { i: nx - 1, j: k }, Point { i: k, j: ny - 1 }][axis];
        (0..[ny, nx][axis]).map(point)
    }
}
