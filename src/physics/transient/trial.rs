//! A time step on trial: taken twice, and held against the beams' strengths.

use super::coupled::Coupled;
use super::fluid::{Fluid, INJECTED, LOST, largest, largest_gap, share};
use super::medium::Try;
use crate::error::{Error, Result};
use crate::physics::linear::{FORCE_FLOOR, TIE};

/// The first try gives only the conductances, so it may be this many times rougher.
const ROUGHER: f64 = 100.0;
/// A pressure below this share of the highest so far has died away.
const FADED: f64 = 1e-6;
/// The share of the injected fluid that a solve may leave unplaced.
const UNPLACED: f64 = 3e-10;
/// A share of the fluid or of a pressure that is only rounding.
const ROUNDING: f64 = 1e-13;

pub struct Trial {
    fluid: Fluid,
    /// This strip's candidates that it overstresses: each probe, and what that bears.
    overstressed: Vec<(usize, f64)>,
    /// The largest gap in pressure between the two tries, over the largest net pressure.
    pub disagreement: f64,
    /// The part of the step after which a beam gives way, if one does.
    pub yields_at: Option<f64>,
    /// In how many such steps one would, if the tensions went on as they do.
    pub steps_to_yield: f64,
    /// The largest change of a pressure over the highest so far, or that of the fluid in the
    /// lattice over all that was injected.
    pub change: f64,
}

impl Coupled {
    /// Whether no step has been taken on this crack, so that there is no state to go back to.
    pub fn is_fresh(&self) -> bool {
        self.now.apertures.len() < self.frame.influence.broken.len()
    }

    /// Takes a step with the last conductances, and again with those that it gives. Collective.
    pub fn try_step(&mut self, dt: f64, rate: f64) -> Result<Trial> {
        let group = self.frame.strip.group.clone();
        group.check_interrupt()?;
        let mut is_stale = self.is_fresh();
        let Self { frame, medium, now, solver, .. } = self;
        let (beams, probes) = (frame.influence.broken.len(), frame.influence.probes.len());
        let mut fluid = now.grown(beams, probes, medium.cells(&frame.channel));
        // What the last solve has left unplaced is injected again, so that it cannot add up.
        let (mut supply, injected) = (fluid.held.clone(), fluid.passed[INJECTED]);
        let unplaced = injected - fluid.passed[LOST] - medium.total(&supply);
        let pumped = dt * rate + if unplaced.abs() > ROUNDING * injected { unplaced } else { 0.0 };
        for &(cell, share) in &frame.channel.well {
            let place = medium.place(&frame.channel, frame.channel.cells[cell]);
            place.into_iter().for_each(|place| supply[place] += share * pumped);
        }
        fluid.passed[INJECTED] += dt * rate;
        self.is_solved = false;
        // Until the pump starts there is nothing that an error could be held against.
        if fluid.passed[INJECTED] == 0.0 {
            return self.assess(fluid, None);
        }

        let is_viscous = frame.settings.viscosity > 0.0;
        let mut take = |fluid: &mut Fluid, slack: f64| {
            let tolerance = slack * solver.tolerance;
            let step = Try {
                dt,
                transfers: frame.channel.transfers(&fluid.apertures, dt, &frame.settings),
                supply: &supply,
                tolerance,
                most_iterations: solver.max_iterations,
                is_stale: std::mem::take(&mut is_stale),
                is_final: slack == 1.0,
                negligible: [
                    tolerance * FADED * self.extremes[1],
                    slack * UNPLACED * fluid.passed[INJECTED],
                ],
            };
            medium.solve(frame, &step, fluid)
        };
        // Without viscosity the conductances cannot change.
        let first = match is_viscous {
            true => take(&mut fluid, ROUGHER).map(|_| Some(fluid.pressures.clone()))?,
            false => None,
        };
        fluid.passed[LOST] += take(&mut fluid, 1.0)?;
        self.assess(fluid, first)
    }

