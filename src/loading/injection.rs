//! Injection at a constant rate: the crack's volume sets the load.

use super::seam::{Loading, Moment, Situation, State};
use crate::case::{Injection, Stepping};
use crate::error::{Error, Result};
use crate::physics::Equilibrium;

/// Times this close are the same. Millions of time steps add up to less rounding than this.
const TIME_MARGIN: f64 = 1e-9;
/// A crack that cannot break is given this many leak-off times before it counts as arrested.
const PATIENCE: f64 = 10.0;

/// A crack of fixed shape, filled at the rate q and drained at the rate V/τ.
#[derive(Clone, Copy)]
struct Reservoir {
    rate: f64,
    /// τ = V*/D*.
    leak_off_time: Option<f64>,
}

impl Reservoir {
    fn new(rate: f64, &Equilibrium { volume, leak_off, .. }: &Equilibrium) -> Self {
        Self {
            // What an empty crack would lose counts against the pump.
            rate: rate - leak_off.at(volume.load_for(0.0)),
            leak_off_time: (leak_off.per_load > 0.0).then(|| volume.per_load / leak_off.per_load),
        }
    }

    /// The volume after `dt`, from the exact solution of `dV/dt = q − V/τ`.
    fn volume_after(self, volume: f64, dt: f64) -> f64 {
        match self.leak_off_time {
            None => volume + self.rate * dt,
            // exp_m1 keeps its digits when dt is far below τ, as it is during a burst.
            Some(tau) => volume + (volume - self.rate * tau) * (-dt / tau).exp_m1(),
        }
    }

    /// How long the volume takes to reach `target`, if it ever does.
    fn time_to_reach(self, target: f64, volume: f64) -> Option<f64> {
        let shortfall = (target - volume).max(0.0);
        match self.leak_off_time {
            _ if shortfall == 0.0 => Some(0.0),
            None => target.is_finite().then(|| shortfall / self.rate),
            Some(tau) => {
                let headroom = self.rate * tau - target;
                (headroom > 0.0).then(|| tau * (shortfall / headroom).ln_1p())
            }
        }
    }

    fn patience(self) -> f64 {
        PATIENCE * self.leak_off_time.unwrap_or(0.0)
    }
}

pub struct Pump {
    injection: Injection,
    time: f64,
    volume: f64,
    /// The next step of `fixed` or `adaptive` stepping.
    dt: f64,
    last_break: f64,
    is_arrested: bool,
}

impl Pump {
    pub fn new(injection: Injection) -> Self {
        let dt = injection.stepping.first_dt();
        Self { injection, time: 0.0, volume: 0.0, dt, last_break: 0.0, is_arrested: false }
    }

    /// The reservoir, and how long it takes to reach the critical load, if it ever does.
    fn outlook(&self, situation: &Situation) -> (Reservoir, Option<f64>) {
        let reservoir = Reservoir::new(self.injection.rate, &situation.equilibrium);
        let target = situation.equilibrium.volume.at(situation.critical_load);
        (reservoir, reservoir.time_to_reach(target, self.volume))
    }
}

impl Loading for Pump {
    fn advance(&mut self, situation: &Situation, limit: Option<f64>) -> Result<Moment> {
        let capacity = situation.equilibrium.volume;
        if capacity.per_load <= 0.0 {
            return Err(Error::Failure(format!(
                "the pore pressure closes the crack (V* = {:.3e}), so it can take no fluid",
                capacity.per_load
            )));
        }
        let (reservoir, wait) = self.outlook(situation);
        let dt = match self.injection.stepping {
            Stepping::Event => wait.unwrap_or(reservoir.patience()),
            _ => self.dt,
        };
        let limit = limit.filter(|limit| self.time + dt > limit * (1.0 + TIME_MARGIN));
        let (time, dt) = limit.map_or((self.time + dt, dt), |limit| (limit, limit - self.time));
        // It is the volume that carries over to a grown crack. Keeping λ would create fluid.
        let volume = reservoir.volume_after(self.volume, dt);
        if limit.is_none() {
            (self.time, self.volume) = (time, volume);
        }
        Ok(Moment { time, load: capacity.load_for(volume), volume, is_cut_short: limit.is_some() })
    }

