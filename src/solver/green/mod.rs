//! The exact inverse of a uniform torus with cuts and pins.
//!
//! Let G be the inverse of the intact torus, and let each cut or pin be a sparse row of a matrix U.
//! With C = J − U G Uᵀ, where J is 1 for a cut and 0 for a pin, the inverse is G + G Uᵀ C⁻¹ U G.

mod columns;
mod edges;
mod factor;
mod foresight;
mod gauges;
mod modes;
mod narrow_pass;
mod nodes;
mod outline;
mod potential;
mod response;
mod ring;
mod seams;
mod slabs;
mod sweep;
mod table;
#[cfg(test)]
mod tests;
mod torus;
mod transform;
mod wide_pass;

use std::rc::Rc;

pub use foresight::foresight_bytes;
pub use outline::Outline;
pub use slabs::factor_bytes;

use columns::Columns;
use edges::Line;
use factor::{Factor, NewRow};
use foresight::Foresight;
use modes::Modes;
use nodes::{Nodes, Row};
use outline::Instruments;
use potential::PotentialTable;
use table::Table;
use torus::Torus;
use wide_pass::PANEL;

use super::{Point, Spring, System, Term};
use crate::error::Result;
use crate::parallel::{Group, Phase};

/// The most rows that are added to the factor at once.
const BLOCK: usize = 96;

/// The rows to add at once to a factor of this many. Every rank holds a block's columns whole, so
/// the blocks of a very large factor are thinner.
pub fn block_rows(rows: usize) -> usize {
    const MOST_ENTRIES: usize = 2 << 20;
    (MOST_ENTRIES / rows.max(1) / PANEL * PANEL).clamp(PANEL, BLOCK)
}

/// A row of U that is not yet in the factor.
struct Change {
    spring: Spring,
    is_cut: bool,
    /// Its entry of d: a cut's dipole, or minus a pin's value.
    source: f64,
    /// Its weight in `Outline::total`.
    measure: f64,
}

impl Change {
    fn cut(spring: Spring) -> Self {
        Self { spring, is_cut: true, source: 0.0, measure: 0.0 }
    }
}

/// Follows the response G (f + Uᵀ y) to lasting forces f and sources d, with y = C⁻¹ (d + U G f).
pub struct Green<const C: usize> {
    group: Rc<Group>,
    floating: [bool; C],
    torus: Torus<C>,
    table: Table<C>,
    nodes: Nodes<C>,
    factor: Factor<C>,
    /// The rows of U that are in the factor.
    rows: Vec<Row>,
    measures: Vec<f64>,
    /// The sum of d times the measure over all cuts, with those that were left out of the factor.
    measured_dipoles: f64,
    line: Option<Line>,
    waiting: Vec<Change>,
    /// A point of the first pinned edge. It fixes the uniform shifts, which G leaves out.
    anchor: Option<Point>,
    /// f, as (slot, force). The first `settled_forces` of them are accounted for in y.
    forces: Vec<(usize, f64)>,
    settled_forces: usize,
    complete: bool,
    instruments: Instruments<C>,
    foresight: Foresight,
    columns: Columns,
    /// Values at the nodes, by slot.
    nodal: Vec<f64>,
}

impl<const C: usize> Green<C> {
    pub fn new(system: &System<C>, may_skip: bool) -> Self {
        let strip = &system.strip;
        let _timer = strip.group.time(Phase::Transforms);
        let modes = Rc::new(Modes::new(&system.unit_cell, strip.nx, strip.ny));
        let potential = system.potential.as_ref().filter(|_| may_skip);
        let potential = potential.map(|potential| PotentialTable::new(strip, &modes, potential));
        let mut green = Self {
            group: strip.group.clone(),
            floating: system.unit_cell.floating,
            torus: Torus::new(strip, &modes),
            table: Table::new(strip, modes),
            nodes: Nodes::new(strip),
            factor: Factor::new(strip.group.clone(), system.factor_bytes),
            rows: Vec::new(),
            measures: Vec::new(),
            measured_dipoles: 0.0,
            line: None,
            waiting: Vec::new(),
            anchor: None,
            forces: Vec::new(),
            settled_forces: 0,
            complete: true,
            instruments: Instruments::new(potential),
            foresight: Foresight::default(),
            columns: Columns::new(),
            nodal: Vec::new(),
        };
        green.add_edges(system);
        green
    }

    /// Whether every change has found room in the factor.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    /// What the factor takes on the fullest rank.
    pub fn factor_bytes(&self) -> f64 {
        self.factor.bytes()
    }

    pub fn cut(&mut self, spring: Spring, dipole: f64, measure: f64) {
        self.measured_dipoles += measure * dipole;
        self.waiting.push(Change { source: dipole, measure, ..Change::cut(spring) });
    }

    /// The system must have a pinned edge.
    pub fn pin(&mut self, point: Point, value: f64) {
        let springs = self.pin_springs()(point).into_iter();
        let change = |spring| Change { spring, is_cut: false, source: -value, measure: -value };
        self.waiting.extend(springs.map(change));
    }

