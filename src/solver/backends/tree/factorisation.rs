//! The factorised tree, and its refresh: only what the changes reach is made again.
//!
//! Every rank knows what each unit and edge was made from, and so which ones are alike and which
//! are stale. One that stands in several places is made once, and kept by every rank. Any other is
//! kept only where it is needed.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::basis::{Basis, Smooth, share_of_edge, thin, tolerance};
use super::layout::{Edge, Layout, Span, Unit};
use super::numbering::Numbering;
use super::part::{Part, Piece, brace, close, eliminate, merge_halves};
use super::stiffness::Packed;
use super::tiles::{Kind, Tiles};
use crate::error::{Error, Result};
use crate::parallel::{Post, memory};
use crate::solver::problem::{Edge as End, Problem};
use crate::solver::set_up::SetUp;
use crate::solver::simd;

/// What each rank makes between two exchanges: tiles or edges, and other units.
const SMALL_ROUND: usize = 16;
const LARGE_ROUND: usize = 2;

/// A level of which a refresh remakes this share keeps no stiffness, and is remade whole next time.
const MOSTLY_REMADE: f64 = 0.7;

/// A smaller tree would lose more time on fresh pages than it gains in memory.
const WORTH_RELEASING: usize = 300 << 20;

/// What a unit or an edge is made from. Each recipe gets a number.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Recipe {
    Intact(Kind),
    /// A tile, and the refresh that last changed it.
    Changed(Unit, usize),
    /// The axis, and the numbers of the two units.
    Edge(usize, [usize; 2]),
    /// The numbers of the children and of their edges.
    Joined(Vec<usize>),
}

struct Made {
    part: Rc<Part>,
    part_bytes: usize,
    stiffness: Packed,
}

pub struct Factorisation {
    pub layout: Layout,
    pub tiles: Tiles,
    /// By a tile's sides.
    numberings: FxHashMap<[usize; 2], Numbering>,
    /// The springs that hold the grid's rigid motions at its origin. They carry no force.
    anchor: Vec<f64>,
    softest: f64,
    pub refreshes: usize,
    /// From this level up, only shared units have kept their stiffness.
    bare_level: usize,
    changed_at: FxHashMap<Unit, usize>,
    numbers: FxHashMap<Recipe, usize>,
    next_number: usize,
    unit_numbers: FxHashMap<Unit, usize>,
    edge_numbers: FxHashMap<Edge, usize>,
    /// The numbers that have been made, on whichever ranks need them, and those that all ranks have.
    done: FxHashSet<usize>,
    shared: FxHashSet<usize>,
    units: FxHashMap<usize, Made>,
    bases: FxHashMap<usize, Basis>,
}

impl Factorisation {
    /// Collective.
    pub fn new(problem: &Problem) -> Self {
        let Problem { shape, strip, factors, .. } = problem;
        let layout = Layout::new(shape, strip.group.rank(), strip.group.size());
        let weights = shape.unit_cell.links.iter().flatten().map(|spring| spring.terms()[0].weight);
        let mut numberings = FxHashMap::default();
        for tile in layout.units(0) {
            numberings.entry(layout.sides(tile)).or_insert_with(|| Numbering::new(&layout, tile));
        }
        Self {
            numberings,
            tiles: Tiles::new(problem, &layout),
            layout,
            anchor: Vec::new(),
            softest: factors.smallest
                * weights.map(|weight| weight * weight).fold(f64::MAX, f64::min),
            refreshes: 0,
            bare_level: usize::MAX,
            changed_at: FxHashMap::default(),
            numbers: FxHashMap::default(),
            next_number: 0,
            unit_numbers: FxHashMap::default(),
            edge_numbers: FxHashMap::default(),
            done: FxHashSet::default(),
            shared: FxHashSet::default(),
            units: FxHashMap::default(),
            bases: FxHashMap::default(),
        }
    }

