//! Counts the work of the tree's two kernels, for the benchmark to hold against the machine's limits.

use std::cell::Cell;
use std::time::Duration;

#[derive(Clone, Copy, Default)]
struct Tally {
    /// The entries that the passes have read, and their operations, those on padding included.
    entries: usize,
    pass_operations: usize,
    /// Of the eliminations alone.
    refresh_operations: usize,
    refresh_time: Duration,
}

thread_local! {
    static TALLY: Cell<Tally> = Cell::default();
}

fn add(change: impl FnOnce(&mut Tally)) {
    let mut tally = TALLY.get();
    change(&mut tally);
    TALLY.set(tally);
}

pub fn product(entries: usize, width: usize) {
    add(|tally| {
        tally.entries += entries;
        tally.pass_operations += 2 * entries * width;
    });
}

pub fn elimination(separator: usize, outline: usize) {
    add(|tally| tally.refresh_operations += separator * (separator + outline).pow(2));
}

pub fn refresh(time: Duration) {
    add(|tally| tally.refresh_time += time);
}

/// Logs this rank's counts, and starts them afresh.
pub fn report() {
    let Tally { entries, pass_operations, refresh_operations, refresh_time } = TALLY.take();
    log::debug!(
        "tree tally: pass_bytes={} pass_operations={pass_operations} \
         refresh_operations={refresh_operations} refresh_seconds={}",
        entries * size_of::<f64>(),
        refresh_time.as_secs_f64()
    );
}
