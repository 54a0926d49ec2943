//! The exact inverse of a uniform torus with cuts and pins.
//!
//! Let G be the inverse of the intact torus, and let each cut or pin be a sparse row of a matrix U.
//! With C = J − U G Uᵀ, where J is 1 for a cut and 0 for a pin, the inverse is G + G Uᵀ C⁻¹ U G.

mod factor;
mod gauges;
mod kernels;
mod modes;
mod nodes;
mod response;
mod ring;
mod seams;
mod slabs;
mod sweep;
mod table;
mod torus;
mod transform;

use std::rc::Rc;

pub use slabs::factor_bytes;

use factor::{Columns, Factor, NewRow};
use gauges::{Gauges, Sources};
use modes::Modes;
use nodes::{Nodes, Row};
use table::Table;
use torus::Torus;

use super::skipping::Prospect;
use super::{Point, Spring, System, Term, simd};
use crate::error::Result;
use crate::parallel::{Group, Phase};

/// The most rows that are added to the factor at once.
const BLOCK: usize = 192;

/// The rows to add at once to a factor of this many. Every rank holds a block's columns whole, so
/// the blocks of a very large factor are thinner.
pub fn block_rows(rows: usize) -> usize {
    const MOST_ENTRIES: usize = 4 << 20;
    (MOST_ENTRIES / rows.max(1)).clamp(BLOCK / 8, BLOCK)
}

/// A row of U that is not yet in the factor.
struct Change {
    spring: Spring,
    is_cut: bool,
    /// Its entry of d: a cut's dipole, or minus a pin's value.
    source: f64,
}

/// Follows the response G (f + Uᵀ y) to lasting forces f and sources d, with y = C⁻¹ (d + U G f).
pub struct Green<const C: usize> {
    group: Rc<Group>,
    floating: [bool; C],
    torus: Torus<C>,
    table: Table<C>,
    nodes: Nodes<C>,
    factor: Factor,
    /// The rows of U that are in the factor.
    rows: Vec<Row>,
    /// Their entries of d.
    sources: Vec<f64>,
    /// The sum of d² over all cuts, with those that were left out of the factor.
    dipole_squares: f64,
    waiting: Vec<Change>,
    /// The first pinned point. It fixes the uniform shifts, which G leaves out.
    anchor: Option<Point>,
    /// f, as (slot, force). The first `settled_forces` of them are accounted for in y.
    forces: Vec<(usize, f64)>,
    settled_forces: usize,
    complete: bool,
    gauges: Gauges,
    budget: f64,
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
            group: strip.group.clone(),
            floating: system.unit_cell.floating,
            torus: Torus::new(strip, &modes),
            table: Table::new(strip, modes),
            nodes: Nodes::new(strip),
            factor: Factor::new(strip.group.clone(), system.factor_bytes),
            rows: Vec::new(),
            sources: Vec::new(),
            dipole_squares: 0.0,
            waiting: Vec::new(),
            anchor: None,
            forces: Vec::new(),
            settled_forces: 0,
            complete: true,
            gauges: Gauges::default(),
            budget: system.factor_bytes,
            columns: Columns::new(),
            nodal: Vec::new(),
        }
    }

    /// Whether every change has found room in the factor.
    pub fn is_complete(&self) -> bool {
        self.complete
    }

    pub fn cut(&mut self, spring: Spring, dipole: f64) {
        self.dipole_squares += dipole * dipole;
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
    pub fn update(&mut self) -> Result<Prospect> {
        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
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
        let (rows, ranks) = (self.rows.len(), group.size());
        let couplings = rows * self.gauges.count();
        let bytes = factor_bytes(rows, ranks) + (size_of::<f64>() * couplings / ranks) as f64;
        Ok(Prospect {
            couplings,
            fits: self.complete && bytes <= self.budget,
            pivot_vanished: rows < expected_rows,
        })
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
        self.table.respond_to_rows(&self.nodes, self.rows[old..].iter().copied(), &mut self.nodal);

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
        let kept = block.iter().zip(&new_rows).filter(|(_, new)| new.kept);
        self.sources.extend(kept.map(|(change, _)| change.source));
    }

    pub fn add_gauge(&mut self, gauge: &Spring) -> usize {
        self.gauges.add(self.nodes.row(gauge))
    }

    pub fn remove_gauge(&mut self, number: usize) {
        self.gauges.remove(number);
    }

    pub fn drop_gauges(&mut self) {
        self.gauges = Gauges::default();
    }

    /// Collective.
    pub fn read_gauges(&mut self) {
        let Self { group, table, nodes, rows, forces, .. } = self;
        let _timer = group.time(Phase::Factor);
        self.gauges.read(Sources { group, table, nodes, rows, forces }, self.factor.weights());
    }

    pub fn outline(&self) -> Outline<'_, C> {
        Outline(self)
    }
}

/// What every rank knows of the solution without solving the bulk.
pub struct Outline<'a, const C: usize>(&'a Green<C>);

impl<const C: usize> Outline<'_, C> {
    #[inline]
    pub fn reading(&self, gauge: usize) -> f64 {
        self.0.gauges.readings()[gauge]
    }

    /// The work of the dipoles on their cuts' openings y − d, less that of the pins' reactions y
    /// on their values.
    pub fn work(&self) -> f64 {
        simd::dot(&self.0.sources, self.0.factor.weights()) - self.0.dipole_squares
    }

    /// The mean of one component along row `j`, up to a constant.
    pub fn row_mean(&self, j: usize, component: usize) -> f64 {
        let Green { rows, factor, forces, nodes, table, .. } = self.0;
        let from = |(slot, force): (usize, f64)| {
            force * table.row_mean(nodes.points()[slot / C].j, slot % C, j, component)
        };
        let changes = rows
            .iter()
            .zip(factor.weights())
            .map(|(row, y)| y * row.terms().map(from).sum::<f64>());
        changes.chain(forces.iter().copied().map(from)).sum()
    }
}
