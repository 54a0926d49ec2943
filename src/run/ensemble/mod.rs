//! An ensemble: one ordinary run for each input and seed, on whichever group of ranks is free.

mod layout;
mod series;
pub mod status;
mod tally;

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};
use std::time::Instant;

use series::Series;
use tally::Report;
pub use tally::Tally;

use super::agreement::{require_same_folder, require_same_input};
use super::driver::{Driver, Ending};
use super::folder::Folder;
use super::job::Existing;
use crate::error::{Error, Result};
use crate::input::Combination;
use crate::parallel::{Group, TaskQueue, panics};

#[derive(Clone)]
pub struct Seeds {
    pub all: RangeInclusive<u64>,
    /// Those that this job grows. Other jobs take the rest.
    pub own: RangeInclusive<u64>,
}

pub struct Ensemble {
    path: PathBuf,
    /// Those on the most ranks come first, and among them the longest.
    series: Vec<Series>,
    seeds: Seeds,
}

impl Ensemble {
    /// Finds each combination's folder and ranks. `least_ranks` divides the world. Collective.
    pub fn plan(
        world: &Group,
        (path, combinations, seeds): (&Path, Vec<Combination>, Seeds),
        least_ranks: usize,
        existing: Existing,
    ) -> Result<Self> {
        let count = combinations.len().to_string();
        world.require_same(&[("the number of combinations of `--vary`".into(), count)])?;
        combinations.iter().try_for_each(|each| require_same_input(world, &each.input))?;
        require_same_folder(world, path)?;
        let names: Vec<PathBuf> = world.share_from_root(|| {
            combinations.iter().map(|each| layout::place(path, &each.values)).collect()
        })?;
        let folders = names.into_iter().map(|name| path.iter().chain(&name).collect());
        let plan = |each| Series::plan(world, each, least_ranks, existing);
        let mut series =
            combinations.into_iter().zip(folders).map(plan).collect::<Result<Vec<_>>>()?;
        series.sort_by(|a, b| {
            b.ranks.cmp(&a.ranks).then(b.expected_seconds.total_cmp(&a.expected_seconds))
        });
        let ensemble = Self { path: path.to_owned(), series, seeds };
        match ensemble.seed_count().checked_mul(ensemble.series.len() as u64) {
            Some(members) if members < u64::MAX => Ok(ensemble),
            _ => Err(Error::Input("`--seeds` and `--vary` give too many runs to count".into())),
        }
    }

    fn seed_count(&self) -> u64 {
        self.seeds.own.end() - self.seeds.own.start() + 1
    }

    /// Where the members are, with a star for each key's value.
    pub fn pattern(&self) -> PathBuf {
        let Series { folder, .. } = &self.series[0];
        let names = folder.strip_prefix(&self.path).into_iter().flatten();
        let keys =
            names.filter_map(|name| Some(format!("{}=*", name.to_str()?.split_once('=')?.0)));
        layout::member(&keys.fold(self.path.clone(), |path, key| path.join(key)), "N")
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
        let check = |series: &Series| series.check(&self.seeds.own, world.size());
        let paces = world.on_root(|| self.series.iter().map(check).collect())?;
        Folder { path: self.path.clone() }.check_is_shared(world)?;
        world.on_root(|| {
            self.series.iter().try_for_each(|each| layout::mark(&each.folder, &self.seeds.all))
        })?;

        let members = self.seed_count() * self.series.len() as u64;
        let halts = |report: &Report| report.ending == Err(Error::Interrupted);
        let scheduler = Rc::new(RefCell::new(Scheduler {
            queue: TaskQueue::new(world.clone(), halts),
            is_interrupted: Box::new(is_interrupted),
            observe: Box::new(observe),
            tally: Tally { members, paces, ..Tally::default() },
        }));
        // The world is divided anew for each size of group.
        let mut first = 0;
        for alike in self.series.chunk_by(|a, b| a.ranks == b.ranks) {
            let (ranks, end) = (alike[0].ranks, first + self.seed_count() * alike.len() as u64);
            scheduler.borrow_mut().queue.fill(ranks, first..end);
            let (group, mut report) = (world.split(ranks), None);
            while let Some(member) =
                group.share_from_root(|| Ok(scheduler.borrow_mut().next(report.take())))?
            {
                report = Some(self.grow(&group, member, Rc::downgrade(&scheduler)));
            }
            let mut own = scheduler.borrow_mut();
            if world.is_root() {
                own.wait_for_all();
            }
            if world.any(own.tally.interrupted > 0 || (own.is_interrupted)()) {
                break;
            }
            first = end;
        }
        Ok(scheduler.borrow().tally.clone())
    }

    fn grow(&self, group: &Rc<Group>, member: u64, scheduler: Weak<RefCell<Scheduler>>) -> Report {
        let (index, start) = ((member / self.seed_count()) as usize, Instant::now());
        let seed = self.seeds.own.start() + member % self.seed_count();
        let Series { combination, folder, job, .. } = &self.series[index];
        let ending = panics::confine(group, |group| {
            group.interrupt_when(move || {
                scheduler.upgrade().is_some_and(|own| own.borrow_mut().poll())
            });
            let (input, folder) = (combination.input.with_seed(seed), layout::member(folder, seed));
            Driver::start(group, &input, &folder, *job)?.finish(|_| ())
        });
        let work = |ending: &Ending| (ending.timing.iterations, ending.timing.steps);
        let (iterations, steps) = ending.as_ref().map_or((0, 0), work);
        let stop = ending.and_then(|ending| ending.stop.ok_or(Error::Interrupted));
        Report {
            series: index,
            name: format!("{} seed {seed}", combination.label()).trim_start().to_owned(),
            ending: stop.map(|stop| stop.name().to_owned()),
            iterations,
            steps,
            seconds: start.elapsed().as_secs_f64(),
        }
    }
}

/// A rank's link to the queue of members and to the command. The world's root keeps the tally.
struct Scheduler {
    queue: TaskQueue<Report>,
    is_interrupted: Box<dyn FnMut() -> bool>,
    observe: Box<dyn FnMut(&Tally)>,
    tally: Tally,
}

impl Scheduler {
    fn next(&mut self, report: Option<Report>) -> Option<u64> {
        self.heed_interrupt();
        self.queue.next(report)
    }

    /// Whether this rank's group should stop.
    fn poll(&mut self) -> bool {
        let (requested, dismissed) = (self.heed_interrupt(), self.queue.poll());
        self.queue.reports.drain(..).for_each(|report| self.tally.add(report));
        (self.observe)(&self.tally);
        requested || dismissed || self.tally.interrupted > 0
    }

    fn heed_interrupt(&mut self) -> bool {
        let requested = (self.is_interrupted)();
        if requested {
            self.queue.stop();
        }
        requested
    }

    fn wait_for_all(&mut self) {
        self.poll();
        while self.queue.wait() {
            self.poll();
        }
    }
}
