//! Ranks that were given different things must not merge them into one run.

use super::group::Group;
use super::message::Message;
use crate::error::{Error, Result};

/// A longer value, such as a whole schedule, is left out of a message.
const LONGEST_SHOWN: usize = 200;

impl Group {
    /// Whether any rank has another value than the root. Collective.
    pub fn differ_in<T: Message + PartialEq + Clone>(&self, own: T) -> bool {
        self.any(self.broadcast(0, Some(own.clone())) != own)
    }

    /// Refuses ranks that differ in any of these named values, and names the first. Collective.
    pub fn require_same(&self, own: &[(String, String)]) -> Result<()> {
        // A rank that has left `launch::with_world` adds 0 here.
        if self.sum([1.0]) != [self.size() as f64] {
            return Err(mismatch("some have ended before the run began"));
        }
        let (root, rank) = (self.broadcast(0, Some(own.to_vec())), self.rank());
        let difference = root.iter().chain(own).find_map(|(name, _)| {
            let [first, other] = [&root[..], own].map(|values| {
                values.iter().find(|each| each.0 == *name).map_or("not set", |each| &each.1)
            });
            (first != other).then(|| match first.len().max(other.len()) {
                ..=LONGEST_SHOWN => {
                    format!("{name} is {first} on rank 0 and {other} on rank {rank}")
                }
                _ => format!("{name} is not the same on rank 0 and on rank {rank}"),
            })
        });
        self.agree(difference.map_or(Ok(()), |difference| Err(mismatch(&difference))))
    }
}

pub fn mismatch(difference: &str) -> Error {
    Error::Input(format!(
        "the ranks were given different inputs: {difference}; they work together, so give them all \
         the same, and use `beamfrac ensemble` to grow many cracks in one job"
    ))
}
