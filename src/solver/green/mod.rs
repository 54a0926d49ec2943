//! The exact inverse of a uniform torus with cuts and pins.
//!
//! Let G be the inverse of the intact torus, and let each cut or pin be a sparse row of a matrix U.
//! With C = J − U G Uᵀ, where J is 1 for a cut and 0 for a pin, the inverse is G + G Uᵀ C⁻¹ U G.

mod factor;
mod kernels;
mod modes;
mod nodes;
mod ring;
mod seams;
mod slabs;
mod table;
mod torus;
mod transform;

use std::rc::Rc;

pub use slabs::factor_bytes;

use factor::{Columns, Factor, NewRow};
use modes::Modes;
use nodes::{Nodes, Row};
use table::Table;
use torus::Torus;

use super::{Point, Spring, System, Term, simd};
use crate::error::Result;
use crate::parallel::{Field, Group, Phase};

/// The most rows that are added to the factor at once.
const BLOCK: usize = 192;

/// A row of U that is not yet in the factor.
struct Change {
    spring: Spring,
    is_cut: bool,
    /// Its entry of d: a cut's dipole, or minus a pin's value.
    source: f64,
}

/// Follows the response G (f + Uᵀ y) to lasting forces f and sources d, with y = C⁻¹ (d + U G f).
pub struct Green<const C: usize> {
    name: &'static str,
    group: Rc<Group>,
    floating: [bool; C],
    torus: Torus<C>,
    table: Table<C>,
    nodes: Nodes<C>,
    factor: Factor,
    /// The rows of U that are in the factor.
    rows: Vec<Row>,
    waiting: Vec<Change>,
    /// The first pinned point. It fixes the uniform shifts, which G leaves out.
    anchor: Option<Point>,
    /// f, as (slot, force). The first `settled_forces` of them are accounted for in y.
    forces: Vec<(usize, f64)>,
    settled_forces: usize,
    complete: bool,
    columns: Columns,
    /// Values at the nodes, by slot.
    nodal: Vec<f64>,
}

impl<const C: usize> Green<C> {
    pub fn new(system: &System<C>) -> Self {
        let strip = &system.strip;
        let _timer = strip.group.time(Phase::Transforms);
        let modes = Rc::new(Modes::new(&system.unit_cell, strip.nx, strip.ny));
        Self {
            name: system.name,
            group: strip.group.clone(),
            floating: system.unit_cell.floating,
            torus: Torus::new(strip, &modes, system.load_varies || !system.uniform),
            table: Table::new(strip, modes),
            nodes: Nodes::new(strip),
            factor: Factor::new(strip.group.clone(), system.factor_bytes),
            rows: Vec::new(),
            waiting: Vec::new(),
            anchor: None,
            forces: Vec::new(),
            settled_forces: 0,
            complete: true,
            columns: Columns::new(),
            nodal: Vec::new(),
        }
    }

