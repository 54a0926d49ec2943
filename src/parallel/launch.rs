//! Starting and ending MPI, under a launcher or without one.

use std::env;
use std::io::{IsTerminal, Write};
use std::rc::Rc;

use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use super::Group;
use crate::error::{Error, Result};

const OPEN_MPI_SIZE: &str = "OMPI_COMM_WORLD_SIZE";
/// Where Open MPI's `mpirun`, MPICH's and `srun` put the number of processes, and each one's own.
const LAUNCHERS: [[&str; 2]; 3] = [
    [OPEN_MPI_SIZE, "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// How many processes the launcher started, and which of them this is. The first launcher that
/// says counts, since an `mpirun` within a SLURM step inherits the step's variables.
fn launcher() -> Option<(usize, Option<usize>)> {
    let read = |name: &str| env::var(name).ok()?.parse().ok();
    LAUNCHERS.iter().find_map(|[count, number]| Some((read(count)?, read(number))))
}

/// How many processes a launcher says it started, if one did.
pub fn launched_tasks() -> Option<usize> {
    launcher().map(|(tasks, _)| tasks)
}

/// Runs `work` on the world's ranks, between MPI's start and its end.
///
/// Call it once, before any thread is started.
pub fn with_world<T>(work: impl FnOnce(&Rc<Group>) -> T) -> T {
    if launched_tasks().is_none() && env::var_os("PMIX_RANK").is_none() {
        start_alone_quickly();
    }
    let Some(universe) = mpi::initialize() else { abort("MPI has already been started") };
    // An unwinding rank would leave the others waiting for it.
    std::panic::set_hook(Box::new(|panic| abort(&panic.to_string())));
    work(&Group::world(universe.world()))
}

/// Keeps Open MPI from starting a daemon, which needs `ssh`, and from probing for networks.
fn start_alone_quickly() {
    for (name, value) in [("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_pml", "ob1")] {
        if env::var_os(name).is_none() {
            // SAFETY: no other thread exists yet that could read the environment.
            unsafe { env::set_var(name, value) };
        }
    }
}

/// Refuses a launcher from another MPI, whose processes would all write the same files.
pub fn check_launcher(world: &Group) -> Result<()> {
    match launched_tasks() {
        Some(tasks) if tasks > 1 && world.size() == 1 => Err(Error::Input(format!(
            "the launcher started {tasks} processes, but each is rank 0 of a world of its own; \
             use the mpirun of the MPI that beamfrac was built with ({}), or `srun --mpi=pmix`",
            library_version()
        ))),
        _ => Ok(()),
    }
}

/// Whether this is the root of a world of its own, though its launcher did not start it first.
pub fn is_false_root(world: &Group) -> bool {
    world.size() == 1 && matches!(launcher(), Some((_, Some(1..))))
}

/// The MPI library's name and version.
pub fn library_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let name = text.split([',', '\n', '\0']).next().unwrap_or_default();
    name.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether a person is watching standard error. `mpirun` puts a pipe in between, so there its own
/// standard error decides.
pub fn stderr_reaches_terminal() -> bool {
    let through_mpirun = || {
        let launcher = format!("/proc/{}/fd/2", std::os::unix::process::parent_id());
        std::fs::read_link(launcher).is_ok_and(|device| device.starts_with("/dev/pts"))
    };
    std::io::stderr().is_terminal() || env::var_os(OPEN_MPI_SIZE).is_some() && through_mpirun()
}

pub(super) fn abort(message: &str) -> ! {
    let _ = writeln!(std::io::stderr(), "error: {message}");
    let status = Error::FAILURE_STATUS.into();
    if launched_tasks().is_some_and(|tasks| tasks > 1) {
        SimpleCommunicator::world().abort(status);
    }
    // SAFETY: it only ends the process. HDF5's exit handler would try to close the broken file.
    unsafe { libc::_exit(status) }
}
