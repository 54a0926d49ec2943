//! Preconditioned conjugate gradient on strips, for the beams and the pressure alike.

use super::dirichlet::Pins;
use super::inverse::Inverse;
use super::problem::{Equations, Problem};
use super::simd::{add_multiple, dot, update};
use crate::error::Result;
use crate::parallel::{Field, Strip};

/// The matrix K, which is symmetric and positive semi-definite, without its Dirichlet points.
pub struct Matrix<'a> {
    pub equations: &'a dyn Equations,
    pub problem: &'a Problem,
    pub pins: &'a Pins,
}

/// The 2-norms of f − K u, of u and of f.
#[derive(Clone, Copy)]
pub struct Norms {
    pub residual: f64,
    pub solution: f64,
    pub load: f64,
}

impl Matrix<'_> {
    /// Applies it a row at a time, so that each result is used while it is still in cache.
    fn for_each_line(&self, field: &Field, mut visit: impl FnMut(usize, usize, &mut [f64])) {
        let Strip { nx, .. } = field.strip;
        let mut lines = vec![0.0; field.components * field.strip.width()];
        for row in field.strip.rows() {
            self.equations.apply_row(&self.problem.factors, field, row, &mut lines);
            self.problem.contacts.apply_row(field, row, &mut lines);
            for (component, line) in lines.chunks_exact_mut(field.strip.width()).enumerate() {
                visit(row, component, &mut line[..nx]);
            }
        }
    }

    /// Measures f − K u, and keeps it if there is a field for it. Collective.
    pub fn residual(
        &self,
        load: &Field,
        solution: &mut Field,
        mut kept: Option<&mut Field>,
    ) -> Norms {
        solution.exchange_halos();
        let mut squares = [0.0; 3];
        let square = |values: &[f64]| dot(values, values);
        self.for_each_line(solution, |row, component, excess| {
            if !load.is_blank(row) {
                add_multiple(excess, -1.0, load.line(row, component));
                squares[2] += square(load.line(row, component));
            }
            self.pins.clear_line(row, excess);
            squares[0] += square(excess);
            squares[1] += square(solution.line(row, component));
            if let Some(residual) = &mut kept {
                update(residual.line_mut(row, component), excess, |_, excess| -excess);
            }
        });
        let [residual, solution, load] = load.strip.group.sum(squares).map(f64::sqrt);
        Norms { residual, solution, load }
    }
}

pub struct ConjugateGradient {
    /// The load of a solve, and afterwards what is left of it.
    pub residual: Field,
    pub correction: Field,
    direction: Field,
    /// The preconditioned residual, and later in an iteration K·direction.
    work: Field,
}

/// How a solve ended.
pub struct Outcome {
    pub iterations: usize,
    /// Whether the recurrence's residual came down to the target.
    pub converged: bool,
}

fn is_sound(step: f64) -> bool {
    step.is_finite() && step > 0.0
}

impl ConjugateGradient {
    pub fn new(strip: &Strip, components: usize) -> Self {
        let [residual, correction, direction, work] =
            [(); 4].map(|()| Field::new(strip, components));
        Self { residual, correction, direction, work }
    }

    /// Solves K·`correction` = `residual`, from zero. Collective.
    pub fn solve(
        &mut self,
        matrix: &Matrix,
        inverse: &mut dyn Inverse,
        target: f64,
        most_iterations: usize,
    ) -> Result<Outcome> {
        let mut previous = 0.0;
        for iterations in 1..=most_iterations {
            self.residual.strip.group.check_interrupt()?;
            let (product, step, residual) = match iterations {
                1 => self.start(matrix, inverse),
                _ => {
                    inverse.apply(&self.residual, &mut self.work);
                    matrix.pins.clear(&mut self.work);
                    let product = self.next_direction(previous);
                    let step = product / self.curvature(matrix);
                    (product, step, is_sound(step).then(|| self.advance(step)))
                }
            };
            if residual.is_none_or(|residual| residual <= target) {
                return Ok(Outcome { iterations, converged: residual.is_some() });
            } else if iterations == 1 {
                let Self { direction, correction, .. } = self;
                for (row, c) in correction.lines() {
                    update(direction.line_mut(row, c), correction.line(row, c), |_, u| u / step);
                }
            }
            previous = product;
        }
        Ok(Outcome { iterations: most_iterations, converged: false })
    }

    /// The first iteration, which is all that an exact inverse needs. It writes only two of the
    /// fields, so the others take no memory. Returns its product, step and residual.
    fn start(&mut self, matrix: &Matrix, inverse: &mut dyn Inverse) -> (f64, f64, Option<f64>) {
        let Self { residual, correction, .. } = self;
        inverse.apply(residual, correction);
        matrix.pins.clear(correction);
        correction.exchange_halos();
        let mut sums = [0.0; 2];
        matrix.for_each_line(correction, |row, c, line| {
            sums[0] += dot(residual.line(row, c), correction.line(row, c));
            sums[1] += dot(line, correction.line(row, c));
        });
        let [product, curvature] = residual.strip.group.sum(sums);
        let (step, mut square) = (product / curvature, 0.0);
        if !is_sound(step) {
            correction.clear();
            return (product, step, None);
        }
        matrix.for_each_line(correction, |row, c, line| {
            matrix.pins.clear_line(row, line);
            add_multiple(residual.line_mut(row, c), -step, line);
            square += dot(residual.line(row, c), residual.line(row, c));
        });
        for (row, c) in correction.lines() {
            correction.line_mut(row, c).iter_mut().for_each(|u| *u *= step);
        }
        (product, step, Some(residual.strip.group.sum([square])[0].sqrt()))
    }

    /// Makes the next direction conjugate to the last. Returns residual · preconditioned residual.
    fn next_direction(&mut self, previous: f64) -> f64 {
        let Self { residual, direction, work, .. } = self;
        let own = residual.lines().map(|(row, c)| dot(residual.line(row, c), work.line(row, c)));
        let [product] = residual.strip.group.sum([own.sum()]);
        let keep = product / previous;
        for (row, c) in residual.lines() {
            update(direction.line_mut(row, c), work.line(row, c), |old, new| new + keep * old);
        }
        product
    }

    /// Puts K·direction into the work vector, and returns direction · K·direction.
    fn curvature(&mut self, matrix: &Matrix) -> f64 {
        let Self { direction, work, .. } = self;
        direction.exchange_halos();
        let mut curvature = 0.0;
        matrix.for_each_line(direction, |row, component, line| {
            matrix.pins.clear_line(row, line);
            curvature += dot(line, direction.line(row, component));
            work.line_mut(row, component).copy_from_slice(line);
        });
        direction.strip.group.sum([curvature])[0]
    }

    /// Steps along the direction, and returns the norm of the residual.
    fn advance(&mut self, step: f64) -> f64 {
        let Self { residual, correction, direction, work } = self;
        let mut square = 0.0;
        for (row, c) in residual.lines() {
            let residual = residual.line_mut(row, c);
            add_multiple(residual, -step, work.line(row, c));
            add_multiple(correction.line_mut(row, c), step, direction.line(row, c));
            square += dot(residual, residual);
        }
        residual.strip.group.sum([square])[0].sqrt()
    }
}
