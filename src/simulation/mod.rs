//! The step of the model: solve, list the candidates, set the load, break, record.

mod footprint;

use std::rc::Rc;
use std::time::Instant;

pub use footprint::Footprint;

use crate::case;
use crate::error::{Error, Result};
use crate::growth::{Candidates, Clock, Stop};
use crate::input::Input;
use crate::lattice::{Beam, Crack, Draws, Lattice, Material, Purpose};
use crate::parallel::{Group, Strip};
use crate::physics::{Equilibrium, Medium, Snapshot};

/// One row of the record. It describes the crack that the step solved, before its own breaks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Step {
    pub time: f64,
    pub load: f64,
    pub beams: usize,
    pub radius: f64,
    pub volume: f64,
    pub leak_off: f64,
    pub burst: usize,
    pub iterations: usize,
    pub seconds: f64,
}

pub struct Simulation {
    pub input: Input,
    pub strip: Strip,
    pub material: Material,
    pub crack: Crack,
    pub steps: Vec<Step>,
    medium: Medium,
    candidates: Candidates,
    watched_surface: usize,
    clock: Clock,
    /// The present crack at unit load, once it has been solved.
    unit: Option<Equilibrium>,
    arrested: bool,
}

impl Simulation {
    /// `factor_bytes` is what each rank may spend on factors. Collective.
    pub fn new(input: &Input, group: &Rc<Group>, factor_bytes: f64) -> Result<Self> {
        let lattice = Lattice::new(input);
        let strip = Strip::new(group.clone(), lattice.nx, lattice.ny);
        let material = Material::new(input, &strip)?;
        let mut candidates = Candidates::new(input.compression);
        if input.candidates == case::Candidates::All {
            for beam in material.strength.own_beams().filter(|&beam| lattice.exists(beam)) {
                candidates.watch(lattice.number(beam), material.strength.at(beam));
            }
        }
        Ok(Self {
            input: input.clone(),
            crack: initial_crack(input)?,
            steps: Vec::new(),
            medium: Medium::new(input, &strip, &material, factor_bytes),
            candidates,
            watched_surface: 0,
            clock: Clock::new(input.injection),
            unit: None,
            arrested: false,
            material,
            strip,
        })
    }

    /// Takes over recorded steps without solving them. `beams` is the whole recorded crack.
    pub fn replay(&mut self, steps: &[Step], beams: &[Beam], arrested: bool) {
        for step in steps {
            (self.clock.time, self.clock.volume) = (step.time, step.volume);
            self.record(*step, &beams[step.beams..][..step.burst]);
        }
        self.arrested = arrested;
    }

    /// Collective. If it fails, the crack and the steps are as they were.
    pub fn step(&mut self) -> Result<()> {
        let start = Instant::now();
        let unit = match self.unit {
            Some(unit) => Equilibrium { iterations: 0, ..unit },
            None => self.solve()?,
        };
        let (rule, critical_load) = (self.input.rule, self.candidates.critical_load);
        let load = self.clock.advance(&unit, critical_load, rule);
        if !(load.is_finite() && self.clock.time.is_finite()) {
            return Err(Error::Failure(
                "the load or the time overflowed; rescale the input".into(),
            ));
        }
        let draws = self.draws()(0);
        let burst = self.candidates.choose(&self.strip.group, rule, load, draws);
        let burst: Vec<_> =
            burst.into_iter().map(|number| self.crack.lattice.beam(number)).collect();
        self.arrested = burst.is_empty() && self.clock.is_arrested(&unit, critical_load);
        self.unit = burst.is_empty().then_some(unit);
        let step = Step {
            time: self.clock.time,
            load,
            beams: self.crack.beams().len(),
            radius: self.crack.radius(),
            volume: self.clock.volume,
            leak_off: load * unit.leak_off,
            burst: burst.len(),
            iterations: unit.iterations,
            seconds: start.elapsed().as_secs_f64(),
        };
        self.record(step, &burst);
        Ok(())
    }