    /// The unit must be this rank's.
    pub fn part(&self, unit: Unit) -> &Part {
        &self.units[&self.unit_numbers[&unit]].part
    }

    pub fn numbering(&self, tile: Unit) -> &Numbering {
        &self.numberings[&self.layout.sides(tile)]
    }

    /// This rank must be one of the edge's holders.
    pub fn basis(&self, edge: Edge) -> &Basis {
        &self.bases[&self.edge_numbers[&edge]]
    }

    /// What this rank holds.
    pub fn bytes(&self) -> usize {
        let units =
            self.units.values().map(|made| made.part_bytes + size_of_val(&made.stiffness.0[..]));
        units.chain(self.bases.values().map(|basis| size_of_val(&basis.0[..]))).sum()
    }

    /// Makes all that the `changed` tiles reach, within a budget of bytes. Collective.
    pub fn refresh(
        &mut self,
        problem: &Problem,
        changed: &FxHashSet<Unit>,
        can_turn: bool,
        budget: f64,
    ) -> Result<()> {
        let Problem { shape, factors, strip, .. } = problem;
        self.refreshes += 1;
        self.changed_at.extend(changed.iter().map(|&tile| (tile, self.refreshes)));
        let is_held = |&floats: &bool| !shape.edges.contains(&End::Pinned) && (floats || can_turn);
        let stiffness = shape.unit_cell.norm() * (factors.smallest * factors.largest).sqrt();
        self.anchor = shape
            .unit_cell
            .floating
            .iter()
            .map(|floats| stiffness * f64::from(is_held(floats)))
            .collect();

        let levels = self.plan();
        let cost = |(edges, units): &(Vec<Edge>, Vec<Unit>)| edges.len() + 5 * units.len();
        let (mut set_up, mut done) = (SetUp::new(problem), 0);
        let total: usize = levels.iter().map(cost).sum();
        let mut pause = |this: &Self, work: usize| {
            done += work;
            set_up.pause(done as f64 / total as f64)?;
            match strip.group.max([this.bytes() as f64]) {
                [bytes] if bytes <= budget => Ok(()),
                _ => Err(Error::Failure(format!(
                    "the tree for the {} has outgrown its memory budget of {:.0} MB on a rank; resume \
                     on more ranks or nodes, or raise `solver.factor_megabytes`",
                    shape.name,
                    budget / 1e6
                ))),
            }
        };
        let mut post = Post::new(&strip.group);
        for (level, (edges, units)) in levels.into_iter().enumerate() {
            for round in edges.chunks(SMALL_ROUND * self.layout.ranks) {
                self.make_edges(round, &mut post);
                pause(self, round.len())?;
            }
            let units = self.dealt_evenly(units);
            for round in
                units.chunks(self.layout.ranks * if level == 0 { SMALL_ROUND } else { LARGE_ROUND })
            {
                self.make_units(round, &mut post);
                if level > self.bare_level {
                    let below: Vec<_> =
                        round.iter().map(|&unit| self.layout.children(unit)).collect();
                    below.into_iter().flatten().for_each(|child| self.drop_stiffness(child));
                }
                pause(self, 5 * round.len())?;
            }
            // The last levels are too small to fill what the lower ones have left.
            if level + 2 >= self.layout.root().level && self.bytes() > WORTH_RELEASING {
                memory::release_holes();
            }
        }
        Ok(())
    }

