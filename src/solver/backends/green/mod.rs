//! `green`: the exact inverse of a uniform torus with cuts and pins, by the Woodbury identity.
//!
//! Let G be the inverse of the intact torus, and let each cut spring or pin be a sparse row of a
//! matrix U. With the capacitance matrix C = J − U G Uᵀ, where J is 1 for a cut, 0 for a pin and
//! −1 for a spring that is put in, the inverse is G + G Uᵀ C⁻¹ U G. `torus` has G, `capacitance` has C⁻¹, and `probes` reads the
//! solution without the lattice.

mod edges;
mod look_ahead;
mod memory;
mod probes;
mod response;
mod support;
mod torus;

use std::rc::Rc;

use crate::solver::backends::capacitance::{BATCH, Capacitance, Columns, NewRow, batch_rows};
use edges::Line;
use look_ahead::LookAhead;
use probes::Probes;
use support::{Row, Support};
use torus::Torus;
use torus::modes::{Modes, flags};
use torus::potential::PotentialTable;
use torus::table::Table;

use crate::error::Result;
use crate::parallel::{Field, Group, Phase};
use crate::solver::contacts::CASES;
use crate::solver::grid::{Point, Spring, Term};
use crate::solver::inverse::{Backend, Budget, Inverse, Obstacle, Reader, Status};
use crate::solver::problem::{Change, Problem, Shape, Turn};
use crate::solver::set_up::SetUp;

pub const BACKEND: Backend = Backend {
    name: "green",
    estimate: memory::estimate,
    obstacle,
    build: |problem, budget| match problem.shape.components() {
        1 => Box::new(Green::<1>::new(problem, budget)),
        _ => Box::new(Green::<3>::new(problem, budget)),
    },
};

fn obstacle(shape: &Shape) -> Option<Obstacle> {
    // One table joins a potential to the problem only if both are uniform on the same torus.
    let is_apart = shape
        .potential
        .iter()
        .any(|potential| potential.shape.size != shape.size || potential.shape.uniform.is_none());
    let uneven = shape.uniform.is_none().then_some(Obstacle::UnevenLinks);
    uneven.or(is_apart.then_some(Obstacle::Potential))
}

/// The shape with the links of the uniform torus that stands in for it.
fn typical(shape: &Shape) -> Shape {
    Shape { unit_cell: shape.unit_cell.stiffened(shape.uniform.unwrap_or(1.0)), ..shape.clone() }
}

/// A row of U that is not yet in the factor.
struct Pending {
    spring: Spring,
    /// Its entry of J.
    sign: f64,
    /// Whether it may set a piece loose.
    is_cut: bool,
    /// Its entries of d: a dipole, or minus a pin's value.
    sources: [f64; CASES],
    /// Its weight in the total.
    measure: f64,
}

impl Pending {
    fn cut(spring: Spring) -> Self {
        Self { is_cut: true, ..Self::new(spring, 1.0) }
    }

    fn new(spring: Spring, sign: f64) -> Self {
        Self { spring, sign, is_cut: false, sources: [0.0; CASES], measure: 0.0 }
    }
}

/// Follows the response G (f + Uᵀ y) to lasting forces f and sources d, with y = C⁻¹ (d + U G f).
struct Green<const C: usize> {
    group: Rc<Group>,
    shape: Shape,
    budget: Budget,
    known_changes: usize,
    floating: [bool; C],
    torus: Torus<C>,
    table: Table<C>,
    support: Support<C>,
    factor: Capacitance,
    /// The rows of U that are in the factor.
    rows: Vec<Row>,
    measures: Vec<f64>,
    /// The sum of d times the measure over all cuts, with those that were left out of the factor.
    measured_dipoles: f64,
    line: Option<Line>,
    waiting: Vec<Pending>,
    /// A point of the first pinned edge. It fixes the uniform shifts, which G leaves out.
    anchor: Option<Point>,
    /// f, as (slot, force). The first `settled_forces` of them are accounted for in y.
    forces: Vec<(usize, f64)>,
    settled_forces: usize,
    complete: bool,
    probes: Probes<C>,
    look_ahead: LookAhead,
    columns: Columns,
    /// Values at the support points, by slot.
    values: Vec<f64>,
}

