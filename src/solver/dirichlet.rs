//! The Dirichlet conditions in a strip: the pins, or points whose values are prescribed.

use super::grid::Point;
use crate::parallel::{Field, Strip};

pub struct Pins {
    strip: Strip,
    /// The (i, value) of the pins in each row, halos included.
    rows: Vec<Vec<(usize, f64)>>,
}

impl Pins {
    pub fn new(strip: &Strip) -> Self {
        Self { strip: strip.clone(), rows: vec![Vec::new(); strip.height() + 2] }
    }

    pub fn add(&mut self, point: Point, value: f64) {
        self.strip.copies(point.j).for_each(|row| self.rows[row].push((point.i, value)));
    }

    pub fn clear_line(&self, row: usize, line: &mut [f64]) {
        self.rows[row].iter().for_each(|&(i, _)| line[i] = 0.0);
    }

    /// Sets the pinned points to zero, where the iteration keeps them.
    pub fn clear(&self, field: &mut Field) {
        for (row, component) in field.lines() {
            if !field.is_blank(row) {
                self.clear_line(row, field.line_mut(row, component));
            }
        }
    }

    /// Gives the pinned points their values, in the halos too.
    pub fn impose(&self, field: &mut Field) {
        for (row, pins) in self.rows.iter().enumerate() {
            for &(i, value) in pins.iter().filter(|(_, value)| *value != 0.0) {
                (0..field.components).for_each(|component| field.set(row, component, i, value));
            }
        }
    }
}
