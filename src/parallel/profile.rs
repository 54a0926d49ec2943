//! Where the time went, and what was sent meanwhile.

use std::cell::Cell;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    Transforms,
    Transposes,
    Factor,
    Stencil,
    Halos,
    Reductions,
    Output,
    Other,
}

/// Of the phases, in their order.
pub const NAMES: [&str; Phase::Other as usize + 1] =
    ["transforms", "transposes", "factor", "stencil", "halos", "reductions", "output", "other"];

/// One phase over all the ranks of a run.
#[derive(Clone, Copy, Debug)]
pub struct PhaseReport {
    pub name: &'static str,
    pub least_seconds: f64,
    pub mean_seconds: f64,
    pub greatest_seconds: f64,
    /// Summed over the ranks. A rank's part in a reduction or a gather counts as one message.
    pub messages: u64,
    pub bytes: u64,
}

/// A stopwatch that charges every moment to exactly one phase, and counts what each has sent.
pub(super) struct Profile {
    current: Cell<(Phase, Instant)>,
    seconds: [Cell<f64>; NAMES.len()],
    messages: [Cell<f64>; NAMES.len()],
    bytes: [Cell<f64>; NAMES.len()],
}

/// Charges time to a phase until it is dropped.
#[must_use]
pub struct Timer<'a> {
    profile: &'a Profile,
    outer: Phase,
}

impl Profile {
    pub fn new() -> Self {
        let (seconds, messages, bytes) = Default::default();
        Self { current: Cell::new((Phase::Other, Instant::now())), seconds, messages, bytes }
    }

    pub fn enter(&self, phase: Phase) -> Timer<'_> {
        Timer { profile: self, outer: self.switch(phase) }
    }

    pub fn count(&self, phase: Phase, messages: usize, bytes: usize) {
        self.messages[phase as usize].update(|sum| sum + messages as f64);
        self.bytes[phase as usize].update(|sum| sum + bytes as f64);
    }

    /// The seconds, the messages and the bytes, up to this moment.
    pub fn totals(&self) -> [&[Cell<f64>; NAMES.len()]; 3] {
        self.switch(self.current.get().0);
        [&self.seconds, &self.messages, &self.bytes]
    }

    fn switch(&self, phase: Phase) -> Phase {
        let now = Instant::now();
        let (previous, since) = self.current.replace((phase, now));
        self.seconds[previous as usize].update(|sum| sum + (now - since).as_secs_f64());
        previous
    }
}

impl Drop for Timer<'_> {
    fn drop(&mut self) {
        self.profile.switch(self.outer);
    }
}
