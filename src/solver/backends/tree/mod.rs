//! `tree`: an exact inverse for any factors and edges, whose step costs about as much as the crack
//! is long.
//!
//! It is nested dissection with thinned separators: a hierarchical interpolative factorisation,
//! after Ho and Ying, updated locally, after Minden, Damle, Ho and Ying. `factorisation` holds the
//! tree, `ascent` and `descent` solve with it, `border` keeps the recent changes out of it until a
//! refresh pays, and `batch` lets several steps share one descent.

mod ascent;
mod basis;
mod batch;
mod border;
mod changes;
mod costs;
mod crest;
mod descent;
mod factorisation;
mod kernel;
mod lattice;
mod layout;
mod loops;
mod memory;
mod numbering;
mod odds;
mod part;
mod pivoting;
mod reader;
mod responses;
mod sheet;
mod stiffness;
mod tally;
mod terms;
mod tiles;
mod transfer;
mod watch;

use std::rc::Rc;
use std::time::Instant;

use batch::{Batch, Order, Spares};
use border::Border;
use changes::{History, Loads};
use factorisation::Factorisation;
use loops::Effect;
use odds::Odds;
use watch::Watch;

use crate::error::Result;
use crate::parallel::{Field, Group, Phase};
use crate::solver::grid::Spring;
use crate::solver::inverse::{Backend, Budget, Inverse, Obstacle, Reader, Status};
use crate::solver::problem::{Change, Problem};

pub const BACKEND: Backend = Backend {
    name: "tree",
    estimate: memory::estimate,
    obstacle: |shape| shape.potential.as_ref().map(|_| Obstacle::Potential),
    build: |problem, budget| Box::new(Tree::new(problem, budget)),
};

/// The most changes that go up the tree at once.
const MOST_CHANGES: usize = 32;

/// What a batch's descent has given.
enum Descended {
    Probes(watch::Columns),
    Lattice,
}

struct Tree {
    group: Rc<Group>,
    budget: Budget,
    tree: Factorisation,
    history: History,
    /// Absent until the first refresh, and once it has lost its digits.
    border: Option<Border>,
    /// The arithmetic that the border has cost since the last refresh.
    border_work: f64,
    batch: Option<(Batch, Option<Descended>)>,
    /// Of the last batch, until the next begins.
    spares: Option<Spares>,
    /// The batch's columns that add up to each load case's present solution.
    recipes: Vec<Vec<(usize, f64)>>,
    odds: Odds,
    watch: Option<Watch>,
    columns: lattice::Columns,
}

impl Inverse for Tree {
    fn update(
        &mut self,
        problem: &Problem,
        likely: &mut dyn Iterator<Item = Change>,
    ) -> Result<Status> {
        let _timer = problem.strip.group.time(Phase::Factor);
        let mut wants_check = false;
        let mut changes = self.history.catch_up(problem, &mut self.tree);
        if !self.was_guessed(problem, &mut changes) {
            self.settle();
            let unrolls = changes.iter().any(|&(_, effect)| effect == Effect::Unrolls);
            if unrolls
                || self.refresh_pays(changes.len())
                || !self.extend(problem, &changes, likely, false)
            {
                // Beside the first refresh, or one that reaches much of the grid, a check is cheap.
                let tiles = self.tree.layout.units(0).count();
                wants_check = self.tree.refreshes == 0 || tiles <= 4 * self.history.touched.len();
                self.refresh(problem)?;
                self.extend(problem, &[], likely, true);
            }
        }
        Ok(Status { is_exact: true, wants_check, ..Status::default() })
    }

    fn apply(&mut self, load: &Field, response: &mut Field) {
        let _timer = load.strip.group.time(Phase::Factor);
        self.stop_guessing();
        let Some(border) = &mut self.border else { return response.clear() };
        let intake = border.intake(&self.tree, 1, |ascent| lattice::load(&self.tree, load, ascent));
        let mixture = border.response(&intake);
        lattice::solve(&self.tree, &border.responses, &mixture, response);
        border.responses.forget(&intake.loads, &[]);
    }

