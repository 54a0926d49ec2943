//! The beams that may break.

use std::cmp::Reverse;

use crate::parallel::Group;
use crate::physics::Linear;

/// A unit force up to this might be solver noise, so it makes no candidate.
const FORCE_FLOOR: f64 = 1e-6;
/// Loads within this relative margin are equal, so solver noise decides no tie.
const TIE: f64 = 1e-6;

pub struct Candidate {
    /// The beam's global number.
    pub beam: u64,
    strength: f64,
    /// F*, or its size where compression counts.
    pub pull: f64,
    /// The load at which it yields.
    pub critical_load: f64,
}

/// The beams of one strip that are watched. A broken one stays listed, with no force.
pub struct Candidates {
    list: Vec<Candidate>,
    /// The indices of those that are candidates now.
    pulled: Vec<u32>,
    compression: bool,
    /// λc over all strips, and infinite if there is no candidate.
    pub critical_load: f64,
}

impl Candidates {
    pub fn new(compression: bool) -> Self {
        Self { list: Vec::new(), pulled: Vec::new(), compression, critical_load: f64::INFINITY }
    }

    pub fn watch(&mut self, beam: u64, strength: f64) {
        self.list.push(Candidate { beam, strength, pull: 0.0, critical_load: f64::INFINITY });
    }

    /// Takes the forces of a new equilibrium. `forces` passes them on, a few at a time, in the order
    /// in which the beams were listed. Collective.
    pub fn measure(&mut self, group: &Group, forces: impl FnOnce(&mut dyn FnMut(&[Linear]))) {
        let Self { list, pulled, compression, .. } = self;
        let (mut least, mut known) = (f64::INFINITY, 0);
        pulled.resize(list.len(), 0);
        let (mut count, compression) = (0, *compression);
        forces(&mut |forces| {
            // Without branches, since the signs of small forces are anyone's guess.
            let (mut lowest, mut counted) = (least, count);
            for ((index, candidate), force) in (known as u32..).zip(&mut list[known..]).zip(forces)
            {
                let sign = if compression { 1_f64.copysign(force.per_load) } else { 1.0 };
                candidate.pull = sign * force.per_load;
                let is_pulled = candidate.pull > FORCE_FLOOR;
                let load = force.load_for(sign * candidate.strength);
                candidate.critical_load =
                    std::hint::select_unpredictable(is_pulled, load, f64::INFINITY);
                lowest =
                    if candidate.critical_load < lowest { candidate.critical_load } else { lowest };
                pulled[counted] = index;
                counted += usize::from(is_pulled);
            }
            (least, count, known) = (lowest, counted, known + forces.len());
        });
        pulled.truncate(count);
        [self.critical_load] = group.min([least]);
    }

    fn pulled(&self) -> impl Iterator<Item = &Candidate> {
        self.pulled.iter().map(|&index| &self.list[index as usize])
    }

    /// The candidates of all strips that yield at this load, in the order of their numbers.
    /// Collective.
    pub fn overstressed(&self, group: &Group, load: f64) -> Vec<u64> {
        let yields = |critical_load: f64| critical_load * (1.0 - TIE) <= load;
        if !yields(self.critical_load) {
            return Vec::new();
        }
        let own = self.pulled().filter(|candidate| yields(candidate.critical_load));
        let mut burst = group.gather(&own.map(|candidate| candidate.beam).collect::<Vec<_>>());
        burst.sort_unstable();
        burst
    }

    /// The candidate of the highest merit over all strips, and of those the lowest in number.
    /// Collective.
    pub fn best(
        &self,
        group: &Group,
        left_out: &[u64],
        merit: impl Fn(&Candidate) -> f64,
    ) -> Option<u64> {
        let mut best = None;
        for candidate in self.pulled() {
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
