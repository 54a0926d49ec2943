//! What format 1 did differently. Released records depend on every line of it.

use super::contents::{Record, hash};
use crate::case::Case;
use crate::input::identity;
use crate::loading::State;
use crate::simulation::Trusted;

/// In the order of its checksum, which runs beam by beam and then step by step.
pub const BREAKS: [&str; 3] = ["breaks/orientation", "breaks/i", "breaks/j"];
pub const REALS: [&str; 6] =
    ["steps/time", "steps/load", "steps/radius", "steps/volume", "steps/leak_off", "steps/seconds"];
pub const COUNTS: [&str; 3] = ["steps/beams", "steps/burst", "steps/iterations"];

pub fn checksum(record: &Record) -> u64 {
    let entry = |name, row: usize| record.dataset(name).get(row).copied().unwrap_or(f64::NAN);
    let rows = |name| 0..record.dataset(name).len();
    let beams = rows(BREAKS[0]).flat_map(|row| BREAKS.map(|name| entry(name, row) as u64));
    let steps = rows(REALS[0]).flat_map(|row| {
        let reals = REALS.map(|name| entry(name, row).to_bits());
        reals.into_iter().chain(COUNTS.map(|name| entry(name, row) as u64))
    });
    hash(record.input.bytes().map(u64::from).chain(beams).chain(steps))
}

/// It stored none.
pub fn identity(input: &str) -> String {
    identity::of(&input.parse().unwrap_or_default(), &toml::Table::new()).to_string()
}

/// It stored no state either, but its steps imply it. They count as checked.
pub fn state(record: &Record, case: &Case) -> (State, Trusted) {
    let (steps, stepping) = (record.steps(), case.injection().map(|injection| injection.stepping));
    let last = steps.last().copied().unwrap_or_default();
    let dt = stepping.map_or(0.0, |stepping| {
        steps.iter().fold(stepping.first_dt(), |dt, step| stepping.next_dt(dt, step.burst > 0))
    });
    let state = State::of(&[
        ("time", last.time),
        ("volume", last.volume),
        ("dt", dt),
        ("last_break", steps.iter().rfind(|step| step.burst > 0).map_or(0.0, |step| step.time)),
        ("arrested", (record.stop == "arrested").into()),
    ]);
    (state.clone(), Trusted { steps: steps.len(), state })
}