    /// Whether every change has found room in the factor.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    pub fn cut(&mut self, spring: Spring, dipole: f64) {
        self.waiting.push(Change { spring, is_cut: true, source: dipole });
    }

    /// The first pin becomes the anchor, and its value must be zero.
    pub fn pin(&mut self, point: Point, value: f64) {
        let anchor = *self.anchor.get_or_insert(point);
        for (component, floating) in self.floating.into_iter().enumerate() {
            let own = Term { point, component, weight: 1.0 };
            let spring = match floating {
                true if point == anchor => continue,
                true => Spring::new([own, Term { point: anchor, component, weight: -1.0 }]),
                false => Spring::new([own]),
            };
            self.waiting.push(Change { spring, is_cut: false, source: -value });
        }
    }

    pub fn push(&mut self, force: Term) {
        self.forces.push((self.nodes.slot(force.point, force.component), force.weight));
        if let Some(anchor) = self.anchor.filter(|_| self.floating[force.component]) {
            self.forces.push((self.nodes.slot(anchor, force.component), -force.weight));
        }
    }

    /// Brings the factor and y up to date with the changes. Collective.
    pub fn update(&mut self) -> Result<()> {
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.settle_forces();
        let mut waiting = std::mem::take(&mut self.waiting);
        let mut rest = &waiting[..];
        while !rest.is_empty() && self.factor.room() > 0 {
            let (block, later) = rest.split_at(rest.len().min(BLOCK).min(self.factor.room()));
            self.append(block);
            rest = later;
            if !rest.is_empty() {
                group.check_interrupt()?;
            }
        }
        if !rest.is_empty() && std::mem::take(&mut self.complete) && group.is_root() {
            log::warn!(
                "the factor for the {} has reached its memory budget at {} rows; the run goes on \
                 by iteration, more slowly (raise `solver.factor_megabytes` or use more ranks)",
                self.name,
                self.rows.len()
            );
        }
        waiting.clear();
        self.waiting = waiting;
        Ok(())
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

    fn append(&mut self, block: &[Change]) {
        let old = self.rows.len();
        self.rows.extend(block.iter().map(|change| self.nodes.row(&change.spring)));
        let terms = self.rows[old..].iter().enumerate().flat_map(|(column, row)| {
            row.terms().map(move |(slot, weight)| (column, slot, weight))
        });
        self.table.respond(&self.nodes, terms, block.len(), &mut self.nodal);

        // The new columns of −U G Uᵀ. One more entry carries U G f through the same reduction.
        let length = self.rows.len();
        self.columns.reset(block.len(), length + 1);
        for (index, response) in self.nodal.chunks_exact(self.nodes.slots()).enumerate() {
            let column = self.columns.column_mut(index);
            for (entry, row) in column.iter_mut().zip(&self.rows) {
                *entry = -row.dot(response);
            }
            column[length] = self.forces.iter().map(|&(slot, force)| force * response[slot]).sum();
        }
        self.group.sum_in_place(self.columns.all_mut());

        let mut new_rows = [NewRow::default(); BLOCK];
        for (index, (change, new)) in block.iter().zip(&mut new_rows).enumerate() {
            let column = self.columns.column_mut(index);
            column[old + index] += f64::from(change.is_cut);
            new.source = change.source + std::mem::take(&mut column[length]);
            new.may_vanish = change.is_cut;
        }
        self.factor.append(&mut self.columns, &mut new_rows[..block.len()]);
        for index in (0..block.len()).rev().filter(|&index| !new_rows[index].kept) {
            self.rows.remove(old + index);
        }
    }

    /// The response to the dipoles, the pinned values and the lasting forces. It takes one
    /// transform and no pass over the factor. Collective.
    pub fn respond_to_sources(&mut self, response: &mut Field) {
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.torus.unload();
        self.nodes.spread(&self.rows, self.factor.weights(), &mut self.nodal);
        self.forces.iter().for_each(|&(slot, force)| self.nodal[slot] += force);
        self.finish(response);
    }

    /// The response to any load, with the pins at zero. Collective.
    pub fn respond(&mut self, load: &Field, response: &mut Field) {
        self.torus.unload();
        for row in load.strip.rows() {
            self.torus
                .load_row(row, |component, line| line.copy_from_slice(load.line(row, component)));
        }
        if let Some(anchor) = self.anchor {
            self.torus.balance_at(anchor, self.floating);
        }
        self.torus.solve(response, |row| self.nodes.on_row(row));
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.nodes.sample(response, &mut self.nodal);
        self.strain_nodal_values();
        self.nodes.spread(&self.rows, self.factor.solve(&self.columns), &mut self.nodal);
        self.finish(response);
    }

    /// Adds the nodal forces to the torus's load, and solves it.
    fn finish(&mut self, response: &mut Field) {
        for row in response.strip.rows().filter(|&row| self.nodes.on_row(row)) {
            self.torus.load_row(row, |component, line| {
                self.nodes.fill_line(row, component, &self.nodal, line);
            });
        }
        self.torus.solve(response, |_| true);
        let Some(anchor) = self.anchor else { return };
        let _timer = self.group.time(Phase::Transforms);
        let row = response.strip.row(anchor.j);
        let at_anchor = |component| row.map_or(0.0, |row| response.at(row, component, anchor.i));
        let shift: [f64; C] = self.group.sum(std::array::from_fn(at_anchor));
        for (row, component) in response.lines().filter(|&(_, c)| self.floating[c]) {
            let (line, shift) = (response.line_mut(row, component), shift[component]);
            simd::vectorise(
                #[inline(always)]
                || line.iter_mut().for_each(|value| *value -= shift),
            );
        }
    }
}
