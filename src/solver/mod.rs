//! Linear systems on a periodic grid of springs, some cut and some pinned. Knows no beams.

mod conjugate_gradient;
mod green;
mod jacobi;
mod pins;
pub mod simd;
mod spring;

pub use conjugate_gradient::Operator;
pub use green::factor_bytes;
pub use spring::{Point, Spring, Term, UnitCell};

use conjugate_gradient::ConjugateGradient;
use green::Green;
use jacobi::Jacobi;
use pins::Pins;

use crate::error::Result;
use crate::input::{Preconditioner, SolverSettings};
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

/// One system through all its changes. Every rank reports every change, in the same order.
pub struct Solver<const C: usize> {
    pub load: Field,
    /// After a solve, its halos are up to date.
    pub solution: Field,
    system: System<C>,
    pins: Pins,
    inverse: Inverse<C>,
    iteration: ConjugateGradient,
}

impl<const C: usize> Solver<C> {
    pub fn new(system: System<C>, settings: &SolverSettings) -> Self {
        let strip = &system.strip;
        Self {
            load: if system.load_varies { Field::new(strip, C) } else { Field::sparse(strip, C) },
            solution: Field::new(strip, C),
            pins: Pins::new(strip),
            inverse: match settings.preconditioner {
                Preconditioner::Green => Inverse::Green(Box::new(Green::new(&system))),
                Preconditioner::Jacobi => Inverse::Jacobi(Jacobi::new(strip, C)),
            },
            iteration: ConjugateGradient::new(system.name, settings),
            system,
        }
    }

    /// Notes that the operator has lost a spring, and adds `dipole` times its terms to the load.
    pub fn cut(&mut self, spring: Spring, dipole: f64) {
        if dipole != 0.0 {
            spring.terms().iter().for_each(|&term| self.add_to_load(term, dipole));
        }
        if let Inverse::Green(green) = &mut self.inverse {
            green.cut(spring, dipole);
        }
    }

    /// Holds every component at a point at `value`. The caller puts its pull on its neighbours
    /// into the load.
    pub fn pin(&mut self, point: Point, value: f64) {
        self.pins.add(point, value);
        if let Inverse::Green(green) = &mut self.inverse {
            green.pin(point, value);
        }
    }

    /// Adds a lasting force to the load.
    pub fn push(&mut self, force: Term) {
        self.add_to_load(force, 1.0);
        if let Inverse::Green(green) = &mut self.inverse {
            green.push(force);
        }
    }

    fn add_to_load(&mut self, term: Term, scale: f64) {
        if let Some(row) = self.system.strip.row(term.point.j) {
            self.load.line_mut(row, term.component)[term.point.i] += scale * term.weight;
        }
    }

    /// Brings the solution up to date, and returns the iterations that it took. Collective.
    pub fn solve(&mut self, operator: &impl Operator) -> Result<usize> {
        let Self { load, solution, system, pins, inverse, iteration } = self;
        pins.clear(load);
        let iterations = match inverse {
            Inverse::Green(green) => {
                green.update()?;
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
        Ok(iterations)
    }
}
