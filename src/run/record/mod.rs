//! `run.h5`: the record of a run, which is also its checkpoint.
//!
//! The input, the breaks and the steps are the whole state. Random numbers follow from the seed,
//! and the factor is rebuilt from the crack.

mod read;
mod write;

pub use write::{Timing, write_record};

use crate::lattice::{Beam, Draws, Purpose};
use crate::simulation::Step;

const FORMAT_VERSION: i64 = 1;

type Real = fn(&mut Step) -> &mut f64;
type Count = fn(&mut Step) -> &mut usize;

/// The datasets under `/steps`.
const REALS: [(&str, Real); 6] = [
    ("time", |step| &mut step.time),
    ("load", |step| &mut step.load),
    ("radius", |step| &mut step.radius),
    ("volume", |step| &mut step.volume),
    ("leak_off", |step| &mut step.leak_off),
    ("seconds", |step| &mut step.seconds),
];
const COUNTS: [(&str, Count); 3] = [
    ("beams", |step| &mut step.beams),
    ("burst", |step| &mut step.burst),
    ("iterations", |step| &mut step.iterations),
];

/// A record as it was read back.
#[derive(Default)]
pub struct Record {
    pub input: String,
    pub stop: String,
    /// For each property, a hash of the values that came from a file.
    pub fingerprints: Vec<u64>,
    pub beams: Vec<Beam>,
    pub steps: Vec<Step>,
}

fn beam_words(beam: &Beam) -> [u64; 3] {
    [beam.orientation as usize, beam.i, beam.j].map(|index| index as u64)
}

fn step_words(mut step: Step) -> impl Iterator<Item = u64> {
    let reals = REALS.map(|(_, column)| column(&mut step).to_bits());
    reals.into_iter().chain(COUNTS.map(|(_, column)| *column(&mut step) as u64))
}

/// Of the contents and not of the bytes, so that a repacked or annotated file still passes.
fn checksum(input: &str, beams: &[Beam], steps: &[Step]) -> u64 {
    let words = input.bytes().map(u64::from).chain(beams.iter().flat_map(beam_words));
    let words = words.chain(steps.iter().copied().flat_map(step_words));
    words.fold(Draws::new(0, Purpose::Checksum), Draws::with).key()
}