impl<const C: usize> Inverse for Green<C> {
    fn update(
        &mut self,
        problem: &Problem,
        likely: &mut dyn Iterator<Item = Change>,
    ) -> Result<Status> {
        let _timer = problem.strip.group.time(Phase::Factor);
        for &change in &problem.changes[self.known_changes..] {
            self.take(problem, change);
        }
        self.known_changes = problem.changes.len();
        self.look_ahead(likely);
        self.settle_line();
        self.settle_forces();
        let (waiting, mut set_up) = (std::mem::take(&mut self.waiting), SetUp::new(problem));
        let (mut rest, expected_rows) = (&waiting[..], self.rows.len() + waiting.len());
        while !rest.is_empty() && self.factor.room() > 0 {
            let count = rest.len().min(batch_rows(self.rows.len())).min(self.factor.room());
            self.append(&rest[..count]);
            rest = &rest[count..];
            if !rest.is_empty() {
                // The work grows as the cube of the rows.
                set_up.pause((self.rows.len() as f64 / expected_rows as f64).powi(3))?;
            }
        }
        self.complete &= rest.is_empty();
        Ok(Status {
            is_exact: self.complete && self.shape.uniform.is_some(),
            is_full: !self.complete,
            // A pivot has been taken for zero.
            wants_check: self.complete && self.rows.len() < expected_rows,
        })
    }

    fn apply(&mut self, load: &Field, response: &mut Field) {
        self.respond(load, response);
    }

    fn solve(&mut self, case: usize, _: &Field, response: &mut Field) {
        self.respond_to_sources(case, response);
    }

    fn reader(&mut self) -> Option<&mut dyn Reader> {
        if obstacle(&self.shape).is_none() { Some(self) } else { None }
    }
}

impl<const C: usize> Green<C> {
    fn new(problem: &Problem, mut budget: Budget) -> Self {
        budget.reads_probes &= obstacle(&problem.shape).is_none();
        let (strip, shape) = (&problem.strip, typical(&problem.shape));
        let _timer = strip.group.time(Phase::Transforms);
        let modes = Rc::new(Modes::new(&shape.unit_cell, strip.nx, strip.ny));
        let potential = shape.potential.as_ref().filter(|_| budget.reads_probes).map(|potential| {
            PotentialTable::new(strip, &modes, potential, &typical(&potential.shape).unit_cell)
        });
        let mut green = Self {
            group: strip.group.clone(),
            budget,
            known_changes: 0,
            floating: flags(shape.unit_cell.floating),
            shape,
            torus: Torus::new(strip, &modes),
            table: Table::new(strip, modes),
            support: Support::new(strip),
            factor: Capacitance::new(strip.group.clone(), problem.shape.cases, budget.bytes),
            rows: Vec::new(),
            measures: Vec::new(),
            measured_dipoles: 0.0,
            line: None,
            waiting: Vec::new(),
            anchor: None,
            forces: Vec::new(),
            settled_forces: 0,
            complete: true,
            probes: Probes::new(potential),
            look_ahead: LookAhead::default(),
            columns: Columns::new(),
            values: Vec::new(),
        };
        green.add_edges();
        green
    }

    fn take(&mut self, problem: &Problem, change: Change) {
        let mut rows = self.rows_of(change);
        match change {
            Change::Cut { link, .. } => {
                let (_, root) = self.shape.unit_cell.opening(link.axis);
                rows[0].measure = problem.weights.get(&link).map_or(0.0, |weight| weight / root);
                self.measured_dipoles += rows[0].measure * rows[0].sources[0];
            }
            Change::Pin { .. } | Change::Faces { .. } | Change::Tether { .. } => (),
            Change::Force(Term { point, component, weight }) => {
                self.forces.push((self.support.slot(point, component), weight));
                if let Some(anchor) = self.anchor.filter(|_| self.floating[component]) {
                    self.forces.push((self.support.slot(anchor, component), -weight));
                }
            }
        }
        self.waiting.extend(rows);
    }

