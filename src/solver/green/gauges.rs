//! Reads chosen sums of the solution straight from y, without solving the lattice.
//!
//! A gauge g reads g G Uᵀ y + g G f. Its couplings g G Uᵀ are kept, and grow with U. So the cost of
//! a reading depends on the crack and not on the lattice. The gauges are dealt to the ranks in turn.

use super::nodes::{Nodes, Row};
use super::table::Table;
use super::{BLOCK, block_rows};
use crate::parallel::Group;
use crate::solver::simd::dot;

struct Gauge {
    row: Row,
    /// g G f and g G Uᵀ, on the rank that holds this gauge.
    offset: f64,
    couplings: Vec<f64>,
}

#[derive(Default)]
pub struct Gauges {
    /// By number. A gauge that was removed leaves a gap, and reads zero.
    gauges: Vec<Option<Gauge>>,
    live: usize,
    /// The gauges and the rows of U that the couplings cover.
    known_gauges: usize,
    known_rows: usize,
    readings: Vec<f64>,
    responses: Vec<f64>,
    shared: Vec<f64>,
}

/// What the couplings are made from.
pub struct Sources<'a, const C: usize> {
    pub group: &'a Group,
    pub table: &'a mut Table<C>,
    pub nodes: &'a Nodes<C>,
    pub rows: &'a [Row],
    /// f, which must not change once there are couplings.
    pub forces: &'a [(usize, f64)],
}

impl Gauges {
    /// Returns the gauge's number.
    pub fn add(&mut self, row: Row) -> usize {
        self.gauges.push(Some(Gauge { row, offset: 0.0, couplings: Vec::new() }));
        self.live += 1;
        self.gauges.len() - 1
    }

    pub fn remove(&mut self, number: usize) {
        self.live -= usize::from(self.gauges[number].take().is_some());
    }

    pub fn count(&self) -> usize {
        self.live
    }

    pub fn readings(&self) -> &[f64] {
        &self.readings
    }

    /// Collective.
    pub fn read<const C: usize>(&mut self, mut sources: Sources<C>, weights: &[f64]) {
        let group = sources.group;
        if self.known_gauges > 0 {
            for block in sources.rows[self.known_rows..].chunks(block_rows(sources.rows.len())) {
                self.couple_to_new_rows(&mut sources, block);
            }
        }
        self.known_rows = sources.rows.len();
        while self.known_gauges < self.gauges.len() {
            self.couple_new_gauges(&mut sources);
        }
        self.readings.clear();
        self.readings.resize(self.gauges.len(), 0.0);
        for (number, gauge) in held(&mut self.gauges, 0, group) {
            self.readings[number] = gauge.offset + dot(&gauge.couplings, weights);
        }
        group.sum_in_place(&mut self.readings);
    }

    fn couple_to_new_rows<const C: usize>(&mut self, sources: &mut Sources<C>, block: &[Row]) {
        sources.table.respond_to_rows(sources.nodes, block.iter().copied(), &mut self.responses);
        let known = &mut self.gauges[..self.known_gauges];
        self.shared.clear();
        for gauge in known.iter() {
            let row = gauge.as_ref().map_or_else(Row::default, |gauge| gauge.row);
            self.shared.extend(
                self.responses
                    .chunks_exact(sources.nodes.slots())
                    .map(|response| row.dot(response)),
            );
        }
        sources.group.sum_in_place(&mut self.shared);
        for (number, gauge) in held(known, 0, sources.group) {
            // Doubling would waste up to half of the memory.
            if gauge.couplings.len() + block.len() > gauge.couplings.capacity() {
                gauge.couplings.reserve_exact(block.len() + BLOCK + gauge.couplings.len() / 16);
            }
            gauge.couplings.extend(&self.shared[number * block.len()..][..block.len()]);
        }
    }

    fn couple_new_gauges<const C: usize>(&mut self, sources: &mut Sources<C>) {
        let first = self.known_gauges;
        self.known_gauges = self.gauges.len().min(first + block_rows(sources.rows.len()));
        let block = &mut self.gauges[first..self.known_gauges];
        let rows =
            block.iter().map(|gauge| gauge.as_ref().map_or_else(Row::default, |gauge| gauge.row));
        sources.table.respond_to_rows(sources.nodes, rows, &mut self.responses);
        self.shared.clear();
        for response in self.responses.chunks_exact(sources.nodes.slots()) {
            self.shared
                .push(sources.forces.iter().map(|&(slot, force)| force * response[slot]).sum());
            self.shared.extend(sources.rows.iter().map(|row| row.dot(response)));
        }
        sources.group.sum_in_place(&mut self.shared);
        let length = 1 + sources.rows.len();
        for (number, gauge) in held(block, first, sources.group) {
            let entries = &self.shared[(number - first) * length..][..length];
            (gauge.offset, gauge.couplings) = (entries[0], entries[1..].to_vec());
        }
    }
}

/// Those of the gauges, numbered from `first`, that this rank holds.
fn held<'a>(
    gauges: &'a mut [Option<Gauge>],
    first: usize,
    group: &Group,
) -> impl Iterator<Item = (usize, &'a mut Gauge)> + use<'a> {
    let (rank, size) = (group.rank(), group.size());
    let own = (first..).zip(gauges).skip((rank + size - first % size) % size).step_by(size);
    own.filter_map(|(number, gauge)| Some((number, gauge.as_mut()?)))
}
