//! The plain preconditioner: divide by the operator's diagonal.

use super::{Operator, simd};
use crate::parallel::{Field, Strip};

pub struct Jacobi {
    inverse_diagonal: Field,
}

impl Jacobi {
    pub fn new(strip: &Strip, components: usize) -> Self {
        Self { inverse_diagonal: Field::new(strip, components) }
    }

    pub fn update(&mut self, operator: &impl Operator) {
        for (row, component) in self.inverse_diagonal.lines() {
            for (i, entry) in self.inverse_diagonal.line_mut(row, component).iter_mut().enumerate()
            {
                // A point with no spring left stays where it is.
                let diagonal = operator.diagonal(row, component, i);
                *entry = if diagonal > 0.0 { diagonal.recip() } else { 0.0 };
            }
        }
    }

    pub fn apply(&self, residual: &Field, result: &mut Field) {
        for (row, component) in residual.lines() {
            let line = result.line_mut(row, component);
            line.copy_from_slice(residual.line(row, component));
            simd::update(line, self.inverse_diagonal.line(row, component), |r, scale| r * scale);
        }
    }
}
