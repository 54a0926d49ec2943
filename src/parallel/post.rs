//! Messages between any ranks, delivered all at once.

use std::rc::Rc;

use mpi::datatype::{Partition, PartitionMut};
use mpi::request::scope;
use mpi::traits::CommunicatorCollectives;

use super::crowding::give_way;
use super::group::Group;
use super::profile::Phase;

/// The most values that go to one rank in one message. MPI counts are 32-bit.
const MOST_VALUES: usize = 1 << 27;

/// A key that says what the values are, and the values.
pub type Letter = (u64, Vec<f64>);

pub struct Post {
    group: Rc<Group>,
    /// A rank's letters to itself are never copied.
    own: Vec<Letter>,
    /// For each rank, letter after letter: the key's bits, the length and the values.
    outgoing: Vec<Vec<f64>>,
}

impl Post {
    pub fn new(group: &Rc<Group>) -> Self {
        Self { group: group.clone(), own: Vec::new(), outgoing: vec![Vec::new(); group.size()] }
    }

    pub fn send(&mut self, rank: usize, key: u64, values: Vec<f64>) {
        if rank == self.group.rank() {
            return self.own.push((key, values));
        }
        self.outgoing[rank].extend([f64::from_bits(key), values.len() as f64]);
        self.outgoing[rank].extend(values);
    }

    /// The letters to this rank, in the order of their senders. Collective.
    pub fn deliver(&mut self) -> impl Iterator<Item = Letter> + use<> {
        let mut letters = Vec::new();
        for (rank, mut rest) in self.exchange().iter().map(Vec::as_slice).enumerate() {
            if rank == self.group.rank() {
                letters.append(&mut self.own);
            }
            while let [key, length, after @ ..] = rest {
                let (values, later) = after.split_at(*length as usize);
                letters.push((key.to_bits(), values.to_vec()));
                rest = later;
            }
        }
        letters.into_iter()
    }

    /// Returns what each rank has sent here.
    fn exchange(&mut self) -> Vec<Vec<f64>> {
        let (group, ranks) = (&self.group, self.group.size());
        let mut incoming = vec![Vec::new(); ranks];
        let Some(peers) = group.peers() else { return incoming };
        let outgoing = std::mem::replace(&mut self.outgoing, incoming.clone());
        // Each rank also says how long its longest is, so that all take the same number of turns.
        let longest = outgoing.iter().map(Vec::len).max().unwrap_or(0);
        let sizes: Vec<_> =
            outgoing.iter().flat_map(|values| [values.len() as f64, longest as f64]).collect();
        let mut told = vec![0.0; sizes.len()];
        group.transpose(&sizes, &mut told);
        let (longest, most) =
            (told.iter().copied().fold(0.0, f64::max) as usize, MOST_VALUES / ranks);
        for first in (0..longest).step_by(most) {
            let part = |length: usize| first.min(length)..length.min(first + most);
            let [sent, received] = [&sizes, &told].map(|sizes| {
                let counts: Vec<_> =
                    sizes.iter().step_by(2).map(|&size| part(size as usize).len() as i32).collect();
                let starts: Vec<_> = counts
                    .iter()
                    .scan(0, |end, count| Some(std::mem::replace(end, *end + count)))
                    .collect();
                (counts, starts)
            });
            // The spare entry keeps an empty buffer's address from reading as MPI_IN_PLACE.
            let parts = outgoing.iter().map(|values| &values[part(values.len())]);
            let values = Vec::from_iter(parts.chain([&[0.0][..]])).concat();
            let mut arrived = vec![0.0; received.0.iter().sum::<i32>() as usize + 1];
            let messages = sent.0.iter().filter(|&&count| count > 0).count();
            let _timer = group.sending(Phase::Transposes, messages, size_of_val(&values[1..]));
            let from = Partition::new(&values[..], sent.0, sent.1);
            let mut to = PartitionMut::new(&mut arrived[..], &received.0[..], &received.1[..]);
            match group.crowded {
                true => {
                    scope(|s| give_way(peers.immediate_all_to_all_varcount_into(s, &from, &mut to)))
                }
                false => peers.all_to_all_varcount_into(&from, &mut to),
            }
            for ((incoming, &count), &start) in
                incoming.iter_mut().zip(&received.0).zip(&received.1)
            {
                incoming.extend(&arrived[start as usize..][..count as usize]);
            }
        }
        incoming
    }
}
