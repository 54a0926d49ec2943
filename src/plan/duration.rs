//! How long a run will go on, roughly, so that an ensemble can start its longest members first.

use super::backend::estimates;
use super::outlook::forecasts;
use crate::case::Case;
use crate::solver::{Estimate, Pattern};

/// For a run's files, for each site at the start, for a step of a tiny lattice, and for each site
/// in an iteration.
const RUN_SECONDS: f64 = 5e-3;
const SITE_SECONDS: f64 = 1e-7;
const STEP_SECONDS: f64 = 3e-5;
const ITERATION_SECONDS: f64 = 1e-8;
/// Where the fluid takes time, a mean step costs this for the cube of the last crack and for each pore.
const DENSE_SECONDS: f64 = 1e-11;
const PORE_SECONDS: f64 = 1e-6;
const STEPS_TO_A_BREAK: f64 = 15.0;

/// Roughly how many beams will have broken when the run ends.
pub fn expected_beams(case: &Case) -> usize {
    let sites = (case.size[0] * case.size[1]) as f64;
    let (_, outlook) = forecasts(case).into_iter().flatten().next().expect("there is a problem");
    let to_the_edge = match outlook.pattern {
        Pattern::Straight => case.size[0] as f64,
        Pattern::Branched => 0.3 * sites.powf(0.75),
        Pattern::Diffuse => 0.1 * sites,
    };
    (to_the_edge as usize).min(outlook.most_changes.unwrap_or(usize::MAX)).max(case.crack.len())
}

/// A rough time for the whole run on one core, which is good for comparing cases.
pub fn expected_seconds(case: &Case) -> f64 {
    let (first, last) = (case.crack.len(), expected_beams(case));
    let sites = (case.size[0] * case.size[1]) as f64;
    let seconds = |Estimate { is_exact, set_up_seconds, step_seconds, .. }| {
        let step = if is_exact { step_seconds } else { ITERATION_SECONDS * sites.powf(1.5) };
        SITE_SECONDS * sites + set_up_seconds + (last - first + 1) as f64 * (STEP_SECONDS + step)
    };
    let time_step = DENSE_SECONDS * (last as f64).powi(3)
        + f64::from(case.model.has_flow()) * PORE_SECONDS * sites;
    let marching = case
        .flow
        .as_ref()
        .map_or(0.0, |_| STEPS_TO_A_BREAK * (last - first + 1) as f64 * time_step);
    RUN_SECONDS
        + marching
        + estimates(case, 1, last).into_iter().flatten().map(seconds).sum::<f64>()
}
