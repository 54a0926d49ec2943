//! Which broken beams are closed, and when that must change.

use rustc_hash::FxHashSet;

use super::pieces::Pieces;
use crate::error::Result;
use crate::lattice::{Crack, Draws, Purpose};
use crate::parallel::Group;
use crate::physics::active_set::{ActiveSet, NOISE};
use crate::physics::linear::{FORCE_FLOOR, Linear};

/// A force in a contact that alone holds a piece is real if it is this many times the least.
const REAL: f64 = 1e3;
/// The most changes that are foretold.
const MOST_AHEAD: usize = 24;

pub struct Contacts {
    /// For each broken beam, in the crack's order.
    closed: Vec<bool>,
    /// The position of each in this strip, and its effective tension less its stress.
    pub(super) excess: Vec<(usize, Linear)>,
    /// Those that have changed since the last solve.
    pub(super) moved: Vec<usize>,
    /// Closed ones that alone hold a piece. A slight force in them is rounding.
    idle: FxHashSet<usize>,
    pieces: Pieces,
    greatest_stress: f64,
    search: ActiveSet,
    /// Where contacts were last tested.
    load: f64,
    /// Where the load is heading, if it is moving.
    goal: Option<f64>,
}

impl Contacts {
    /// So many beams start broken, and closed.
    pub(super) fn new(initial: usize, greatest_stress: f64) -> Self {
        Self {
            closed: vec![true; initial],
            excess: Vec::new(),
            moved: Vec::new(),
            idle: FxHashSet::default(),
            pieces: Pieces::default(),
            greatest_stress,
            search: ActiveSet::default(),
            load: 0.0,
            goal: None,
        }
    }

    pub fn is_closed(&self, position: usize) -> bool {
        self.closed[position]
    }

    /// Their positions in the crack.
    pub fn closed(&self) -> impl Iterator<Item = usize> {
        self.closed.iter().enumerate().filter_map(|(position, &is)| is.then_some(position))
    }

    /// Before the first solve: closes these and opens the others.
    pub fn restore(&mut self, closed: impl Iterator<Item = usize>) {
        self.closed.clear();
        for position in closed {
            self.closed.resize(self.closed.len().max(position + 1), false);
            self.closed[position] = true;
        }
    }

    /// Takes in the beams from `first` on, which break open unless a piece must rest on them.
    pub(super) fn follow(&mut self, crack: &Crack, first: usize) {
        let new = Vec::from_iter(first..crack.beams().len());
        self.closed.resize(crack.beams().len(), false);
        self.pieces.follow(crack);
        for position in self.pieces.supports(&self.closed, &new, |_| 0) {
            self.closed[position] = true;
            self.moved.push(position);
        }
        self.moved.extend(new);
        self.idle.clear();
    }

    /// How wrong each contact of this strip is, which is negative while it is right.
    fn misfits(&self) -> impl Iterator<Item = (usize, Linear)> {
        self.excess.iter().map(|&(position, excess)| {
            let weight = if self.idle.contains(&position) { REAL.recip() } else { 1.0 };
            (position, excess.times(if self.closed[position] { weight } else { -1.0 }))
        })
    }

    /// The loads below and above this one at which a contact changes. Collective.
    pub fn range(&self, group: &Group, load: f64) -> [f64; 2] {
        let [lower, upper] = Linear::bounds(group, self.misfits().map(|(_, misfit)| (misfit, 0.0)));
        [lower.min(load), upper.max(load)]
    }

    /// Starts a search, as the load or the crack is new.
    pub fn start_search(&mut self) {
        (self.search, self.goal) = (ActiveSet::default(), None);
    }

    /// Changes the contacts that are wrong at this load. Returns whether there were any. Collective.
    pub fn settle(&mut self, group: &Group, load: f64) -> Result<bool> {
        let margin = self.search.noise() * (load.abs() + self.greatest_stress);
        self.switch(group, load, |misfit| misfit.at(load) > margin)
    }

    /// Changes those that would be wrong just beyond an end of the range, where `direction` is ±1.
    /// The load is heading for `goal`. Collective.
    pub fn pass(&mut self, group: &Group, load: f64, direction: f64, goal: f64) -> Result<bool> {
        let margin = NOISE * (load.abs() + self.greatest_stress);
        if (load - self.load).abs() > margin {
            self.start_search();
        }
        self.goal = Some(goal);
        self.switch(group, load, |misfit| {
            direction * misfit.per_load > FORCE_FLOOR
                && direction * (misfit.load_for(0.0) - load) <= margin
        })
    }

    fn switch(
        &mut self,
        group: &Group,
        load: f64,
        is_wrong: impl Fn(Linear) -> bool,
    ) -> Result<bool> {
        let own = self.misfits().filter(|&(_, misfit)| is_wrong(misfit));
        let mut wrong = group.gather(&Vec::from_iter(own.map(|(position, _)| position)));
        self.load = load;
        if wrong.is_empty() {
            return Ok(false);
        }
        wrong.sort_unstable();
        let wrong = self.search.pivot(&mut self.closed, wrong)?;
        let opened = Vec::from_iter(wrong.iter().copied().filter(|&k| !self.closed[k]));
        // A piece that a flow pulls off its support must lean on another. Any that is wrong in its
        // turn is given up, so chance may choose.
        let is_pulled = wrong.iter().all(|position| self.idle.contains(position));
        let draws = Draws::new(self.search.rounds as u64, Purpose::Breaking);
        let reluctance = |position| match (is_pulled, opened.binary_search(&position).is_ok()) {
            (false, was_closed) => u64::from(!was_closed),
            (true, true) => u64::MAX,
            (true, false) => draws.with(position as u64).key() / 2,
        };
        let supports = self.pieces.supports(&self.closed, &opened, reluctance);
        supports.iter().for_each(|&position| self.closed[position] = true);
        if supports == wrong {
            self.idle.extend(wrong);
        } else {
            self.idle.clear();
            self.moved.extend(wrong.into_iter().chain(supports));
        }
        Ok(true)
    }

    /// The contacts that a moving load would change next, if their forces stayed as they are. Those
    /// that follow a break cannot be foretold. Collective.
    pub(super) fn forecast(&self, group: &Group) -> Vec<usize> {
        let Some(whole) = self.goal.map(|goal| goal - self.load) else { return Vec::new() };
        let entry = |(position, misfit): (usize, Linear)| {
            let way = (misfit.load_for(0.0) - self.load).abs();
            let is_ahead = misfit.per_load * whole.signum() > FORCE_FLOOR && way < whole.abs();
            // Positive doubles sort as their bits do.
            is_ahead.then_some([way.to_bits(), position as u64])
        };
        let nearest = |mut list: Vec<[u64; 2]>| {
            list.sort_unstable();
            list.truncate(MOST_AHEAD);
            list
        };
        let own = nearest(self.misfits().filter_map(entry).collect());
        let all = nearest(group.gather(own.as_flattened()).as_chunks().0.to_vec());
        all.into_iter().map(|[_, position]| position as usize).collect()
    }
}
