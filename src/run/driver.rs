//! Drives one simulation in one folder, and decides when to save.
//!
//! A record that names its stop promises that every file is there. Any other may lack the fields
//! of its last step, which a resumed run writes first. So whenever the job is killed, no file is
//! lost and none is doubled.

use std::fs::File;
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::agreement::require_same_folder;
use super::checkpoint::{read_checkpoint, write_checkpoint};
use super::fields::{write_fields, write_lattice};
use super::folder::Folder;
use super::job::{Existing, Job};
use super::quiet::QuietSteps;
use super::record::{FAILED, INTERRUPTED, RUNNING, Record, Timing, write_record};
use super::resume;
use super::xdmf::write_xdmf;
use crate::error::{Error, Result};
use crate::growth::Stop;
use crate::input::{Fields, Input};
use crate::parallel::{Group, Phase, memory};
use crate::simulation::Simulation;
use crate::stepping::Step;

/// A check waits for this many times what the last one took beyond a quick one.
const CHECK_SPACING: u32 = 40;
const QUICK_CHECK: Duration = Duration::from_secs(1);

/// Fields cannot be interrupted, so the record is saved first if it is older than this.
const SECONDS_AT_RISK: f64 = 1.0;

pub struct Ending {
    /// Absent if the run was interrupted.
    pub stop: Option<Stop>,
    pub timing: Timing,
}

pub struct Driver {
    pub simulation: Simulation,
    pub folder: Folder,
    /// The steps that have a fields file. Only the root knows them.
    pub frames: Vec<usize>,
    input: Input,
    group: Rc<Group>,
    _lock: Option<File>,
    /// The steps that this start took over.
    resumed_steps: usize,
    /// The step whose checkpoint is on the disk, if the run needs one.
    checkpoint: usize,
    /// What the record on the disk says of its stop.
    recorded_stop: String,
    /// Whether the last step's fields are due and not yet written.
    owes_fields: bool,
    /// The size of the crack when `fields = N` last fell due.
    beams_at_fields: usize,
    /// The frames that `run.xdmf` lists, unless an earlier start wrote it.
    indexed_frames: Option<usize>,
    quiet_steps: QuietSteps,
    started: Instant,
    saved: Instant,
    next_check: Instant,
}

impl Driver {
    /// Makes every check, and only then changes the folder. Collective.
    pub fn start(group: &Rc<Group>, input: &Input, path: &Path, job: Job) -> Result<Self> {
        let started = Instant::now();
        group.reset_profile();
        require_same_folder(group, path)?;
        let folder = Folder { path: path.to_owned() };
        group.on_root(|| job.check_folder(&folder, input))?;
        let mut simulation = Simulation::build(input, group, &job.plan)?;
        if input.fields != Fields::None || input.has_pores_in_time() {
            folder.check_is_shared(group)?;
        }
        let lock = group.on_root(|| folder.lock())?;
        let record = group.share_from_root(|| {
            // Another job may have come and gone before the lock was taken.
            job.check_folder(&folder, input)?;
            if !(job.existing == Existing::Resume && folder.record().exists()) {
                return folder.clear().map(|()| None);
            }
            let record = Record::read(&folder.record())?;
            resume::check_input(&folder.record(), &record, input)?;
            Ok(Some(record))
        })?;
        let (strip, material) = (&simulation.strip, &simulation.material);
        let earlier = match &record {
            Some(record) => {
                resume::earlier_reading((&folder.record(), record), input, (strip, material))?
            }
            None => None,
        };
        let input = earlier.as_ref().unwrap_or(input);
        if earlier.is_some() {
            drop(simulation);
            simulation = Simulation::build(input, group, &job.plan)?;
        }
        let times = record.as_ref().map_or(&[][..], |record| record.dataset("steps/time"));
        let in_strips = match input.has_pores_in_time() {
            true => read_checkpoint(&folder, &simulation.strip, times)?,
            false => Default::default(),
        };
        group.on_root(|| folder.rewind(times.len()))?;
        record.iter().for_each(|record| record.restore(&mut simulation, &in_strips));
        let mut driver = Self {
            resumed_steps: simulation.steps.len(),
            checkpoint: simulation.steps.len(),
            indexed_frames: (!folder.index().exists()).then_some(0),
            frames: if group.is_root() { folder.field_steps() } else { Vec::new() },
            simulation,
            folder,
            input: input.clone(),
            group: group.clone(),
            _lock: lock,
            recorded_stop: record.map(|record| record.stop).unwrap_or_default(),
            owes_fields: false,
            beams_at_fields: input.crack.len(),
            quiet_steps: QuietSteps::default(),
            started,
            saved: started,
            next_check: started,
        };
        let was_due = (0..driver.resumed_steps).fold(false, |_, step| driver.fields_fall_due(step));
        driver.owes_fields =
            (was_due || driver.simulation.stop().is_some()) && driver.lacks_fields();
        Ok(driver)
    }

    /// Steps until a stop or an interrupt, and saves. `observe` sees every step. Collective.
    pub fn finish(&mut self, mut observe: impl FnMut(&Simulation)) -> Result<Ending> {
        let mut grow = || {
            while self.simulation.stop().is_none() {
                self.step()?;
                observe(&self.simulation);
            }
            self.close()
        };
        let stop = match grow() {
            Err(Error::Interrupted) => None,
            outcome => outcome.map(|()| self.simulation.stop())?,
        };
        Ok(Ending { stop, timing: self.timing() })
    }

