//! One problem through all its changes: solved on the whole lattice, or only read at its probes.

use rustc_hash::FxHashSet;

use super::audit::Readings;
use super::backends::TREE;
use super::conjugate_gradient::Matrix;
use super::dirichlet::Pins;
use super::grid::{Link, Point, Spring, add_forces};
use super::inverse::{Inverse, ProblemPlan, Sources, Status};
use super::problem::{Change, Edge, Equations, Problem};
use super::refinement::Refinement;
use super::skipping::{Skipping, Way};
use crate::case::{Bulk, SolverSettings};
use crate::error::{Error, Result};
use crate::parallel::Field;

/// The error that probes may have and still be read again, in tolerances. By default that is a tenth
/// of the accuracy, which a solve of the lattice may leave too.
const PROBE_TOLERANCES: f64 = 100.0;

/// The lattice's own fields in one load case.
pub(super) struct Fields {
    pub load: Field,
    pub solution: Field,
    total: f64,
}

/// What is known of the solution since the last update.
#[derive(Clone, Copy, Default)]
pub(super) struct Known {
    pub readings: bool,
    pub lattice: bool,
}

pub struct Solver {
    pub(super) problem: Problem,
    equations: Box<dyn Equations>,
    settings: SolverSettings,
    /// What is still to be carried out: a handover replaces the backend in it.
    pub(super) plan: ProblemPlan,
    /// The changes so far, forces aside.
    changes: usize,
    pub(super) pins: Pins,
    /// The points that changes have pinned, in any strip.
    pinned: FxHashSet<Point>,
    pub(super) inverse: Box<dyn Inverse>,
    pub(super) status: Status,
    refinement: Refinement,
    /// For each case, or none if the lattice is never solved.
    pub(super) fields: Vec<Fields>,
    /// Present while solves may skip the lattice.
    skipping: Option<Skipping>,
    readings: Vec<Readings>,
    /// Of each probe in this strip.
    probe_stiffness: Vec<f64>,
    pub(super) known: Known,
    /// The solves since the last check.
    unchecked: usize,
}

impl Solver {
    /// Collective.
    pub fn new(
        problem: Problem,
        equations: impl Equations + 'static,
        settings: &SolverSettings,
        plan: ProblemPlan,
    ) -> Self {
        let (Problem { shape, strip, .. }, skipping) = (&problem, Skipping::new(plan.bulk));
        let mut pins = Pins::new(strip);
        for axis in (0..2).filter(|&axis| shape.edges[axis] == Edge::Pinned) {
            shape.last_line(axis).for_each(|point| pins.add(point, 0.0));
        }
        let fields = (0..shape.cases).filter(|_| plan.bulk != Bulk::Never).map(|case| {
            let is_dense = case == 0 && shape.potential.is_some();
            let allocate_load = if is_dense { Field::new } else { Field::sparse };
            let solution = Field::new(strip, shape.components());
            Fields { load: allocate_load(strip, shape.components()), solution, total: 0.0 }
        });
        Self {
            equations: Box::new(equations),
            settings: *settings,
            plan,
            changes: 0,
            pins,
            pinned: FxHashSet::default(),
            inverse: (plan.backend.build)(&problem, plan),
            status: Status::default(),
            refinement: Refinement::new(settings),
            fields: fields.collect(),
            skipping,
            readings: vec![Readings::default(); shape.cases],
            probe_stiffness: Vec::new(),
            known: Known::default(),
            unchecked: 0,
            problem,
        }
    }

    #[inline(always)]
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub fn change(&mut self, change: Change) {
        self.problem.changes.push(change);
        self.changes += usize::from(!matches!(change, Change::Force(_)));
        self.add_to_load(&self.problem.shape.forces(change));
        match change {
            Change::Cut { link, .. } => {
                self.problem.factors.remove(link);
                self.unwatch(link);
            }
            Change::Pin { point, value } => self.pin(point, value),
            Change::Faces { link, to, .. } => self.problem.set_faces(link, to),
            Change::Force(_) | Change::Tether { .. } => (),
        }
    }

    /// The iteration keeps pins at zero, so a Dirichlet value moves to the right-hand side.
    fn pin(&mut self, point: Point, value: f64) {
        self.pins.add(point, value);
        self.pinned.insert(point);
        for link in Link::round(point, self.problem.shape.size) {
            let opening = self.problem.shape.opening(link);
            if opening.terms().iter().all(|end| self.pinned.contains(&end.point)) {
                self.unwatch(link);
            }
            for spring in self.problem.shape.springs(link).collect::<Vec<_>>() {
                let free: Vec<_> =
                    spring.terms().iter().filter(|term| term.point != point).copied().collect();
                let strain = value * spring.weight_at(point);
                if self.problem.strip.row(free[0].point.j).is_some() {
                    let pull = Spring::new(free).times(-self.problem.factors.of(link) * strain);
                    self.add_to_load(&pull);
                }
            }
        }
    }

