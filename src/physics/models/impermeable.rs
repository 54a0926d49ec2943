//! `impermeable`: the load is a dipole on every wet beam, and V* is the sum of their stretches.

use crate::case::{self, Candidates, Drive, Medium};
use crate::error::Result;
use crate::lattice::{Beam, Crack};
use crate::physics::contact::Confined;
use crate::physics::elasticity::{Elasticity, cut, link};
use crate::physics::linear::{Equilibrium, Linear};
use crate::physics::model::{Model, Response};
use crate::physics::parts::Seen;
use crate::physics::transient::Coupled;
use crate::solver::Change;

pub const MODEL: Model = Model {
    facts: case::Model { name: "impermeable", medium: Medium::Beams, drive: Drive::Pressure },
    steady: |parts| {
        let is_on_surface = parts.case.candidates == Candidates::Surface;
        Box::new(Impermeable {
            beams: Elasticity::new(parts),
            seen: Seen::default(),
            is_on_surface,
        })
    },
    contact: Some(|parts| Confined::new(parts, None)),
    transient: Some(Coupled::sealed),
    validate: |_| Ok(()),
};

struct Impermeable {
    beams: Elasticity,
    seen: Seen,
    /// Whether only beams that the fluid has reached can break.
    is_on_surface: bool,
}

impl Response for Impermeable {
    fn solve(
        &mut self,
        crack: &Crack,
        likely: &mut dyn Iterator<Item = Beam>,
    ) -> Result<Equilibrium> {
        let news = self.seen.catch_up(crack);
        self.beams.follow(crack, &news, |beam| f64::from(crack.is_wet(beam)));
        let solver = &mut self.beams.solver;
        for &beam in news.wet_beams {
            solver.weigh(link(beam), 1.0);
            // A dry crack that the fluid has just reached.
            if crack.position(beam) < Some(crack.beams().len() - news.beams.len()) {
                let dipole = solver.problem().shape.opening(link(beam));
                dipole.terms().iter().for_each(|&force| solver.change(Change::Force(force)));
            }
        }
        let is_wetted = |beam| self.is_on_surface || crack.dry_sides(beam).count() < 2;
        let mut likely = likely.map(|beam| cut(beam, f64::from(is_wetted(beam))));
        let iterations = solver.solve(&mut likely, None)?;
        let volume = Linear::proportional(solver.total());
        Ok(Equilibrium { volume, iterations, ..Equilibrium::default() })
    }

    #[inline(always)]
    fn force(&self, beam: Beam, place: Option<usize>) -> Linear {
        self.beams.force(beam, place)
    }

    fn check(&mut self) -> Result<usize> {
        self.beams.solver.check(None)
    }

    fn beams(&self) -> Option<&Elasticity> {
        Some(&self.beams)
    }
}
