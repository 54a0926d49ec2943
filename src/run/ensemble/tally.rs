//! How an ensemble's members have fared in this start, and how long the others will take.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// What a group tells the world's root of a member.
#[derive(Serialize, Deserialize)]
pub struct Report {
    pub series: usize,
    pub name: String,
    /// The name of its stop, or why it met none.
    pub ending: Result<String>,
    pub iterations: usize,
    pub steps: usize,
    pub seconds: f64,
}

/// The time that the members of one series take.
#[derive(Clone, Default)]
pub struct Pace {
    /// The share of the world that one member takes.
    pub share: f64,
    /// Of one member. Only its ratio to the other series' counts.
    pub expected_seconds: f64,
    /// The members that still have steps to take.
    pub pending: u64,
    pub timed: u64,
    pub timed_seconds: f64,
}

#[derive(Clone, Default)]
pub struct Tally {
    pub members: u64,
    /// How many have met each stop, by its name.
    pub stops: BTreeMap<String, u64>,
    pub failed: u64,
    pub interrupted: u64,
    pub iterations: usize,
    pub steps: usize,
    pub(super) paces: Vec<Pace>,
}

impl Tally {
    /// The members that have met a stop or failed.
    pub fn ended(&self) -> u64 {
        self.stops.values().sum::<u64>() + self.failed
    }

    /// The members that were interrupted or never started.
    pub fn left(&self) -> u64 {
        self.members - self.ended()
    }

    /// Unknown until a member has been timed. A series that has none takes its expected time, by
    /// as much longer as the others have.
    pub fn seconds_left(&self, elapsed: f64) -> Option<f64> {
        let sum = |term: &dyn Fn(&Pace) -> f64| self.paces.iter().map(term).sum::<f64>();
        let expected = sum(&|pace| pace.timed as f64 * pace.expected_seconds);
        let slowness = (expected > 0.0).then(|| sum(&|pace| pace.timed_seconds) / expected)?;
        let each = |pace: &Pace| match pace.timed {
            0 => slowness * pace.expected_seconds,
            timed => pace.timed_seconds / timed as f64,
        };
        let longest =
            self.paces.iter().filter(|pace| pace.pending > 0).map(each).fold(0.0, f64::max);
        // What the members in progress have done.
        let begun = (elapsed - sum(&|pace| pace.share * pace.timed_seconds)).clamp(0.0, longest);
        Some((sum(&|pace| pace.share * pace.pending as f64 * each(pace)) - begun).max(0.0))
    }

    /// How the ensemble as a whole has ended.
    pub fn outcome(&self) -> Result<()> {
        match (self.left(), self.failed) {
            (0, 0) => Ok(()),
            (0, failed) => Err(Error::Failure(format!(
                "{failed} of {} members failed; the others are whole",
                self.members
            ))),
            _ => Err(Error::Interrupted),
        }
    }

    pub(super) fn add(&mut self, report: Report) {
        self.iterations += report.iterations;
        self.steps += report.steps;
        let pace = &mut self.paces[report.series];
        if report.steps > 0 || report.ending.is_err() {
            pace.pending = pace.pending.saturating_sub(1);
        }
        if report.steps > 0 {
            (pace.timed, pace.timed_seconds) =
                (pace.timed + 1, pace.timed_seconds + report.seconds);
        }
        match report.ending {
            Ok(stop) => *self.stops.entry(stop).or_default() += 1,
            Err(Error::Interrupted) => self.interrupted += 1,
            Err(error) => {
                log::error!("{}: {error}", report.name);
                self.failed += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_members_that_were_timed() {
        let pace =
            |expected_seconds| Pace { share: 0.5, expected_seconds, pending: 4, ..Pace::default() };
        let mut tally = Tally { paces: vec![pace(10.0), pace(1.0)], ..Tally::default() };
        let report = |steps, seconds| {
            let (name, ending) = (String::new(), Ok("beams".into()));
            Report { series: 0, name, ending, iterations: 0, steps, seconds }
        };
        tally.add(report(0, 0.1));
        assert_eq!(tally.seconds_left(5.0), None);
        (0..2).for_each(|_| tally.add(report(9, 30.0)));
        // Two groups have 2 × 30 s and 4 × 3 s to go.
        assert_eq!(tally.seconds_left(30.0), Some(36.0));
        assert_eq!(tally.seconds_left(40.0), Some(26.0));
    }
}
