//! Shares one reading of the factor among the changes of several steps.
//!
//! Old rows of R never change, so their part of a new row's w can be found before its turn.
//! A pass for one step waits on memory, and one for many costs little more. A wrong guess only
//! wastes its share of that pass, and never changes a result.

use std::collections::VecDeque;

use super::Green;
use super::factor::HeadStart;
use super::nodes::Row;
use super::wide_pass::PANEL;
use crate::parallel::Phase;
use crate::solver::Spring;

/// The rows that share a pass.
const BATCH: usize = PANEL;
/// The rows whose head starts are kept, in case their turn comes late.
const MOST_KEPT: usize = 2 * BATCH;
/// A rank's share of a factor smaller than this stays in cache, and gains nothing.
const SMALLEST_BYTES: f64 = 12e6;
/// Its vectors, which every rank holds whole, may add this much to a rank's share of the factor.
const LARGEST_SHARE: f64 = 0.25;
/// A shared pass takes as long as this many plain ones, beyond the one that it replaces.
const EXTRA_PASSES: f64 = 1.5;
/// Once guessing has stopped paying, it is tried again at this cost for each plain pass.
const TRIAL_SHARE: f64 = 0.05;
const MOST_CREDIT: f64 = 12.0;

/// What looking ahead takes on a rank, beside its share of a factor of so many rows. It is 0 where
/// the run does not look ahead.
pub fn foresight_bytes(rows: usize, factor_bytes: f64) -> f64 {
    // The head starts, and a batch's couplings, sums, their panels, responses and reduction.
    let bytes = ((MOST_KEPT + 6 * BATCH) * rows * size_of::<f64>()) as f64;
    if factor_bytes >= SMALLEST_BYTES.max(bytes / LARGEST_SHARE) { bytes } else { 0.0 }
}

#[derive(Default)]
pub struct Foresight {
    kept: VecDeque<(Row, HeadStart)>,
    /// The passes that guessing has lately saved. It reads no clock, so all ranks decide alike.
    credit: f64,
}

impl Foresight {
    fn position(&self, row: &Row) -> Option<usize> {
        self.kept.iter().position(|(known, _)| known == row)
    }

    pub fn take(&mut self, row: &Row) -> HeadStart {
        let entry = self.position(row).and_then(|position| self.kept.remove(position));
        entry.map(|(_, start)| start).unwrap_or_default()
    }
}

impl<const C: usize> Green<C> {
    /// If the waiting changes need a pass, lets the first of the `likely` ones share it. Collective.
    pub fn look_ahead(&mut self, likely: impl Iterator<Item = Spring>) {
        let is_small = foresight_bytes(self.rows.len(), self.factor.bytes()) == 0.0;
        if is_small || !self.complete || !(1..=BATCH / 2).contains(&self.waiting.len()) {
            return;
        }
        let Self { waiting, nodes, foresight, .. } = self;
        let is_new = |row: &Row| foresight.position(row).is_none();
        let waiting = waiting.iter().map(|change| nodes.row(&change.spring));
        let mut rows: Vec<_> = waiting.filter(is_new).collect();
        if rows.is_empty() || foresight.credit < 0.0 {
            let gain = if rows.is_empty() { 1.0 } else { TRIAL_SHARE };
            foresight.credit = MOST_CREDIT.min(foresight.credit + gain);
            return;
        }
        // Guesses get worse with distance, so the next batch waits until the last is used up.
        let mut guesses = likely.map(|spring| nodes.row(&spring)).peekable();
        if !guesses.peek().is_some_and(is_new) {
            return;
        }
        rows.extend(guesses.filter(is_new).take(BATCH - rows.len()));

        let group = self.group.clone();
        let _timer = group.time(Phase::Factor);
        self.couple(&rows);
        let Foresight { kept, credit } = &mut self.foresight;
        kept.extend(rows.into_iter().zip(self.factor.head_starts(&self.columns)));
        kept.drain(..kept.len().saturating_sub(MOST_KEPT));
        *credit -= EXTRA_PASSES;
    }
}
