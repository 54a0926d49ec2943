//! The factorisation: one loop over the levels, which makes again only what the changes reach.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::front::{Front, Subdomain};
use super::merge::{close, merge_halves, move_anchor};
use super::schur::Packed;
use super::skeleton::{Skeleton, Smooth, skeletonise, sketch_edge, tolerance};
use super::tiles::Tiles;
use super::versions::{Level, Versions};
use crate::error::{Error, Result};
use crate::parallel::{Group, Post, memory};
use crate::solver::backends::tree::layout::{Edge, Layout, Span, Unit};
use crate::solver::backends::tree::transfer::Numbering;
use crate::solver::problem::{Edge as End, Problem};
use crate::solver::set_up::SetUp;
use crate::solver::simd;

/// What each rank makes between two exchanges: tiles or edges, and other units.
const SMALL_ROUND: usize = 16;
const LARGE_ROUND: usize = 2;
/// A unit takes about as long as this many edges.
const UNIT_WORK: usize = 5;
/// A smaller tree would lose more time on fresh pages than it gains in memory.
const WORTH_RELEASING: usize = 300 << 20;

/// What is kept of a unit.
struct Factored {
    front: Rc<Front>,
    front_bytes: usize,
    schur: Packed,
}

pub struct Factorisation {
    pub group: Rc<Group>,
    pub layout: Layout,
    pub tiles: Tiles,
    /// By a tile's sides.
    numberings: FxHashMap<[usize; 2], Numbering>,
    /// A lower bound on the stiffness of any spring.
    softest: f64,
    versions: Versions,
    /// These two are by version.
    units: FxHashMap<usize, Factored>,
    skeletons: FxHashMap<usize, Skeleton>,
}

impl Factorisation {
    /// It factors nothing yet. Collective.
    pub fn new(problem: &Problem) -> Self {
        let Problem { shape, strip, factors, .. } = problem;
        let layout = Layout::new(
            shape,
            problem.potential_factors.is_some(),
            strip.group.rank(),
            strip.group.size(),
        );
        let weights = shape.unit_cell.links.iter().flatten().map(|spring| spring.terms()[0].weight);
        let mut numberings = FxHashMap::default();
        for tile in layout.units(0) {
            numberings.entry(layout.sides(tile)).or_insert_with(|| Numbering::new(&layout, tile));
        }
        Self {
            group: strip.group.clone(),
            tiles: Tiles::new(problem, &layout),
            layout,
            numberings,
            softest: factors.smallest * weights.map(|w| w * w).fold(f64::MAX, f64::min),
            versions: Versions::default(),
            units: FxHashMap::default(),
            skeletons: FxHashMap::default(),
        }
    }

    /// Factors all that the `changed` tiles reach, within a budget of bytes. Collective.
    pub fn factor(
        &mut self,
        problem: &Problem,
        changed: &FxHashSet<Unit>,
        can_turn: bool,
        budget: f64,
    ) -> Result<()> {
        let (levels, anchor) = (self.drop_stale(changed), anchor(problem, can_turn));
        let work = levels.iter().map(|level| level.edges.len() + UNIT_WORK * level.units.len());
        let (mut set_up, mut done, total) = (SetUp::new(problem), 0, work.sum::<usize>());
        let mut pause = |this: &Self, work: usize| {
            done += work;
            set_up.pause(done as f64 / total as f64)?;
            this.check_budget(budget)
        };
        let (mut post, ranks) = (Post::new(&self.group), self.layout.ranks);

        for (level, Level { edges, units }) in levels.into_iter().enumerate() {
            for round in edges.chunks(SMALL_ROUND * ranks) {
                self.skeletonise_edges(round, &mut post);
                pause(self, round.len())?;
            }
            let round_size = ranks * if level == 0 { SMALL_ROUND } else { LARGE_ROUND };
            for round in self.dealt_evenly(units).chunks(round_size) {
                self.eliminate_units(round, &anchor, &mut post);
                pause(self, UNIT_WORK * round.len())?;
            }
            // The last levels are too small to fill what the lower ones have left.
            if level + 2 >= self.layout.root().level && self.bytes() > WORTH_RELEASING {
                memory::release_holes();
            }
        }
        Ok(())
    }

