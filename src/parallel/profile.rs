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

const PHASES: usize = Phase::ALL.len();

impl Phase {
    pub const ALL: [Self; 8] = [
        Self::Transforms,
        Self::Transposes,
        Self::Factor,
        Self::Stencil,
        Self::Halos,
        Self::Reductions,
        Self::Output,
        Self::Other,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Transforms => "transforms",
            Self::Transposes => "transposes",
            Self::Factor => "factor",
            Self::Stencil => "stencil",
            Self::Halos => "halos",
            Self::Reductions => "reductions",
            Self::Output => "output",
            Self::Other => "other",
        }
    }
}

/// One phase over all the ranks of a run.
#[derive(Clone, Copy, Debug)]
pub struct PhaseReport {
    pub phase: Phase,
    pub least_seconds: f64,
    pub mean_seconds: f64,
    pub greatest_seconds: f64,
    /// Summed over the ranks. A rank's part in a reduction or a gather counts as one message.
    pub messages: u64,
    pub bytes: u64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub seconds: f64,
    pub messages: u64,
    pub bytes: u64,
}

/// A stopwatch that charges every moment to exactly one phase.
pub(super) struct Profile {
    current: Cell<(Phase, Instant)>,
    tallies: [Cell<Tally>; PHASES],
}

/// Charges time to a phase until it is dropped.
#[must_use]
pub struct Timer<'a> {
    profile: &'a Profile,
    outer: Phase,
}

impl Profile {
    pub fn new() -> Self {
        Self { current: Cell::new((Phase::Other, Instant::now())), tallies: Default::default() }
    }

    pub fn enter(&self, phase: Phase) -> Timer<'_> {
        Timer { profile: self, outer: self.switch(phase) }
    }

    pub fn count(&self, phase: Phase, messages: usize, bytes: usize) {
        self.tallies[phase as usize].update(|tally| Tally {
            messages: tally.messages + messages as u64,
            bytes: tally.bytes + bytes as u64,
            ..tally
        });
    }

    pub fn tallies(&self) -> [Tally; PHASES] {
        self.switch(self.current.get().0);
        self.tallies.each_ref().map(Cell::get)
    }

    pub fn reset(&self) {
        self.switch(self.current.get().0);
        self.tallies.iter().for_each(|tally| tally.set(Tally::default()));
    }

    fn switch(&self, phase: Phase) -> Phase {
        let now = Instant::now();
        let (previous, since) = self.current.replace((phase, now));
        let spent = (now - since).as_secs_f64();
        self.tallies[previous as usize]
            .update(|tally| Tally { seconds: tally.seconds + spent, ..tally });
        previous
    }
}

impl Drop for Timer<'_> {
    fn drop(&mut self) {
        self.profile.switch(self.outer);
    }
}
