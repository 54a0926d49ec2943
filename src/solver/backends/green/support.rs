//! The support of U: the points that it touches. Component c of the k-th has the slot `k·C + c`.

use rustc_hash::FxHashMap;

use crate::parallel::{Field, Strip};
use crate::solver::grid::{Point, Spring};

/// A row of U over the slots, padded with zero weights.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Row {
    slots: [u32; Spring::MOST_TERMS],
    weights: [f64; Spring::MOST_TERMS],
}

impl Row {
    #[inline]
    pub fn dot(&self, values: &[f64]) -> f64 {
        let term = |k: usize| self.weights[k] * values[self.slots[k] as usize];
        (term(0) + term(1)) + (term(2) + term(3))
    }

    pub fn is_empty(&self) -> bool {
        self.weights[0] == 0.0
    }

    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let terms = self.slots.into_iter().map(|slot| slot as usize).zip(self.weights);
        terms.filter(|&(_, weight)| weight != 0.0)
    }
}

pub struct Support<const C: usize> {
    strip: Strip,
    points: Vec<Point>,
    numbers: FxHashMap<Point, usize>,
    /// The support points in each row of the strip.
    by_row: Vec<Vec<usize>>,
}

impl<const C: usize> Support<C> {
    pub fn new(strip: &Strip) -> Self {
        let by_row = vec![Vec::new(); strip.height() + 1];
        Self { strip: strip.clone(), points: Vec::new(), numbers: FxHashMap::default(), by_row }
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    pub fn slots(&self) -> usize {
        C * self.points.len()
    }

    pub fn on_row(&self, row: usize) -> bool {
        !self.by_row[row].is_empty()
    }

    /// Makes the point a support point if it is not one yet.
    pub fn slot(&mut self, point: Point, component: usize) -> usize {
        let number = *self.numbers.entry(point).or_insert_with(|| {
            if let Some(row) = self.strip.row(point.j) {
                self.by_row[row].push(self.points.len());
            }
            self.points.push(point);
            self.points.len() - 1
        });
        number * C + component
    }

    /// Forgets all but the first points.
    pub fn truncate(&mut self, count: usize) {
        for point in self.points.drain(count..) {
            self.numbers.remove(&point);
            self.strip.row(point.j).and_then(|row| self.by_row[row].pop());
        }
    }

    pub fn row(&mut self, spring: &Spring) -> Row {
        let mut row = Row::default();
        for (index, term) in spring.terms().iter().enumerate() {
            let slot = self.slot(term.point, term.component);
            row.slots[index] = slot.try_into().expect("a crack has fewer than 2³² slots");
            row.weights[index] = term.weight;
        }
        row
    }

    /// `values = Uᵀ weights`.
    pub fn spread(&self, rows: &[Row], weights: &[f64], values: &mut Vec<f64>) {
        self.zero(values);
        for (row, weight) in rows.iter().zip(weights) {
            for (slot, factor) in row.slots.into_iter().zip(row.weights) {
                values[slot as usize] += weight * factor;
            }
        }
    }

    /// Reads a field at the support points of this strip, and leaves zero at the others.
    pub fn sample(&self, field: &Field, values: &mut Vec<f64>) {
        self.zero(values);
        for (row, component) in field.lines() {
            for &number in &self.by_row[row] {
                values[number * C + component] = field.at(row, component, self.points[number].i);
            }
        }
    }

    /// One line of the field that has these values at the support and zero elsewhere.
    pub fn fill_line(&self, row: usize, component: usize, values: &[f64], line: &mut [f64]) {
        line.fill(0.0);
        for &number in &self.by_row[row] {
            line[self.points[number].i] = values[number * C + component];
        }
    }

    fn zero(&self, values: &mut Vec<f64>) {
        values.clear();
        values.resize(self.slots(), 0.0);
    }
}
