//! Tells from the cuts' topology when one of them would set a piece of the grid loose.
//!
//! A cut joins the two faces beside its link. Faces that are joined in a loop enclose a piece,
//! unless the loop winds round the torus in a way that no earlier loops add up to. No pivot could
//! tell: a long slender loop has true pivots as small as rounding's false ones.

use rustc_hash::FxHashMap;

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
    /// A face's parent, and a bit for each axis whose seam lies between the two an odd number of times.
    parents: FxHashMap<Point, (Point, u8)>,
    heights: FxHashMap<Point, u8>,
    /// Bit w is set if the loops so far can add up to the winding w.
    windings: u8,
}

impl Loops {
    pub fn new(shape: &Shape) -> Self {
        let mut loops = Self {
            size: shape.size,
            parents: FxHashMap::default(),
            heights: FxHashMap::default(),
            windings: 1,
        };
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

    fn root(&self, mut face: Point, mut winding: u8) -> (Point, u8) {
        while let Some(&(parent, crossings)) = self.parents.get(&face) {
            (face, winding) = (parent, winding ^ crossings);
        }
        (face, winding)
    }

    /// The roots of the faces beside a link, and the winding from one through it to the other.
    fn across(&self, Link { axis, point }: Link) -> ([Point; 2], u8) {
        let behind = Link::round(point, self.size)[2 * (1 - axis)].point;
        let crosses = u8::from([point.j, point.i][axis] == 0) << axis;
        let [(first, from), (second, to)] = [self.root(point, crosses), self.root(behind, 0)];
        ([first, second], from ^ to)
    }

    pub fn would_free(&self, link: Link) -> bool {
        let ([first, second], winding) = self.across(link);
        first == second && self.windings >> winding & 1 == 1
    }

    pub fn cut(&mut self, link: Link) -> Effect {
        let (mut roots, winding) = self.across(link);
        if self.would_free(link) {
            return Effect::Frees;
        } else if roots[0] == roots[1] {
            let known = (0..4).filter(|known| self.windings >> known & 1 == 1);
            self.windings = known.fold(self.windings, |all, known| all | 1 << (known ^ winding));
            return if self.is_unrolled() { Effect::Unrolls } else { Effect::Plain };
        }
        // The lower tree goes under the higher, which keeps searches short.
        let height = |root: &Point| self.heights.get(root).copied().unwrap_or(0);
        roots.sort_by_key(height);
        let joined = height(&roots[1]).max(height(&roots[0]) + 1);
        self.parents.insert(roots[0], (roots[1], winding));
        self.heights.insert(roots[1], joined);
        Effect::Plain
    }
}