    /// Numbers everything anew and drops what is stale. Returns what must be made for each level:
    /// the edges between its units' children, and the units.
    fn plan(&mut self) -> Vec<(Vec<Edge>, Vec<Unit>)> {
        let (mut known, mut levels) = (std::mem::take(&mut self.numbers), Vec::new());
        let mut places: FxHashMap<usize, usize> = FxHashMap::default();
        let mut number = |recipe: Recipe| {
            let number = *known.entry(recipe.clone()).or_insert_with(|| {
                self.next_number += 1;
                self.next_number
            });
            self.numbers.insert(recipe, number);
            *places.entry(number).or_default() += 1;
            number
        };
        let layout = &self.layout;
        for level in 0..=layout.root().level {
            let below = level.checked_sub(1).into_iter().flat_map(|below| layout.units(below));
            let edges: Vec<_> = below
                .flat_map(|unit| layout.edges(unit).into_iter().step_by(2).flatten())
                .collect();
            for &edge in &edges {
                let units = layout.beside(edge).map(|unit| self.unit_numbers[&unit]);
                self.edge_numbers.insert(edge, number(Recipe::Edge(edge.axis, units)));
            }
            for unit in layout.units(level) {
                let recipe = if level > 0 {
                    let inputs = layout.children(unit).into_iter().flat_map(|child| {
                        let edges = layout.edges(child).into_iter().flatten();
                        edges
                            .map(|edge| self.edge_numbers[&edge])
                            .chain([self.unit_numbers[&child]])
                    });
                    Recipe::Joined(inputs.collect())
                } else {
                    let changed =
                        Recipe::Changed(unit, self.changed_at.get(&unit).copied().unwrap_or(0));
                    self.tiles
                        .kind(layout, unit, &layout.span(unit))
                        .map_or(changed, Recipe::Intact)
                };
                self.unit_numbers.insert(unit, number(recipe));
            }
            levels.push((edges, layout.units(level).collect::<Vec<_>>()));
        }
        // A recipe only ever loses places, so one that is shared stays on every rank.
        self.shared
            .extend(places.iter().filter(|(_, places)| **places > 1).map(|(number, _)| number));
        self.done.retain(|number| places.contains_key(number));
        self.units.retain(|number, _| places.contains_key(number));
        self.bases.retain(|number, _| places.contains_key(number));
        let was_bare = std::mem::replace(&mut self.bare_level, usize::MAX);
        for (level, (edges, units)) in levels.iter_mut().enumerate() {
            edges.retain(|edge| self.done.insert(self.edge_numbers[edge]));
            let (mut single, mut stale) = (0.0, 0.0);
            units.retain(|unit| {
                let number = self.unit_numbers[unit];
                let (is_stale, is_single) =
                    (self.done.insert(number), !self.shared.contains(&number));
                (single, stale) =
                    (single + f64::from(is_single), stale + f64::from(is_single && is_stale));
                let is_remade = is_single && level >= was_bare;
                if is_remade {
                    self.units.remove(&number);
                }
                is_stale || is_remade
            });
            // An uneven grid is made whole the first time, which tells nothing of the next.
            let is_telling = self.refreshes > 1 || self.tiles.shape.uniform.is_some();
            if level > 0 && is_telling && stale >= MOSTLY_REMADE * single {
                self.bare_level = self.bare_level.min(level);
            }
        }
        levels
    }

    /// Frees what only a refresh reads of a unit, which the next one must then make again.
    pub fn drop_stiffness(&mut self, unit: Unit) {
        let number = self.unit_numbers.get(&unit).filter(|number| !self.shared.contains(number));
        if let Some(made) = number.and_then(|number| self.units.get_mut(number)) {
            made.stiffness = Packed(Vec::new());
        }
    }

    /// In an order that gives every rank as much of each round.
    fn dealt_evenly(&self, units: Vec<Unit>) -> Vec<Unit> {
        let mut counts = vec![0; self.layout.ranks];
        let turn = |unit: Unit| {
            counts[self.layout.owner(unit)] += 1;
            (counts[self.layout.owner(unit)], unit)
        };
        let mut turns: Vec<_> = units.into_iter().map(turn).collect();
        turns.sort_unstable();
        turns.into_iter().map(|(_, unit)| unit).collect()
    }

