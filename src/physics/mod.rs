//! The four models, each as an equilibrium at unit load.

mod beams;
mod elasticity;
mod factors;
mod flow;
mod snapshot;
#[cfg(test)]
mod tests;

pub use snapshot::Snapshot;

use rustc_hash::FxHashMap;

use elasticity::Elasticity;
use flow::Flow;

use crate::case::{Case, Model};
use crate::error::{Error, Result};
use crate::lattice::{Beam, Crack, Lattice, Material};
use crate::parallel::Strip;
use crate::solver::factor_bytes;

/// Where both systems have a factor, the pressure's share of what the start leaves.
/// A crack gives it a third of the rows, and so a ninth of the entries.
const FLOW_SHARE: f64 = 0.1;

/// The pressure's part of the budget. On a large torus its rim outweighs the crack.
fn flow_budget(case: &Case, ranks: usize, budget: f64) -> f64 {
    if !(case.model.has_elasticity() && case.model.has_flow()) {
        return f64::from(case.model.has_flow()) * budget;
    }
    let [nx, ny] = case.size;
    let planned = factor_bytes(nx.max(ny), nx.min(ny) + case.planned_beams(), ranks);
    let first = factor_bytes(nx.max(ny), nx.min(ny) + case.crack.len(), ranks).min(budget);
    // A limit of beams that is out of reach must not starve the beams' factor.
    let fair = first + FLOW_SHARE * (budget - first);
    fair.max(planned.min(first + (budget - first) / 4.0))
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Equilibrium {
    /// V*.
    pub volume: f64,
    /// D*.
    pub leak_off: f64,
    pub iterations: usize,
}

pub struct Medium {
    model: Model,
    lattice: Lattice,
    strip: Strip,
    elasticity: Option<Elasticity>,
    flow: Option<Flow>,
    /// Turns the solved displacements into those at unit load.
    scale: f64,
    /// How much of each of the crack's lists the systems have been told of.
    known_beams: usize,
    known_wet_beams: usize,
    known_wet_cells: usize,
    known_surface: usize,
    /// The gauge on each beam of the surface, for solves that skip the bulk.
    gauges: FxHashMap<Beam, usize>,
}

impl Medium {
    /// `budget` is what each rank may spend on factors. Collective.
    pub fn new(case: &Case, strip: &Strip, material: &Material, budget: f64) -> Self {
        let model = case.model;
        let flow_bytes = flow_budget(case, strip.group.size(), budget);
        let mut elasticity = model
            .has_elasticity()
            .then(|| Elasticity::new(case, strip, &material.stiffness, budget - flow_bytes));
        if let (Model::Tension, Some(elasticity)) = (model, &mut elasticity) {
            elasticity.lift_top_grip();
        }
        Self {
            model,
            lattice: Lattice::new(case),
            strip: strip.clone(),
            elasticity,
            flow: model
                .has_flow()
                .then(|| Flow::new(case, strip, &material.permeability, flow_bytes)),
            scale: 1.0,
            known_beams: 0,
            known_wet_beams: 0,
            known_wet_cells: 0,
            known_surface: 0,
            gauges: FxHashMap::default(),
        }
    }

    /// Solves for a crack that has only grown since the last call. `likely` is a guess at the beams
    /// that break next, which changes no result. Collective.
    pub fn solve(
        &mut self,
        crack: &Crack,
        likely: impl Iterator<Item = Beam>,
    ) -> Result<Equilibrium> {
        self.follow(crack);
        match (&mut self.elasticity, &mut self.flow) {
            (Some(beams), _) => beams.look_ahead(likely),
            (None, Some(flow)) => {
                flow.solver
                    .expect_pins(likely.flat_map(|beam| crack.dry_sides(beam)).map(Into::into));
            }
            (None, None) => (),
        }
        let mut iterations = 0;
        if let Some(flow) = &mut self.flow
            && !flow.solver.update(None)?
        {
            iterations += flow.complete()?;
        }
        if let Some(elasticity) = &mut self.elasticity {
            let pressure = self.flow.as_ref().and_then(|flow| flow.solver.readings());
            if !elasticity.solver.update(pressure.as_ref())? {
                iterations += self.complete()?;
            }
        }
        if let (Model::Tension, Some(elasticity)) = (self.model, &self.elasticity) {
            self.scale = elasticity.grip_force().recip();
            if !(self.scale.is_finite() && self.scale > 0.0) {
                return Err(Error::Failure("no force reaches the bottom grip".into()));
            }
        }
        let [volume, leak_off] = match self.totals_from_outlines(crack) {
            Some(totals) => totals,
            None => self.strip.group.sum([self.volume(crack), self.leak_off(crack)]),
        };
        Ok(Equilibrium { volume, leak_off, iterations })
    }

    /// Solves the bulk and checks its residual, if the last solve skipped it and the input allows.
    /// Returns the iterations. Collective.
    pub fn complete(&mut self) -> Result<usize> {
        let mut iterations = self.flow.as_mut().map_or(Ok(0), Flow::complete)?;
        if let Some(elasticity) = self.elasticity.as_mut().filter(|beams| beams.solver.is_due()) {
            self.flow.iter().for_each(|flow| elasticity.load_with(flow.pressure()));
            iterations += elasticity.complete()?;
        }
        Ok(iterations)
    }

    /// V* and D*, if the bulk was skipped.
    fn totals_from_outlines(&self, crack: &Crack) -> Option<[f64; 2]> {
        let leak_off = match &self.flow {
            Some(flow) if self.elasticity.is_some() => -flow.solver.readings()?.total(),
            Some(flow) => -flow.solver.outline()?.total(),
            None => 0.0,
        };
        let Some(elasticity) = &self.elasticity else { return Some([0.0, leak_off]) };
        let outline = elasticity.solver.outline()?;
        // The outline's total has the broken walls, each of which lies between two wet cells.
        let cells = if self.model == Model::Permeable { crack.wet_cells() } else { &[] };
        let walls = cells.iter().flat_map(|&cell| self.lattice.walls(cell));
        let intact = walls.filter_map(|(wall, _)| Some(outline.reading(*self.gauges.get(&wall)?)));
        Some([outline.total() + elasticity.stretch_of(intact.sum()) / 2.0, leak_off])
    }

    /// Puts gauges on the beams that joined the surface, and takes them off those that broke.
    fn move_gauges(&mut self, crack: &Crack) {
        let joined = crack.surface()[self.known_surface..].iter();
        for &beam in joined.filter(|&&beam| crack.position(beam).is_none()) {
            let number = match (&mut self.elasticity, &mut self.flow) {
                (Some(beams), _) => beams.solver.add_gauge(&beams.gauge(beam)),
                (None, flow) => {
                    flow.as_mut().and_then(|flow| flow.solver.add_gauge(&flow.gauge(beam)))
                }
            };
            self.gauges.extend(number.map(|number| (beam, number)));
        }
        for number in
            crack.beams()[self.known_beams..].iter().filter_map(|beam| self.gauges.remove(beam))
        {
            match &mut self.elasticity {
                Some(beams) => beams.solver.remove_gauge(number),
                None => self.flow.iter_mut().for_each(|flow| flow.solver.remove_gauge(number)),
            }
        }
        self.known_surface = crack.surface().len();
    }

    fn follow(&mut self, crack: &Crack) {
        self.move_gauges(crack);
        let broken = &crack.beams()[self.known_beams..];
        if let Some(elasticity) = &mut self.elasticity {
            let has_dipoles = self.model == Model::Impermeable;
            for &beam in broken {
                let is_wet = self.model != Model::Tension && crack.is_wet(beam);
                elasticity.break_beam(beam, f64::from(has_dipoles && is_wet), is_wet);
            }
            for &beam in crack.wet_beams()[self.known_wet_beams..].iter().filter(|_| has_dipoles) {
                if crack.position(beam).is_some_and(|position| position < self.known_beams) {
                    elasticity.pressurise(beam);
                }
            }
        }
        if let Some(flow) = &mut self.flow {
            crack.wet_cells()[self.known_wet_cells..].iter().for_each(|&cell| flow.wet(cell));
        }
        self.known_beams = crack.beams().len();
        self.known_wet_beams = crack.wet_beams().len();
        self.known_wet_cells = crack.wet_cells().len();
    }

    /// This strip's part of V*.
    fn volume(&self, crack: &Crack) -> f64 {
        let Some(elasticity) = &self.elasticity else { return 0.0 };
        let stretch = |row, beam: Beam| elasticity.stretch(row, beam.orientation, beam.i);
        match self.model {
            Model::Impermeable => {
                let own = |&beam: &Beam| Some(stretch(self.strip.row(beam.j)?, beam));
                crack.wet_beams().iter().filter_map(own).sum()
            }
            Model::Permeable => {
                let own = crack.wet_cells().iter().filter_map(|&cell| {
                    let row = self.strip.row(cell.j)?;
                    let walls = self.lattice.walls(cell);
                    Some(walls.map(|(wall, _)| stretch(row + wall.j - cell.j, wall)))
                });
                own.flatten().sum::<f64>() / 2.0
            }
            Model::Tension | Model::Laplacian => 0.0,
        }
    }

    /// This strip's part of D*.
    fn leak_off(&self, crack: &Crack) -> f64 {
        let Some(flow) = &self.flow else { return 0.0 };
        let own = crack.wet_cells().iter().filter_map(|&cell| {
            let [bottom, left, top, right] = flow.fluxes_round(self.strip.row(cell.j)?, cell);
            Some(top - bottom + right - left)
        });
        own.sum()
    }

    /// F* of a beam in this strip, and 0 if it is broken. Where the bulk was skipped, the beam
    /// must be on the surface.
    #[inline]
    pub fn force(&self, beam: Beam) -> f64 {
        let row = self.strip.row(beam.j).expect("the beam is in this strip");
        let gauge = || self.gauges.get(&beam);
        match (&self.elasticity, &self.flow) {
            (Some(beams), _) => {
                self.scale
                    * match beams.solver.outline() {
                        Some(outline) => gauge().map_or(0.0, |&number| outline.reading(number)),
                        None => beams.force(row, beam.orientation, beam.i),
                    }
            }
            (None, Some(flow)) => match flow.solver.outline() {
                Some(outline) => gauge().map_or(0.0, |&number| outline.reading(number).abs()),
                // A broken beam has wet cells on both sides, and so no drop.
                None => flow.drop(row, beam.orientation, beam.i).abs(),
            },
            (None, None) => unreachable!("every model has beams or a flow"),
        }
    }
}