    fn add_to_load(&mut self, forces: &Spring) {
        self.fields.iter_mut().take(1).for_each(|first| add_forces(&mut first.load, forces));
    }

    /// Adds to a link's weight in `Total::Openings`.
    pub fn weigh(&mut self, link: Link, weight: f64) {
        self.problem.weighings.push((link, weight));
        *self.problem.weights.entry(link).or_default() += weight;
    }

    /// Adds the next probe, or one that reads nothing. Probes are numbered from 0.
    pub fn watch(&mut self, link: Option<Link>) {
        if self.plan.bulk != Bulk::Always {
            self.problem.probe_numbers.extend(link.map(|link| (link, self.problem.probes.len())));
            self.problem.probes.push(link);
            let own = link.and_then(|link| Some((link, self.problem.strip.row(link.point.j)?)));
            let stiffness =
                |(link, row): (Link, _)| self.problem.stiffness(row, link.axis, link.point.i);
            self.probe_stiffness.push(own.map_or(0.0, stiffness));
        }
    }

    fn unwatch(&mut self, link: Link) {
        if let Some(number) = self.problem.probe_numbers.remove(&link) {
            self.problem.probes[number] = None;
        }
    }

    /// Takes in the changes, and solves nothing. Collective.
    pub fn update(&mut self, likely: &mut dyn Iterator<Item = Change>) -> Result<()> {
        self.known = Known::default();
        // The readings of the old backend must have been checked.
        if self.is_handover_due() && self.is_checked() {
            self.plan = ProblemPlan { backend: &TREE, handover: None, ..self.plan };
            self.inverse = (TREE.build)(&self.problem, self.plan);
            self.skipping = Skipping::new(self.plan.bulk);
        }
        let was_full = self.status.is_full;
        self.status = self.inverse.update(&self.problem, likely)?;
        if self.status.is_full && !was_full {
            self.report_full()?;
        }
        Ok(())
    }

    fn is_handover_due(&self) -> bool {
        self.plan.handover.is_some_and(|handover| self.changes >= handover)
    }

    /// Takes in the changes, and finds at least the probes' openings and the total. `likely` is a
    /// forecast of the changes to come. Returns the iterations. Collective.
    pub fn solve(
        &mut self,
        likely: &mut dyn Iterator<Item = Change>,
        mut potential: Option<&mut Self>,
    ) -> Result<usize> {
        let updated = self.update(likely);
        self.unchecked += 1;
        updated?;
        let Self { problem, inverse, skipping, status, readings, .. } = self;
        let mut way = Way::Lattice;
        if let (Some(skipping), Some(reader)) = (skipping, inverse.reader()) {
            let sources = potential.as_mut().and_then(|potential| potential.sources());
            let cost = reader.cost(problem, sources.as_ref());
            way = skipping.choose(cost, status.wants_check);
            // The last reading is made for the sake of checking those before it.
            if way != Way::Lattice || cost.is_finite() && self.unchecked > 1 {
                reader.read(problem, sources.as_ref(), readings);
                self.known.readings = true;
            }
        }
        let iterations =
            if way == Way::Probes && !self.is_handover_due() { 0 } else { self.check(potential)? };
        if way == Way::Lattice {
            self.stop_skipping();
        }
        Ok(iterations)
    }

    fn report_full(&self) -> Result<()> {
        let name = self.problem.shape.name;
        let full = format!("the factor for the {name} has reached its memory budget");
        let remedy = "raise `solver.factor_megabytes` or use more ranks";
        if self.fields.is_empty() {
            let cause = "and `solver.bulk = \"never\"` cannot go on by iteration";
            return Err(Error::Failure(format!("{full}, {cause}; {remedy}")));
        } else if self.problem.strip.group.is_root() {
            log::warn!("{full}, so the run goes on by iteration, far more slowly; {remedy}");
        }
        Ok(())
    }

