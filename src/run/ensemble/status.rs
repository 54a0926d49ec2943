//! What has become of the runs below a folder. It changes nothing, and starts no MPI.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::layout;
use crate::error::{Error, Result};
use crate::run::folder::{Folder, names_in};
use crate::run::record::{FAILED, RUNNING, Record};

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Finished,
    Running,
    /// By a signal or the wall time, or because its job was killed.
    Interrupted,
    Failed,
    Missing,
}

pub struct Run {
    pub folder: PathBuf,
    pub seed: Option<u64>,
    pub state: State,
    /// The stop of a finished run.
    pub stop: Option<String>,
    /// At its last checkpoint.
    pub steps: usize,
    pub beams: usize,
    /// Why it failed.
    pub message: Option<String>,
}

/// The runs that lie side by side in one folder.
pub struct Listing {
    pub folder: PathBuf,
    pub runs: Vec<Run>,
    /// Those that were asked for and have no record.
    pub missing_seeds: Vec<RangeInclusive<u64>>,
}

impl State {
    pub const ALL: [Self; 5] =
        [Self::Finished, Self::Running, Self::Interrupted, Self::Failed, Self::Missing];

    pub fn name(self) -> &'static str {
        ["finished", "running", "interrupted", "failed", "missing"][self as usize]
    }
}

impl Listing {
    pub fn count(&self, state: State) -> u64 {
        let lengths = self.missing_seeds.iter().map(|seeds| seeds.end() - seeds.start() + 1);
        let absent = if state == State::Missing { lengths.sum() } else { 0 };
        absent + self.runs.iter().filter(|run| run.state == state).count() as u64
    }
}

/// Follows links, and enters no folder twice.
pub fn survey(top: &Path) -> Result<Vec<Listing>> {
    let refuse = |fault: &str| Err(Error::Input(format!("{} {fault}", top.display())));
    let Some(real) = top.canonicalize().ok().filter(|real| real.is_dir()) else {
        return refuse("is no folder; give the `--out` of a run or of an ensemble");
    };
    let mut listings = Vec::new();
    if is_run(top) {
        let runs = vec![Run::of(top, None)];
        listings.push(Listing { folder: top.to_owned(), runs, missing_seeds: Vec::new() });
    } else {
        // A link that leads back up would bring in the runs beside `top`.
        visit(top, &mut real.ancestors().map(Path::to_owned).collect(), &mut listings)?;
    }
    if listings.is_empty() { refuse("holds no run yet") } else { Ok(listings) }
}

fn is_run(path: &Path) -> bool {
    let folder = Folder { path: path.to_owned() };
    folder.holds_run() || folder.is_in_use() == Some(true)
}

fn visit(
    folder: &Path,
    entered: &mut FxHashSet<PathBuf>,
    listings: &mut Vec<Listing>,
) -> Result<()> {
    if let Err(cause) = folder.read_dir() {
        return Err(Error::Failure(format!("cannot read {}: {cause}", folder.display())));
    }
    let mut names: Vec<_> = names_in(folder).collect();
    names.sort_by(|a, b| by_number(a, b));
    // A folder goes by its own name rather than by that of a link beside it.
    names.sort_by_cached_key(|name| folder.join(name).is_symlink());
    let (mut runs, mut below, mut present) = (Vec::new(), Vec::new(), Vec::new());
    for name in &names {
        let (path, seed) = (folder.join(name), layout::seed_of(name));
        let Some(real) = path.canonicalize().ok().filter(|real| real.is_dir()) else { continue };
        let is_new = entered.insert(real);
        if !is_run(&path) {
            below.extend(is_new.then_some(path));
        } else {
            present.extend(seed);
            runs.extend(is_new.then(|| Run::of(&path, seed)));
        }
    }
    let mut wanted: Vec<_> = names.iter().filter_map(|name| layout::marked_seeds(name)).collect();
    if wanted.is_empty() {
        // Without a mark, only the gaps between the members can be known.
        let seeds = || names.iter().filter_map(|name| layout::seed_of(name));
        wanted.extend(seeds().min().zip(seeds().max()).map(|(first, last)| first..=last));
    }
    let missing_seeds = gaps(wanted, present);
    if !runs.is_empty() || !missing_seeds.is_empty() {
        listings.push(Listing { folder: folder.to_owned(), runs, missing_seeds });
    }
    below.iter().try_for_each(|path| visit(path, entered, listings))
}