    /// One rank makes each skeleton, even a shared one: rounding on another processor would give
    /// quite another.
    fn skeletonise_edges(&mut self, edges: &[Edge], post: &mut Post) {
        let layout = &self.layout;
        let cross_weight = self.tiles.potential.as_ref().map_or(1.0, |own| own.cross_weight);
        for &edge in edges {
            for (end, unit) in layout.beside(edge).into_iter().enumerate() {
                if layout.is_own(unit) {
                    let sketch = sketch_edge(
                        self.schur(unit),
                        2 * edge.axis + end,
                        self.softest,
                        cross_weight,
                    );
                    post.send(layout.owner(edge.unit), edge.key(), sketch);
                }
            }
        }
        let mut halves = FxHashMap::default();
        for (key, mut sketch) in post.deliver() {
            let Some(other) = halves.remove(&key) else {
                halves.insert(key, sketch);
                continue;
            };
            simd::update(&mut sketch, &other, |first: f64, second: f64| first + second);
            let edge = Edge::from_key(key);
            let Skeleton(values) =
                Skeleton::new(&sketch, self.smooth(edge), tolerance(layout.size));
            let send = |rank| post.send(rank, key, values.clone());
            match self.versions.shared.contains(&self.versions.of_edges[&edge]) {
                true => (0..layout.ranks).for_each(send),
                false => layout.holders(edge).for_each(send),
            }
        }
        for (key, values) in post.deliver() {
            self.skeletons.insert(self.versions.of_edges[&Edge::from_key(key)], Skeleton(values));
        }
    }

    /// The units are of one level.
    fn eliminate_units(&mut self, units: &[Unit], anchor: &[f64], post: &mut Post) {
        let (layout, level) = (&self.layout, units[0].level);
        let children = units.iter().filter(|_| level > 0).flat_map(|&unit| layout.children(unit));
        let children: Vec<_> = children.collect();
        for &child in children.iter().filter(|&&child| layout.is_own(child)) {
            if !layout.is_own(child.parent()) && !self.is_shared(child) {
                post.send(layout.owner(child.parent()), child.key(), self.schur(child).0.clone());
            }
        }
        let sent = post.deliver().map(|(key, all)| (Unit::from_key(key), Packed(all))).collect();
        for &unit in units {
            if !(layout.is_own(unit) || self.is_shared(unit)) {
                continue;
            }
            let (span, mut anchor) = (layout.span(unit), anchor.to_vec());
            let mut domain = match level {
                0 => self.tiles.subdomain(layout, unit, &span),
                _ => self.merged(level - 1, &span, &sent),
            };
            if unit == layout.root() {
                move_anchor(&mut domain, &span, &self.tiles.shape, &mut anchor);
            }
            for axis in (0..2).filter(|&axis| layout.closes(level)[axis]) {
                domain = close(axis, &domain, &anchor);
            }
            let (schur, front_bytes) = (Packed::of(&domain.schur), domain.front.bytes());
            let factored = Factored { front: domain.front, front_bytes, schur };
            self.units.insert(self.versions.of_units[&unit], factored);
        }
        if self.versions.first_unkept.is_some_and(|first| level > first) {
            children.into_iter().for_each(|child| self.drop_schur(child));
        }
    }

    /// Skeletonises the units in a span of a level, and merges them. `sent` has other ranks' units.
    fn merged(&self, level: usize, span: &Span, sent: &FxHashMap<Unit, Packed>) -> Subdomain {
        merge_halves(span, |half| self.merged(level, half, sent)).unwrap_or_else(|| {
            let child = Unit { level, at: [span[0].start, span[1].start] };
            let skeletons = self.layout.edges(child).map(|edge| Some(self.skeleton(edge?)));
            let kept =
                skeletonise(sent.get(&child).unwrap_or_else(|| self.schur(child)), skeletons);
            Subdomain::eliminate(kept.matrix, kept.boundary, Vec::new())
        })
    }

