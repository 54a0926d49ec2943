//! A panic ends the whole job, unless it is confined to the group of ranks in which it arose.

use std::cell::Cell;
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::time::{Duration, Instant};

use mpi::environment::{is_finalized, is_initialized};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::group::Group;
use crate::error::{Error, Result};

/// How long a rank that has panicked waits for the rest of its group.
const PATIENCE: Duration = Duration::from_secs(5);

thread_local! {
    static CONFINED: Cell<bool> = const { Cell::new(false) };
    /// The message and the place of the panic that is unwinding.
    static MESSAGE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Ends the whole job at once, for a failure that the other ranks cannot be told of.
pub fn abort(message: &str) -> ! {
    // In one piece, since several ranks may speak at once.
    let _ = std::io::stderr().write_all(format!("error: {message}\n").as_bytes());
    let status = Error::FAILURE_STATUS.into();
    if is_initialized() && !is_finalized() && SimpleCommunicator::world().size() > 1 {
        SimpleCommunicator::world().abort(status);
    }
    // SAFETY: it only ends the process, and runs no exit handler of a library in a broken state.
    unsafe { libc::_exit(status) }
}

/// From now on a panic outside `confine` ends the job. Unwinding would leave the others waiting.
pub fn end_the_job() {
    panic::set_hook(Box::new(|panic| match CONFINED.get() {
        true => MESSAGE.set(Some(panic.to_string())),
        false => abort(&panic.to_string()),
    }));
}

/// Runs `work` on a copy of the group, and turns a panic into an error on all its ranks. Collective.
///
/// Ranks hold the same crack, so they mostly panic together. If one goes on, it soon waits inside
/// MPI for a message that never comes. Nothing can call it back from there, and the job is ended.
pub fn confine<T>(group: &Group, work: impl FnOnce(&Rc<Group>) -> Result<T>) -> Result<T> {
    let copy = group.split(group.size());
    let outer = CONFINED.replace(true);
    let caught = panic::catch_unwind(AssertUnwindSafe(|| work(&copy)));
    CONFINED.set(outer);
    let message = caught.is_err().then(|| MESSAGE.take().unwrap_or_else(|| "panicked".into()));
    meet(group, message.as_deref());
    if group.any(caught.is_err()) {
        // Messages may lie unread in it, and MPI would give a freed copy's number to the next.
        std::mem::forget(copy);
    }
    group.agree(caught.unwrap_or_else(|_| Err(Error::Failure(message.unwrap_or_default()))))
}

/// Runs `work`, which must not unwind, since what it would drop takes all ranks to close.
pub fn unconfined<T>(work: impl FnOnce() -> T) -> T {
    let outer = CONFINED.replace(false);
    let value = work();
    CONFINED.set(outer);
    value
}

/// Waits for the group's ranks. After a panic it does not wait for ever.
fn meet(group: &Group, panic: Option<&str>) {
    let Some(peers) = group.peers() else { return };
    let (mut barrier, since) = (peers.immediate_barrier(), Instant::now());
    while let Err(pending) = barrier.test() {
        if let Some(message) = panic.filter(|_| since.elapsed() > PATIENCE) {
            abort(message);
        }
        barrier = pending;
        std::thread::yield_now();
    }
}
