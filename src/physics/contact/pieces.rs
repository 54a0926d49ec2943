//! Keeps the pieces that a crack has cut free from floating.
//!
//! Such a piece must rest on contacts that fix its shifts and its turn. Unless a flow pushes it,
//! any will do, and they carry no force. Which contacts suffice is a question of rank. It is
//! answered in whole numbers, since a slender piece has true pivots as small as rounding's.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lattice::{Beam, Crack, Sets};

const PRIME: u128 = (1 << 61) - 1;

/// A broken beam between two pieces.
struct Interface {
    /// Its place in the crack.
    position: usize,
    beam: Beam,
    /// At its ends. The piece with the longest contour stands still, and is none.
    pieces: [Option<usize>; 2],
}

#[derive(Default)]
pub struct Pieces {
    /// The loops of the crack that it has seen.
    loops: usize,
    /// The interfaces of each group of pieces that touch one another, and each interface's group.
    groups: FxHashMap<usize, Vec<Interface>>,
    group_of: FxHashMap<usize, usize>,
}

impl Pieces {
    /// The crack must keep off the rim.
    pub fn follow(&mut self, crack: &Crack) {
        let (_, loops) = crack.cells_and_loops();
        if std::mem::replace(&mut self.loops, loops) != loops {
            self.find_interfaces(crack);
        }
    }

    /// The ends of the broken beams, 2 k and 2 k + 1 for the k-th, in sets that share a contour.
    fn contours(crack: &Crack) -> Sets {
        let mut contours = Sets::default();
        for cell in crack.cells_and_loops().0 {
            // Anticlockwise, each wall with the end by which that way leaves it.
            let walls = crack.lattice.walls(cell);
            let exits = [(0, 1), (3, 1), (2, 0), (1, 0)].into_iter();
            let exits =
                exits.filter_map(|(wall, end)| Some(2 * crack.position(walls[wall].0)? + end));
            let exits = Vec::from_iter(exits);
            for (&exit, &next) in exits.iter().zip(exits.iter().cycle().skip(1)) {
                contours.join([exit, next ^ 1], 0);
            }
        }
        contours
    }

    fn find_interfaces(&mut self, crack: &Crack) {
        let (contours, ends) = (Self::contours(crack), 2 * crack.beams().len());
        let contour_of = Vec::from_iter((0..ends).map(|end| contours.root(end).0));
        let (mut lengths, mut cracks) = (vec![0; ends], Sets::default());
        for &[near, far] in contour_of.as_chunks().0 {
            lengths[near] += 1;
            lengths[far] += 1;
            cracks.join([near, far], 0);
        }
        let mut longest = Vec::from_iter(0..ends);
        for contour in (0..ends).filter(|&contour| lengths[contour] > 0) {
            let best = &mut longest[cracks.root(contour).0];
            *best = if lengths[contour] > lengths[*best] { contour } else { *best };
        }
        let (mut touching, mut interfaces) = (Sets::default(), Vec::new());
        for (position, &[near, far]) in contour_of.as_chunks().0.iter().enumerate() {
            let still = longest[cracks.root(near).0];
            let pieces = [near, far].map(|piece| (piece != still).then_some(piece));
            if let [Some(_), Some(_)] = pieces {
                touching.join([near, far], 0);
            }
            interfaces.extend((near != far).then(|| Interface {
                position,
                beam: crack.beams()[position],
                pieces,
            }));
        }
        (self.groups, self.group_of) = Default::default();
        for interface in interfaces {
            let (group, _) = touching
                .root(interface.pieces[0].or(interface.pieces[1]).expect("one of two moves"));
            self.group_of.insert(interface.position, group);
            self.groups.entry(group).or_default().push(interface);
        }
    }

    /// The beams that lie between two pieces.
    pub fn interfaces(&self) -> impl Iterator<Item = Beam> {
        self.groups.values().flatten().map(|interface| interface.beam)
    }

    /// The open contacts that must close, now that those of `opened` hold nothing. It prefers those
    /// of the lowest `reluctance`, and then the latest.
    pub fn supports(
        &self,
        closed: &[bool],
        opened: &[usize],
        reluctance: impl Fn(usize) -> u64,
    ) -> Vec<usize> {
        let groups: FxHashSet<_> = opened.iter().filter_map(|k| self.group_of.get(k)).collect();
        let mut supports = Vec::new();
        for group in groups {
            let mut interfaces = Vec::from_iter(self.groups[group].iter().rev());
            interfaces.sort_by_key(|interface| {
                (!closed[interface.position], reluctance(interface.position))
            });
            let mut span = Span::default();
            interfaces.retain(|interface| span.gains(interface) && !closed[interface.position]);
            supports.extend(interfaces.iter().map(|interface| interface.position));
        }
        supports.sort_unstable();
        supports
    }
}

/// The motions that some contacts resist, modulo the prime, as rows by their first unknown.
#[derive(Default)]
struct Span(FxHashMap<usize, BTreeMap<usize, u128>>);

impl Span {
    /// Adds a contact, and returns whether it resists a motion that the others do not.
    fn gains(&mut self, &Interface { beam, pieces, .. }: &Interface) -> bool {
        // An end moves along its beam by its piece's shift, and by its turn times the arm.
        let (along, mut row) = (beam.orientation as usize, BTreeMap::new());
        let arm = 1 + [beam.j, beam.i][along] as u128;
        for (piece, sign) in pieces.into_iter().zip([PRIME - 1, 1]) {
            let terms = |piece| [(3 * piece + along, sign), (3 * piece + 2, sign * arm % PRIME)];
            row.extend(piece.into_iter().flat_map(terms));
        }
        while let Some((&first, &lead)) = row.first_key_value() {
            let Some(known) = self.0.get(&first) else {
                self.0.insert(first, row);
                return true;
            };
            row.values_mut().for_each(|entry| *entry = *entry * known[&first] % PRIME);
            for (&unknown, other) in known {
                let entry = row.entry(unknown).or_default();
                *entry = (*entry + (PRIME - lead) * other) % PRIME;
            }
            row.retain(|_, entry| *entry != 0);
        }
        false
    }
}
