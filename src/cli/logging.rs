//! The log on standard error.

use std::io::Write;

use crate::parallel::launch;

/// `RUST_LOG` sets the level.
pub fn start() {
    // A message takes the bar's place, and the bar is drawn again below it.
    let erase = if launch::stderr_reaches_terminal() { "\r\x1b[2K" } else { "" };
    let _ = env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("info"))
        .format(move |line, record| match record.level() {
            log::Level::Error => writeln!(line, "{erase}error: {}", record.args()),
            log::Level::Warn => writeln!(line, "{erase}warning: {}", record.args()),
            _ => writeln!(line, "{erase}{}", record.args()),
        })
        .try_init();
}
