//! Linear systems on a periodic grid of springs, some cut and some pinned. Knows no beams.

mod conjugate_gradient;
mod green;
mod jacobi;
mod pins;
pub mod simd;
mod skipping;
mod spring;

pub use conjugate_gradient::Operator;
pub use green::{block_rows, factor_bytes};
pub use skipping::most_couplings;
pub use spring::{Point, Spring, Term, UnitCell};

use conjugate_gradient::ConjugateGradient;
use green::{Green, Outline};
use jacobi::Jacobi;
use pins::Pins;
use skipping::{Skipping, Way};

use crate::error::{Error, Result};
use crate::input::{Bulk, Preconditioner, SolverSettings};
use crate::parallel::{Field, Strip};

/// What a solver needs to know of its system, beside the operator. `C` counts the components.
pub struct System<const C: usize> {
    /// Names the system in messages.
    pub name: &'static str,
    pub strip: Strip,
    pub unit_cell: UnitCell<C>,
    /// Whether the operator is exactly the unit cell's, but for the cuts and the pins.
    pub uniform: bool,
    /// Whether the caller rewrites the whole load between solves.
    pub load_varies: bool,
    /// The most that each rank may spend on the factor.
    pub factor_bytes: f64,
}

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
    /// Whether the last solve did.
    skipped: bool,
}

impl<const C: usize> Solver<C> {
    pub fn new(system: System<C>, settings: &SolverSettings) -> Self {
        let strip = &system.strip;
        Self {
            fields: (settings.bulk != Bulk::Never).then(|| Fields {
                load: if system.load_varies {
                    Field::new(strip, C)
                } else {
                    Field::sparse(strip, C)
                },
                solution: Field::new(strip, C),
            }),
            pins: Pins::new(strip),
            inverse: match settings.preconditioner {
                Preconditioner::Green => Inverse::Green(Box::new(Green::new(&system))),
                Preconditioner::Jacobi => Inverse::Jacobi(Jacobi::new(strip, C)),
            },
            iteration: ConjugateGradient::new(system.name, settings),
            skipping: Skipping::new(settings.bulk, C * strip.nx * strip.ny),
            skipped: false,
            system,
        }
    }

    /// After a solve of the bulk, its halos are up to date.
    #[inline]
    pub fn solution(&self) -> &Field {
        &self.fields.as_ref().expect("the bulk is solved").solution
    }

    /// For a system whose load varies.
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
    pub fn cut(&mut self, spring: Spring, dipole: f64) {
        for &term in spring.terms().iter().filter(|_| dipole != 0.0) {
            self.add_to_load(Term { weight: dipole * term.weight, ..term });
        }
        self.green().into_iter().for_each(|green| green.cut(spring, dipole));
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

    /// What is known if the last solve skipped the bulk. Otherwise `solution` is up to date.
    #[inline]
    pub fn outline(&self) -> Option<Outline<'_, C>> {
        match &self.inverse {
            Inverse::Green(green) if self.skipped => Some(green.outline()),
            _ => None,
        }
    }

    /// Takes in the changes and solves, and returns the iterations that it took. Collective.
    pub fn solve(&mut self, operator: &impl Operator) -> Result<usize> {
        let Inverse::Green(green) = &mut self.inverse else { return self.solve_bulk(operator) };
        let was_complete = green.is_complete();
        let prospect = green.update()?;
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
        match self.skipping.as_mut().map(|skipping| skipping.choose(&prospect)) {
            Some(Way::Gauges) => {
                green.read_gauges();
                self.skipped = true;
                return Ok(0);
            }
            Some(Way::Lattice) => self.stop_skipping(),
            Some(Way::Check) | None => (),
        }
        self.solve_bulk(operator)
    }

    /// Solves the bulk and checks its residual if the last solve skipped it, unless it never may.
    /// Returns the iterations. Collective.
    pub fn complete(&mut self, operator: &impl Operator) -> Result<usize> {
        if self.skipped { self.solve_bulk(operator) } else { Ok(0) }
    }

    fn solve_bulk(&mut self, operator: &impl Operator) -> Result<usize> {
        let Self {
            fields: Some(Fields { load, solution }), system, pins, inverse, iteration, ..
        } = self
        else {
            return Ok(0);
        };
        pins.clear(load);
        let iterations = match inverse {
            Inverse::Green(green) => {
                // Where the inverse is not exact, the last solution is the better start.
                if system.uniform && green.is_complete() {
                    match system.load_varies {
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
        self.skipped = false;
        // The gauges read the start that has just failed the tolerance.
        if iterations > 0 {
            self.stop_skipping();
        }
        Ok(iterations)
    }

    fn stop_skipping(&mut self) {
        if self.skipping.take().is_some() {
            self.green().into_iter().for_each(Green::drop_gauges);
        }
    }
}
