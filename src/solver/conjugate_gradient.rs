//! Preconditioned conjugate gradient on strips, for the beams and the pressure alike.

use super::pins::Pins;
use super::simd::{dot, update};
use crate::case::SolverSettings;
use crate::error::{Error, Result};
use crate::parallel::{Field, Phase};

/// A residual within this many ε‖K‖‖u‖ is as small as rounding allows.
const ROUNDING_FLOOR: f64 = 4.0 * f64::EPSILON;
/// The floor never excuses a relative residual above this, or a runaway solution would pass.
const HIGHEST_FLOOR: f64 = 1e-6;
/// So many fresh starts that do not halve the true residual mean that rounding bars the way.
const MOST_IDLE_STARTS: usize = 100;

/// A symmetric, positive semi-definite stencil K.
pub trait Operator {
    /// One row of K·`field`, as a line of the strip's width for each component.
    fn apply_row(&self, field: &Field, row: usize, lines: &mut [f64]);

    fn diagonal(&self, row: usize, component: usize, i: usize) -> f64;

    /// An upper bound on ‖K‖, the same on all ranks.
    fn norm(&self) -> f64;
}

pub struct ConjugateGradient {
    name: &'static str,
    tolerance: f64,
    max_iterations: usize,
    row: Vec<f64>,
    /// Allocated only once a start turns out not to be the solution already.
    vectors: Option<Vectors>,
}

struct Vectors {
    residual: Field,
    direction: Field,
    /// The preconditioned residual, and later in an iteration K·direction.
    work: Field,
}

/// The 2-norms that decide whether a solve has converged.
#[derive(Clone, Copy)]
struct Norms {
    residual: f64,
    solution: f64,
    load: f64,
}

impl ConjugateGradient {
    pub fn new(name: &'static str, settings: &SolverSettings) -> Self {
        let SolverSettings { tolerance, max_iterations, .. } = *settings;
        Self { name, tolerance, max_iterations, row: Vec::new(), vectors: None }
    }

    /// Improves `solution` until its true residual passes, and returns the iterations it took.
    /// Pinned points end at zero. Collective.
    pub fn solve(
        &mut self,
        operator: &impl Operator,
        mut precondition: impl FnMut(&Field, &mut Field),
        pins: &Pins,
        load: &Field,
        solution: &mut Field,
    ) -> Result<usize> {
        let (strip, components) = (&load.strip, load.components);
        let _timer = strip.group.time(Phase::Stencil);
        self.row.resize(components * strip.width(), 0.0);
        let mut stencil = Stencil { operator, pins, row: &mut self.row };
        let floor = |norms: Norms| ROUNDING_FLOOR * operator.norm() * norms.solution;
        let converged = |norms: Norms| {
            norms.residual
                <= (self.tolerance * norms.load).max(floor(norms).min(HIGHEST_FLOOR * norms.load))
        };
        pins.clear(solution);
        let (mut iterations, mut best, mut idle_starts) = (0, f64::INFINITY, 0);
        // Each turn tests the true residual, and starts afresh from it if the recurrence drifted.
        loop {
            let mut norms = stencil.true_residual(load, solution, None);
            if strip.group.is_root() {
                let [residual, floor] =
                    [norms.residual, floor(norms)].map(|norm| norm / norms.load);
                log::debug!(
                    "{}: residual {residual:.1e}, floor {floor:.1e} after {iterations} iterations",
                    self.name
                );
            }
            (best, idle_starts) = if norms.residual < best / 2.0 {
                (norms.residual, 0)
            } else {
                (best, idle_starts + 1)
            };
            let is_stuck = idle_starts > MOST_IDLE_STARTS || !norms.residual.is_finite();
            if norms.load == 0.0 {
                solution.clear();
                return Ok(iterations);
            } else if converged(norms) {
                return Ok(iterations);
            } else if iterations >= self.max_iterations || is_stuck {
                let remedy = match is_stuck {
                    _ if !norms.residual.is_finite() => {
                        "the numbers overflowed, so rescale the input"
                    }
                    true => {
                        "rounding allows no less, so raise `solver.tolerance` or use milder contrasts"
                    }
                    false => "raise `solver.max_iterations` or `solver.tolerance`",
                };
                return Err(Error::Failure(format!(
                    "conjugate gradient did not converge for the {} in {iterations} iterations: \
                     the relative residual is {:.1e}; {remedy}",
                    self.name,
                    norms.residual / norms.load
                )));
            }
            let vectors = self.vectors.get_or_insert_with(|| {
                let [residual, direction, work] = [(); 3].map(|()| Field::new(strip, components));
                Vectors { residual, direction, work }
            });
            stencil.true_residual(load, solution, Some(&mut vectors.residual));
            let mut previous = f64::INFINITY;
            while !converged(norms) && iterations < self.max_iterations {
                strip.group.check_interrupt()?;
                iterations += 1;
                precondition(&vectors.residual, &mut vectors.work);
                pins.clear(&mut vectors.work);
                let product = vectors.turn(previous);
                let step = product / stencil.curvature(vectors);
                if !(step.is_finite() && step > 0.0) {
                    break;
                }
                [norms.residual, norms.solution] = vectors.advance(step, solution);
                previous = product;
            }
        }
    }
}

