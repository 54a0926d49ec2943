//! Shares one reading of the factor among the changes of several steps.
//!
//! Old rows of R never change, so their part of a new row's w can be found before its turn.
//! A pass for one step waits on memory, and one for many costs little more. So it takes speculative
//! columns along. A miss only wastes its share of that pass, and never changes a result.

use super::woodbury::{Green, LookAhead};
use crate::solver::backends::capacitance::PANEL;
use crate::solver::problem::Change;

/// The rows that share a pass.
const COLUMNS: usize = PANEL;
/// The rows whose head starts are kept, in case their turn comes late.
const MOST_KEPT: usize = 2 * COLUMNS;
/// A rank's share of a factor smaller than this stays in cache, and gains nothing.
const SMALLEST_BYTES: f64 = 12e6;
/// Its vectors, which every rank holds whole, may add this much to a rank's share of the factor.
const LARGEST_SHARE: f64 = 0.25;
/// A shared pass takes as long as this many plain ones, beyond the one that it replaces.
const EXTRA_PASSES: f64 = 1.5;
/// Once speculation has stopped paying, it is tried again at this cost for each plain pass.
const TRIAL_SHARE: f64 = 0.05;
const MOST_CREDIT: f64 = 12.0;

/// What looking ahead takes on a rank, beside its share of a factor of so many rows. It is 0 where
/// the run does not look ahead.
pub fn look_ahead_bytes(rows: usize, factor_bytes: f64) -> f64 {
    // The head starts, and a batch's couplings, sums, their panels, responses and reduction.
    let bytes = ((MOST_KEPT + 6 * COLUMNS) * rows * size_of::<f64>()) as f64;
    if factor_bytes >= SMALLEST_BYTES.max(bytes / LARGEST_SHARE) { bytes } else { 0.0 }
}

impl<const C: usize> Green<C> {
    /// If the waiting changes need a pass, lets the first of the `likely` ones share it. Collective.
    pub(super) fn look_ahead(&mut self, likely: &mut dyn Iterator<Item = Change>) {
        let is_small = look_ahead_bytes(self.rows.len(), self.factor.bytes()) == 0.0;
        // A forecast may scan a force for every link, which must take less than the pass that it saves.
        let is_dear = !self.reads_probes
            && self.known_changes.pow(2) < 8 * self.shape.size[0] * self.shape.size[1];
        if is_small || is_dear || !self.complete || !(1..=COLUMNS / 2).contains(&self.waiting.len())
        {
            return;
        }
        let Self { waiting, support, look_ahead, .. } = self;
        let waiting = waiting.iter().map(|change| support.row(&change.row.spring));
        let mut rows: Vec<_> = waiting.filter(|row| look_ahead.position(row).is_none()).collect();
        if rows.is_empty() || look_ahead.credit < 0.0 {
            let gain = if rows.is_empty() { 1.0 } else { TRIAL_SHARE };
            look_ahead.credit = MOST_CREDIT.min(look_ahead.credit + gain);
            return;
        }
        let mut is_first = true;
        while rows.len() < COLUMNS {
            let Some(change) = likely.next() else { break };
            for pending in self.rows_of(change) {
                let row = self.support.row(&pending.row.spring);
                let is_new = self.look_ahead.position(&row).is_none();
                // Forecasts get worse with distance, so the next ones wait until the last are used up.
                if std::mem::take(&mut is_first) && !is_new {
                    return;
                }
                rows.extend((is_new && rows.len() < COLUMNS).then_some(row));
            }
        }
        if is_first {
            return;
        }
        if self.group.is_root() {
            log::debug!("{}: looking {} rows ahead", self.shape.name, rows.len());
        }
        self.couple(&rows);
        let LookAhead { kept, credit } = &mut self.look_ahead;
        kept.extend(rows.into_iter().zip(self.factor.head_starts(&self.columns)));
        kept.drain(..kept.len().saturating_sub(MOST_KEPT));
        *credit -= EXTRA_PASSES;
    }
}
