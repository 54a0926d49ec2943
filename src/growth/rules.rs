//! Which beams may break, and which do.

use std::cmp::Reverse;

use crate::case::Rule;
use crate::lattice::Draws;
use crate::parallel::Group;

/// A unit force up to this might be solver noise, so it makes no candidate.
const FORCE_FLOOR: f64 = 1e-6;
/// Loads within this relative margin are equal, so solver noise decides no tie.
const TIE: f64 = 1e-6;

struct Candidate {
    /// The beam's global number.
    beam: u64,
    strength: f64,
    /// F*, or its size where compression counts.
    pull: f64,
}

impl Candidate {
    fn critical_load(&self) -> f64 {
        if self.pull > FORCE_FLOOR { self.strength / self.pull } else { f64::INFINITY }
    }

    /// F*^η / E for the beam's own exponential draw E. The highest bid wins with a probability in
    /// proportion to F*^η, however the beams are spread over the ranks.
    fn bid(&self, eta: f64, draws: Draws) -> f64 {
        // In logarithms, so that a large η cannot overflow.
        let weight = if eta == 0.0 { 0.0 } else { eta * self.pull.ln() };
        weight - draws.of(self.beam).exponential().ln()
    }
}

/// The beams of one strip that are watched. A broken one stays listed, with no force.
pub struct Candidates {
    list: Vec<Candidate>,
    compression: bool,
    /// λc over all strips, and infinite if there is no candidate.
    pub critical_load: f64,
}

impl Candidates {
    pub fn new(compression: bool) -> Self {
        Self { list: Vec::new(), compression, critical_load: f64::INFINITY }
    }

    pub fn watch(&mut self, beam: u64, strength: f64) {
        self.list.push(Candidate { beam, strength, pull: 0.0 });
    }

    /// Takes the forces of a new equilibrium. Collective.
    pub fn measure(&mut self, group: &Group, force: impl Fn(u64) -> f64) {
        let mut least = f64::INFINITY;
        for candidate in &mut self.list {
            let force = force(candidate.beam);
            candidate.pull = if self.compression { force.abs() } else { force };
            least = least.min(candidate.critical_load());
        }
        [self.critical_load] = group.min([least]);
    }

    /// The beams that break at this load, in the order of their numbers. `draws` must be the
    /// step's own. Collective.
    pub fn choose(&self, group: &Group, rule: Rule, load: f64, draws: Draws) -> Vec<u64> {
        let reach = match rule {
            Rule::Random { eta } => {
                return Vec::from_iter(
                    self.best(group, &[], |candidate| candidate.bid(eta, draws)),
                );
            }
            Rule::Weakest => load.min(self.critical_load),
            Rule::Overstressed => load,
        };
        let yields = |critical_load: f64| critical_load * (1.0 - TIE) <= reach;
        if !yields(self.critical_load) {
            return Vec::new();
        }
        let own = self.list.iter().filter(|candidate| yields(candidate.critical_load()));
        let mut burst = group.gather(&own.map(|candidate| candidate.beam).collect::<Vec<_>>());
        burst.sort_unstable();
        burst
    }

    /// The beams that would break one by one if the forces stayed as they are. `draws` gives those
    /// of the step that is so many ahead. Each item is collective.
    pub fn forecast(
        &self,
        group: &Group,
        rule: Rule,
        draws: impl Fn(u64) -> Draws,
        is_broken: impl Fn(u64) -> bool,
    ) -> impl Iterator<Item = u64> {
        let (mut named, mut ahead) = (Vec::new(), 0);
        std::iter::from_fn(move || {
            loop {
                let draws = draws(ahead);
                let merit = |candidate: &Candidate| match rule {
                    Rule::Random { eta } => candidate.bid(eta, draws),
                    _ => candidate.pull / candidate.strength,
                };
                let beam = self.best(group, &named, merit)?;
                named.push(beam);
                if !is_broken(beam) {
                    ahead += 1;
                    return Some(beam);
                }
            }
        })
    }

