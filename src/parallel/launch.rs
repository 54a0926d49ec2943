//! Starting and ending MPI.

use std::env;
use std::rc::Rc;

use super::group::Group;
use super::oversubscription::is_oversubscribed;
use super::{launcher, panics};
use crate::error::{Error, Result};

/// Open MPI's own MPI-IO needs a keeper of shared file pointers, which HDF5 never uses. `individual`
/// makes two scratch files for each rank. The others overflow a buffer on a long path, or share a
/// semaphore between jobs. So ROMIO goes first where Open MPI has it, and `individual` second.
const MPI_IO: [[&str; 2]; 2] =
    [["OMPI_MCA_io_ompio_priority", "1"], ["OMPI_MCA_sharedfp", "individual"]];

/// Runs `work` on the ranks that a launcher has started, between MPI's start and its end.
///
/// A process that is alone starts no MPI. Call it once, before any thread is started.
pub fn with_world<T>(work: impl FnOnce(&Rc<Group>) -> T) -> Result<T> {
    if !launcher::may_have_peers()? {
        return Ok(work(&Group::alone()));
    }
    if MPI_IO.iter().all(|[name, _]| env::var_os(name).is_none()) {
        // SAFETY: no other thread exists yet that could read the environment.
        MPI_IO.iter().for_each(|[name, value]| unsafe { env::set_var(name, value) });
    }
    let Some(universe) = mpi::initialize() else { panics::abort("MPI has already been started") };
    panics::end_the_job();
    let world = Group::new(Some(universe.world()), is_oversubscribed(&universe.world()));
    // The processes of another MPI's launcher would all write the same files.
    if let Some(tasks) = launcher::tasks().filter(|&tasks| tasks > 1 && world.size() == 1) {
        return Err(Error::Input(format!(
            "the launcher started {tasks} processes, but each is rank 0 of a world of its own; \
             use the mpirun of the MPI that beamfrac was built with ({}), or `srun --mpi=pmix`",
            library_version()
        )));
    }
    let value = work(&world);
    // A launcher may kill all ranks once one has ended, so none ends before the root has spoken.
    // Those that are about to begin a run without this one learn of it here.
    while world.sum([0.0]) != [0.0] {}
    Ok(value)
}

/// The MPI library's name and version.
pub fn library_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let name = text.split([',', '\n', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}
