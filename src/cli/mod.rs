//! The commands, MPI's lifetime and the exit statuses.

mod arguments;
mod check;
mod ensemble;
mod example;
mod interrupt;
mod progress;
mod run;
mod status;
mod summary;
mod terminal;
mod wall_time;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::rc::Rc;
use std::thread::sleep;
use std::time::Duration;

use arguments::{Command, Parsed, RunOptions};
use interrupt::Interrupt;

use crate::error::{Error, Result};
use crate::parallel::{Group, launch, launcher, panics};

/// Time for the first rank to report a mistake that all have made, and for the launcher to end them.
const FIRST_RANK_SPEAKS: Duration = Duration::from_secs(3);
/// Time for other ranks to begin MPI's start. Only then does `mpirun` end them when this one
/// leaves, rather than let them wait for ever.
const OTHERS_START: Duration = Duration::from_secs(1);

/// Runs the `beamfrac` program on this process's arguments, and returns its exit status.
///
/// It starts and ends MPI, so call it once, before any thread is started.
pub fn main() -> ExitCode {
    // SAFETY: no other thread exists yet that could read the environment.
    unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    panics::end_the_job();
    terminal::start_log();
    let command = arguments::parse();
    let status = match &command {
        Ok(Command::Run(options)) => together("run", options, |world, interrupt, steps| {
            run::run(world, options, interrupt, steps)
        }),
        Ok(Command::Ensemble(options)) => {
            together("ensemble", &options.run, |world, interrupt, steps| {
                ensemble::ensemble(world, options, interrupt, steps)
            })
        }
        _ if launcher::is_one_of_several_commands() => launch::with_world(|world| {
            let words = Vec::from_iter(std::env::args_os().skip(1)).join(" ".as_ref());
            match require_same_command(world, &words.to_string_lossy()) {
                Ok(()) if world.is_root() => alone(&command),
                outcome => announce(world, outcome),
            }
        }),
        _ => Ok(once(&command)),
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        if launcher::is_follower() {
            sleep(FIRST_RANK_SPEAKS);
            return error.status();
        }
        announce(&Group::alone(), Err(error))
    }))
}

/// Runs a command on all ranks. It counts the steps that it completes in its last argument.
fn together(
    name: &str,
    options: &RunOptions,
    command: impl FnOnce(&Rc<Group>, Interrupt, &mut usize) -> Result<()>,
) -> Result<u8> {
    let interrupt = Interrupt::watch(options.wall_time);
    let flags = [(" --resume", options.resume), (" --overwrite", options.overwrite)];
    let flag = flags.into_iter().find(|&(_, is_given)| is_given).map_or("", |(flag, _)| flag);
    launch::with_world(|world| {
        let mut steps = 0;
        let outcome = require_same_command(world, &format!("{name}{flag}"))
            .and_then(|()| command(world, interrupt, &mut steps));
        // The root speaks before MPI ends, since a launcher kills the job when one rank fails.
        let status = announce(world, outcome);
        if let Some(file) = options.report.as_ref().filter(|_| world.is_root()) {
            write_report(file, status, steps);
        }
        status
    })
}

fn require_same_command(world: &Group, words: &str) -> Result<()> {
    world.require_same(&[("the command".into(), format!("`{words}`"))])
}

/// Under a launcher, the first process answers for all, without MPI.
fn once(command: &Parsed) -> u8 {
    let status = match command {
        _ if !launcher::is_follower() => alone(command),
        Err(mistake) if mistake.use_stderr() => {
            sleep(FIRST_RANK_SPEAKS);
            let (rank, text) = (launcher::rank().unwrap_or_default(), mistake.to_string());
            let cause = text.lines().next().unwrap_or_default().trim_start_matches("error: ");
            announce(
                &Group::alone(),
                Err(Error::Input(format!("the command line of rank {rank}: {cause}"))),
            )
        }
        _ => 0,
    };
    if status == 0 && launcher::is_wrapped() {
        sleep(OTHERS_START);
    }
    status
}

/// Runs a command that needs no other rank, or prints help, the version or a mistake.
fn alone(command: &Parsed) -> u8 {
    let outcome = match command {
        Ok(Command::Status { folder, json }) => status::status(folder, *json),
        Ok(Command::Check { source, grid, ranks, porcelain }) => {
            check::check(source, grid, ranks.get(), *porcelain)
        }
        Ok(Command::Completions { shell }) => terminal::print(&arguments::completions(*shell)),
        Ok(Command::Example { name, out }) => example::example(name.as_deref(), out.as_deref()),
        Ok(Command::Run(_) | Command::Ensemble(_)) => unreachable!("these need all ranks"),
        Err(message) => {
            let _ = message.print();
            return if message.use_stderr() { Error::INPUT_STATUS } else { 0 };
        }
    };
    announce(&Group::alone(), outcome)
}

/// Gives the exit status. The root prints the error.
fn announce(group: &Group, outcome: Result<()>) -> u8 {
    let Err(error) = outcome else { return 0 };
    if group.is_root() && error != Error::Interrupted {
        let _ = writeln!(std::io::stderr(), "error: {error}");
    }
    error.status()
}

/// For a job script, since a launcher's own status may be that of a rank that it killed.
fn write_report(file: &Path, status: u8, steps: usize) {
    if let Err(cause) = std::fs::write(file, format!("status={status}\nsteps={steps}\n")) {
        log::warn!("{}", Error::cannot_write(file, cause));
    }
}
