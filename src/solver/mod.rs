//! Linear systems on a periodic grid of springs, some cut and some pinned. Knows no beams.

mod conjugate_gradient;
mod green;
mod jacobi;
mod pins;
pub mod simd;
mod skipping;
mod spring;
mod system;

pub use conjugate_gradient::Operator;
pub use green::{Outline, block_rows, factor_bytes, foresight_bytes};
pub use skipping::most_couplings;
pub use spring::{Point, Spring, Term, UnitCell};
pub use system::{Edge, Potential, System};

use conjugate_gradient::ConjugateGradient;
use green::Green;
use jacobi::Jacobi;
use pins::Pins;
use skipping::{Prospect, Skipping, Way};

use crate::case::{Bulk, Preconditioner, SolverSettings};
use crate::error::{Error, Result};
use crate::parallel::Field;

/// An error in the forces that could decide between two beams.
const HARMFUL_ERROR: f64 = 1e-6;

enum Inverse<const C: usize> {
    Green(Box<Green<C>>),
    Jacobi(Jacobi),
}

struct Fields {
    load: Field,
    solution: Field,
}

/// One system through all its changes. Every rank reports every change, in the same order.
pub struct Solver<const C: usize> {
    system: System<C>,
    /// Absent if the bulk is never solved.
    fields: Option<Fields>,
    pins: Pins,
    inverse: Inverse<C>,
    iteration: ConjugateGradient,
    /// Present while solves may skip the bulk.
    skipping: Option<Skipping>,
    /// Whether the gauges have been read since the last update, and whether the bulk has been solved.
    has_readings: bool,
    is_solved: bool,
}

impl<const C: usize> Solver<C> {
    pub fn new(system: System<C>, settings: &SolverSettings) -> Self {
        let (strip, has_potential) = (&system.strip, system.potential.is_some());
        let skipping = Skipping::new(settings, C * strip.nx * strip.ny, has_potential);
        let mut pins = Pins::new(strip);
        for axis in (0..2).filter(|&axis| system.edges[axis] == Edge::Pinned) {
            system.last_line(axis).for_each(|point| pins.add(point, 0.0));
        }
        Self {
            fields: (settings.bulk != Bulk::Never).then(|| Fields {
                load: if has_potential { Field::new(strip, C) } else { Field::sparse(strip, C) },
                solution: Field::new(strip, C),
            }),
            pins,
            inverse: match settings.preconditioner {
                Preconditioner::Green => {
                    Inverse::Green(Box::new(Green::new(&system, skipping.is_some())))
                }
                Preconditioner::Jacobi => Inverse::Jacobi(Jacobi::new(strip, C)),
            },
            iteration: ConjugateGradient::new(system.name, settings),
            skipping,
            has_readings: false,
            is_solved: false,
            system,
        }
    }

    /// After a solve of the bulk, its halos are up to date.
    #[inline]
    pub fn solution(&self) -> &Field {
        &self.fields.as_ref().expect("the bulk is solved").solution
    }

    /// For a system under a potential.
    pub fn load_mut(&mut self) -> &mut Field {
        &mut self.fields.as_mut().expect("the bulk is solved").load
    }

    fn green(&mut self) -> Option<&mut Green<C>> {
        match &mut self.inverse {
            Inverse::Green(green) => Some(green),
            Inverse::Jacobi(_) => None,
        }
    }

    /// Notes that the operator has lost a spring, and adds `dipole` times its terms to the load.
    /// Its opening counts `measure` times in `Outline::total`.
    pub fn cut(&mut self, spring: Spring, dipole: f64, measure: f64) {
        for &term in spring.terms().iter().filter(|_| dipole != 0.0) {
            self.add_to_load(Term { weight: dipole * term.weight, ..term });
        }
        self.green().into_iter().for_each(|green| green.cut(spring, dipole, measure));
    }

    /// Holds every component at a point at `value`. The caller adds the pull of that value on the
    /// neighbours, with `add_to_load`.
    pub fn pin(&mut self, point: Point, value: f64) {
        self.pins.add(point, value);
        self.green().into_iter().for_each(|green| green.pin(point, value));
    }

    /// Adds a lasting force.
    pub fn push(&mut self, force: Term) {
        self.add_to_load(force);
        self.green().into_iter().for_each(|green| green.push(force));
    }

    pub fn add_to_load(&mut self, force: Term) {
        if let (Some(fields), Some(row)) = (&mut self.fields, self.system.strip.row(force.point.j))
        {
            fields.load.line_mut(row, force.component)[force.point.i] += force.weight;
        }
    }

    /// Has solves that skip the bulk read this sum. Returns its number, if there may be any.
    pub fn add_gauge(&mut self, gauge: &Spring) -> Option<usize> {
        self.skipping.as_ref()?;
        Some(self.green()?.add_gauge(gauge))
    }

    pub fn remove_gauge(&mut self, number: usize) {
        if self.skipping.is_some() {
            self.green().into_iter().for_each(|green| green.remove_gauge(number));
        }
    }

