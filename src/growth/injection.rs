//! Time, the fluid in the crack, and the load that follows from them.

use crate::case::{Injection, Rule, Stepping};
use crate::physics::Equilibrium;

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
    fn new(rate: f64, unit: &Equilibrium) -> Self {
        Self { rate, leak_off_time: (unit.leak_off > 0.0).then(|| unit.volume / unit.leak_off) }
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

pub struct Clock {
    injection: Option<Injection>,
    pub time: f64,
    /// The crack's volume at the present load.
    pub volume: f64,
    /// The next step of `fixed` or `adaptive` stepping.
    dt: f64,
    last_break: f64,
}

impl Clock {
    pub fn new(injection: Option<Injection>) -> Self {
        let mut clock = Self { injection, time: 0.0, volume: 0.0, dt: 0.0, last_break: 0.0 };
        clock.close_step(true);
        clock
    }

    /// Moves on by one step, and returns the load λ.
    pub fn advance(&mut self, unit: &Equilibrium, critical_load: f64, rule: Rule) -> f64 {
        let Some(Injection { rate, stepping }) = self.injection else {
            let at_threshold = critical_load.is_finite() && !matches!(rule, Rule::Random { .. });
            let load = if at_threshold { critical_load } else { 1.0 };
            (self.time, self.volume) = (self.time + 1.0, load * unit.volume);
            return load;
        };
        let reservoir = Reservoir::new(rate, unit);
        if stepping == Stepping::Event {
            let wait = reservoir.time_to_reach(critical_load * unit.volume, self.volume);
            self.dt = wait.unwrap_or(reservoir.patience());
        }
        // It is the volume that carries over to a grown crack. Keeping λ would create fluid.
        self.volume = reservoir.volume_after(self.volume, self.dt);
        self.time += self.dt;
        self.volume / unit.volume
    }

    pub fn close_step(&mut self, broke: bool) {
        if broke {
            self.last_break = self.time;
        }
        match self.injection.map(|injection| injection.stepping) {
            Some(Stepping::Adaptive { dt_growth, .. }) if !broke => self.dt *= dt_growth,
            Some(Stepping::Adaptive { dt, .. } | Stepping::Fixed { dt }) => self.dt = dt,
            Some(Stepping::Event) | None => (),
        }
    }

    /// After a step that broke nothing: whether nothing ever will.
    pub fn is_arrested(&self, unit: &Equilibrium, critical_load: f64) -> bool {
        let Some(injection) = self.injection.filter(|_| critical_load.is_finite()) else {
            return true;
        };
        let reservoir = Reservoir::new(injection.rate, unit);
        reservoir.time_to_reach(critical_load * unit.volume, self.volume).is_none()
            && self.time >= self.last_break + reservoir.patience()
    }

    /// How many more steps will pass before a break, an arrest or the time `limit`.
    pub fn quiet_steps_ahead(
        &self,
        unit: &Equilibrium,
        critical_load: f64,
        limit: Option<f64>,
    ) -> f64 {
        let Some(Injection { rate, stepping }) = self.injection else { return 0.0 };
        let reservoir = Reservoir::new(rate, unit);
        let wait = reservoir
            .time_to_reach(critical_load * unit.volume, self.volume)
            .unwrap_or(self.last_break + reservoir.patience() - self.time)
            .min(limit.map_or(f64::INFINITY, |limit| limit - self.time));
        match stepping {
            Stepping::Event => 0.0,
            Stepping::Adaptive { dt_growth, .. } if dt_growth > 1.0 => {
                (wait / self.dt * (dt_growth - 1.0)).ln_1p() / dt_growth.ln()
            }
            _ => wait / self.dt,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
