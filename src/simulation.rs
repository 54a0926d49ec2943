//! The step of the model: solve, list the candidates, set the load, break, record.

use std::rc::Rc;
use std::time::Instant;

use crate::case::{self, Case};
use crate::error::{Error, Result};
use crate::growth::{self, Candidates, Lots, Rule, Stop};
use crate::lattice::{Beam, Crack, Draws, Material, Purpose};
use crate::loading::{self, Loading, Situation, State};
use crate::parallel::{Group, Strip};
use crate::physics::{self, Linear, Response, Snapshot};

/// One row of the record. It describes the crack that the step solved, before its own breaks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// When it chose its breaks. Without injection this counts the steps.
    pub time: f64,
    /// λ: the crack's pressure, or in `tension` the mean force in the bottom grip beams.
    pub load: f64,
    /// How many beams were broken before it.
    pub beams: usize,
    /// Their radius of gyration.
    pub radius: f64,
    /// The fluid in the crack.
    pub volume: f64,
    /// The rate at which fluid leaves the crack.
    pub leak_off: f64,
    /// How many beams it broke.
    pub burst: usize,
    /// The iterations of conjugate gradient that it took.
    pub iterations: usize,
    /// The wall time that it took.
    pub seconds: f64,
}

/// The steps before the first that no check has covered, and the loading after them.
#[derive(Clone)]
pub(crate) struct Trusted {
    pub steps: usize,
    pub state: State,
}

/// One crack as it grows, step by step, in memory. [`Run`](crate::Run) also saves it.
///
/// On several ranks, all of them make the same calls in the same order.
pub struct Simulation {
    pub(crate) case: Case,
    pub(crate) strip: Strip,
    pub(crate) material: Material,
    pub(crate) crack: Crack,
    pub(crate) steps: Vec<Step>,
    pub(crate) loading: Box<dyn Loading>,
    response: Box<dyn Response>,
    rule: &'static Rule,
    candidates: Candidates,
    /// Each candidate's place on the crack's surface, and how much of the surface is listed.
    places: (Vec<usize>, usize),
    /// The last crack that was solved: its beams, and how it answers a load.
    solved: Option<(usize, Situation)>,
    pub(crate) trusted: Trusted,
    /// What has ended it, and left the solver in no state to go on.
    failure: Option<Error>,
}

impl Simulation {
    /// Refuses a case that could not take its first step. It needs no other rank.
    pub(crate) fn vet(case: &Case) -> Result<()> {
        match Stop::of_crack(case.model, &Crack::new(case)) {
            None => physics::vet(case),
            Some(stop) => Err(Error::Input(format!(
                "`crack.beams` or `crack.length` ends the run before it starts: {}; shorten the crack",
                stop.meaning()
            ))),
        }
    }

    /// `factor_bytes` is what each rank may spend on what grows with the crack. Collective.
    pub(crate) fn build(case: &Case, group: &Rc<Group>, factor_bytes: f64) -> Result<Self> {
        group.on_root(|| Self::vet(case))?;
        let (crack, strip) =
            (Crack::new(case), Strip::new(group.clone(), case.size[0], case.size[1]));
        let (material, loading) = (Material::new(case, &strip)?, loading::of(case));
        let mut candidates = Candidates::new(case.compression);
        if case.candidates == case::Candidates::All {
            let along = |(first, count)| (0..count).map(move |i| Beam { i, ..first });
            for beam in crack.lattice.lines(strip.span()).flat_map(along) {
                candidates.watch(crack.lattice.number(beam), material.strength.at(beam));
            }
        }
        Ok(Self {
            case: case.clone(),
            steps: Vec::new(),
            response: physics::response(case, &strip, &material, factor_bytes),
            rule: growth::rule_named(case.rule.name),
            places: (Vec::new(), 0),
            solved: None,
            failure: None,
            trusted: Trusted { steps: 0, state: loading.save() },
            candidates,
            crack,
            loading,
            material,
            strip,
        })
    }

    /// Takes over steps without solving them. `beams` is their whole crack, and `state` the
    /// loading's after them.
    pub(crate) fn restore(
        &mut self,
        mut steps: Vec<Step>,
        beams: &[Beam],
        state: &State,
        trusted: Trusted,
    ) {
        self.crack = Crack::new(&self.case);
        for step in &mut steps {
            step.radius = self.crack.radius();
            self.crack.extend(&beams[step.beams..][..step.burst]);
        }
        self.loading.restore(state);
        (self.trusted, self.steps) = (trusted, steps);
    }