    /// Gives the rows of U that hold a point, against the anchor where it could float.
    pub fn pin_springs(&self) -> impl Fn(Point) -> Vec<Spring> + use<C> {
        let (anchor, floating) = (self.anchor.expect("an edge is pinned"), self.floating);
        move |point| {
            let spring = |component: usize| {
                let own = Term { point, component, weight: 1.0 };
                let base =
                    floating[component].then_some(Term { point: anchor, weight: -1.0, ..own });
                Spring::new(std::iter::once(own).chain(base))
            };
            (0..C).filter(|&c| !(floating[c] && point == anchor)).map(spring).collect()
        }
    }

    pub fn push(&mut self, force: Term) {
        self.forces.push((self.nodes.slot(force.point, force.component), force.weight));
        if let Some(anchor) = self.anchor.filter(|_| self.floating[force.component]) {
            self.forces.push((self.nodes.slot(anchor, force.component), -force.weight));
        }
    }

    /// Brings the factor and y up to date with the changes. Returns whether a pivot has been taken
    /// for zero. Collective.
    pub fn update(&mut self) -> Result<bool> {
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.settle_line();
        self.settle_forces();
        let mut waiting = std::mem::take(&mut self.waiting);
        let (mut rest, expected_rows) = (&waiting[..], self.rows.len() + waiting.len());
        while !rest.is_empty() && self.factor.room() > 0 {
            let (block, later) =
                rest.split_at(rest.len().min(block_rows(self.rows.len())).min(self.factor.room()));
            self.append(block);
            rest = later;
            if !rest.is_empty() {
                group.check_interrupt()?;
            }
        }
        self.complete &= rest.is_empty();
        waiting.clear();
        self.waiting = waiting;
        Ok(self.complete && self.rows.len() < expected_rows)
    }

    /// Adds C⁻¹ U G f to y for the new forces.
    fn settle_forces(&mut self) {
        let settled = std::mem::replace(&mut self.settled_forces, self.forces.len());
        if settled < self.forces.len() && !self.rows.is_empty() {
            let forces = self.forces[settled..].iter().map(|&(slot, force)| (0, slot, force));
            self.table.respond(&self.nodes, forces, 1, &mut self.nodal);
            self.strain_nodal_values();
            self.factor.add_sources(&self.columns);
        }
    }

    /// Puts U times the nodal values, summed over the ranks, into a single column.
    fn strain_nodal_values(&mut self) {
        self.columns.reset(1, self.rows.len());
        for (entry, row) in self.columns.column_mut(0).iter_mut().zip(&self.rows) {
            *entry = row.dot(&self.nodal);
        }
        self.group.sum_in_place(self.columns.all_mut());
    }

    /// Makes the columns −U G Uᵀ for some rows, and returns their entries of U G f. Collective.
    fn couple(&mut self, rows: &[Row]) -> [f64; BLOCK] {
        self.table.respond_to_rows(&self.nodes, rows.iter().copied(), &mut self.nodal);
        // One more entry carries U G f through the same reduction.
        let length = self.rows.len();
        self.columns.reset(rows.len(), length + 1);
        for (index, response) in self.nodal.chunks_exact(self.nodes.slots()).enumerate() {
            let column = self.columns.column_mut(index);
            for (entry, row) in column.iter_mut().zip(&self.rows) {
                *entry = -row.dot(response);
            }
            column[length] = self.forces.iter().map(|&(slot, force)| force * response[slot]).sum();
        }
        self.group.sum_in_place(self.columns.all_mut());
        let mut loads = [0.0; BLOCK];
        for (index, load) in loads.iter_mut().enumerate().take(rows.len()) {
            *load = std::mem::take(&mut self.columns.column_mut(index)[length]);
        }
        loads
    }

    fn append(&mut self, block: &[Change]) {
        let old = self.rows.len();
        let rows: Vec<_> = block.iter().map(|change| self.nodes.row(&change.spring)).collect();
        self.rows.extend(&rows);
        let loads = self.couple(&rows);
        let mut new_rows = [NewRow::default(); BLOCK];
        for (index, (change, new)) in block.iter().zip(&mut new_rows).enumerate() {
            self.columns.column_mut(index)[old + index] += f64::from(change.is_cut);
            new.source = change.source + loads[index];
            new.may_vanish = change.is_cut;
        }
        let starts: Vec<_> = rows.iter().map(|row| self.foresight.take(row)).collect();
        self.factor.append(&mut self.columns, &mut new_rows[..block.len()], &starts);
        for index in (0..block.len()).rev().filter(|&index| !new_rows[index].kept) {
            self.rows.remove(old + index);
        }
        let kept = block.iter().zip(&new_rows).filter(|(_, new)| new.kept);
        self.measures.extend(kept.map(|(change, _)| change.measure));
    }
}
