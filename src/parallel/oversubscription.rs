//! Waiting on a node with more ranks than processors.
//!
//! Not every MPI yields there while it waits, and each message would then cost a whole time slice.

use mpi::collective::SystemOperation;
use mpi::request::{LocalScope, Request};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

const MASK_WORDS: usize = 64;

/// A bit for each processor that this process may run on, or all bits if the system does not say.
fn usable_processors() -> [u64; MASK_WORDS] {
    #[cfg(target_os = "linux")]
    {
        let mut mask = [0; MASK_WORDS];
        // SAFETY: the call writes no more than the size that it is given.
        if unsafe { libc::sched_getaffinity(0, size_of_val(&mask), mask.as_mut_ptr().cast()) } == 0
        {
            return mask;
        }
    }
    [u64::MAX; MASK_WORDS]
}

/// Waits for a message, and lets other processes run meanwhile.
pub fn wait_yielding<'a, D: ?Sized>(mut request: Request<'a, D, &LocalScope<'a>>) {
    while let Err(pending) = request.test() {
        request = pending;
        std::thread::yield_now();
    }
}

/// Whether any node is oversubscribed. Collective.
pub fn is_oversubscribed(communicator: &SimpleCommunicator) -> bool {
    let node = communicator.split_shared(0);
    let (own, mut all) = (usable_processors(), [0_u64; MASK_WORDS]);
    node.all_reduce_into(&own[..], &mut all[..], SystemOperation::bitwise_or());
    let processors: u32 = all.iter().map(|word| word.count_ones()).sum();
    let (own, mut oversubscribed) = (i32::from(node.size() as u32 > processors), 0);
    communicator.all_reduce_into(&own, &mut oversubscribed, SystemOperation::max());
    oversubscribed > 0
}
