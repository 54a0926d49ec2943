//! The members that differ only in their seeds: their folder, their ranks and their checks.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::layout;
use super::tally::Pace;
use crate::error::{Error, Result};
use crate::input::Combination;
use crate::parallel::{Group, memory};
use crate::plan::expected_seconds;
use crate::run::folder::{Folder, names_in};
use crate::run::job::{Existing, Job, check_contents, plan, to_its_end};
use crate::run::record::Record;
use crate::run::resume;

pub struct Series {
    pub combination: Combination,
    pub folder: PathBuf,
    /// Of each member.
    pub ranks: usize,
    pub job: Job,
    pub expected_seconds: f64,
}

impl Series {
    /// Gives a member the least multiple of `least_ranks` that divides the world and holds its
    /// whole crack, or else the most. Collective.
    pub fn plan(
        world: &Group,
        (combination, folder): (Combination, PathBuf),
        least_ranks: usize,
        existing: Existing,
    ) -> Result<Self> {
        let (input, allowance) = (&combination.input, memory::Allowance::of(world));
        let choices = (least_ranks..=world.size().min(input.size[1])).step_by(least_ranks);
        let mut choices = choices.filter(|&ranks| world.size().is_multiple_of(ranks));
        let whole = to_its_end(input);
        let fits = |&ranks: &usize| {
            matches!(plan(&whole, ranks, allowance).footprint.check(&whole), Ok(None))
        };
        let most = choices.clone().last().unwrap_or(least_ranks);
        let ranks = choices.find(fits).unwrap_or(most);
        let job =
            combination.blame(Job::of(world, input, plan(input, ranks, allowance), existing))?;
        let expected_seconds = expected_seconds(input) / ranks as f64;
        Ok(Self { combination, folder, ranks, job, expected_seconds })
    }

    /// Refuses what is wrong with the whole series. What is wrong with one member alone fails only
    /// that member. One rank calls it, in a world of so many.
    pub fn check(&self, seeds: &RangeInclusive<u64>, world_ranks: usize) -> Result<Pace> {
        self.combination.blame(check_contents(&self.combination.input))?;
        for path in self.folder.ancestors().take(1 + self.combination.values.len()) {
            Folder { path: path.to_owned() }.check_is_no_file()?;
        }
        let mut pending = seeds.end() - seeds.start() + 1;
        for seed in names_in(&self.folder).filter_map(|name| layout::seed_of(&name)) {
            let folder = Folder { path: layout::member(&self.folder, seed) };
            if seeds.contains(&seed) && folder.holds_run() && self.is_finished(&folder, seed)? {
                pending -= 1;
            }
        }
        let (share, expected_seconds) =
            (self.ranks as f64 / world_ranks as f64, self.expected_seconds);
        Ok(Pace { share, expected_seconds, pending, ..Pace::default() })
    }

    /// It fails if the member's run may be neither resumed nor replaced.
    fn is_finished(&self, folder: &Folder, seed: u64) -> Result<bool> {
        let input = self.combination.input.with_seed(seed);
        self.job.check_folder(folder, &input)?;
        if let Err(in_use @ Error::Input(_)) = folder.lock() {
            return Err(in_use);
        }
        let Some(Ok(record)) =
            (self.job.existing == Existing::Resume).then(|| Record::read(&folder.record()))
        else {
            return Ok(false);
        };
        resume::check_input(&folder.record(), &record, &input)?;
        let recorded = record.input.parse::<toml::Table>().unwrap_or_default();
        Ok(record.has_stopped() && recorded.get("stop") == input.resolved.get("stop"))
    }
}