    /// The draws of the step that is so many after the coming one.
    fn draws(&self) -> impl Fn(u64) -> Draws + use<> {
        let (draws, step) = (Draws::new(self.input.seed, Purpose::Breaking), self.steps.len() + 1);
        move |ahead| draws.with(step as u64 + ahead)
    }

    fn solve(&mut self) -> Result<Equilibrium> {
        let lattice = self.crack.lattice;
        if self.input.candidates == case::Candidates::Surface {
            for &beam in &self.crack.surface()[self.watched_surface..] {
                if self.strip.row(beam.j).is_some() {
                    self.candidates.watch(lattice.number(beam), self.material.strength.at(beam));
                }
            }
            self.watched_surface = self.crack.surface().len();
        }
        let is_broken = |number| self.crack.position(lattice.beam(number)).is_some();
        let likely =
            self.candidates.forecast(&self.strip.group, self.input.rule, self.draws(), is_broken);
        // A guess scans all the candidates, which must take less than the pass that it saves.
        let is_cheap = self.input.candidates == case::Candidates::Surface
            || self.crack.beams().len().pow(2) >= 8 * lattice.nx * lattice.ny;
        let likely = likely.take(if is_cheap { usize::MAX } else { 0 });
        let unit = self.medium.solve(&self.crack, likely.map(|number| lattice.beam(number)))?;
        if self.input.injection.is_some() && unit.volume <= 0.0 {
            return Err(Error::Failure(format!(
                "the pore pressure closes the crack (V* = {:.3e}), so it can take no fluid",
                unit.volume
            )));
        }
        self.candidates
            .measure(&self.strip.group, |number| self.medium.force(lattice.beam(number)));
        Ok(unit)
    }

    fn record(&mut self, step: Step, burst: &[Beam]) {
        self.crack.extend(burst);
        self.clock.close_step(!burst.is_empty());
        self.steps.push(step);
    }

    /// The stop that the last step met.
    pub fn stop(&self) -> Option<Stop> {
        let time = self.steps.last()?.time;
        Stop::of_crack(self.input.model, &self.crack)
            .or(self.arrested.then_some(Stop::Arrested))
            .or(Stop::of_limits(
                &self.input.limits,
                self.crack.beams().len(),
                self.steps.len(),
                time,
            ))
    }

    /// After a step that broke nothing: how many more like it are to come.
    pub fn quiet_steps_ahead(&self) -> f64 {
        let limits = &self.input.limits;
        let allowed =
            limits.steps.map_or(usize::MAX, |limit| limit.saturating_sub(self.steps.len()));
        let ahead =
            |unit| self.clock.quiet_steps_ahead(&unit, self.candidates.critical_load, limits.time);
        self.unit.map_or(0.0, ahead).min(allowed as f64)
    }

    /// Makes sure that the last step has solved the whole lattice, unless `solver.bulk` forbids it.
    /// Collective.
    pub fn complete(&mut self) -> Result<()> {
        let iterations = self.medium.complete()?;
        self.steps.last_mut().into_iter().for_each(|step| step.iterations += iterations);
        Ok(())
    }

    /// The fields that the last step solved, at its load, after `complete`. Collective.
    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot::new(&self.medium, self.steps.last().map_or(0.0, |step| step.load))
    }
}

pub fn initial_crack(input: &Input) -> Result<Crack> {
    let mut beams: Vec<_> = input.crack.iter().copied().map(Beam::from).collect();
    beams.sort_unstable();
    let crack = Crack::new(Lattice::new(input), &beams);
    match Stop::of_crack(input.model, &crack) {
        None => Ok(crack),
        Some(stop) => Err(Error::Input(format!(
            "`crack.beams` or `crack.length` ends the run before it starts: {}; shorten the crack",
            stop.meaning()
        ))),
    }
}
