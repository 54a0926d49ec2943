//! Backward substitution: from the root to the leaves whose motion is wanted.

use rustc_hash::{FxHashMap, FxHashSet};

use super::responses::{Place, Responses};
use super::root_front;
use crate::parallel::Post;
use crate::solver::backends::kernels::{Panel, Rows, add_product};
use crate::solver::backends::tree::factor::{Factorisation, Front, Visited};
use crate::solver::backends::tree::layout::{Edge, Unit};
use crate::solver::simd;

/// Is given a leaf's number and the motion of its front.
pub type Visit<'a> = &'a mut dyn FnMut(usize, &[f64]);

pub struct Backward<'a> {
    tree: &'a Factorisation,
    responses: &'a Responses,
    /// Of each load in each column.
    pub coefficients: &'a Rows,
    /// The motion of the boundaries of the units that come next.
    boundaries: FxHashMap<Unit, Vec<f64>>,
    /// The combined responses at the root front, where the ranks keep them in slices.
    at_root: FxHashMap<Place, Vec<f64>>,
    stack: Rows,
    scratch: Rows,
}

impl<'a> Backward<'a> {
    /// Goes down as far as the boundaries of some tiles, which all ranks name alike. Collective.
    pub fn to_tiles(
        tree: &'a Factorisation,
        responses: &'a Responses,
        coefficients: &'a Rows,
        tiles: impl Iterator<Item = Unit>,
    ) -> Self {
        let (layout, width) = (&tree.layout, coefficients.width);
        let mut levels = vec![FxHashSet::from_iter(tiles)];
        for level in 0..layout.root().level {
            levels.push(levels[level].iter().map(|unit| unit.parent()).collect());
        }
        let [stack, mut scratch] = [0, responses.names].map(|rows| Rows::zeros(rows, width));
        let at_root = root_front::gather(tree, responses, coefficients, &mut scratch);
        let boundaries = FxHashMap::default();
        let mut this = Self { tree, responses, coefficients, boundaries, at_root, stack, scratch };
        let (mut post, columns) = (Post::new(&tree.group), Vec::from_iter(0..coefficients.columns));
        for pair in levels.windows(2).rev() {
            let mut edges = FxHashMap::default();
            for &unit in pair[1].iter().filter(|&&unit| layout.is_own(unit)) {
                let children = layout.children(unit);
                let leaves: Vec<_> =
                    (0..children.len()).filter(|&k| pair[0].contains(&children[k])).collect();
                let mut motions = Vec::new();
                this.through_unit(unit, &leaves, &mut |leaf, motion| {
                    motions.push((children[leaf], motion.to_vec()));
                });
                for (child, motion) in motions {
                    let boundary = this.interpolate(child, &motion, &mut edges);
                    let message = Panel::encode(&boundary, &columns, width);
                    post.send(layout.owner(child), child.key(), message);
                }
            }
            this.boundaries =
                post.deliver().map(|(key, message)| (Unit::from_key(key), message)).collect();
        }
        this
    }

    /// The motion of a unit's whole boundary, from that of its corners and skeletons. `edges` keeps
    /// each edge's motion for the unit on its other side.
    fn interpolate(
        &mut self,
        unit: Unit,
        known: &[f64],
        edges: &mut FxHashMap<Edge, Rows>,
    ) -> Vec<f64> {
        let (tree, width) = (self.tree, self.coefficients.width);
        let on_skeletons: usize = tree.skeletons(unit).map(|(_, own)| own.rank() * width).sum();
        let mut from = known.len() - on_skeletons;
        let mut boundary = known[..from].to_vec();
        for (edge, skeleton) in tree.skeletons(unit) {
            if let Some(motion) = edges.remove(&edge) {
                boundary.extend_from_slice(&motion)
            } else {
                let mut split = Rows::zeros(skeleton.size(), width);
                let (kept, redundant) = split.split_at_mut(skeleton.rank() * width);
                kept.copy_from_slice(&known[from..][..kept.len()]);
                self.add_responses((edge.key(), 0), redundant);
                let motion = skeleton.join(split);
                boundary.extend_from_slice(&motion);
                edges.insert(edge, motion);
            }
            from += skeleton.rank() * width;
        }
        boundary
    }

    fn add_responses(&mut self, place: Place, sums: &mut [f64]) {
        match self.at_root.get(&place) {
            Some(combined) => simd::update(sums, combined, |sum, part| sum + part),
            None => self.responses.add_combined(place, self.coefficients, sums, &mut self.scratch),
        }
    }

    /// Visits some leaves, in order, of a unit of this rank whose boundary has been reached.
    pub fn through_unit(&mut self, unit: Unit, leaves: &[usize], visit: Visit) {
        let (front, width) = (self.tree.front(unit), self.coefficients.width);
        let mut stack = std::mem::replace(&mut self.stack, Rows::zeros(0, width));
        if stack.len() < front.path_rows * width {
            stack = Rows::zeros(front.path_rows, width);
        }
        if let Some(message) = self.boundaries.remove(&unit) {
            Panel::decode_into(&message, &mut stack[front.separator * width..], width);
        }
        self.through_front((unit, front), Visited::from_top(leaves), &mut stack, visit);
        self.stack = stack;
    }

    /// The front's rows are at the start of `stack`, and those of its boundary hold their motion.
    fn through_front(
        &mut self,
        (unit, front): (Unit, &Front),
        visited: Visited,
        stack: &mut [f64],
        visit: Visit,
    ) {
        let width = self.coefficients.width;
        let (rows, below) = stack.split_at_mut(front.size() * width);
        let (separator, boundary) = rows.split_at_mut(front.separator * width);
        separator.fill(0.0);
        add_product(separator, front.extension(), boundary, width);
        self.add_responses((unit.key(), visited.number), separator);
        if front.children.is_empty() {
            visit(visited.first, rows);
        }
        for (child, visited) in front.children_among(visited) {
            for (place, own) in child.segments() {
                below[own.start * width..own.end * width]
                    .copy_from_slice(&rows[place * width..][..own.len() * width]);
            }
            self.through_front((unit, &child.front), visited, below, visit);
        }
    }
}
