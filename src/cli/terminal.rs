//! Standard output, and the log on standard error.

use std::io::Write;

use crate::error::{Error, Result};
use crate::parallel::launcher;

/// `RUST_LOG` sets the level.
pub fn start_log() {
    // A message takes the bar's place, and the bar is drawn again below it.
    let erase = if launcher::stderr_reaches_terminal() { "\r\x1b[2K" } else { "" };
    let _ = env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("info"))
        .format(move |line, record| match record.level() {
            log::Level::Error => writeln!(line, "{erase}error: {}", record.args()),
            log::Level::Warn => writeln!(line, "{erase}warning: {}", record.args()),
            _ => writeln!(line, "{erase}{}", record.args()),
        })
        .try_init();
}

/// A reader that has gone away, such as `head`, is no failure.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}
