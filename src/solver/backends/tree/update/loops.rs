//! Tells from the cuts' topology when one of them would set a piece of the grid loose.
//!
//! A cut joins the two faces beside its link. Faces that are joined in a loop enclose a piece,
//! unless the loop winds round the torus in a way that no earlier loops add up to. No pivot could
//! tell: a long slender loop has true pivots as small as rounding's false ones.

use crate::lattice::{Cell, JoinedCells};
use crate::solver::grid::{Link, Point};
use crate::solver::problem::{Edge, Shape};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    Plain,
    /// It would free a piece. That piece is in balance by itself, so the link may stay in.
    Frees,
    /// It leaves no path round the torus, so the grid may now turn as a whole.
    Unrolls,
}

pub struct Loops {
    size: [usize; 2],
    faces: JoinedCells,
    /// Bit w is set if the loops so far can add up to the winding w.
    windings: u8,
}

impl Loops {
    pub fn new(shape: &Shape) -> Self {
        let mut loops = Self { size: shape.size, faces: JoinedCells::default(), windings: 1 };
        for axis in (0..2).filter(|&axis| shape.edges[axis] == Edge::Cut) {
            // A pinned line holds together without its links.
            let line = shape.last_line(axis).filter(|&point| !shape.is_on_pinned_edge(point));
            line.for_each(|point| _ = loops.cut(Link { axis, point }));
        }
        loops
    }

    pub fn is_unrolled(&self) -> bool {
        self.windings == 0b1111
    }

    /// The faces beside a link, and the winding of the way from one through it to the other.
    fn across(&self, Link { axis, point }: Link) -> ([Cell; 2], u8) {
        let behind = Link::round(point, self.size)[2 * (1 - axis)].point;
        let crosses_seam = [point.j, point.i][axis] == 0;
        ([point, behind].map(|Point { i, j }| Cell { i, j }), u8::from(crosses_seam) << axis)
    }

    fn has(&self, winding: u8) -> bool {
        self.windings >> winding & 1 == 1
    }

    pub fn would_free(&self, link: Link) -> bool {
        let (faces, winding) = self.across(link);
        self.faces.loop_through(faces, winding).is_some_and(|winding| self.has(winding))
    }

    pub fn cut(&mut self, link: Link) -> Effect {
        let (faces, winding) = self.across(link);
        match self.faces.join(faces, winding) {
            None => Effect::Plain,
            Some(winding) if self.has(winding) => Effect::Frees,
            Some(winding) => {
                let known = (0..4).filter(|&known| self.has(known));
                self.windings =
                    known.fold(self.windings, |all, known| all | 1 << (known ^ winding));
                if self.is_unrolled() { Effect::Unrolls } else { Effect::Plain }
            }
        }
    }
}
