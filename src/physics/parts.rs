//! What goes into a model: its parts, and the news of its crack.

use crate::case::Case;
use crate::lattice::{Beam, Cell, Crack, Material};
use crate::parallel::Strip;
use crate::solver::ProblemPlan;

/// What a model is built from.
pub struct Parts<'a> {
    pub case: &'a Case,
    pub strip: &'a Strip,
    pub material: &'a Material,
    /// For the beams and for the steady pressure, where the model has them.
    pub plan: &'a [Option<ProblemPlan>; 2],
}

/// The ends of a crack's lists that a model has not seen yet.
pub struct News<'a> {
    pub beams: &'a [Beam],
    pub wet_beams: &'a [Beam],
    pub wet_cells: &'a [Cell],
    pub surface: &'a [Beam],
}

/// How much of each list it has seen.
#[derive(Default)]
pub struct Seen([usize; 4]);

impl Seen {
    pub fn catch_up<'a>(&mut self, crack: &'a Crack) -> News<'a> {
        let Self([beams, wet_beams, wet_cells, surface]) = self;
        News {
            beams: unseen(crack.beams(), beams),
            wet_beams: unseen(crack.wet_beams(), wet_beams),
            wet_cells: unseen(crack.wet_cells(), wet_cells),
            surface: unseen(crack.surface(), surface),
        }
    }
}

fn unseen<'a, T>(list: &'a [T], seen: &mut usize) -> &'a [T] {
    &list[std::mem::replace(seen, list.len())..]
}
