//! Reads chosen sums of a response straight from its point sources, without solving the lattice.
//!
//! Each gauge keeps its coupling to every source, and both lists grow. So the cost of a reading
//! depends on the crack and not on the lattice. The gauges are dealt to the ranks in turn.

use std::ops::Range;

use super::nodes::Row;
use super::{BLOCK, block_rows};
use crate::parallel::Group;
use crate::solver::simd::dots;

/// The gauges that are read together.
const STREAMS: usize = 8;

/// A list of sources that only ever grows at its end.
pub trait Sources {
    /// Appends this rank's share of what each gauge reads of each of these sources at unit
    /// strength, as `[gauge][source]`.
    fn couple(&mut self, gauges: &[Row], sources: Range<usize>, couplings: &mut Vec<f64>);
}

#[derive(Default)]
pub struct Gauges {
    /// By number. A gauge that was removed leaves an empty row, and reads zero.
    rows: Vec<Row>,
    /// Empty but on the rank that holds the gauge.
    couplings: Vec<Vec<f64>>,
    removed: usize,
    known_sources: usize,
    readings: Vec<f64>,
    /// The numbers of this rank's gauges. Readings take them in alternating directions, so that
    /// those read last are still in cache.
    held: Vec<usize>,
    backwards: bool,
    shared: Vec<f64>,
}

impl Gauges {
    /// Returns the gauge's number.
    pub fn add(&mut self, row: Row) -> usize {
        self.rows.push(row);
        self.rows.len() - 1
    }

    pub fn remove(&mut self, number: usize) {
        self.rows[number] = Row::default();
        self.couplings.get_mut(number).map(std::mem::take);
        self.removed += 1;
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn live(&self) -> usize {
        self.rows.len() - self.removed
    }

    /// The readings, which the caller may still add to.
    pub fn readings_mut(&mut self) -> &mut [f64] {
        &mut self.readings
    }

    pub fn readings(&self) -> &[f64] {
        &self.readings
    }

    /// `strengths` has an entry for each source. Collective.
    pub fn read(&mut self, group: &Group, sources: &mut impl Sources, strengths: &[f64]) {
        let (count, block) = (strengths.len(), block_rows(strengths.len().max(self.rows.len())));
        let known_gauges = self.couplings.len();
        for first in (self.known_sources..count).step_by(block).filter(|_| known_gauges > 0) {
            self.couple(group, sources, 0..known_gauges, first..count.min(first + block));
        }
        self.known_sources = count;
        self.couplings.resize(self.rows.len(), Vec::new());
        for first in (known_gauges..self.rows.len()).step_by(block) {
            self.couple(group, sources, first..self.rows.len().min(first + block), 0..count);
        }
        self.readings.clear();
        self.readings.resize(self.rows.len(), 0.0);
        self.held.clear();
        self.held.extend((0..self.rows.len()).filter(|&number| !self.couplings[number].is_empty()));
        self.backwards = !self.backwards;
        if self.backwards {
            self.held.reverse();
        }
        for numbers in self.held.chunks(STREAMS) {
            let couplings =
                std::array::from_fn(|k| &self.couplings[numbers[k % numbers.len()]][..]);
            for (&number, reading) in numbers.iter().zip(dots::<STREAMS>(couplings, strengths)) {
                self.readings[number] = reading;
            }
        }
        group.sum_in_place(&mut self.readings);
    }

    fn couple(
        &mut self,
        group: &Group,
        all: &mut impl Sources,
        gauges: Range<usize>,
        sources: Range<usize>,
    ) {
        self.shared.clear();
        all.couple(&self.rows[gauges.clone()], sources.clone(), &mut self.shared);
        group.sum_in_place(&mut self.shared);
        for (number, new) in gauges.zip(self.shared.chunks_exact(sources.len())) {
            if number % group.size() != group.rank() || self.rows[number] == Row::default() {
                continue;
            }
            let couplings = &mut self.couplings[number];
            // Doubling would waste up to half of the memory.
            if couplings.len() + new.len() > couplings.capacity() {
                couplings.reserve_exact(new.len() + BLOCK + couplings.len() / 16);
            }
            couplings.extend(new);
        }
    }
}