    fn solve(&mut self, case: usize, load: &Field, response: &mut Field) {
        let _timer = load.strip.group.time(Phase::Factor);
        let Self { tree, border: Some(border), batch: Some((batch, descended)), recipes, .. } =
            self
        else {
            return self.apply(load, response);
        };
        let recipe = &recipes[case];
        if descended.is_none() && batch.mixture.1 > recipes.len() {
            let mixture = (&batch.mixture.0, batch.mixture.1);
            self.columns.fill(tree, &border.responses, mixture, &self.group);
            *descended = Some(Descended::Lattice);
        }
        match descended {
            Some(Descended::Lattice) => self.columns.write(tree, recipe, response),
            _ => lattice::solve(tree, &border.responses, &batch.mixed(recipe), response),
        }
    }

    fn couple(&mut self, loads: &[Spring], sums: &[Spring]) -> Option<Vec<f64>> {
        self.couplings(loads, sums)
    }

    fn reader(&mut self) -> Option<&mut dyn Reader> {
        Some(self)
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        tally::report();
    }
}

impl Tree {
    fn new(problem: &Problem, budget: Budget) -> Self {
        Self {
            group: problem.strip.group.clone(),
            budget,
            tree: Factorisation::new(problem),
            history: History::new(problem),
            border: None,
            border_work: 0.0,
            batch: None,
            spares: None,
            recipes: Vec::new(),
            odds: Odds::new(),
            watch: None,
            columns: lattice::Columns::default(),
        }
    }

    /// Takes the changes that the batch has guessed off the list. Returns whether it can go on.
    fn was_guessed(&mut self, problem: &Problem, changes: &mut Vec<(Change, Effect)>) -> bool {
        let Some((batch, descended)) = &mut self.batch else { return false };
        // Faces may move only in their order, or a piece could be loose in between.
        let mut is_blocked = false;
        changes.retain(|&(change, effect)| {
            let is_alike =
                |&guess: &usize| batch.guesses[guess].rows.is_empty() == (effect == Effect::Frees);
            let guess = batch.find(change).filter(is_alike).filter(|_| effect != Effect::Unrolls);
            if let Some(next) = (0..batch.guesses.len()).find(|guess| !batch.taken.contains(guess))
            {
                self.odds.note(guess.is_none(), guess.is_some_and(|guess| guess != next));
            }
            let guess = guess.filter(|_| !is_blocked);
            is_blocked |= guess.is_none() && change.holds();
            batch.taken.extend(guess);
            guess.is_none()
        });
        let is_covered =
            !matches!(descended, Some(Descended::Probes(columns)) if !columns.cover(problem));
        (changes.is_empty() && is_covered)
            .then(|| (0..problem.shape.cases).map(|case| batch.recipe(case)).collect())
            .flatten()
            .map(|recipes| self.recipes = recipes)
            .is_some()
    }

    /// Ends the batch.
    fn settle(&mut self) {
        if let (Some((batch, _)), Some(border)) = (self.batch.take(), &mut self.border) {
            self.spares = batch.settle(border);
            self.border.take_if(|_| self.spares.is_none());
        }
    }

    /// Ends the batch, and forgets its guesses.
    fn stop_guessing(&mut self) {
        self.settle();
        if let Some((spares, border)) = self.spares.take().zip(self.border.as_mut()) {
            spares.keep(border, |_| false);
        }
    }

    /// Once the border has cost as much as a refresh would, or these changes would.
    fn refresh_pays(&self, changes: usize) -> bool {
        let (layout, rows) =
            (&self.tree.layout, self.border.as_ref().map_or(0, |border| border.rows.len()));
        let rows = rows + layout.components * changes;
        let coming = changes as f64 * (costs::path_work(layout) + costs::border_work(layout, rows));
        rows > costs::most_border_rows(self.tree.tiles.changed_tiles())
            || self.border_work + coming > costs::refresh_work(layout, self.history.touched.len())
    }

    /// Folds every change into the tree, and empties the border. Collective.
    fn refresh(&mut self, problem: &Problem) -> Result<()> {
        (self.batch, self.spares, self.border, self.border_work) = (None, None, None, 0.0);
        let (start, touched) = (Instant::now(), self.history.fold(problem, &mut self.tree));
        self.tree.refresh(
            problem,
            &touched,
            self.history.loops.is_unrolled(),
            self.budget.bytes,
        )?;
        tally::refresh(start.elapsed());
        self.border = Some(Border::new(&self.group, problem.shape.cases));
        // The watched sums leave out the points that the tree holds.
        self.watch.take_if(|_| !self.tree.tiles.pins.is_empty());
        if self.group.is_root() {
            let (name, megabytes) = (problem.shape.name, self.tree.bytes() as f64 / 1e6);
            log::debug!(
                "{name}: refreshed {} of {} changed tiles, in {megabytes:.0} MB",
                touched.len(),
                self.tree.tiles.changed_tiles()
            );
        }
        Ok(())
    }