/// Puts `seed-2` before `seed-10`, and `size=64` before `size=128`.
fn by_number(a: &str, b: &str) -> Ordering {
    let parts = |name: &str| {
        let (stem, end) = name.split_once('=').or(name.rsplit_once('-')).unwrap_or((name, ""));
        (stem.to_owned(), end.parse().unwrap_or(f64::INFINITY))
    };
    let ((stem_a, number_a), (stem_b, number_b)) = (parts(a), parts(b));
    stem_a.cmp(&stem_b).then(number_a.total_cmp(&number_b)).then(a.cmp(b))
}

/// The wanted seeds that are not present, as the fewest ranges.
fn gaps(mut wanted: Vec<RangeInclusive<u64>>, mut present: Vec<u64>) -> Vec<RangeInclusive<u64>> {
    wanted.sort_by_key(|seeds| *seeds.start());
    present.sort_unstable();
    let (mut gaps, mut next) = (Vec::<RangeInclusive<u64>>::new(), 0);
    for seeds in wanted {
        next = next.max(*seeds.start());
        let inside = present.iter().copied().filter(|seed| seeds.contains(seed));
        let end = seeds.end().saturating_add(1);
        for seed in inside.chain([end]) {
            if seed > next {
                let joined = gaps.pop_if(|last| last.end() + 1 == next);
                gaps.push(joined.map_or(next, |last| *last.start())..=seed - 1);
            }
            next = next.max(if seed == end { end } else { seed + 1 });
        }
    }
    gaps
}

impl Run {
    fn of(path: &Path, seed: Option<u64>) -> Self {
        let folder = Folder { path: path.to_owned() };
        // The lock comes first: a run that ends in between then shows its stop.
        let in_use = folder.is_in_use();
        let (record, fault) = match folder.record().exists().then(|| Record::read(&folder.record()))
        {
            Some(Ok(record)) => (Some(record), None),
            Some(Err(fault)) => (None, Some(fault.to_string())),
            None => (None, None),
        };
        let state = match &record {
            Some(record) if record.has_stopped() => State::Finished,
            _ if in_use == Some(true) => State::Running,
            Some(record) if record.stop == RUNNING && in_use.is_none() => State::Running,
            Some(record) if record.stop != FAILED => State::Interrupted,
            None if fault.is_none() => State::Missing,
            _ => State::Failed,
        };
        let record = record.unwrap_or_default();
        Self {
            folder: folder.path,
            seed,
            state,
            steps: record.dataset("steps/time").len(),
            beams: record.dataset("breaks/i").len(),
            stop: (state == State::Finished).then_some(record.stop),
            message: fault.or(record.failure).filter(|_| state == State::Failed),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]
        #[test]
        fn the_gaps_are_the_wanted_seeds_that_are_absent(
            wanted in prop::collection::vec((0..30_u64, 0..10_u64), 0..4),
            present in prop::collection::vec(0..40_u64, 0..20),
        ) {
            let wanted: Vec<_> = wanted.into_iter().map(|(first, more)| first..=first + more).collect();
            let is_absent = |seed: &u64| wanted.iter().any(|seeds| seeds.contains(seed)) && !present.contains(seed);
            let found = gaps(wanted.clone(), present.clone());
            prop_assert!(found.windows(2).all(|pair| pair[0].end() + 1 < *pair[1].start()));
            prop_assert!(found.into_iter().flatten().eq((0..50).filter(is_absent)));
        }
    }
}
