//! `beamfrac ensemble`: one ordinary run for each seed, on whichever group of ranks is free.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

use super::arguments::RunOptions;
use super::interrupt::Interrupt;
use super::progress::Progress;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::parallel::{Dealer, Group, launch};
use crate::run::resume;
use crate::run::{Driver, Ending};
use crate::run::{Folder, Record};
use crate::run::{Job, check_contents};

const PREFIX: &str = "seed-";
const INTERRUPTED: &str = "interrupted";
const FAILED: &str = "failed";

pub fn ensemble(
    world: &Rc<Group>,
    options: &RunOptions,
    seeds: RangeInclusive<u64>,
    ranks_per_run: usize,
    interrupt: Interrupt,
) -> Result<()> {
    launch::check_launcher(world)?;
    if !world.size().is_multiple_of(ranks_per_run) {
        return Err(Error::Input(format!(
            "`--ranks-per-run {ranks_per_run}` must divide the {} rank(s) of the job",
            world.size()
        )));
    }
    let (input, path) = (options.source.load(world)?, options.folder());
    let job = Job::plan(world, ranks_per_run, &input, options.resume, options.overwrite)?;
    world.on_root(|| check_members(&input, &path, &seeds, job))?;

    let group = world.split(ranks_per_run);
    let desk = Rc::new(RefCell::new(Desk {
        dealer: Dealer::new(world.clone(), ranks_per_run, seeds.clone(), |report| {
            report.starts_with(INTERRUPTED)
        }),
        interrupt,
        progress: world.is_root().then(Progress::new),
        members: seeds.end() - seeds.start() + 1,
        endings: BTreeMap::new(),
        work: [0; 2],
        started: Instant::now(),
    }));
    let polled = desk.clone();
    group.interrupt_when(move || polled.borrow_mut().poll());
    let mut report = String::new();
    loop {
        let dealt = group.is_root().then(|| desk.borrow_mut().next(std::mem::take(&mut report)));
        let [seed] = group.gather(dealt.flatten().as_slice())[..] else { break };
        let folder = path.join(format!("{PREFIX}{seed}"));
        let driver = Driver::start(&group, &input.with_seed(seed), &folder, job);
        report = match driver.and_then(|mut driver| driver.finish(|_| ())) {
            Ok(Ending { stop, timing }) => {
                let ending = stop.map_or(INTERRUPTED, |stop| stop.name());
                format!("{ending} {} {}", timing.iterations, timing.steps)
            }
            Err(error) => format!("{FAILED} seed {seed}: {error}"),
        };
    }
    world.on_root(|| desk.borrow_mut().close(&path))
}

/// Refuses, before anything is written, what is wrong with the whole ensemble. What is wrong with
/// one member alone fails only that member.
fn check_members(input: &Input, path: &Path, seeds: &RangeInclusive<u64>, job: Job) -> Result<()> {
    check_contents(input)?;
    Folder { path: path.to_owned() }.check_is_no_file()?;
    for entry in path.read_dir().into_iter().flatten().flatten() {
        let seed =
            entry.file_name().to_str().and_then(|name| name.strip_prefix(PREFIX)?.parse().ok());
        let folder = Folder { path: entry.path() };
        let Some(seed) = seed.filter(|seed| seeds.contains(seed) && folder.holds_run()) else {
            continue;
        };
        job.check_folder(&folder, input)?;
        if let Err(in_use @ Error::Input(_)) = folder.lock() {
            return Err(in_use);
        }
        if let Some(record) = job.resume.then(|| Record::read(&folder.record()).ok()).flatten() {
            resume::check_input(&folder.record(), &record, &input.with_seed(seed))?;
        }
    }
    Ok(())
}

/// A rank's link to the dealer. On the world's root it also keeps the score.
struct Desk {
    dealer: Dealer,
    interrupt: Interrupt,
    progress: Option<Progress>,
    members: u64,
    /// How many members ended in each way.
    endings: BTreeMap<String, u64>,
    /// The iterations and the steps that this start has taken.
    work: [u64; 2],
    started: Instant,
}

impl Desk {
    fn next(&mut self, report: String) -> Option<u64> {
        if self.interrupt.is_requested() {
            self.dealer.stop();
        }
        self.dealer.next(report)
    }

    /// Whether this rank's group should stop.
    fn poll(&mut self) -> bool {
        let requested = self.interrupt.is_requested();
        if requested {
            self.dealer.stop();
        }
        let dismissed = self.dealer.poll();
        for report in self.dealer.take_reports() {
            let (ending, details) = report.split_once(' ').unwrap_or((&report, ""));
            if ending == FAILED {
                log::error!("{details}");
            } else {
                let counts = details.split(' ').map(|count| count.parse().unwrap_or(0));
                self.work.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
            }
            *self.endings.entry(ending.to_owned()).or_default() += 1;
        }
        let (ended, failed, members) = (self.ended(), self.count(FAILED), self.members);
        self.progress.iter_mut().for_each(|progress| {
            let state = || format!("{ended} of {members} members have ended, {failed} by failing");
            progress.update(|| (ended as f64 / members as f64, state()));
        });
        requested || dismissed || self.count(INTERRUPTED) > 0
    }

    fn count(&self, ending: &str) -> u64 {
        self.endings.get(ending).copied().unwrap_or(0)
    }

    fn ended(&self) -> u64 {
        self.endings.values().sum::<u64>() - self.count(INTERRUPTED)
    }

    /// On the root: waits for the other groups and prints the summary.
    fn close(&mut self, path: &Path) -> Result<()> {
        self.poll();
        while self.dealer.wait() {
            self.poll();
        }
        self.progress = None;
        let (members, failed, left) =
            (self.members, self.count(FAILED), self.members - self.ended());
        let endings = self.endings.iter().map(|(ending, count)| format!("{count} {ending}"));
        let mut text =
            format!("members    {members}: {}\n", endings.collect::<Vec<_>>().join(", "));
        if left > 0 {
            text += &format!("left       {left}; `--resume` will continue them\n");
        }
        text += &format!("folders    {}\n", path.join(format!("{PREFIX}N")).display());
        text += &format!("solver     {} iterations in {} steps\n", self.work[0], self.work[1]);
        text += &format!("wall time  {:.2} s\n", self.started.elapsed().as_secs_f64());
        super::print(&text)?;
        match (left, failed) {
            (0, 0) => Ok(()),
            (0, _) => Err(Error::Failure(format!(
                "{failed} of {members} members failed; the others are whole"
            ))),
            _ => Err(Error::Interrupted),
        }
    }
}
