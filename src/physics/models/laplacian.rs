//! `laplacian`: dielectric breakdown. A beam's force is the size of the pressure drop across it.

use crate::case::{self, Drive, Medium};
use crate::error::Result;
use crate::lattice::{Beam, Crack};
use crate::physics::flow::{Flow, wet};
use crate::physics::linear::{Equilibrium, Linear};
use crate::physics::model::{Model, Response};
use crate::physics::parts::Seen;

pub const MODEL: Model = Model {
    facts: case::Model { name: "laplacian", medium: Medium::Pores, drive: Drive::Pressure },
    steady: |parts| Box::new(Laplacian { flow: Flow::new(parts), seen: Seen::default() }),
    contact: None,
    transient: None,
    validate: |_| Ok(()),
};

struct Laplacian {
    flow: Flow,
    seen: Seen,
}

impl Response for Laplacian {
    fn solve(
        &mut self,
        crack: &Crack,
        likely: &mut dyn Iterator<Item = Beam>,
    ) -> Result<Equilibrium> {
        let news = self.seen.catch_up(crack);
        news.wet_cells.iter().for_each(|&cell| self.flow.solver.change(wet(cell)));
        for &beam in news.surface {
            self.flow.solver.watch(crack.dry_sides(beam).next().map(|_| self.flow.link(beam)));
        }
        let mut likely = likely.flat_map(|beam| crack.dry_sides(beam)).map(wet);
        let iterations = self.flow.solver.solve(&mut likely, None)?;
        let leak_off = Linear::proportional(self.flow.solver.total());
        Ok(Equilibrium { leak_off, iterations, ..Equilibrium::default() })
    }

    /// A broken beam has wet cells on both sides, and so no drop.
    fn force(&self, beam: Beam, place: Option<usize>) -> Linear {
        Linear::proportional(self.flow.drop(beam, place).abs())
    }

    fn check(&mut self) -> Result<usize> {
        self.flow.solver.check(None)
    }

    fn flow(&self) -> Option<&Flow> {
        Some(&self.flow)
    }
}
