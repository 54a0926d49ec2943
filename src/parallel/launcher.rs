//! What the environment says of the launcher that started this process. It needs no MPI.

use std::env;
use std::io::IsTerminal;
use std::os::unix::process::parent_id;

use crate::error::{Error, Result};

const OPEN_MPI_SIZE: &str = "OMPI_COMM_WORLD_SIZE";
const PMI_SIZE: &str = "PMI_SIZE";
const SLURM_SIZE: &str = "SLURM_STEP_NUM_TASKS";
/// Where Open MPI's `mpirun`, MPICH's and `srun` put the number of processes, and each one's own.
/// The first that says counts, since an `mpirun` within a SLURM step inherits the step's variables.
const LAUNCHERS: [[&str; 2]; 3] =
    [[OPEN_MPI_SIZE, "OMPI_COMM_WORLD_RANK"], [PMI_SIZE, "PMI_RANK"], [SLURM_SIZE, "SLURM_PROCID"]];
/// Where other launchers put a process's number: those of PMIx and PMI, then Cray's `aprun` and
/// `mpiexec`, MVAPICH's `mpirun_rsh`, HPE's MPT and IBM's `poe`.
const OTHER_RANKS: [&str; 8] = [
    "PMIX_RANK",
    "PMI_RANK",
    "PMI_ID",
    "ALPS_APP_PE",
    "PALS_RANKID",
    "MV2_COMM_WORLD_RANK",
    "MPT_MPI_RANK",
    "MP_CHILD",
];
/// On for a launcher that is in neither list, and off for a process that is to run alone.
const SWITCH: &str = "BEAMFRAC_MPI";

fn number(name: &str) -> Option<usize> {
    env::var(name).ok()?.parse().ok()
}

fn known_launcher() -> Option<[&'static str; 2]> {
    LAUNCHERS.into_iter().find(|[size, _]| number(size).is_some())
}

/// How many processes a launcher says it started, if one did.
pub fn tasks() -> Option<usize> {
    number(known_launcher()?[0])
}

/// This process's number among them.
pub fn rank() -> Option<usize> {
    match known_launcher() {
        Some([_, rank]) => number(rank),
        None => OTHER_RANKS.into_iter().find_map(number),
    }
}

fn switch() -> Result<Option<bool>> {
    let text = env::var_os(SWITCH).unwrap_or_default();
    match text.to_string_lossy().trim().to_lowercase().as_str() {
        "" => Ok(None),
        "1" | "true" | "yes" | "on" => Ok(Some(true)),
        "0" | "false" | "no" | "off" => Ok(Some(false)),
        _ => Err(Error::Input(format!(
            "{SWITCH}={} is not understood; set it to 1 to start MPI, or to 0 to run alone",
            text.display()
        ))),
    }
}

/// Whether there may be other ranks, which only MPI can find.
pub fn may_have_peers() -> Result<bool> {
    Ok(switch()?.unwrap_or_else(|| tasks().map_or_else(|| rank().is_some(), |tasks| tasks > 1)))
}

/// Whether a launcher started this same command several times, and this is not the first of them.
pub fn is_follower() -> bool {
    // Every command of a shell in a SLURM step inherits the step's variables, and runs alone.
    let is_in_shell = is_in_slurm_step()
        && std::fs::read_to_string(format!("/proc/{}/comm", parent_id()))
            .is_ok_and(|name| name.trim_end() != "slurmstepd");
    rank().is_some_and(|rank| rank > 0) && !is_in_shell && switch() != Ok(Some(false))
}

/// Whether Open MPI's `mpirun` was given several commands, and this whole process is one of them.
/// A command within a script is not: a later one may need the rank's only start of MPI.
pub fn is_one_of_several_commands() -> bool {
    let parent = std::fs::read(format!("/proc/{}/environ", parent_id())).unwrap_or_default();
    number("OMPI_NUM_APP_CTX") > Some(1)
        && !String::from_utf8_lossy(&parent).contains(OPEN_MPI_SIZE)
}

/// Whether Open MPI's `mpirun` started some other program, which may give each rank its own command.
pub fn is_wrapped() -> bool {
    let is_other = env::var("OMPI_COMMAND").is_ok_and(|name| name != "beamfrac");
    is_other && number(OPEN_MPI_SIZE) > Some(1) && switch() != Ok(Some(false))
}

fn is_in_slurm_step() -> bool {
    match known_launcher() {
        Some([SLURM_SIZE, _]) => true,
        // `srun --mpi=pmi2` sets MPICH's variables too, and this one besides.
        Some([PMI_SIZE, _]) => number(SLURM_SIZE).is_some() && env::var_os("PMI_JOBID").is_some(),
        _ => false,
    }
}

/// Whether a person is watching standard error. `mpirun` puts a pipe in between, so there its own
/// standard error decides.
pub fn stderr_reaches_terminal() -> bool {
    let through_mpirun = || {
        let launcher = format!("/proc/{}/fd/2", parent_id());
        std::fs::read_link(launcher).is_ok_and(|device| device.starts_with("/dev/pts"))
    };
    std::io::stderr().is_terminal() || env::var_os(OPEN_MPI_SIZE).is_some() && through_mpirun()
}
