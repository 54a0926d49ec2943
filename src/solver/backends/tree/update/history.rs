//! Turns the problem's changes into what the tree and its border take.

use rustc_hash::FxHashSet;

use super::batch::Speculation;
use super::border::Row;
use super::loops::{Effect, Loops};
use crate::solver::backends::tree::factor::Factorisation;
use crate::solver::backends::tree::layout::Unit;
use crate::solver::backends::tree::solve::Functionals;
use crate::solver::contacts::Faces;
use crate::solver::grid::{Link, Spring};
use crate::solver::problem::{Change, Potential, Problem, UpdateRow};

/// The problem's changes so far, and which of them the tree itself holds.
pub struct History {
    pub loops: Loops,
    /// Of each change that has been seen.
    effects: Vec<Effect>,
    folded: usize,
    /// The tiles that the changes since then touch.
    pub touched: FxHashSet<Unit>,
}

impl History {
    pub fn new(problem: &Problem) -> Self {
        Self {
            loops: Loops::new(&problem.shape),
            effects: Vec::new(),
            folded: 0,
            touched: FxHashSet::default(),
        }
    }

    /// Returns the changes that are new.
    pub fn catch_up(
        &mut self,
        problem: &Problem,
        tree: &mut Factorisation,
    ) -> Vec<(Change, Effect)> {
        let new = &problem.changes[self.effects.len()..];
        let mut touch = |link: Link| {
            let (tile, _) = tree.layout.tile_of(tree.layout.leaf_of(link.point));
            if self.touched.insert(tile) {
                tree.drop_schur(tile);
            }
        };
        let mut take = |&change: &Change| {
            let effect = match change {
                Change::Cut { link, .. } => self.loops.cut(link),
                _ => Effect::Plain,
            };
            match change {
                Change::Cut { link, .. } if effect != Effect::Frees => touch(link),
                Change::Faces { link, .. } => touch(link),
                Change::Tether { point, .. } => touch(Link { axis: 0, point }),
                Change::Pin { point, .. } => {
                    Link::round(point, problem.shape.size).into_iter().for_each(&mut touch)
                }
                Change::Potential { point, .. } => {
                    let size = problem.shape.size;
                    Link::round(Potential::host(point, size), size).into_iter().for_each(&mut touch)
                }
                _ => (),
            }
            self.effects.push(effect);
            (change, effect)
        };
        new.iter().map(&mut take).collect()
    }

    /// Hands all the changes to the tiles, and returns those that they touch.
    pub fn fold(
        &mut self,
        problem: &Problem,
        Factorisation { layout, tiles, .. }: &mut Factorisation,
    ) -> FxHashSet<Unit> {
        for (&change, &effect) in problem.changes.iter().zip(&self.effects).skip(self.folded) {
            match change {
                Change::Cut { link, .. } if effect != Effect::Frees => tiles.cut(layout, link, 0),
                Change::Faces { link, to, .. } => {
                    tiles.cut(layout, link, usize::from(to == Faces::Closed))
                }
                Change::Tether { point, component } => tiles.tether(layout, point, component),
                Change::Pin { point, value } => tiles.pin(layout, point, value),
                Change::Potential { point, value } => tiles.pin_potential(layout, point, value),
                _ => (),
            }
        }
        self.folded = self.effects.len();
        std::mem::take(&mut self.touched)
    }
}

/// The columns of a forward substitution. Each load case has one for its forces, and then each row of U.
pub struct Loads<'a> {
    problem: &'a Problem,
    tree: &'a Factorisation,
    pub functionals: Functionals,
    pub columns: usize,
    pub has_forces: bool,
}

impl<'a> Loads<'a> {
    pub fn new(problem: &'a Problem, tree: &'a Factorisation) -> Self {
        Self {
            problem,
            tree,
            functionals: Functionals::default(),
            columns: problem.shape.cases,
            has_forces: false,
        }
    }

    fn add_force(&mut self, case: usize, force: &Spring) {
        self.functionals.add(self.tree, case, force);
        self.has_forces = true;
    }

    /// A link's factor, or 0 on a rank that does not have its tile.
    fn own_factor(&self, link: Link) -> f64 {
        let Factorisation { layout, tiles, .. } = self.tree;
        let is_own = layout.is_own(layout.tile_of(layout.leaf_of(link.point)).0);
        if is_own { tiles.factor(layout, link) } else { 0.0 }
    }

    /// The whole load, once the tree holds every change.
    pub fn add_all_forces(&mut self) {
        let problem @ Problem { shape, .. } = self.problem;
        for case in 0..shape.cases {
            problem.forces(case).for_each(|forces| self.add_force(case, &forces));
        }
        let Factorisation { layout, tiles, .. } = self.tree;
        for &change in &problem.changes {
            if let (Change::Potential { point, value }, Some(potential)) =
                (change, &tiles.potential)
            {
                potential.pull(layout, point, value).for_each(|pull| self.add_force(0, &pull));
            }
            let Change::Pin { point, value } = change else { continue };
            for link in Link::round(point, shape.size) {
                // With its pinned end, which counts for nothing, it falls to its link's tile.
                let factor = self.own_factor(link);
                for spring in shape.springs(link) {
                    self.add_force(0, &spring.times(-factor * value * spring.weight_at(point)));
                }
            }
        }
    }

    /// Gives a carried potential's total a column, as if it were a load. Returns that, with what the
    /// pins add to the total. Collective.
    pub fn add_outflow(&mut self) -> Option<(usize, f64)> {
        let (Factorisation { layout, tiles, group, .. }, column) = (self.tree, self.columns);
        let sums = tiles.potential.as_ref()?.outflow(layout);
        let pinned: f64 = sums.map(|sum| self.functionals.add(self.tree, column, &sum)).sum();
        self.columns += 1;
        // Uniform factors are known on every rank.
        let is_known = tiles.shape.potential.iter().all(|own| own.shape.uniform.is_some());
        Some((column, if is_known { pinned } else { group.sum([pinned])[0] }))
    }

    /// Gives each change its rows, unless its link stays in. Collective.
    pub fn add_changes(&mut self, changes: &[(Change, Effect)]) -> Vec<Speculation> {
        let Problem { shape, strip, .. } = self.problem;
        let factor = |&(change, _): &(Change, Effect)| match change {
            Change::Cut { link, .. } | Change::Faces { link, .. } => {
                shape.uniform.unwrap_or_else(|| self.own_factor(link))
            }
            _ => 0.0,
        };
        let mut factors: Vec<_> = changes.iter().map(factor).collect();
        if shape.uniform.is_none() && !factors.is_empty() {
            strip.group.sum_in_place(&mut factors);
        }
        let rows = |(&(change, effect), factor): (&(Change, Effect), f64)| {
            if let Change::Force(force) = change {
                self.add_force(0, &Spring::new([force]));
            }
            if let (Change::Potential { point, value }, Some(potential)) =
                (change, &self.tree.tiles.potential)
            {
                return Speculation {
                    change,
                    rows: vec![self.add_row(potential.row(point, value))],
                };
            }
            // A link that stays in stands in for its dipole, and only shifts the loose piece.
            let rows = shape.rows(change, factor).into_iter().filter(|_| effect != Effect::Frees);
            Speculation { change, rows: rows.map(|row| self.add_row(row)).collect() }
        };
        changes.iter().zip(factors).map(rows).collect()
    }

    fn add_row(&mut self, UpdateRow { spring, sign, sources }: UpdateRow) -> Row {
        self.functionals.add(self.tree, self.columns, &spring);
        self.columns += 1;
        Row { column: self.columns - 1, sign, sources }
    }
}