    /// Does `work` unless something has failed before, and remembers a failure.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.failure.clone().map_or(Ok(()), Err)?;
        work(self).map_err(|error| {
            self.failure = Some(self.retreat(error));
            self.failure.clone().expect("it has just been set")
        })
    }

    /// Solves the present crack, sets the load, and breaks the beams that the rule picks.
    ///
    /// It refuses to go on once [`stop`](Self::stop) gives a reason. After a failure the steps
    /// so far can still be read.
    pub fn step(&mut self) -> Result<Step> {
        match self.stop() {
            Some(stop) => Err(Error::Input(format!("there is no next step: {}", stop.meaning()))),
            None => self.attempt(Self::take_step),
        }
    }

    fn take_step(&mut self) -> Result<Step> {
        let (start, beams) = (Instant::now(), self.crack.beams().len());
        if self.solved.is_none() && self.trusted.steps < self.steps.len() {
            self.solve_last_step_again()?;
        }
        let (situation, iterations) = match self.solved {
            Some((solved, situation)) if solved == beams => (situation, 0),
            _ => self.solve()?,
        };
        let moment = self.loading.advance(&situation, self.case.limits.time)?;
        if !(moment.load.is_finite() && moment.time.is_finite()) {
            let cause = "the load or the time overflowed; rescale the input";
            return Err(Error::Inaccurate(cause.into()));
        }
        let (radius, mut burst) = (self.crack.radius(), Vec::new());
        if !moment.is_cut_short {
            let chosen = (self.rule.choose)(
                &self.candidates,
                &self.strip.group,
                moment.load,
                self.lots()(0),
            );
            burst.extend(chosen.into_iter().map(|number| self.crack.lattice.beam(number)));
            self.crack.extend(&burst);
            self.loading.close_step(&situation, !burst.is_empty());
        }
        let step = Step {
            time: moment.time,
            load: moment.load,
            beams,
            radius,
            volume: moment.volume,
            leak_off: situation.equilibrium.leak_off.at(moment.load),
            burst: burst.len(),
            iterations,
            seconds: start.elapsed().as_secs_f64(),
        };
        self.steps.push(step);
        self.trust_if_checked();
        Ok(step)
    }

    /// The lots of the step that is so many after the coming one.
    fn lots(&self) -> impl Fn(u64) -> Lots + use<> {
        let (draws, eta) = (Draws::new(self.case.seed, Purpose::Breaking), self.case.eta);
        let step = self.steps.len() as u64 + 1;
        move |ahead| Lots { eta, draws: draws.with(step + ahead) }
    }

    /// Returns the situation and the iterations.
    fn solve(&mut self) -> Result<(Situation, usize)> {
        let lots = self.lots();
        let Self { crack, strip, candidates, response, places: (places, listed), .. } = self;
        let (lattice, on_surface) =
            (crack.lattice, self.case.candidates == case::Candidates::Surface);
        for (place, &beam) in crack.surface().iter().enumerate().skip(*listed) {
            if on_surface && strip.row(beam.j).is_some() {
                candidates.watch(lattice.number(beam), self.material.strength.at(beam));
                places.push(place);
            }
        }
        *listed = crack.surface().len();
        let is_broken = |number| crack.position(lattice.beam(number)).is_some();
        let likely = self.rule.forecast(candidates, &strip.group, lots, is_broken);
        let equilibrium = response.solve(crack, &mut likely.map(|number| lattice.beam(number)))?;
        candidates.measure(&strip.group, |take| match on_surface {
            true => take(&Vec::from_iter(
                places.iter().map(|&place| response.force(crack.surface()[place], Some(place))),
            )),
            false => {
                let mut forces = vec![Linear::default(); lattice.nx];
                for (first, count) in lattice.lines(strip.span()) {
                    response.forces_along(first, &mut forces[..count]);
                    take(&forces[..count]);
                }
            }
        });
        let situation = Situation { equilibrium, critical_load: candidates.critical_load };
        self.solved = Some((crack.beams().len(), situation));
        Ok((situation, equilibrium.iterations))
    }

    /// Checks the steps that skipped the bulk, by checking the last of them. Collective.
    pub(crate) fn check(&mut self) -> Result<()> {
        if self.trusted.steps < self.steps.len() { self.complete() } else { Ok(()) }
    }

    /// Makes sure that the last step's crack is solved and checked, also after `restore`. Collective.
    pub(crate) fn complete(&mut self) -> Result<()> {
        self.attempt(|this| {
            if this.solved.is_none() {
                return this.solve_last_step_again();
            }
            let iterations = this.response.check()?;
            this.steps.last_mut().into_iter().for_each(|step| step.iterations += iterations);
            this.trust_if_checked();
            Ok(())
        })
    }

    /// After `restore`. If no check has covered that step, it must give what the record says.
    fn solve_last_step_again(&mut self) -> Result<()> {
        let Some((&last, earlier)) = self.steps.split_last() else { return Ok(()) };
        let mut crack = Crack::new(&self.case);
        earlier
            .iter()
            .for_each(|step| crack.extend(&self.crack.beams()[step.beams..][..step.burst]));
        let grown = std::mem::replace(&mut self.crack, crack);
        let solved = self.solve();
        self.crack = grown;
        let (Situation { equilibrium, critical_load }, _) = solved?;
        self.response.check()?;
        let is_critical = matches!(self.case.loading, case::Loading::Critical) && last.burst > 0;
        let pairs = [
            (last.volume, equilibrium.volume.at(last.load)),
            (last.leak_off, equilibrium.leak_off.at(last.load)),
            (last.load, if is_critical { critical_load } else { last.load }),
        ];
        let is_off =
            |(then, now): (f64, f64)| (then - now).abs() > self.case.solver.accuracy() * now.abs();
        if self.trusted.steps < self.steps.len() && pairs.into_iter().any(is_off) {
            let cause = "the last start skipped the bulk in steps that have turned out wrong; go on \
                         with `--resume --set solver.bulk=always`";
            return Err(Error::Inaccurate(cause.into()));
        }
        self.trust_if_checked();
        Ok(())
    }

    fn trust_if_checked(&mut self) {
        if self.response.is_checked() {
            self.trusted = Trusted { steps: self.steps.len(), state: self.loading.save() };
        }
    }

    /// Takes back the steps that an error puts in doubt.
    fn retreat(&mut self, error: Error) -> Error {
        let Error::Inaccurate(cause) = &error else { return error };
        let (taken, Trusted { steps: count, state }) = (self.steps.len(), self.trusted.clone());
        let (steps, beams) = (self.steps[..count].to_vec(), self.crack.beams().to_vec());
        self.restore(steps, &beams, &state, self.trusted.clone());
        match taken - count {
            0 => error,
            lost => Error::Inaccurate(format!(
                "{cause}. The {lost} steps since the last check are dropped"
            )),
        }
    }

    /// The stop that the last step met, if it met one.
    pub fn stop(&self) -> Option<Stop> {
        let (time, limits) = (self.steps.last()?.time, &self.case.limits);
        let is_late = limits.time.is_some_and(|limit| self.loading.has_reached(time, limit));
        Stop::of_crack(self.case.model, &self.crack)
            .or(self.loading.is_arrested().then_some(Stop::Arrested))
            .or(Stop::of_limits(limits, self.crack.beams().len(), self.steps.len()))
            .or(is_late.then_some(Stop::Time))
    }

    /// After a step that broke nothing: how many more like it are to come.
    pub(crate) fn quiet_steps_ahead(&self) -> f64 {
        let limits = &self.case.limits;
        let allowed =
            limits.steps.map_or(usize::MAX, |limit| limit.saturating_sub(self.steps.len()));
        let ahead = |(_, situation)| self.loading.quiet_steps_ahead(&situation, limits.time);
        self.solved.map_or(0.0, ahead).min(allowed as f64)
    }

    /// The backends at work, in words, once there are any.
    pub(crate) fn backends(&self) -> Option<String> {
        let solvers = self.response.solvers().into_iter().flatten();
        let named = solvers.map(|solver| {
            format!("`{}` for the {}", solver.backend(), solver.problem().shape.name)
        });
        self.solved.map(|_| named.collect::<Vec<_>>().join(" and "))
    }

    /// The fields of the last step, after `complete`. Collective.
    pub(crate) fn snapshot(&self) -> Snapshot<'_> {
        let load = self.steps.last().map_or(0.0, |step| step.load);
        Snapshot::new(&*self.response, self.crack.lattice, &self.strip, load)
    }
}
