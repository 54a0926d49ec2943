//! Gaussian elimination on the crack's cells, as a network of conductors.
//!
//! It only ever adds conductances, so it keeps its digits at any contrast. The last node of each
//! connected part is its *root*, whose value is left to the caller, since it may have no leak.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::solver::simd;

struct Pivot {
    node: usize,
    inverse: f64,
    shares: Range<usize>,
}

#[derive(Default)]
pub struct Network {
    pivots: Vec<Pivot>,
    /// The later neighbours of each pivot, with the share of its inflow that each takes.
    shares: Vec<(usize, f64)>,
    /// Each with the leak of its whole part.
    pub roots: Vec<(usize, f64)>,
}

fn join(neighbours: &mut Vec<(usize, f64)>, node: usize, conductance: f64) {
    match neighbours.iter_mut().find(|(other, _)| *other == node) {
        Some((_, sum)) => *sum += conductance,
        None => neighbours.push((node, conductance)),
    }
}

impl Network {
    pub fn new(mut leaks: Vec<f64>, links: impl Iterator<Item = ([usize; 2], f64)>) -> Self {
        let mut neighbours = vec![Vec::new(); leaks.len()];
        for ([first, second], conductance) in links {
            join(&mut neighbours[first], second, conductance);
            join(&mut neighbours[second], first, conductance);
        }
        // The fewest neighbours first, and of those the latest. So a root lies near a well.
        let mut queue =
            BinaryHeap::from_iter(neighbours.iter().map(|list| Reverse(list.len())).zip(0..));
        let (mut network, mut is_gone) = (Self::default(), vec![false; leaks.len()]);
        while let Some((Reverse(count), node)) = queue.pop() {
            if is_gone[node] || count != neighbours[node].len() {
                continue;
            }
            is_gone[node] = true;
            let own = std::mem::take(&mut neighbours[node]);
            if own.is_empty() {
                network.roots.push((node, leaks[node]));
                continue;
            }
            let inverse = (leaks[node] + own.iter().map(|link| link.1).sum::<f64>()).recip();
            let start = network.shares.len();
            for &(near, conductance) in &own {
                let share = conductance * inverse;
                leaks[near] += share * leaks[node];
                neighbours[near].retain(|&(other, _)| other != node);
                for &(far, other) in own.iter().filter(|&&(far, _)| far != near) {
                    join(&mut neighbours[near], far, share * other);
                }
                queue.push((Reverse(neighbours[near].len()), near));
                network.shares.push((near, share));
            }
            network.pivots.push(Pivot { node, inverse, shares: start..network.shares.len() });
        }
        network
    }

    /// Passes inflows on to the roots. Each node has a row of `width` of them.
    pub fn collect(&self, rows: &mut [f64], width: usize) {
        for Pivot { node, shares, .. } in &self.pivots {
            for &(later, share) in &self.shares[shares.clone()] {
                add_row(rows, width, [later, *node], share);
            }
        }
    }

    /// Turns what `collect` has left into pressures, once the roots' rows hold theirs.
    pub fn spread(&self, rows: &mut [f64], width: usize) {
        for Pivot { node, inverse, shares } in self.pivots.iter().rev() {
            rows[node * width..][..width].iter_mut().for_each(|value| *value *= inverse);
            for &(later, share) in &self.shares[shares.clone()] {
                add_row(rows, width, [*node, later], share);
            }
        }
    }
}

#[inline]
fn add_row(rows: &mut [f64], width: usize, nodes: [usize; 2], share: f64) {
    if width == 1 {
        rows[nodes[0]] += share * rows[nodes[1]];
        return;
    }
    let ranges = nodes.map(|node| node * width..(node + 1) * width);
    let [sums, terms] = rows.get_disjoint_mut(ranges).expect("a link joins two nodes");
    simd::add_multiple(sums, share, terms);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn its_pressures_balance_every_inflow(
            links in prop::collection::vec((0..12_usize, 1..12_usize, 0.01..100.0), 0..25),
            nodes in prop::collection::vec((0.01..1.0, -1.0..1.0), 12),
        ) {
            let links = links.iter().map(|&(first, way, size)| ([first, (first + way) % 12], size));
            let (leaks, inflows): (Vec<f64>, Vec<f64>) = nodes.into_iter().unzip();
            let (network, mut pressures) = (Network::new(leaks.clone(), links.clone()), inflows.clone());
            network.collect(&mut pressures, 1);
            network.roots.iter().for_each(|&(root, leak)| pressures[root] /= leak);
            network.spread(&mut pressures, 1);
            let mut left = Vec::from_iter((0..12).map(|k| inflows[k] - leaks[k] * pressures[k]));
            for ([first, second], size) in links {
                let flux: f64 = size * (pressures[first] - pressures[second]);
                left[first] -= flux;
                left[second] += flux;
            }
            prop_assert!(left.iter().all(|rest| rest.abs() < 1e-10));
        }
    }
}