    /// The edge's unit must be this rank's.
    fn smooth(&self, Edge { unit, axis }: Edge) -> Smooth {
        let layout = &self.layout;
        if unit.level == 0 {
            return Smooth::plain(layout.sides(unit)[1 - axis], layout.components);
        }
        let children = layout.children(unit).into_iter().filter(|child| child.at[axis] % 2 == 0);
        Smooth::joined(children.map(|unit| self.skeleton(Edge { unit, axis })), layout.components)
    }

    /// Frees what the changes have made stale, and returns what must be made.
    fn drop_stale(&mut self, changed: &FxHashSet<Unit>) -> Vec<Level> {
        let levels = self.versions.stale(&self.layout, &self.tiles, changed);
        self.units.retain(|version, _| self.versions.current.contains(version));
        self.skeletons.retain(|version, _| self.versions.current.contains(version));
        for unit in levels.iter().flat_map(|level| &level.units) {
            self.units.remove(&self.versions.of_units[unit]);
        }
        levels
    }

    /// Frees what only a factorisation reads of a unit, which the next one must then make again.
    pub fn drop_schur(&mut self, unit: Unit) {
        let version = self.versions.of_units.get(&unit).filter(|_| !self.is_shared(unit));
        if let Some(factored) = version.and_then(|version| self.units.get_mut(version)) {
            factored.schur = Packed(Vec::new());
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

    /// Collective.
    fn check_budget(&self, budget: f64) -> Result<()> {
        if self.group.max([self.bytes() as f64])[0] <= budget {
            return Ok(());
        }
        Err(Error::Failure(format!(
            "the tree for the {} has outgrown its memory budget of {:.0} MB on a rank; resume on \
             more ranks or nodes, or raise `solver.factor_megabytes`",
            self.tiles.shape.name,
            budget / 1e6
        )))
    }

    /// What this rank holds.
    pub fn bytes(&self) -> usize {
        let units = self.units.values().map(|own| own.front_bytes + size_of_val(&own.schur.0[..]));
        units.chain(self.skeletons.values().map(|own| size_of_val(&own.0[..]))).sum()
    }

    pub fn is_factored(&self) -> bool {
        self.versions.factorisations > 0
    }

    fn is_shared(&self, unit: Unit) -> bool {
        self.versions.shared.contains(&self.versions.of_units[&unit])
    }

    fn schur(&self, unit: Unit) -> &Packed {
        &self.units[&self.versions.of_units[&unit]].schur
    }

    /// The top front of one of this rank's units.
    pub fn front(&self, unit: Unit) -> &Front {
        &self.units[&self.versions.of_units[&unit]].front
    }

    /// This rank must be one of the edge's holders.
    pub fn skeleton(&self, edge: Edge) -> &Skeleton {
        &self.skeletons[&self.versions.of_edges[&edge]]
    }

    /// Those of a unit whose parent is this rank's, in the order of its boundary.
    pub fn skeletons(&self, unit: Unit) -> impl Iterator<Item = (Edge, &Skeleton)> {
        self.layout.edges(unit).into_iter().flatten().map(|edge| (edge, self.skeleton(edge)))
    }

    pub fn numbering(&self, tile: Unit) -> &Numbering {
        &self.numberings[&self.layout.sides(tile)]
    }
}

/// For each component, the spring at the origin that removes a rigid motion from the null space.
/// It carries no force.
fn anchor(Problem { shape, factors, .. }: &Problem, can_turn: bool) -> Vec<f64> {
    let is_free = |floats: bool| !shape.edges.contains(&End::Pinned) && (floats || can_turn);
    let stiffness = shape.unit_cell.norm() * (factors.smallest * factors.largest).sqrt();
    shape.unit_cell.floating.iter().map(|&floats| stiffness * f64::from(is_free(floats))).collect()
}