    /// The candidate of the highest merit over all strips, and of those the lowest in number.
    fn best(
        &self,
        group: &Group,
        left_out: &[u64],
        merit: impl Fn(&Candidate) -> f64,
    ) -> Option<u64> {
        let mut best = None;
        for candidate in self.list.iter().filter(|candidate| candidate.pull > FORCE_FLOOR) {
            let entry = (merit(candidate), Reverse(candidate.beam));
            if best.is_none_or(|best| entry > best) && !left_out.contains(&candidate.beam) {
                best = Some(entry);
            }
        }
        let [highest] = group.max([best.map_or(f64::NEG_INFINITY, |(merit, _)| merit)]);
        // A double holds any beam's number exactly.
        let own = best.filter(|&(merit, _)| merit == highest).map(|(_, beam)| beam.0 as f64);
        let [winner] = group.min([own.unwrap_or(f64::INFINITY)]);
        winner.is_finite().then_some(winner as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::Purpose;

    fn candidates(forces: &[f64], compression: bool) -> Candidates {
        let mut candidates = Candidates::new(compression);
        (0..forces.len()).for_each(|beam| candidates.watch(beam as u64, 2.0));
        candidates.measure(&Group::alone(), |beam| forces[beam as usize]);
        candidates
    }

    fn burst(candidates: &Candidates, rule: Rule, load: f64, step: u64) -> Vec<u64> {
        candidates.choose(&Group::alone(), rule, load, Draws::new(1, Purpose::Breaking).with(step))
    }

    #[test]
    fn thresholds_break_ties_together_and_spare_compressed_beams() {
        let forces = [1.0, 2.0 - 1e-7, -5.0, 2.0, 1.99, 1e-7];
        let tension = candidates(&forces, false);
        assert_eq!(tension.critical_load, 1.0);
        assert_eq!(burst(&tension, Rule::Weakest, 0.999, 1), []);
        assert_eq!(burst(&tension, Rule::Weakest, 1.0, 1), [1, 3]);
        assert_eq!(burst(&tension, Rule::Weakest, 9.0, 1), [1, 3]);
        assert_eq!(burst(&tension, Rule::Overstressed, 1.5, 1), [1, 3, 4]);
        assert_eq!(burst(&tension, Rule::Overstressed, 1e30, 1), [0, 1, 3, 4]);
        assert_eq!(burst(&candidates(&forces, true), Rule::Weakest, 9.0, 1), [2]);
    }

    #[test]
    fn the_forecast_is_what_breaks_while_the_forces_stay() {
        for rule in [Rule::Weakest, Rule::Random { eta: 0.0 }, Rule::Random { eta: 2.0 }] {
            let mut forces = [0.5, 1.0, -3.0, 2.0, 1e-7, 0.25, 0.7];
            let draws = |ahead| Draws::new(1, Purpose::Breaking).with(1 + ahead);
            let (list, group) = (candidates(&forces, false), Group::alone());
            let forecast: Vec<_> = list.forecast(&group, rule, draws, |beam| beam == 3).collect();
            assert_eq!(forecast.len(), 4);
            forces[3] = 0.0;
            for (step, beam) in (1..).zip(forecast) {
                assert_eq!(burst(&candidates(&forces, false), rule, 1e9, step), [beam]);
                forces[beam as usize] = 0.0;
            }
        }
    }

    #[test]
    fn no_candidate_breaks_nothing() {
        let none = candidates(&[-1.0, 1e-6], false);
        assert_eq!(none.critical_load, f64::INFINITY);
        for rule in [Rule::Weakest, Rule::Overstressed, Rule::Random { eta: 1.0 }] {
            assert_eq!(burst(&none, rule, 1e9, 1), []);
        }
    }

    #[test]
    fn the_random_rule_draws_with_the_right_odds() {
        const STEPS: u64 = 40_000;
        let forces = [0.5, 1.0, -3.0, 2.0, 1e-7, 0.25];
        for (eta, compression) in [(0.0, false), (1.0, false), (2.5, false), (1.0, true)] {
            let list = candidates(&forces, compression);
            let mut wins = [0.0; 6];
            for step in 1..=STEPS {
                let [winner] = burst(&list, Rule::Random { eta }, 1.0, step)[..] else { panic!() };
                wins[winner as usize] += 1.0;
            }
            let pulls = forces.map(|force| if compression { force.abs() } else { force });
            let weights = pulls.map(|pull| if pull > 1e-6 { pull.powf(eta) } else { 0.0 });
            for (wins, weight) in wins.iter().zip(weights) {
                let odds = weight / weights.iter().sum::<f64>();
                let deviation = (STEPS as f64 * odds * (1.0 - odds)).sqrt();
                assert!((wins - STEPS as f64 * odds).abs() <= 4.0 * deviation, "η {eta}: {wins}");
            }
        }
    }
}
