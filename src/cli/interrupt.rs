//! Signals and deadlines. They only raise a flag, which the ranks read together.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use libc::{SIG_IGN, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ, c_int, sighandler_t};

/// A run stops this share of its time early, to save before it is killed.
const MARGIN_SHARE: f64 = 0.05;
const LONGEST_MARGIN: Duration = Duration::from_secs(60);
/// SLURM gives its deadline in whole seconds.
const SHORTEST_SLURM_MARGIN: Duration = Duration::from_secs(2);

static SIGNALLED: AtomicBool = AtomicBool::new(false);

/// It takes one argument. MPICH puts its own handler of SIGUSR1 in front, and passes on no more.
extern "C" fn raise_flag(_signal: c_int) {
    SIGNALLED.store(true, Ordering::Relaxed);
}

pub struct Interrupt {
    deadline: Option<Instant>,
}

impl Interrupt {
    /// Starts the clock and catches the signals.
    pub fn watch(wall_time: Option<Duration>) -> Self {
        // SAFETY: the handler only stores to an atomic.
        unsafe {
            for signal in [SIGUSR1, SIGTERM, SIGINT] {
                libc::signal(signal, raise_flag as extern "C" fn(c_int) as sighandler_t);
            }
            // A file-size limit should fail a write, as a full disk does, and not kill the process.
            libc::signal(SIGXFSZ, SIG_IGN);
        }
        let shorten = |span: Duration, least: Duration| {
            span.saturating_sub(span.mul_f64(MARGIN_SHARE).clamp(least, LONGEST_MARGIN))
        };
        let own =
            wall_time.filter(|span| !span.is_zero()).map(|span| shorten(span, Duration::ZERO));
        let slurm = slurm_time_left().map(|span| shorten(span, SHORTEST_SLURM_MARGIN));
        let span = own.into_iter().chain(slurm).min();
        Self { deadline: span.and_then(|span| Instant::now().checked_add(span)) }
    }

    pub fn is_requested(&self) -> bool {
        SIGNALLED.load(Ordering::Relaxed) || self.deadline.is_some_and(|end| Instant::now() >= end)
    }
}

fn slurm_time_left() -> Option<Duration> {
    let end = std::env::var("SLURM_JOB_END_TIME").ok()?.parse().ok().filter(|&end| end > 0)?;
    let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
    Some(Duration::from_secs(end).saturating_sub(now))
}
