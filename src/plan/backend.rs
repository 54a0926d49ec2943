//! What `solver.preconditioner = "auto"` comes to: `green` or `tree`, whichever their estimates say
//! is faster for the rest of the run.
//!
//! `green`'s step grows as the square of the changes and the tree's in proportion to them, so a run
//! moves from the one to the other at most once.

use super::outlook::Forecast;
use crate::case::{Bulk, Case};
use crate::solver::{self, Backend, Estimate, GREEN, ProblemPlan, TREE, Workload};

/// Without a limit, a run is taken to go on for at least so many changes.
const LEAST_HORIZON: usize = 300;
/// `green` hands over while this share of the budget is still enough for it.
const ROOM: f64 = 0.9;
/// Contacts may change without end, but no factor of `green` could hold this many changes.
const MOST_CONTACT_CHANGES: usize = 1 << 20;

/// The plan for one problem, which may spend so many bytes on each rank.
pub fn choose(case: &Case, (shape, outlook): &Forecast, ranks: usize, bytes: f64) -> ProblemPlan {
    let last = match shape.cases {
        1 => outlook.most_changes.unwrap_or(2 * case.size[0] * case.size[1]),
        _ => MOST_CONTACT_CHANGES,
    };
    let work = Workload { shape, ranks, outlook: *outlook, changes: [case.crack.len(), last] };
    let (backend, handover) = schedule(case, &work, bytes);
    ProblemPlan { backend, handover, bytes, bulk: outlook.bulk }
}

/// What a problem needs up to so many broken beams, if no budget holds it back.
pub fn estimate(case: &Case, (shape, outlook): &Forecast, ranks: usize, beams: usize) -> Estimate {
    let first = case.crack.len();
    let work = Workload { shape, ranks, outlook: *outlook, changes: [first, beams] };
    work.with_fields(match schedule(case, &work, f64::INFINITY) {
        (backend, None) => (backend.estimate)(&work),
        (backend, Some(handover)) => {
            let before = (backend.estimate)(&Workload { changes: [first, handover], ..work });
            let after = (TREE.estimate)(&work);
            let growing = before.growing[1].max(after.fixed + after.growing[1] - before.fixed);
            Estimate { growing: [before.growing[0], growing], ..before }
        }
    })
}

/// The first backend, and the changes at which the tree takes over from it.
fn schedule(case: &Case, work: &Workload, bytes: f64) -> (&'static Backend, Option<usize>) {
    let [first, last] = work.changes;
    if let Some(backend) = solver::backend_named(case.solver.preconditioner) {
        return (backend, None);
    }
    // Only the tree finds a viscous crack's stiffness without solving the lattice.
    if case.flow.is_some() && !case.model.has_flow() || tree_pays(work, first, bytes) {
        return (&TREE, None);
    }
    // From one count to the next, `green` grows by less than `ROOM` leaves free.
    let counts = std::iter::successors(Some(first), |&changes| Some(changes + changes / 32 + 1));
    // The tree must see uneven links before any is cut.
    let mut later =
        counts.skip(1).take_while(|&changes| changes < last && work.shape.uniform.is_some());
    (&GREEN, later.find(|&changes| tree_pays(work, changes, bytes)))
}

/// Whether the tree should take over after so many changes, within a budget of bytes.
fn tree_pays(work: &Workload, changes: usize, bytes: f64) -> bool {
    let Workload { shape, outlook, changes: [first, _], .. } = *work;
    let at = |changes| {
        [GREEN, TREE].map(|each| (each.estimate)(&Workload { changes: [changes; 2], ..*work }))
    };
    let [green, tree] = at(changes);
    // Only `green` reads probes under a potential, and only while it solves that potential too.
    let is_coupled = shape.potential.is_some() || !outlook.has_probes;
    if outlook.bulk == Bulk::Never && (is_coupled || !green.is_exact) {
        return !is_coupled;
    } else if tree.growing[1] > bytes {
        return false;
    } else if !green.is_exact || green.growing[1] > ROOM * bytes {
        return true;
    }
    let horizon = outlook
        .most_changes
        .map_or(changes.max(LEAST_HORIZON), |most| most.saturating_sub(changes).max(1));
    let set_up = tree.set_up_seconds - if changes > first { 0.0 } else { green.set_up_seconds };
    // It must win by what is left of the run, and must not be too early for that.
    let gain = |[green, tree]: [Estimate; 2]| green.step_seconds - tree.step_seconds;
    let is_early = gain([green, tree]) < 0.0 && set_up > 0.0;
    outlook.has_probes && !is_early && horizon as f64 * gain(at(changes + horizon / 2)) > set_up
}