    /// One rank makes each basis, even a shared one: rounding on another processor would give
    /// quite another.
    fn make_edges(&mut self, edges: &[Edge], post: &mut Post) {
        let layout = &self.layout;
        for &edge in edges {
            for (end, unit) in
                layout.beside(edge).into_iter().enumerate().filter(|&(_, unit)| layout.is_own(unit))
            {
                let stiffness = &self.units[&self.unit_numbers[&unit]].stiffness;
                let share = share_of_edge(stiffness, 2 * edge.axis + end, self.softest);
                post.send(layout.owner(edge.unit), edge.key(), share);
            }
        }
        let mut halves = FxHashMap::default();
        for (key, mut share) in post.deliver() {
            let Some(other) = halves.remove(&key) else {
                halves.insert(key, share);
                continue;
            };
            simd::update(&mut share, &other, |first: f64, second: f64| first + second);
            let edge = Edge::from_key(key);
            let Basis(basis) = Basis::new(&share, self.smooth(edge), tolerance(layout.size));
            match self.shared.contains(&self.edge_numbers[&edge]) {
                true => (0..layout.ranks).for_each(|rank| post.send(rank, key, basis.clone())),
                false => layout.holders(edge).for_each(|rank| post.send(rank, key, basis.clone())),
            }
        }
        for (key, basis) in post.deliver() {
            self.bases.insert(self.edge_numbers[&Edge::from_key(key)], Basis(basis));
        }
    }

    /// The edge's unit must be this rank's.
    fn smooth(&self, Edge { unit, axis }: Edge) -> Smooth {
        let layout = &self.layout;
        if unit.level == 0 {
            return Smooth::plain(layout.sides(unit)[1 - axis], layout.components);
        }
        let children = layout.children(unit).into_iter().filter(|child| child.at[axis] % 2 == 0);
        Smooth::joined(children.map(|unit| self.basis(Edge { unit, axis })), layout.components)
    }

    fn make_units(&mut self, units: &[Unit], post: &mut Post) {
        let layout = &self.layout;
        for &unit in units.iter().filter(|&&unit| unit.level > 0 && !layout.is_own(unit)) {
            for child in layout.children(unit).into_iter().filter(|&child| layout.is_own(child)) {
                let number = self.unit_numbers[&child];
                if !self.shared.contains(&number) {
                    post.send(
                        layout.owner(unit),
                        child.key(),
                        self.units[&number].stiffness.0.clone(),
                    );
                }
            }
        }
        let sent =
            post.deliver().map(|(key, values)| (Unit::from_key(key), Packed(values))).collect();
        for &unit in units {
            let (layout, number) = (&self.layout, self.unit_numbers[&unit]);
            if !(layout.is_own(unit) || self.shared.contains(&number)) {
                continue;
            }
            let mut piece = match unit.level {
                0 => self.tiles.piece(layout, unit, &layout.span(unit)),
                _ => self.joined(unit.level - 1, &layout.span(unit), &sent),
            };
            let mut anchor = self.anchor.clone();
            if unit == layout.root() {
                brace(&mut piece, &layout.span(unit), &self.tiles.shape, &mut anchor);
            }
            for axis in (0..2).filter(|&axis| layout.closes(unit.level)[axis]) {
                piece = close(axis, &piece, &anchor);
            }
            let (stiffness, part_bytes) = (Packed::of(&piece.stiffness), piece.part.bytes());
            self.units.insert(number, Made { part: piece.part, part_bytes, stiffness });
        }
    }

    /// Thins the units in a span of a level, and merges them. `sent` has those of other ranks.
    fn joined(&self, level: usize, span: &Span, sent: &FxHashMap<Unit, Packed>) -> Piece {
        merge_halves(span, |half| self.joined(level, half, sent)).unwrap_or_else(|| {
            let child = Unit { level, at: [span[0].start, span[1].start] };
            let stiffness = sent
                .get(&child)
                .unwrap_or_else(|| &self.units[&self.unit_numbers[&child]].stiffness);
            let thinned = thin(
                stiffness,
                self.layout.edges(child).map(|edge| edge.map(|edge| self.basis(edge))),
            );
            eliminate(thinned.matrix, thinned.outline, Vec::new())
        })
    }
}
