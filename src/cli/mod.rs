//! The commands, MPI's lifetime and the exit statuses.

mod arguments;
mod check;
mod ensemble;
mod example;
mod interrupt;
mod logging;
mod progress;
mod run;
mod summary;
mod wall_time;

use std::io::Write;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::Duration;

use arguments::Command;
use interrupt::Interrupt;

use crate::error::{Error, Result};
use crate::parallel::{Group, launch};

/// Runs the `beamfrac` program on this process's arguments, and returns its exit status.
///
/// It starts and ends MPI, so call it once, before any thread is started.
pub fn main() -> ExitCode {
    let parsed = arguments::parse();
    logging::start();
    let interrupt = match &parsed {
        Ok(Command::Run(options) | Command::Ensemble { options, .. }) => {
            Some(Interrupt::watch(options.wall_time))
        }
        _ => None,
    };
    let needs_mpi = interrupt.is_some() || launch::launched_tasks().is_some_and(|tasks| tasks > 1);
    let execute = |world: &Rc<Group>| {
        let outcome = match parsed {
            Err(message) => return explain_usage(world, &message),
            Ok(Command::Run(options)) => run::run(world, &options, interrupt.unwrap_or_default()),
            Ok(Command::Ensemble { options, seeds, ranks_per_run }) => ensemble::ensemble(
                world,
                &options,
                seeds,
                ranks_per_run.get(),
                interrupt.unwrap_or_default(),
            ),
            Ok(Command::Check { source, ranks }) => check::check(world, &source, ranks),
            Ok(Command::Completions { shell }) => {
                world.on_root(|| print(&arguments::completions(shell)))
            }
            Ok(Command::Example { name, out }) => {
                world.on_root(|| example::example(name.as_deref(), out.as_deref()))
            }
        };
        // The root speaks before MPI ends, since a launcher kills the job when one rank fails.
        outcome.map_or_else(|error| report(world, &error), |()| 0)
    };
    ExitCode::from(if needs_mpi { launch::with_world(execute) } else { execute(&Group::alone()) })
}

/// Prints help, the version, or a mistake in the command line.
fn explain_usage(world: &Group, message: &clap::Error) -> u8 {
    if world.is_root() {
        let _ = message.print();
    }
    if message.use_stderr() { Error::INPUT_STATUS } else { 0 }
}

fn report(world: &Group, error: &Error) -> u8 {
    if launch::is_false_root(world) && launch::check_launcher(world).as_ref() == Err(error) {
        // The first process says it for all, and must not be killed before it has.
        std::thread::sleep(Duration::from_secs(1));
    } else if world.is_root() && *error != Error::Interrupted {
        let _ = writeln!(std::io::stderr(), "error: {error}");
    }
    error.status()
}

/// Prints to standard output. A reader that has gone away, such as `head`, is no failure.
fn print(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}
