//! Drives one simulation in one folder, and decides when to save.
//!
//! A step enters `run.h5` only after its fields are on the disk. So whenever the job is killed, a
//! resumed run loses no file and doubles none.

use std::fs::File;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

use super::job::Job;
use super::quiet::QuietSteps;
use super::resume;
use super::{Folder, Record, Timing};
use crate::error::{Error, Result};
use crate::growth::Stop;
use crate::input::{Fields, Input};
use crate::parallel::{Group, Phase, memory};
use crate::simulation::Simulation;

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
    group: Rc<Group>,
    _lock: Option<File>,
    /// The steps that this start took over, and those that the record may hold.
    resumed_steps: usize,
    complete_steps: usize,
    repeats_last_step: bool,
    /// The stop that the record named when it was read.
    recorded_stop: String,
    /// The size of the crack when `fields = N` last fell due.
    beams_at_fields: usize,
    /// The frames that `run.xdmf` lists, unless an earlier start wrote it.
    indexed_frames: Option<usize>,
    quiet_steps: QuietSteps,
    started: Instant,
    saved: Instant,
}

impl Driver {
    /// Makes every check, and only then changes the folder. Collective.
    pub fn start(group: &Rc<Group>, input: &Input, path: &Path, job: Job) -> Result<Self> {
        let started = Instant::now();
        group.reset_profile();
        let folder = Folder { path: path.to_owned() };
        group.on_root(|| job.check_folder(&folder, input))?;
        let mut simulation = Simulation::new(input, group, job.factor_bytes)?;
        if input.fields != Fields::None {
            folder.check_is_shared(group)?;
        }
        let lock = group.on_root(|| folder.lock())?;
        let record = group.on_root(|| {
            // Another job may have come and gone before the lock was taken.
            job.check_folder(&folder, input)?;
            if !(job.resume && folder.record().exists()) {
                return folder.clear().map(|()| Record::default());
            }
            let record = Record::read(&folder.record())?;
            resume::check_input(&folder.record(), &record, input)?;
            resume::check_material(&folder.record(), &record, &simulation.material)?;
            folder.rewind(record.steps.len()).map(|()| record)
        })?;
        let record = record.share(group);
        let frames = if group.is_root() { folder.field_steps() } else { Vec::new() };

        let arrested = record.stop == Stop::Arrested.name();
        simulation.replay(&record.steps, &record.beams, arrested);
        let lacks_fields = group.any(group.is_root() && frames.last() != Some(&record.steps.len()));
        let repeats_last_step =
            simulation.stop().is_some() && input.fields != Fields::None && lacks_fields;
        if repeats_last_step {
            // The run is over, but its last fields are wanted, so its last step is taken again.
            drop(simulation);
            simulation = Simulation::new(input, group, job.factor_bytes)?;
            simulation.replay(&record.steps[..record.steps.len() - 1], &record.beams, false);
        }
        let mut driver = Self {
            resumed_steps: simulation.steps.len(),
            complete_steps: simulation.steps.len(),
            indexed_frames: (!folder.index().exists()).then_some(0),
            simulation,
            folder,
            frames,
            group: group.clone(),
            _lock: lock,
            repeats_last_step,
            recorded_stop: record.stop,
            beams_at_fields: input.crack.len(),
            quiet_steps: QuietSteps::default(),
            started,
            saved: started,
        };
        (0..driver.resumed_steps).for_each(|index| _ = driver.fields_fall_due(index));
        Ok(driver)
    }

    /// Steps until a stop or an interrupt, and saves. `observe` sees every step. Collective.
    pub fn finish(&mut self, observe: impl FnMut(&Simulation)) -> Result<Ending> {
        if let Some(stop) = self.stop().filter(|stop| stop.name() == self.recorded_stop) {
            return Ok(Ending { stop: Some(stop), timing: self.timing() });
        }
        match self.grow(observe) {
            Ok(stop) => Ok(Ending { stop: Some(stop), timing: self.save(stop.name())? }),
            Err(Error::Interrupted) => Ok(Ending { stop: None, timing: self.save("interrupted")? }),
            Err(failure) => {
                // If this fails too, the last checkpoint stands, and the first cause is the news.
                let _ = self.save("interrupted");
                Err(failure)
            }
        }
    }

    fn grow(&mut self, mut observe: impl FnMut(&Simulation)) -> Result<Stop> {
        self.save("running")?;
        loop {
            if let Some(stop) = self.stop() {
                return Ok(stop);
            }
            if self.record_is_older_than(self.simulation.input.checkpoint_seconds)? {
                self.save("running")?;
            }
            self.simulation.step()?;
            let is_last = self.simulation.stop().is_some();
            if self.fields_fall_due(self.complete_steps) || is_last {
                self.solve_and_write_fields()?;
            }
            self.complete_steps += 1;
            if !is_last {
                self.quiet_steps.watch(&self.simulation)?;
            }
            observe(&self.simulation);
        }
    }

    fn stop(&self) -> Option<Stop> {
        self.simulation
            .stop()
            .filter(|_| !self.repeats_last_step || self.complete_steps > self.resumed_steps)
    }

    /// By the root's clock, since the ranks must agree. It fails if the run is interrupted.
    fn record_is_older_than(&self, seconds: f64) -> Result<bool> {
        self.group.any_unless_interrupted(
            self.group.is_root() && self.saved.elapsed().as_secs_f64() >= seconds,
        )
    }

    /// Call it once for each step, in order.
    fn fields_fall_due(&mut self, index: usize) -> bool {
        let Fields::Every(interval) = self.simulation.input.fields else { return false };
        let step = self.simulation.steps[index];
        let due = step.beams + step.burst - self.beams_at_fields >= interval;
        if due {
            self.beams_at_fields = step.beams + step.burst;
        }
        due
    }

    fn solve_and_write_fields(&mut self) -> Result<()> {
        if self.record_is_older_than(SECONDS_AT_RISK)? {
            self.save("running")?;
        }
        self.simulation.complete()?;
        if self.simulation.input.fields == Fields::None {
            return Ok(());
        }
        let _timer = self.group.time(Phase::Output);
        super::write_lattice(&self.folder, &self.simulation)?;
        super::write_fields(&self.folder, &self.simulation)?;
        self.frames.extend(self.group.is_root().then_some(self.simulation.steps.len()));
        Ok(())
    }

    fn save(&mut self, stop: &str) -> Result<Timing> {
        let timing = self.timing();
        let _timer = self.group.time(Phase::Output);
        self.group.on_root(|| {
            // The index goes first: a record that names its stop promises that all else is there.
            if self.indexed_frames != Some(self.frames.len()) {
                super::write_xdmf(&self.folder, &self.simulation, &self.frames)?;
                self.indexed_frames = Some(self.frames.len());
            }
            super::write_record(&self.folder, &self.simulation, self.complete_steps, stop, &timing)
        })?;
        self.saved = Instant::now();
        Ok(timing)
    }

    fn timing(&self) -> Timing {
        let taken = &self.simulation.steps[self.resumed_steps..self.complete_steps];
        Timing {
            steps: taken.len(),
            iterations: taken.iter().map(|step| step.iterations).sum(),
            seconds: self.started.elapsed().as_secs_f64(),
            phases: self.group.report_profile().to_vec(),
            peak_bytes: self.group.max([memory::peak_bytes()])[0],
        }
    }
}