    fn close_step(&mut self, situation: &Situation, broke: bool) {
        let (reservoir, wait) = self.outlook(situation);
        let is_hopeless = wait.is_none() && self.time >= self.last_break + reservoir.patience();
        self.is_arrested = !broke && (is_hopeless || situation.critical_load.is_infinite());
        self.dt = self.injection.stepping.next_dt(self.dt, broke);
        if broke {
            self.last_break = self.time;
        }
    }

    fn is_arrested(&self) -> bool {
        self.is_arrested
    }

    fn has_reached(&self, time: f64, limit: f64) -> bool {
        time >= limit * (1.0 - TIME_MARGIN)
    }

    fn quiet_steps_ahead(&self, situation: &Situation, limit: Option<f64>) -> f64 {
        let (reservoir, wait) = self.outlook(situation);
        let wait = wait
            .unwrap_or(self.last_break + reservoir.patience() - self.time)
            .min(limit.map_or(f64::INFINITY, |limit| limit - self.time));
        match self.injection.stepping {
            Stepping::Event => 0.0,
            Stepping::Adaptive { dt_growth, .. } if dt_growth > 1.0 => {
                (wait / self.dt * (dt_growth - 1.0)).ln_1p() / dt_growth.ln()
            }
            _ => wait / self.dt,
        }
    }

    fn save(&self) -> State {
        State::of(&[
            ("time", self.time),
            ("volume", self.volume),
            ("dt", self.dt),
            ("last_break", self.last_break),
            ("arrested", self.is_arrested.into()),
        ])
    }

    fn restore(&mut self, state: &State) {
        [self.time, self.volume, self.dt, self.last_break] =
            ["time", "volume", "dt", "last_break"].map(|name| state.number(name));
        self.is_arrested = state.number("arrested") > 0.0;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::physics::Linear;

    #[test]
    fn the_volume_solves_its_differential_equation() {
        let reservoir = Reservoir { rate: 0.3, leak_off_time: Some(2.0) };
        let slices = 100_000;
        let slope = |volume: f64| 0.3 - volume / 2.0;
        let dt = 5.0 / f64::from(slices);
        let by_midpoints = (0..slices).fold(1.5, |v, _| v + dt * slope(v + dt / 2.0 * slope(v)));
        assert!((reservoir.volume_after(1.5, 5.0) - by_midpoints).abs() < 1e-9);
        assert_eq!(reservoir.time_to_reach(0.7, 0.1), None);
        assert_eq!(reservoir.time_to_reach(0.7, 0.8), Some(0.0));
    }

    #[test]
    fn a_leak_at_rest_counts_against_the_pump() {
        // With V = 1 + 2λ and D = 0.1 + 0.5λ, the pump's 0.3 is all lost at λ = 0.4.
        let [volume, leak_off] =
            [(1.0, 2.0), (0.1, 0.5)].map(|(at_rest, per_load)| Linear { at_rest, per_load });
        let reservoir = Reservoir::new(0.3, &Equilibrium { volume, leak_off, iterations: 0 });
        assert!((volume.load_for(reservoir.volume_after(1.0, 1e3)) - 0.4).abs() < 1e-12);
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn an_event_lands_on_its_target_over_thirty_decades(
            decade in -32.0..-0.1_f64,
            filled in 0.0..1.0_f64,
            leaks in any::<bool>(),
        ) {
            let reservoir = Reservoir { rate: 1e-3, leak_off_time: leaks.then_some(1e3) };
            let target = 10_f64.powf(decade);
            let dt = reservoir.time_to_reach(target, filled * target).unwrap();
            prop_assert!((reservoir.volume_after(filled * target, dt) / target - 1.0).abs() < 1e-12);
        }
    }
}