    fn assess(&self, fluid: Fluid, first: Option<Vec<f64>>) -> Result<Trial> {
        let (group, pressures) = (&self.frame.strip.group, &fluid.pressures);
        let highest = largest(pressures);
        let [least_stress, _] = self.stress.extremes();
        let nets = pressures.iter().map(|pressure| (pressure - least_stress).abs()).enumerate();
        let net =
            nets.fold(
                0.0,
                |most, (place, net)| {
                    if net > most && self.medium.is_inside(place) { net } else { most }
                },
            );
        let error = first.map_or(0.0, |first| largest_gap(pressures, &first));
        let is_wild = f64::from(!highest.is_finite() || !largest(&fluid.tensions).is_finite());
        let change = largest_gap(pressures, &self.now.pressures);
        let [highest, net, error, change, is_wild] =
            group.max([highest, net, error, change, is_wild]);
        if is_wild > 0.0 {
            return Err(Error::Inaccurate("the pressure overflowed; rescale the input".into()));
        }
        let (mut overstressed, mut soonest) = (Vec::new(), [f64::INFINITY; 2]);
        for &(probe, threshold) in self
            .thresholds
            .iter()
            .filter(|&&(k, _)| self.frame.influence.probes[k].position.is_none())
        {
            let (tension, way) = (fluid.tensions[probe], self.way_to(&fluid, probe, threshold));
            if tension >= threshold * (1.0 - TIE) && tension > FORCE_FLOOR * highest {
                overstressed.push((probe, threshold));
                soonest[0] = soonest[0].min(way).min(1.0);
            } else if way > 1.0 {
                soonest[1] = soonest[1].min(way - 1.0);
            }
        }
        let ([part, steps_to_yield], peak) = (group.min(soonest), highest.max(self.extremes[1]));
        let stored = |fluid: &Fluid| {
            fluid.passed.get(LOST).map_or(0.0, |lost| fluid.passed[INJECTED] - lost)
        };
        let (gain, injected) = (stored(&fluid) - stored(&self.now), fluid.passed[INJECTED]);
        Ok(Trial {
            fluid,
            overstressed,
            disagreement: share(error, net.max(FADED * peak - highest).max(ROUNDING * highest)),
            yields_at: part.is_finite().then_some(part),
            steps_to_yield,
            change: share(change, peak).max(share(gain.abs(), injected)),
        })
    }

    /// The part of the way to a state after which a probe's tension reaches a threshold.
    fn way_to(&self, fluid: &Fluid, probe: usize, threshold: f64) -> f64 {
        if self.is_fresh() {
            return 1.0;
        }
        let start = self.now.tensions[probe].min(threshold * (1.0 - 2.0 * TIE));
        (threshold - start) / (fluid.tensions[probe] - start)
    }

    /// Moves on to the trial's end, or to where its first beam gives way.
    pub fn accept(&mut self, trial: Trial) {
        let Trial { mut fluid, overstressed, yields_at, .. } = trial;
        let part = yields_at.unwrap_or(1.0);
        let ratio = |(probe, threshold): (usize, f64)| {
            let (end, start) =
                (fluid.tensions[probe], self.now.tensions.get(probe).copied().unwrap_or(0.0));
            // Counted from where it yields, a weak beam's tension is not lost in rounding.
            let ratio = match part < 1.0 && start < threshold * (1.0 - 2.0 * TIE) {
                true => {
                    1.0 + (part - self.way_to(&fluid, probe, threshold)) * (end - start) / threshold
                }
                false => (end + (1.0 - part) * (start - end)) / threshold,
            };
            (probe, ratio)
        };
        self.ratios = overstressed.into_iter().map(ratio).collect();
        if part < 1.0 {
            fluid.mix(&self.now, |end, start| start + part * (end - start));
        }
        (self.now, self.shown) = (fluid, None);
    }

    /// Shows the trial's end in the record and the fields, but does not move on.
    pub fn show(&mut self, trial: Trial) {
        self.shown = Some(trial.fluid);
        self.ratios.clear();
    }
}