    fn sources(&mut self) -> Option<Sources<'_>> {
        self.inverse.reader().filter(|_| self.known.readings)?.sources()
    }

    /// The name of the backend at work.
    pub fn backend(&self) -> &'static str {
        self.plan.backend.name
    }

    /// Whether the last solve has passed an independent check.
    pub fn is_checked(&self) -> bool {
        self.unchecked == 0
    }

    /// Checks the last solve, if that has not been done: on the whole lattice, unless
    /// `solver.bulk` forbids it. Returns the iterations. Collective.
    pub fn check(&mut self, mut potential: Option<&mut Self>) -> Result<usize> {
        let mut iterations = potential.as_mut().map_or(Ok(0), |potential| potential.check(None))?;
        if self.is_checked() {
            return Ok(iterations);
        }
        for case in 0..self.fields.len() {
            iterations += self.solve_lattice(case, potential.as_deref().filter(|_| case == 0))?;
        }
        self.known.lattice = !self.fields.is_empty();
        if self.known.readings {
            let errors = (0..self.readings.len())
                .map(|case| self.reading_error(case, potential.as_deref_mut()));
            let error = errors.fold(0.0, f64::max);
            let name = self.problem.shape.name;
            if self.problem.strip.group.is_root() {
                log::debug!("{name}: the probes are off by {error:.1e}");
            }
            // The lattice stands in for the readings of this solve, but not for earlier ones.
            if error > self.settings.accuracy() && (self.unchecked > 1 || !self.known.lattice) {
                return Err(Error::Inaccurate(format!(
                    "the steps that skipped the bulk are off by {error:.0e} for the {name}; go on \
                     with `--resume --set solver.bulk=always`"
                )));
            } else if self.known.lattice && error > PROBE_TOLERANCES * self.settings.tolerance {
                if self.problem.strip.group.is_root() {
                    log::warn!(
                        "the probes for the {name} are off by {error:.0e}, so from now on every \
                         step solves the whole lattice, which is slower"
                    );
                }
                self.stop_skipping();
            }
        }
        self.unchecked = 0;
        Ok(iterations)
    }

    fn solve_lattice(&mut self, case: usize, potential: Option<&Self>) -> Result<usize> {
        let Self { problem, equations, pins, inverse, status, .. } = self;
        let Fields { load, solution, .. } = &mut self.fields[case];
        problem.load_faces(case, load);
        potential.iter().for_each(|potential| equations.load_with(potential.solution(), load));
        pins.clear(load);
        // Where the inverse is not exact, the last solution is the better start.
        match (status.is_exact, potential) {
            (true, None) => inverse.solve(case, load, solution),
            (true, Some(_)) => inverse.apply(load, solution),
            (false, _) => (),
        }
        let iterations = self.refine(case)?;
        let Fields { solution, total, .. } = &mut self.fields[case];
        self.pins.impose(solution);
        *total = self.problem.total_of(solution);
        Ok(iterations)
    }

    /// Refines a case's solution until it passes, and returns the iterations. Collective.
    pub(super) fn refine(&mut self, case: usize) -> Result<usize> {
        let Self { problem, equations, pins, inverse, status, refinement, fields, .. } = self;
        let Fields { load, solution, .. } = &mut fields[case];
        let matrix = Matrix { equations: &**equations, problem, pins };
        refinement.refine(&matrix, &mut **inverse, (load, solution), status.is_exact)
    }

    fn reading_error(&mut self, case: usize, mut potential: Option<&mut Self>) -> f64 {
        let Self { problem, readings, inverse, fields, .. } = self;
        let readings = &readings[case];
        if let Some(Fields { solution, total, .. }) = fields.get(case) {
            return readings.error_against(problem, solution, *total);
        }
        let reader = inverse.reader().expect("the probes were read");
        // A copy, since the potential is sampled too.
        let copy = potential.as_mut().and_then(|potential| potential.sources());
        let copy = copy.map(|sources| (sources.points.to_vec(), sources.strengths));
        let sources = copy.as_ref().map(|(points, all)| Sources { points, strengths: all.clone() });
        readings.error_in_balance(
            (problem, case),
            &mut |sums| reader.sample(case, sums, sources.as_ref()),
            &mut |sums| {
                let reader = potential.as_mut().and_then(|potential| potential.inverse.reader());
                reader.expect("the potential was read").sample(0, sums, None)
            },
        )
    }

    fn stop_skipping(&mut self) {
        self.known.readings = false;
        if self.skipping.take().is_some() {
            self.inverse.reader().into_iter().for_each(|reader| reader.retire());
        }
    }

    /// The opening of a link that starts in `row`. Unless the lattice has been solved, the link
    /// must have this probe.
    #[inline(always)]
    pub fn opening(&self, case: usize, row: usize, link: Link, probe: Option<usize>) -> f64 {
        match probe.filter(|_| !self.known.lattice) {
            Some(probe) => self.readings[case].openings[probe],
            None => self.problem.opening(self.solution_in(case), row, link.axis, link.point.i),
        }
    }

    /// The same link's force in the first case.
    #[inline(always)]
    pub fn force(&self, row: usize, link: Link, probe: Option<usize>) -> f64 {
        self.opening(0, row, link, probe)
            * match probe.filter(|_| !self.known.lattice) {
                Some(probe) => self.probe_stiffness[probe],
                None => self.problem.stiffness(row, link.axis, link.point.i),
            }
    }

    pub fn total(&self) -> f64 {
        self.total_in(0)
    }

    pub fn total_in(&self, case: usize) -> f64 {
        if self.known.lattice { self.fields[case].total } else { self.readings[case].total }
    }

    /// After a check, with its halos up to date.
    #[inline(always)]
    pub fn solution(&self) -> &Field {
        self.solution_in(0)
    }

    #[inline(always)]
    pub fn solution_in(&self, case: usize) -> &Field {
        &self.fields[case].solution
    }
}
