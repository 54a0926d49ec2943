//! Starting and ending MPI.

use std::env;
use std::rc::Rc;

use super::abort::abort;
use super::group::Group;
pub use super::launcher::{is_follower, stderr_reaches_terminal};
use super::{launcher, panics};
use crate::error::{Error, Result};

/// Open MPI's other keepers of shared file pointers, which HDF5 never uses, overflow a buffer on a
/// long path, or share a semaphore with any other job that writes a file of the same name.
const FILE_POINTERS: [&str; 2] = ["OMPI_MCA_sharedfp", "individual"];

/// Runs `work` on the ranks that a launcher has started, between MPI's start and its end.
///
/// A process that is alone starts no MPI. Call it once, before any thread is started.
pub fn with_world<T>(work: impl FnOnce(&Rc<Group>) -> T) -> T {
    if !launcher::may_have_peers() {
        return work(&Group::alone());
    }
    if env::var_os(FILE_POINTERS[0]).is_none() {
        // SAFETY: no other thread exists yet that could read the environment.
        unsafe { env::set_var(FILE_POINTERS[0], FILE_POINTERS[1]) };
    }
    let Some(universe) = mpi::initialize() else { abort("MPI has already been started") };
    panics::end_the_job();
    let world = Group::world(universe.world());
    let value = work(&world);
    // A launcher may kill all ranks once one has ended, so none ends before the root has spoken.
    world.any(false);
    value
}

/// Refuses a launcher from another MPI, whose processes would all write the same files.
pub fn check_launcher(world: &Group) -> Result<()> {
    match launcher::tasks() {
        Some(tasks) if tasks > 1 && world.size() == 1 => Err(Error::Input(format!(
            "the launcher started {tasks} processes, but each is rank 0 of a world of its own; \
             use the mpirun of the MPI that beamfrac was built with ({}), or `srun --mpi=pmix`",
            library_version()
        ))),
        _ => Ok(()),
    }
}

/// The MPI library's name and version.
pub fn library_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let name = text.split([',', '\n', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}