    /// What the last update found without the bulk, unless that is no longer trusted.
    #[inline]
    pub fn readings(&self) -> Option<Outline<'_, C>> {
        match &self.inverse {
            Inverse::Green(green) if self.has_readings => Some(green.outline()),
            _ => None,
        }
    }

    /// The same, while it is all that is known. Otherwise `solution` is up to date.
    #[inline]
    pub fn outline(&self) -> Option<Outline<'_, C>> {
        self.readings().filter(|_| !self.is_solved)
    }

    /// Takes a guess at the cuts to come, the soonest first, and draws on it only where that saves
    /// time. Collective.
    pub fn expect_cuts(&mut self, likely: impl Iterator<Item = Spring>) {
        if let Some(green) = self.green() {
            green.look_ahead(likely);
        }
    }

    /// The same for pins.
    pub fn expect_pins(&mut self, likely: impl Iterator<Item = Point>) {
        if let Some(green) = self.green() {
            green.look_ahead(likely.flat_map(green.pin_springs()));
        }
    }

    /// Takes in the changes. Returns whether the outline will do; if not, call `complete`. A system
    /// under a potential skips the bulk only while it is given that one's readings. Collective.
    pub fn update(&mut self, potential: Option<&Outline<1>>) -> Result<bool> {
        (self.has_readings, self.is_solved) = (false, false);
        let Inverse::Green(green) = &mut self.inverse else { return Ok(false) };
        let was_complete = green.is_complete();
        let pivot_vanished = green.update()?;
        if was_complete && !green.is_complete() {
            let full =
                format!("the factor for the {} has reached its memory budget", self.system.name);
            let remedy = "raise `solver.factor_megabytes` or use more ranks";
            if self.fields.is_none() {
                let cause = "and `solver.bulk = \"never\"` cannot go on by iteration";
                return Err(Error::Failure(format!("{full}, {cause}; {remedy}")));
            } else if self.system.strip.group.is_root() {
                log::warn!("{full}, so the run goes on by iteration, far more slowly; {remedy}");
            }
        }
        let lacks_potential = self.system.potential.is_some() && potential.is_none();
        let Some(skipping) = &mut self.skipping else { return Ok(false) };
        let couplings = green.couplings(potential);
        let share = (size_of::<f64>() * couplings / self.system.strip.group.size()) as f64;
        let fits = green.is_complete() && green.factor_bytes() + share <= self.system.factor_bytes;
        let way = skipping.choose(&Prospect { couplings, fits, pivot_vanished });
        if way == Way::Lattice || lacks_potential {
            self.stop_skipping();
        } else {
            green.read_gauges(potential);
            self.has_readings = true;
        }
        Ok(way == Way::Gauges && self.has_readings)
    }

    /// Whether `complete` has anything to do.
    pub fn is_due(&self) -> bool {
        !self.is_solved && self.fields.is_some()
    }

    /// Solves the bulk and checks its residual, if that is due. Returns the iterations. Collective.
    pub fn complete(&mut self, operator: &impl Operator) -> Result<usize> {
        let Self {
            fields: Some(Fields { load, solution }),
            is_solved: false,
            system,
            pins,
            inverse,
            iteration,
            ..
        } = self
        else {
            return Ok(0);
        };
        pins.clear(load);
        let iterations = match inverse {
            Inverse::Green(green) => {
                // Where the inverse is not exact, the last solution is the better start.
                if system.uniform && green.is_complete() {
                    match system.potential.is_some() {
                        true => green.respond(load, solution),
                        false => green.respond_to_sources(solution),
                    }
                }
                let precondition = |residual: &_, result: &mut _| green.respond(residual, result);
                iteration.solve(operator, precondition, pins, load, solution)?
            }
            Inverse::Jacobi(jacobi) => {
                jacobi.update(operator);
                let precondition = |residual: &_, result: &mut _| jacobi.apply(residual, result);
                iteration.solve(operator, precondition, pins, load, solution)?
            }
        };
        pins.impose(solution);
        self.is_solved = true;
        self.check_gauges();
        Ok(iterations)
    }

    /// Holds the last readings against the solution that has just passed. Collective.
    fn check_gauges(&mut self) {
        let Self {
            inverse: Inverse::Green(green),
            fields: Some(fields),
            skipping: Some(skipping),
            has_readings: true,
            ..
        } = self
        else {
            return;
        };
        let error = green.gauge_error(&fields.solution);
        if skipping.trusts(error) {
            return;
        }
        if self.system.strip.group.is_root() && (error > HARMFUL_ERROR || error.is_nan()) {
            log::warn!(
                "steps that skipped the bulk may be off by {error:.0e}, so no more will; to be sure \
                 of this crack, grow it again with `solver.bulk = \"always\"`"
            );
        }
        self.stop_skipping();
    }

    fn stop_skipping(&mut self) {
        self.has_readings = false;
        if self.skipping.take().is_some() {
            self.green().into_iter().for_each(Green::drop_gauges);
        }
    }
}