    /// Adds changes to the border, and starts a batch with the likely ones. Returns whether the
    /// border has kept its digits. Collective.
    fn extend(
        &mut self,
        problem: &Problem,
        changes: &[(Change, Effect)],
        likely: &mut dyn Iterator<Item = Change>,
        is_refreshed: bool,
    ) -> bool {
        let (order, count, spare) = self.plan_guesses(problem);
        let Some(border) = &mut self.border else { return false };
        let springs = problem.shape.components();
        let pieces = changes.len().div_ceil(MOST_CHANGES).max(1);
        for piece in 0..pieces {
            let mut loads = Loads::new(problem, &self.tree);
            if is_refreshed {
                loads.add_all_forces();
            }
            let mut wanted: Vec<_> =
                changes.iter().skip(piece * MOST_CHANGES).take(MOST_CHANGES).copied().collect();
            let certain = wanted.len();
            let [mut room, mut spare] =
                [count * springs, spare].map(|rows| rows * usize::from(piece + 1 == pieces));
            while let Some(change) = (room > 0).then(|| likely.next()).flatten() {
                // Faces that move ahead of any other change are nearly sure to, and may widen the pass.
                let rows = change.turns(springs).count().max(1);
                spare *= usize::from(rows == 1 && matches!(change, Change::Faces { .. }));
                let budget = if spare > 0 { &mut spare } else { &mut room };
                let Some(left) = budget.checked_sub(rows) else { break };
                *budget = left;
                let frees = matches!(change, Change::Cut { link, .. } if self.history.loops.would_free(link));
                if wanted.iter().all(|&(other, _)| other != change) {
                    wanted.push((change, if frees { Effect::Frees } else { Effect::Plain }));
                }
            }
            let is_plain = |change| wanted.contains(&(change, Effect::Plain));
            let spares = self.spares.take().map(|spares| spares.keep(border, is_plain));
            let is_new =
                |&(change, _): &_| !spares.as_ref().is_some_and(|spares| spares.has(change));
            let mut guesses =
                loads.add_changes(&Vec::from_iter(wanted.iter().copied().filter(is_new)));
            let mut intake =
                border.intake(&self.tree, loads.columns, |ascent| loads.terms.load(ascent));
            guesses.extend(spares.into_iter().flat_map(|spares| spares.carry_into(&mut intake)));
            guesses
                .sort_by_key(|guess| wanted.iter().position(|&(change, _)| change == guess.change));
            for case in 0..problem.shape.cases {
                match loads.has_forces {
                    true => border.add_force(&intake, case),
                    false => border.responses.release(intake.loads[case]),
                }
            }
            let rows: Vec<_> = guesses.drain(..certain).flat_map(|certain| certain.rows).collect();
            if !border.add_rows(&intake, &rows, &[]) {
                return false;
            }
            self.border_work +=
                wanted.len() as f64 * costs::border_work(&self.tree.layout, border.rows.len());
            self.batch = Some((Batch::new(border, intake, guesses, order), None));
        }
        self.recipes = (0..problem.shape.cases).map(|case| vec![(case, 1.0)]).collect();
        true
    }

    /// Their order and number, and the columns that are left in the widest pass.
    fn plan_guesses(&self, problem: &Problem) -> (Order, usize, usize) {
        let (layout, reads_probes) = (&self.tree.layout, self.budget.reads_probes);
        let tiles = match reads_probes {
            true => self.tree.tiles.changed_tiles().max(self.history.touched.len()),
            false => layout.units(0).count(),
        };
        let columns = if reads_probes {
            odds::WIDEST_PASS
        } else {
            costs::lattice_columns(&problem.shape, layout.ranks)
        };
        let (rows, cases) = (layout.components, problem.shape.cases);
        let (order, count) =
            self.odds.plan((rows, cases), costs::path_share(layout, tiles), columns);
        (order, count, columns.saturating_sub(cases + rows * count))
    }
}
