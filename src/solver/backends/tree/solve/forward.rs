//! Forward substitution: takes loads from their leaves to the root.

use rustc_hash::FxHashMap;

use super::responses::{LoadBlock, Local, Place, Responses};
use super::root_front;
use crate::parallel::Post;
use crate::solver::backends::kernels::{Panel, Rows, add_product};
use crate::solver::backends::tree::factor::{Factorisation, Front, Visited};
use crate::solver::backends::tree::layout::{Edge, Unit};
use crate::solver::simd;

/// Puts the loads on a leaf's front, given the leaf's number and the width of the rows.
pub type Fill<'a> = &'a mut dyn FnMut(usize, &mut [f64], usize);

pub struct Forward<'a> {
    tree: &'a Factorisation,
    responses: &'a mut Responses,
    block: LoadBlock,
    /// The loads on the boundaries of units, on their way to the parents.
    post: Post,
    root_post: Post,
}

impl<'a> Forward<'a> {
    /// Substitutes so many columns, which `load` takes through the tiles. Collective.
    pub fn run(
        tree: &'a Factorisation,
        responses: &'a mut Responses,
        columns: usize,
        load: impl FnOnce(&mut Self),
    ) -> LoadBlock {
        let [post, root_post, mut edges] = [(); 3].map(|()| Post::new(&tree.group));
        let mut this =
            Self { tree, block: responses.new_block(columns), responses, post, root_post };
        load(&mut this);
        (0..tree.layout.root().level).for_each(|_| this.through_next_level(&mut edges));
        this.through_edges(&mut edges);
        root_front::receive(&mut this.root_post, this.responses, &mut this.block);
        tree.group.sum_in_place(&mut this.block.products);
        this.block
    }

    /// Takes some columns through one of this rank's units. They load these leaves, in order.
    pub fn through_unit(&mut self, unit: Unit, columns: &[usize], leaves: &[usize], fill: Fill) {
        let (front, layout) = (self.tree.front(unit), &self.tree.layout);
        let mut stack = Rows::zeros(front.path_rows, columns.len());
        let width = stack.width;
        let mut in_unit = InUnit { forward: self, unit, columns, width, fill };
        in_unit.through_front(front, Visited::from_top(leaves), &mut stack);
        if unit != layout.root() {
            let boundary = &stack[front.separator * width..front.size() * width];
            let message = Panel::encode(boundary, columns, width);
            self.post.send(layout.owner(unit.parent()), unit.key(), message);
        }
    }

    fn through_next_level(&mut self, edges: &mut Post) {
        let (tree, messages) = (self.tree, self.post.deliver());
        let loaded: FxHashMap<_, _> =
            messages.map(|(key, message)| (Unit::from_key(key), Panel::decode(&message))).collect();
        let mut parents: Vec<_> = loaded.keys().map(|child| child.parent()).collect();
        parents.sort_unstable();
        parents.dedup();
        for parent in parents {
            let children = tree.layout.children(parent);
            let leaves: Vec<_> =
                (0..children.len()).filter(|&k| loaded.contains_key(&children[k])).collect();
            let columns = Panel::union(children.iter().filter_map(|child| loaded.get(child)));
            self.through_unit(parent, &columns, &leaves, &mut |leaf, rows, width| {
                let load = restrict(tree, children[leaf], &loaded[&children[leaf]], edges);
                load.add_to(rows, &columns, width);
            });
        }
    }

    /// The redundant unknowns of each edge respond to the loads from both of its sides.
    fn through_edges(&mut self, post: &mut Post) {
        let mut panels: Vec<_> =
            post.deliver().map(|(key, message)| (key, Panel::decode(&message))).collect();
        panels.sort_by_key(|&(key, _)| key);
        for sides in panels.chunk_by(|first, second| first.0 == second.0) {
            let (edge, layout) = (Edge::from_key(sides[0].0), &self.tree.layout);
            let (skeleton, columns) =
                (self.tree.skeleton(edge), Panel::union(sides.iter().map(|(_, panel)| panel)));
            let [mut forces, mut responses] =
                [(); 2].map(|()| Rows::zeros(skeleton.redundant(), columns.len()));
            let width = forces.width;
            sides.iter().for_each(|(_, panel)| panel.add_to(&mut forces, &columns, width));
            skeleton.inverse().add_product(&mut responses, &forces, width);
            let place = ((edge.key(), 0), layout.is_own(edge.unit.parent()));
            self.keep(place, Local::new(&columns, &forces, &responses));
        }
    }

    fn keep(&mut self, (place, counts): (Place, bool), local: Option<Local>) {
        let (Some(local), layout) = (local, &self.tree.layout) else { return };
        match root_front::is_sliced(layout, place) {
            true => root_front::scatter(layout, place, &local, &mut self.root_post),
            false => self.responses.add(&mut self.block, (place, counts), &local),
        }
    }
}

/// The load on a unit's corners and skeletons. That on the redundant unknowns of each edge goes to
/// the edge's holders.
fn restrict(tree: &Factorisation, unit: Unit, load: &Panel, post: &mut Post) -> Panel {
    let (width, skeletons) = (load.rows.width, || tree.skeletons(unit));
    let corners = load.height() - skeletons().map(|(_, own)| own.size()).sum::<usize>();
    let rows = corners + skeletons().map(|(_, own)| own.rank()).sum::<usize>();
    let mut restricted = Panel::zeros(rows, load.columns.clone());
    restricted.rows[..corners * width].copy_from_slice(&load.rows[..corners * width]);
    let (mut from, mut to) = (corners * width, corners * width);
    for (edge, skeleton) in skeletons() {
        let split = skeleton.split(&load.rows[from..], width);
        let (kept, redundant) = split.split_at(skeleton.rank() * width);
        restricted.rows[to..][..kept.len()].copy_from_slice(kept);
        for rank in tree.layout.holders(edge) {
            post.send(rank, edge.key(), Panel::encode(redundant, &load.columns, width));
        }
        (from, to) = (from + skeleton.size() * width, to + kept.len());
    }
    restricted
}

struct InUnit<'a, 'b> {
    forward: &'a mut Forward<'b>,
    unit: Unit,
    columns: &'a [usize],
    width: usize,
    fill: Fill<'a>,
}

impl InUnit<'_, '_> {
    /// Leaves the forces on the front at the start of `stack`.
    fn through_front(&mut self, front: &Front, visited: Visited, stack: &mut [f64]) {
        let width = self.width;
        let (rows, below) = stack.split_at_mut(front.size() * width);
        rows.fill(0.0);
        if front.children.is_empty() {
            (self.fill)(visited.first, rows, width);
        }
        for (child, visited) in front.children_among(visited) {
            self.through_front(&child.front, visited, below);
            for (place, own) in child.segments() {
                let forces = &below[own.start * width..own.end * width];
                simd::update(&mut rows[place * width..], forces, |sum, force| sum + force);
            }
        }
        let (forces, boundary) = rows.split_at_mut(front.separator * width);
        add_product(boundary, front.extension().transposed(), forces, width);
        let mut responses = Rows::zeros(front.separator, width);
        front.f11_inverse().add_product(&mut responses, forces, width);
        let place = ((self.unit.key(), visited.number), true);
        self.forward.keep(place, Local::new(self.columns, forces, &responses));
    }
}
