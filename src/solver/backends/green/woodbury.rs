//! The state of `green`, and how a change becomes new rows of U and of the factor.

use std::collections::VecDeque;
use std::rc::Rc;

use super::probes::{Probes, obstacle};
use super::support::{Row, Support};
use super::torus::Torus;
use super::torus::modes::{Modes, flags};
use super::torus::potential::PotentialTable;
use super::torus::table::Table;
use crate::case::Bulk;
use crate::parallel::{Group, Phase};
use crate::solver::backends::capacitance::{Capacitance, Columns, HeadStart, NewRow};
use crate::solver::grid::{Point, Spring, Term};
use crate::solver::inverse::ProblemPlan;
use crate::solver::problem::{Change, Problem, Shape, UpdateRow};

/// The shape with the links of the uniform torus that stands in for it.
fn typical(shape: &Shape) -> Shape {
    Shape { unit_cell: shape.unit_cell.stiffened(shape.uniform.unwrap_or(1.0)), ..shape.clone() }
}

/// A row of U that is not yet in the factor.
pub struct Pending {
    pub row: UpdateRow,
    /// Whether it may set a piece loose.
    pub is_cut: bool,
    /// Its weight in the total.
    pub measure: f64,
}

/// The rows whose pass over the factor was made ahead of their turn.
#[derive(Default)]
pub struct LookAhead {
    pub kept: VecDeque<(Row, HeadStart)>,
    /// The passes that speculation has lately saved. It reads no clock, so all ranks decide alike.
    pub credit: f64,
}

impl LookAhead {
    pub fn position(&self, row: &Row) -> Option<usize> {
        self.kept.iter().position(|(known, _)| known == row)
    }

    pub fn take(&mut self, row: &Row) -> HeadStart {
        let entry = self.position(row).and_then(|position| self.kept.remove(position));
        entry.map(|(_, start)| start).unwrap_or_default()
    }
}

/// Follows the response G (f + Uᵀ y) to permanent forces f and sources d, with y = C⁻¹ (d + U G f).
pub struct Green<const C: usize> {
    pub group: Rc<Group>,
    pub shape: Shape,
    /// The most bytes for the factor and the probes on each rank.
    pub budget: f64,
    pub reads_probes: bool,
    pub known_changes: usize,
    pub floating: [bool; C],
    pub torus: Torus<C>,
    pub table: Table<C>,
    pub support: Support<C>,
    pub factor: Capacitance,
    /// The rows of U that are in the factor.
    pub rows: Vec<Row>,
    pub measures: Vec<f64>,
    /// The sum of d times the measure over all cuts, with those that were left out of the factor.
    pub measured_dipoles: f64,

    pub waiting: Vec<Pending>,
    /// A point of the first pinned edge. It fixes the uniform shifts, which G leaves out.
    pub anchor: Option<Point>,
    /// f, as (slot, force). The first `settled_forces` of them are accounted for in y.
    pub forces: Vec<(usize, f64)>,
    pub settled_forces: usize,
    pub complete: bool,
    pub probes: Probes<C>,
    pub look_ahead: LookAhead,
    pub columns: Columns,
    /// Values at the support points, by slot.
    pub values: Vec<f64>,
}

impl<const C: usize> Green<C> {
    pub fn new(problem: &Problem, plan: ProblemPlan) -> Self {
        let reads_probes = plan.bulk != Bulk::Always && obstacle(&problem.shape).is_none();
        let (strip, shape) = (&problem.strip, typical(&problem.shape));
        let _timer = strip.group.time(Phase::Transforms);
        let modes = Rc::new(Modes::new(&shape.unit_cell, strip.nx, strip.ny));
        let potential = shape.potential.as_ref().filter(|_| reads_probes).map(|potential| {
            PotentialTable::new(strip, &modes, potential, &typical(&potential.shape).unit_cell)
        });
        Self {
            group: strip.group.clone(),
            budget: plan.bytes,
            reads_probes,
            known_changes: 0,
            floating: flags(shape.unit_cell.floating),
            shape,
            torus: Torus::new(strip, &modes),
            table: Table::new(strip, modes),
            support: Support::new(strip),
            factor: Capacitance::new(strip.group.clone(), problem.shape.cases, plan.bytes),
            rows: Vec::new(),
            measures: Vec::new(),
            measured_dipoles: 0.0,

            waiting: Vec::new(),
            anchor: None,
            forces: Vec::new(),
            settled_forces: 0,
            complete: true,
            probes: Probes::new(potential),
            look_ahead: LookAhead::default(),
            columns: Columns::new(),
            values: Vec::new(),
        }
    }

