//! Counts the work of the two kernels, which the benchmark compares with the machine's limits.

use std::cell::Cell;

thread_local! {
    /// These two are of the substitutions. Operations on padding count.
    static BYTES: Cell<usize> = Cell::default();
    static OPERATIONS: Cell<usize> = Cell::default();
    static ELIMINATION_OPERATIONS: Cell<usize> = Cell::default();
    static FACTOR_SECONDS: Cell<f64> = Cell::default();
}

pub fn product(entries: usize, width: usize) {
    BYTES.set(BYTES.get() + entries * size_of::<f64>());
    OPERATIONS.set(OPERATIONS.get() + 2 * entries * width);
}

pub fn elimination(separator: usize, boundary: usize) {
    let operations = separator * (separator + boundary).pow(2);
    ELIMINATION_OPERATIONS.set(ELIMINATION_OPERATIONS.get() + operations);
}

pub fn factorisation(seconds: f64) {
    FACTOR_SECONDS.set(FACTOR_SECONDS.get() + seconds);
}

/// Logs this rank's counts, and starts them afresh.
pub fn report() {
    let [bytes, pass, factor] =
        [&BYTES, &OPERATIONS, &ELIMINATION_OPERATIONS].map(|own| own.take());
    let seconds = FACTOR_SECONDS.take();
    log::debug!(
        "tree tally: pass_bytes={bytes} pass_operations={pass} factor_operations={factor} \
         factor_seconds={seconds}"
    );
}