impl Vectors {
    /// Makes the next direction conjugate to the last. Returns residual · preconditioned residual.
    fn turn(&mut self, previous: f64) -> f64 {
        let Self { residual, direction, work } = self;
        let own = residual.lines().map(|(row, c)| dot(residual.line(row, c), work.line(row, c)));
        let [product] = residual.strip.group.sum([own.sum()]);
        let keep = product / previous;
        for (row, c) in residual.lines() {
            update(direction.line_mut(row, c), work.line(row, c), |old, new| new + keep * old);
        }
        product
    }

    /// Steps along the direction. Returns the norms of the residual and of the solution.
    fn advance(&mut self, step: f64, solution: &mut Field) -> [f64; 2] {
        let mut squares = [0.0; 2];
        for (row, c) in solution.lines() {
            let (residual, solution) = (self.residual.line_mut(row, c), solution.line_mut(row, c));
            update(residual, self.work.line(row, c), |r, response| r - step * response);
            update(solution, self.direction.line(row, c), |u, direction| u + step * direction);
            squares[0] += dot(residual, residual);
            squares[1] += dot(solution, solution);
        }
        solution.strip.group.sum(squares).map(f64::sqrt)
    }
}

/// Applies the operator a row at a time, so that each result is used while it is still in cache.
struct Stencil<'a, K> {
    operator: &'a K,
    pins: &'a Pins,
    row: &'a mut [f64],
}

impl<K: Operator> Stencil<'_, K> {
    fn for_each_line(&mut self, field: &Field, mut visit: impl FnMut(usize, usize, &mut [f64])) {
        for row in field.strip.rows() {
            self.operator.apply_row(field, row, self.row);
            for (component, line) in self.row.chunks_exact_mut(field.strip.width()).enumerate() {
                visit(row, component, &mut line[..field.strip.nx]);
            }
        }
    }

    fn true_residual(
        &mut self,
        load: &Field,
        solution: &mut Field,
        mut residual: Option<&mut Field>,
    ) -> Norms {
        solution.exchange_halos();
        let (pins, mut squares) = (self.pins, [0.0; 3]);
        let square = |values: &[f64]| dot(values, values);
        self.for_each_line(solution, |row, component, excess| {
            if !load.is_blank(row) {
                update(excess, load.line(row, component), |response, force| response - force);
                squares[2] += square(load.line(row, component));
            }
            pins.clear_line(row, excess);
            squares[0] += square(excess);
            squares[1] += square(solution.line(row, component));
            if let Some(residual) = &mut residual {
                update(residual.line_mut(row, component), excess, |_, excess| -excess);
            }
        });
        let [residual, solution, load] = load.strip.group.sum(squares).map(f64::sqrt);
        Norms { residual, solution, load }
    }

    /// Puts K·direction into the work vector, and returns direction · K·direction.
    fn curvature(&mut self, Vectors { direction, work, .. }: &mut Vectors) -> f64 {
        direction.exchange_halos();
        let (pins, mut curvature) = (self.pins, 0.0);
        self.for_each_line(direction, |row, component, line| {
            pins.clear_line(row, line);
            curvature += dot(line, direction.line(row, component));
            work.line_mut(row, component).copy_from_slice(line);
        });
        direction.strip.group.sum([curvature])[0]
    }
}
