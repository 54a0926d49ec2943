//! The two kinds of source that a probe feels.

use std::ops::Range;

use super::couplings::SourceList;
use crate::solver::backends::green::support::{Row, Support};
use crate::solver::backends::green::torus::potential::PotentialTable;
use crate::solver::backends::green::torus::table::Table;
use crate::solver::grid::Point;

/// The permanent forces f as one source, and then the rows of U.
pub struct OwnSources<'a, const C: usize> {
    pub table: &'a mut Table<C>,
    pub support: &'a Support<C>,
    pub forces: &'a [(usize, f64)],
    pub rows: &'a [Row],
    pub responses: &'a mut Vec<f64>,
}

impl<const C: usize> SourceList for OwnSources<'_, C> {
    fn couple(&mut self, probes: &[Row], sources: Range<usize>, couplings: &mut Vec<f64>) {
        let Self { table, support, forces, responses, .. } = self;
        let rows = &self.rows[sources.start.saturating_sub(1)..sources.end - 1];
        // G is symmetric, so the look-ups start from whichever side is new.
        if sources.start > 0 {
            table.respond_to_rows(support, rows.iter().copied(), responses);
            for probe in probes {
                couplings.extend(responses.chunks_exact(support.slots()).map(|r| probe.dot(r)));
            }
            return;
        }
        table.respond_to_rows(support, probes.iter().copied(), responses);
        for response in responses.chunks_exact(support.slots()) {
            couplings.push(forces.iter().map(|&(slot, force)| force * response[slot]).sum());
            couplings.extend(rows.iter().map(|row| row.dot(response)));
        }
    }
}

/// The potential's sources, as the probes see them.
pub struct PotentialSources<'a, const C: usize> {
    pub table: &'a mut PotentialTable<C>,
    pub support: &'a Support<C>,
    pub points: &'a [Point],
}

impl<const C: usize> SourceList for PotentialSources<'_, C> {
    fn couple(&mut self, probes: &[Row], sources: Range<usize>, couplings: &mut Vec<f64>) {
        let sources = &self.points[sources];
        for probe in probes {
            let start = couplings.len();
            couplings.resize(start + sources.len(), 0.0);
            for (slot, weight) in probe.terms() {
                let point = self.support.points()[slot / C];
                for (coupling, &source) in couplings[start..].iter_mut().zip(sources) {
                    *coupling += weight * self.table.look_up(point, source)[slot % C];
                }
            }
        }
    }
}
