//! An ensemble: one ordinary run for each seed, on whichever group of ranks is free.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::driver::{Driver, Ending};
use super::folder::Folder;
use super::job::{Job, check_contents};
use super::record::Record;
use super::resume;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::parallel::{Dealer, Group, panics};

const PREFIX: &str = "seed-";

pub struct Ensemble<'a> {
    pub input: &'a Input,
    pub path: &'a Path,
    pub seeds: RangeInclusive<u64>,
    /// It must divide the world's ranks.
    pub ranks_per_run: usize,
    pub job: Job,
}

/// How the members have fared in this start.
#[derive(Clone, Default)]
pub struct Tally {
    pub members: u64,
    /// How many have met each stop, by its name.
    pub stops: BTreeMap<String, u64>,
    pub failed: u64,
    pub interrupted: u64,
    pub iterations: usize,
    pub steps: usize,
}

/// What a group tells the world's root of a member.
#[derive(Serialize, Deserialize)]
struct Report {
    seed: u64,
    /// The name of its stop, or why it met none.
    ending: Result<String>,
    iterations: usize,
    steps: usize,
}

impl Ensemble<'_> {
    pub fn member_folder(&self, seed: impl std::fmt::Display) -> PathBuf {
        self.path.join(format!("{PREFIX}{seed}"))
    }

    /// Runs the members until all have ended, or until some rank `is_interrupted`. A member that
    /// fails is logged, and the others go on. Collective.
    ///
    /// Only the world's root keeps the tally, which `observe` sees at every step.
    pub fn run(
        &self,
        world: &Rc<Group>,
        is_interrupted: impl FnMut() -> bool + 'static,
        observe: impl FnMut(&Tally) + 'static,
    ) -> Result<Tally> {
        world.on_root(|| self.check_members())?;
        Folder { path: self.path.to_owned() }.check_is_shared(world)?;

        let group = world.split(self.ranks_per_run);
        let halts = |report: &Report| report.ending == Err(Error::Interrupted);
        let desk = Rc::new(RefCell::new(Desk {
            dealer: Dealer::new(world.clone(), self.ranks_per_run, self.seeds.clone(), halts),
            is_interrupted: Box::new(is_interrupted),
            observe: Box::new(observe),
            tally: Tally { members: self.seeds.end() - self.seeds.start() + 1, ..Tally::default() },
        }));
        let mut report = None;
        while let Some(seed) =
            group.share_from_root(|| Ok(desk.borrow_mut().next(report.take())))?
        {
            let ending = panics::confine(&group, |group| {
                let desk = desk.clone();
                group.interrupt_when(move || desk.borrow_mut().poll());
                let (input, folder) = (self.input.with_seed(seed), self.member_folder(seed));
                Driver::start(group, &input, &folder, self.job)?.finish(|_| ())
            });
            report = Some(Report::new(seed, ending));
        }
        world.on_root(|| Ok(desk.borrow_mut().close()))
    }

    /// Refuses, before anything is written, what is wrong with the whole ensemble. What is wrong
    /// with one member alone fails only that member.
    fn check_members(&self) -> Result<()> {
        check_contents(self.input)?;
        Folder { path: self.path.to_owned() }.check_is_no_file()?;
        for entry in self.path.read_dir().into_iter().flatten().flatten() {
            let (name, folder) = (entry.file_name(), Folder { path: entry.path() });
            let seed = name.to_str().and_then(|name| name.strip_prefix(PREFIX)?.parse().ok());
            if let Some(seed) = seed.filter(|seed| self.seeds.contains(seed) && folder.holds_run())
            {
                self.check_member(&folder, seed)?;
            }
        }
        Ok(())
    }

    fn check_member(&self, folder: &Folder, seed: u64) -> Result<()> {
        self.job.check_folder(folder, self.input)?;
        if let Err(in_use @ Error::Input(_)) = folder.lock() {
            return Err(in_use);
        }
        match self.job.resume.then(|| Record::read(&folder.record())) {
            Some(Ok(record)) => {
                resume::check_input(&folder.record(), &record, &self.input.with_seed(seed))
            }
            _ => Ok(()),
        }
    }
}

impl Report {
    fn new(seed: u64, ending: Result<Ending>) -> Self {
        let work = |ending: &Ending| (ending.timing.iterations, ending.timing.steps);
        let (iterations, steps) = ending.as_ref().map_or((0, 0), work);
        let stop = ending.and_then(|ending| ending.stop.ok_or(Error::Interrupted));
        Self { seed, ending: stop.map(|stop| stop.name().to_owned()), iterations, steps }
    }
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

    fn add(&mut self, report: Report) {
        self.iterations += report.iterations;
        self.steps += report.steps;
        match report.ending {
            Ok(stop) => *self.stops.entry(stop).or_default() += 1,
            Err(Error::Interrupted) => self.interrupted += 1,
            Err(error) => {
                log::error!("seed {}: {error}", report.seed);
                self.failed += 1;
            }
        }
    }
}

/// A rank's link to the dealer. On the world's root it also keeps the tally.
struct Desk {
    dealer: Dealer<Report>,
    is_interrupted: Box<dyn FnMut() -> bool>,
    observe: Box<dyn FnMut(&Tally)>,
    tally: Tally,
}

impl Desk {
    fn next(&mut self, report: Option<Report>) -> Option<u64> {
        self.heed_interrupt();
        self.dealer.next(report)
    }

    /// Whether this rank's group should stop.
    fn poll(&mut self) -> bool {
        let requested = self.heed_interrupt();
        let dismissed = self.dealer.poll();
        self.dealer.take_reports().into_iter().for_each(|report| self.tally.add(report));
        (self.observe)(&self.tally);
        requested || dismissed || self.tally.interrupted > 0
    }

    fn heed_interrupt(&mut self) -> bool {
        let requested = (self.is_interrupted)();
        if requested {
            self.dealer.stop();
        }
        requested
    }

    /// On the root: waits for the other groups.
    fn close(&mut self) -> Tally {
        self.poll();
        while self.dealer.wait() {
            self.poll();
        }
        self.tally.clone()
    }
}
