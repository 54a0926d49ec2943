//! Ends the whole job at once.

use std::io::Write;

use mpi::environment::{is_finalized, is_initialized};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::error::Error;

/// For a failure that the other ranks cannot be told of.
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
