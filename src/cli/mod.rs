//! The commands, MPI's lifetime and the exit statuses.

mod arguments;
mod check;
mod ensemble;
mod example;
mod interrupt;
mod logging;
mod print;
mod progress;
mod run;
mod status;
mod summary;
mod wall_time;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::Duration;

use arguments::{Command, RunOptions};
use interrupt::Interrupt;

use crate::error::{Error, Result};
use crate::parallel::{Group, launch, panics};

/// Runs the `beamfrac` program on this process's arguments, and returns its exit status.
///
/// It starts and ends MPI, so call it once, before any thread is started.
pub fn main() -> ExitCode {
    // SAFETY: no other thread exists yet that could read the environment.
    unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    panics::end_the_job();
    logging::start();
    ExitCode::from(match arguments::parse() {
        Err(message) => explain_usage(&message),
        Ok(Command::Run(options)) => together(&options, |world, interrupt, steps| {
            run::run(world, &options, interrupt, steps)
        }),
        Ok(Command::Ensemble(options)) => together(&options.run, |world, interrupt, steps| {
            ensemble::ensemble(world, &options, interrupt, steps)
        }),
        Ok(Command::Status { folder, json }) => once(|| status::status(&folder, json)),
        Ok(Command::Check { source, grid, ranks, porcelain }) => {
            once(|| check::check(&source, &grid, ranks.get(), porcelain))
        }
        Ok(Command::Completions { shell }) => once(|| print::print(&arguments::completions(shell))),
        Ok(Command::Example { name, out }) => {
            once(|| example::example(name.as_deref(), out.as_deref()))
        }
    })
}

/// Runs a command on all ranks. It counts the steps that it completes in its last argument.
fn together(
    options: &RunOptions,
    command: impl FnOnce(&Rc<Group>, Interrupt, &mut usize) -> Result<()>,
) -> u8 {
    let interrupt = Interrupt::watch(options.wall_time);
    launch::with_world(|world| {
        let mut steps = 0;
        let outcome = command(world, interrupt, &mut steps);
        if launch::is_follower() && launch::check_launcher(world).is_err() {
            return fail_after_the_first();
        }
        if !world.is_root() {
            return outcome.map_or_else(|error| error.status(), |()| 0);
        }
        // The root speaks before MPI ends, since a launcher kills the job when one rank fails.
        let status = announce(outcome);
        options.report.iter().for_each(|file| write_report(file, status, steps));
        status
    })
}

/// Runs a command that needs no MPI. Under a launcher, the first process does it for all.
fn once(command: impl FnOnce() -> Result<()>) -> u8 {
    if launch::is_follower() { 0 } else { announce(command()) }
}

/// Prints help, the version, or a mistake in the command line.
fn explain_usage(message: &clap::Error) -> u8 {
    if launch::is_follower() {
        return if message.use_stderr() { fail_after_the_first() } else { 0 };
    }
    let _ = message.print();
    if message.use_stderr() { Error::INPUT_STATUS } else { 0 }
}

/// The first process says what is wrong for all, and must not be killed before it has.
fn fail_after_the_first() -> u8 {
    std::thread::sleep(Duration::from_secs(1));
    Error::INPUT_STATUS
}

/// Prints an error, and gives the exit status.
fn announce(outcome: Result<()>) -> u8 {
    let Err(error) = outcome else { return 0 };
    if error != Error::Interrupted {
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