    /// Takes one step, with the checkpoint and the fields that are due. Collective.
    pub fn step(&mut self) -> Result<Step> {
        if self.simulation.stop().is_some() {
            return self.simulation.step();
        }
        self.saving_on_error(|driver| {
            if driver.recorded_stop != RUNNING {
                driver.save(RUNNING, None)?;
            }
            driver.write_owed_fields()?;
            if driver.record_is_older_than(driver.input.checkpoint_seconds)? {
                driver.check_if_due()?;
                driver.save(RUNNING, None)?;
            }
            let step = driver.simulation.step()?;
            let is_last = driver.simulation.stop().is_some();
            let is_due = driver.fields_fall_due(driver.simulation.steps.len() - 1) || is_last;
            driver.owes_fields = is_due && driver.input.fields != Fields::None;
            driver.write_owed_fields()?;
            if !is_last {
                driver.quiet_steps.watch(&driver.simulation)?;
            }
            Ok(step)
        })
    }

    /// Checks the last step, writes its fields, and saves the record with its stop. Collective.
    pub fn close(&mut self) -> Result<()> {
        let stop = self.simulation.stop().map_or(INTERRUPTED, Stop::name);
        self.saving_on_error(|driver| {
            driver.owes_fields = driver.lacks_fields();
            if stop == driver.recorded_stop && !driver.owes_fields {
                return Ok(());
            }
            driver.write_owed_fields()?;
            driver.simulation.check()?;
            driver.save(stop, None)
        })
    }

    fn saving_on_error<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outcome = work(self);
        match &outcome {
            Ok(_) => (),
            Err(Error::Interrupted) => self.save(INTERRUPTED, None)?,
            // If this fails too, the last checkpoint stands, and the first cause is the news.
            Err(failure) => _ = self.save(FAILED, Some(failure)),
        }
        outcome
    }

    /// A long check of a large lattice is left out of some checkpoints. Collective.
    fn check_if_due(&mut self) -> Result<()> {
        let start = Instant::now();
        if self.group.any(self.group.is_root() && start >= self.next_check) {
            self.simulation.check()?;
            self.next_check = start + CHECK_SPACING * start.elapsed().saturating_sub(QUICK_CHECK);
        }
        Ok(())
    }

    /// By the root's clock, since the ranks must agree. It fails if the run is interrupted.
    fn record_is_older_than(&self, seconds: f64) -> Result<bool> {
        self.group.any_unless_interrupted(
            self.group.is_root() && self.saved.elapsed().as_secs_f64() >= seconds,
        )
    }

    /// Call it once for each step, in order.
    fn fields_fall_due(&mut self, index: usize) -> bool {
        let (step, before) = (self.simulation.steps[index], self.simulation.steps[..index].last());
        // A time that falls short of a multiple only by rounding has reached it.
        let is_timed = self.input.fields_interval.is_some_and(|interval| {
            let passed = |time: f64| (time / interval + 1e-9).floor();
            passed(step.time) > passed(before.map_or(0.0, |before| before.time))
        });
        let Fields::Every(interval) = self.input.fields else { return is_timed };
        let due = step.beams + step.burst - self.beams_at_fields >= interval;
        if due {
            self.beams_at_fields = step.beams + step.burst;
        }
        due || is_timed
    }

    /// Whether the run writes fields, and has none of its last step. Collective.
    fn lacks_fields(&self) -> bool {
        let lacks = self.frames.last().copied().unwrap_or(0) != self.simulation.steps.len();
        self.input.fields != Fields::None && self.group.any(self.group.is_root() && lacks)
    }

    fn write_owed_fields(&mut self) -> Result<()> {
        if !self.owes_fields {
            return Ok(());
        }
        self.simulation.complete()?;
        if self.record_is_older_than(SECONDS_AT_RISK)? {
            self.save(RUNNING, None)?;
        }
        let _timer = self.group.time(Phase::Output);
        write_lattice(&self.folder, &self.simulation)?;
        write_fields(&self.folder, &self.simulation)?;
        self.frames.extend(self.group.is_root().then_some(self.simulation.steps.len()));
        self.owes_fields = false;
        Ok(())
    }

    fn save(&mut self, stop: &str, failure: Option<&Error>) -> Result<()> {
        let timing = self.timing();
        let (_timer, steps) = (self.group.time(Phase::Output), self.simulation.steps.len());
        if self.input.has_pores_in_time() && self.checkpoint != steps {
            write_checkpoint(&self.folder, &self.simulation)?;
            self.checkpoint = steps;
        }
        self.group.on_root(|| {
            // The index goes first: a record that names its stop promises that all else is there.
            if self.indexed_frames != Some(self.frames.len()) {
                write_xdmf(&self.folder, &self.simulation, &self.frames)?;
                self.indexed_frames = Some(self.frames.len());
            }
            write_record(&self.folder, &self.simulation, &self.input, (stop, failure), &timing)?;
            self.folder.keep_checkpoint(steps)
        })?;
        (self.saved, self.recorded_stop) = (Instant::now(), stop.to_owned());
        Ok(())
    }

    fn timing(&self) -> Timing {
        let taken = self.simulation.steps.get(self.resumed_steps..).unwrap_or_default();
        Timing {
            steps: taken.len(),
            iterations: taken.iter().map(|step| step.iterations).sum(),
            seconds: self.started.elapsed().as_secs_f64(),
            phases: self.group.report_profile().to_vec(),
            peak_bytes: self.group.max([memory::peak_bytes()])[0],
        }
    }
}