    fn rows_of(&self, change: Change) -> Vec<Pending> {
        match change {
            Change::Cut { link, .. } | Change::Faces { link, .. } => {
                let (springs, (_, root)) = (
                    Vec::from_iter(self.shape.springs(link)),
                    self.shape.unit_cell.opening(link.axis),
                );
                let row = |Turn { spring, sign, dipoles }| Pending {
                    is_cut: matches!(change, Change::Cut { .. }),
                    sources: dipoles.map(|dipole| dipole / root),
                    ..Pending::new(springs[spring], sign)
                };
                change.turns(C).map(row).collect()
            }
            Change::Tether { point, component } => {
                vec![Pending::new(Spring::new([Term { point, component, weight: 1.0 }]), -1.0)]
            }
            Change::Pin { point, value } => {
                // A component that could float is held against the anchor.
                let anchor = self.anchor.expect("an edge is pinned");
                let row = |component: usize| {
                    let own = Term { point, component, weight: 1.0 };
                    let base = Term { point: anchor, weight: -1.0, ..own };
                    let terms =
                        std::iter::once(own).chain(self.floating[component].then_some(base));
                    let pin = Pending::new(Spring::new(terms), 0.0);
                    Pending { sources: [-value, 0.0], measure: value, ..pin }
                };
                (0..C).filter(|&c| !(self.floating[c] && point == anchor)).map(row).collect()
            }
            Change::Force(_) => Vec::new(),
        }
    }

    /// Adds C⁻¹ U G f to y for the new forces, and G f to the probes.
    fn settle_forces(&mut self) {
        let settled = std::mem::replace(&mut self.settled_forces, self.forces.len());
        if settled < self.forces.len() && !self.rows.is_empty() {
            let forces = self.forces[settled..].iter().map(|&(slot, force)| (0, slot, force));
            self.table.respond(&self.support, forces, 1, &mut self.values);
            self.probes.add_to_lasting(&self.group, &self.values);
            self.strain_values();
            self.factor.add_sources(0, &self.columns);
        }
    }

    /// Puts U times the values at the support, summed over the ranks, into a single column.
    fn strain_values(&mut self) {
        self.columns.reset(1, self.rows.len());
        for (entry, row) in self.columns.column_mut(0).iter_mut().zip(&self.rows) {
            *entry = row.dot(&self.values);
        }
        self.group.sum_in_place(self.columns.all_mut());
    }

    /// Makes the columns −U G Uᵀ for some rows, and returns their entries of U G f. Collective.
    fn couple(&mut self, rows: &[Row]) -> [f64; BATCH] {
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
        let mut loads = [0.0; BATCH];
        for (index, load) in loads.iter_mut().enumerate().take(rows.len()) {
            *load = std::mem::take(&mut self.columns.column_mut(index)[length]);
        }
        loads
    }

    fn append(&mut self, batch: &[Pending]) {
        let old = self.rows.len();
        let rows: Vec<_> = batch.iter().map(|change| self.support.row(&change.spring)).collect();
        self.rows.extend(&rows);
        let loads = self.couple(&rows);
        let mut new_rows = [NewRow::default(); BATCH];
        for (index, (change, new)) in batch.iter().zip(&mut new_rows).enumerate() {
            self.columns.column_mut(index)[old + index] += change.sign;
            new.sources = change.sources;
            new.sources[0] += loads[index];
            new.may_vanish = change.is_cut;
        }
        let starts: Vec<_> = rows.iter().map(|row| self.look_ahead.take(row)).collect();
        self.factor.append(&mut self.columns, &mut new_rows[..batch.len()], &starts);
        for index in (0..batch.len()).rev().filter(|&index| !new_rows[index].kept) {
            self.rows.remove(old + index);
        }
        let kept = batch.iter().zip(&new_rows).filter(|(_, new)| new.kept);
        self.measures.extend(kept.map(|(change, _)| change.measure));
    }
}