    pub fn take(&mut self, problem: &Problem, change: Change) {
        let mut rows = self.rows_of(change);
        match change {
            Change::Cut { link, .. } => {
                let (_, root) = self.shape.unit_cell.opening(link.axis);
                rows[0].measure = problem.weights.get(&link).map_or(0.0, |weight| weight / root);
                self.measured_dipoles += rows[0].measure * rows[0].row.sources[0];
            }
            Change::Force(Term { point, component, weight }) => {
                self.forces.push((self.support.slot(point, component), weight));
                if let Some(anchor) = self.anchor.filter(|_| self.floating[component]) {
                    self.forces.push((self.support.slot(anchor, component), -weight));
                }
            }
            _ => (),
        }
        self.waiting.extend(rows);
    }

    pub fn rows_of(&self, change: Change) -> Vec<Pending> {
        let is_cut = matches!(change, Change::Cut { .. });
        let pending = |mut row: UpdateRow| {
            let Change::Pin { point, value } = change else {
                return Some(Pending { row, is_cut, measure: 0.0 });
            };
            // A component that could float is prescribed as a difference from the anchor.
            let (own, anchor) = (row.spring.terms()[0], self.anchor.expect("an edge is pinned"));
            if self.floating[own.component] {
                row.spring = Spring::new([own, Term { point: anchor, weight: -1.0, ..own }]);
            }
            let is_void = self.floating[own.component] && point == anchor;
            (!is_void).then_some(Pending { row, is_cut, measure: value })
        };
        self.shape.rows(change, 1.0).into_iter().filter_map(pending).collect()
    }

    /// Adds C⁻¹ U G f to y for the new forces, and G f to the probes.
    pub fn settle_forces(&mut self) {
        let settled = std::mem::replace(&mut self.settled_forces, self.forces.len());
        if settled < self.forces.len() && !self.rows.is_empty() {
            let forces = self.forces[settled..].iter().map(|&(slot, force)| (0, slot, force));
            self.table.respond(&self.support, forces, 1, &mut self.values);
            self.probes.own.add_to_first(&self.group, &self.values);
            self.strain_values();
            self.factor.add_sources(0, &self.columns);
        }
    }

    /// Puts U times the values at the support, summed over the ranks, into a single column.
    pub fn strain_values(&mut self) {
        self.columns.reset(1, self.rows.len());
        for (entry, row) in self.columns.column_mut(0).iter_mut().zip(&self.rows) {
            *entry = row.dot(&self.values);
        }
        self.group.sum_in_place(self.columns.all_mut());
    }

    /// Makes the columns −U G Uᵀ for some rows, and returns their entries of U G f. Collective.
    pub fn couple(&mut self, rows: &[Row]) -> Vec<f64> {
        self.table.respond_to_rows(&self.support, rows.iter().copied(), &mut self.values);
        // One more entry carries U G f through the same reduction.
        let length = self.rows.len();
        self.columns.reset(rows.len(), length + 1);
        for (index, response) in self.values.chunks_exact(self.support.slots()).enumerate() {
            let column = self.columns.column_mut(index);
            for (entry, row) in column.iter_mut().zip(&self.rows) {
                *entry = -row.dot(response);
            }
            column[length] = self.forces.iter().map(|&(slot, force)| force * response[slot]).sum();
        }
        self.group.sum_in_place(self.columns.all_mut());
        (0..rows.len())
            .map(|index| std::mem::take(&mut self.columns.column_mut(index)[length]))
            .collect()
    }

    pub fn append(&mut self, batch: &[Pending]) {
        let old = self.rows.len();
        let rows: Vec<_> =
            batch.iter().map(|change| self.support.row(&change.row.spring)).collect();
        self.rows.extend(&rows);
        let loads = self.couple(&rows);
        let mut new_rows = vec![NewRow::default(); batch.len()];
        for (index, (change, new)) in batch.iter().zip(&mut new_rows).enumerate() {
            self.columns.column_mut(index)[old + index] += change.row.sign;
            new.sources = change.row.sources;
            new.sources[0] += loads[index];
            new.may_vanish = change.is_cut;
        }
        let starts: Vec<_> = rows.iter().map(|row| self.look_ahead.take(row)).collect();
        self.factor.append(&mut self.columns, &mut new_rows, &starts);
        for index in (0..batch.len()).rev().filter(|&index| !new_rows[index].kept) {
            self.rows.remove(old + index);
        }
        let kept = batch.iter().zip(&new_rows).filter(|(_, new)| new.kept);
        self.measures.extend(kept.map(|(change, _)| change.measure));
    }
}
