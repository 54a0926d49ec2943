//! Shares the responses at the root front among the ranks.
//!
//! Every load reaches the root, so its responses are most of the work there, and the other ranks
//! would wait for it. Instead, each of a few ranks keeps a slice of the unknowns of every place.

use rustc_hash::FxHashMap;

use super::responses::{LoadBlock, Local, Place, Responses};
use crate::parallel::Post;
use crate::solver::backends::kernels::{Panel, Rows};
use crate::solver::backends::tree::factor::Factorisation;
use crate::solver::backends::tree::layout::{Edge, Layout};

/// Thinner slices would take longer to send than to use.
const MOST_SLICES: usize = 8;
/// A front's number in the root is below this.
const FRONTS: u64 = 1 << 10;

/// Whether a place is one of the root's separators, or of its children's edges, and is sliced.
pub fn is_sliced(layout: &Layout, (key, number): Place) -> bool {
    let root = layout.root();
    let key = if number == 0 { Edge::from_key(key).unit.parent().key() } else { key };
    layout.ranks > 1 && root.level > 0 && key == root.key()
}

fn key_of((key, number): Place) -> u64 {
    key * FRONTS + number as u64
}

fn place_of(key: u64) -> Place {
    (key / FRONTS, (key % FRONTS) as usize)
}

/// Posts each rank its slice of the forces, and then of the responses.
pub fn scatter(layout: &Layout, place: Place, local: &Local, post: &mut Post) {
    let (count, width) = (layout.ranks.min(MOST_SLICES), local.width);
    let columns = Vec::from_iter(local.loaded.iter().map(|&index| local.columns[index]));
    let start = |rank: usize| local.forces.len() / width * rank / count * width;
    for rank in (0..count).filter(|&rank| start(rank) < start(rank + 1)) {
        let slices = [local.forces, local.responses].map(|all| &all[start(rank)..start(rank + 1)]);
        let mut message = Panel::encode(&[], &columns, width);
        for row in slices.iter().flat_map(|slice| slice.chunks_exact(width)) {
            message.extend(local.loaded.iter().map(|&index| row[index]));
        }
        post.send(rank, key_of(place), message);
    }
}

/// Keeps the slices that were posted to this rank. Collective.
pub fn receive(post: &mut Post, responses: &mut Responses, block: &mut LoadBlock) {
    for (key, message) in post.deliver() {
        let Panel { columns, rows } = Panel::decode(&message);
        let (forces, motions) = rows.split_at(rows.len() / 2);
        let (loaded, width) = (Vec::from_iter(0..columns.len()), rows.width);
        let local = Local { columns: &columns, loaded, forces, responses: motions, width };
        responses.add(block, (place_of(key), true), &local);
    }
}

/// Gives the root's owner the combined responses at each sliced place that has any. Collective.
pub fn gather(
    Factorisation { layout, group, .. }: &Factorisation,
    responses: &Responses,
    coefficients: &Rows,
    scratch: &mut Rows,
) -> FxHashMap<Place, Vec<f64>> {
    let (mut post, mut whole) = (Post::new(group), FxHashMap::<_, Vec<f64>>::default());
    if group.size() == 1 {
        return whole;
    }
    for (place, size) in responses.places().filter(|&(place, _)| is_sliced(layout, place)) {
        let mut sums = Rows::zeros(size, coefficients.width);
        responses.add_combined(place, coefficients, &mut sums, scratch);
        post.send(layout.owner(layout.root()), key_of(place), sums.to_vec());
    }
    for (key, slice) in post.deliver() {
        whole.entry(place_of(key)).or_default().extend(slice);
    }
    whole
}
