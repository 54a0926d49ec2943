//! Reads chosen sums of a response straight from its point sources, without solving the lattice.
//!
//! Each probe keeps its coupling to every source, and both lists grow. So the cost of a reading
//! depends on the crack and not on the lattice. The probes are dealt to the ranks in turn.

use std::ops::Range;

use crate::parallel::Group;
use crate::solver::backends::capacitance::{BATCH, batch_rows};
use crate::solver::backends::green::support::Row;
use crate::solver::simd::dots;

/// The probes that are read together.
const STREAMS: usize = 8;

/// A list of sources that only ever grows at its end.
pub trait SourceList {
    /// Appends this rank's share of what each probe reads of each of these sources at unit
    /// strength, as `[probe][source]`.
    fn couple(&mut self, probes: &[Row], sources: Range<usize>, couplings: &mut Vec<f64>);
}

#[derive(Default)]
pub struct Couplings {
    /// The probes by number. New ones go at the end, and one that was removed is empty and reads zero.
    pub rows: Vec<Row>,
    /// Empty but on the rank that holds the probe.
    couplings: Vec<Vec<f64>>,
    known_sources: usize,
    /// As `[case][probe]`.
    readings: Vec<f64>,
    /// The numbers of this rank's probes. Readings take them in alternating directions, so that
    /// those read last are still in cache.
    held: Vec<usize>,
    backwards: bool,
    shared: Vec<f64>,
}

impl Couplings {
    pub fn remove(&mut self, number: usize) {
        self.rows[number] = Row::default();
        self.couplings.get_mut(number).map(std::mem::take);
    }

    pub fn readings(&self, case: usize) -> &[f64] {
        &self.readings[case * self.rows.len()..][..self.rows.len()]
    }

    /// Adds to the first source, given this rank's share of the new response. Collective.
    pub fn add_to_first(&mut self, group: &Group, response: &[f64]) {
        let mut added = Vec::from_iter(self.rows.iter().map(|row| row.dot(response)));
        if !added.is_empty() {
            group.sum_in_place(&mut added);
        }
        for (couplings, more) in self.couplings.iter_mut().zip(added) {
            couplings.iter_mut().take(1).for_each(|first| *first += more);
        }
    }

    /// Each case has a strength for each source. Collective.
    pub fn read(&mut self, group: &Group, sources: &mut impl SourceList, cases: &[Vec<f64>]) {
        let (count, block) = (cases[0].len(), batch_rows(cases[0].len().max(self.rows.len())));
        let known_probes = self.couplings.len();
        for first in (self.known_sources..count).step_by(block).filter(|_| known_probes > 0) {
            self.couple(group, sources, 0..known_probes, first..count.min(first + block));
        }
        self.known_sources = count;
        self.couplings.resize(self.rows.len(), Vec::new());
        for first in (known_probes..self.rows.len()).step_by(block) {
            self.couple(group, sources, first..self.rows.len().min(first + block), 0..count);
        }
        self.readings.clear();
        self.readings.resize(cases.len() * self.rows.len(), 0.0);
        self.held.clear();
        self.held.extend((0..self.rows.len()).filter(|&number| !self.couplings[number].is_empty()));
        self.backwards = !self.backwards;
        if self.backwards {
            self.held.reverse();
        }
        for numbers in self.held.chunks(STREAMS) {
            let couplings =
                std::array::from_fn(|k| &self.couplings[numbers[k % numbers.len()]][..]);
            for (readings, strengths) in self.readings.chunks_mut(self.rows.len()).zip(cases) {
                for (&number, reading) in numbers.iter().zip(dots::<STREAMS>(couplings, strengths))
                {
                    readings[number] = reading;
                }
            }
        }
        group.sum_in_place(&mut self.readings);
    }

    fn couple(
        &mut self,
        group: &Group,
        all: &mut impl SourceList,
        probes: Range<usize>,
        sources: Range<usize>,
    ) {
        self.shared.clear();
        all.couple(&self.rows[probes.clone()], sources.clone(), &mut self.shared);
        group.sum_in_place(&mut self.shared);
        for (number, new) in probes.zip(self.shared.chunks_exact(sources.len())) {
            if number % group.size() != group.rank() || self.rows[number].is_empty() {
                continue;
            }
            let couplings = &mut self.couplings[number];
            // Doubling would waste up to half of the memory.
            if couplings.len() + new.len() > couplings.capacity() {
                couplings.reserve_exact(new.len() + BATCH + couplings.len() / 16);
            }
            couplings.extend(new);
        }
    }
}
