//! `[solver]`, and where the bulk may be skipped.

use crate::case::{ACCURACY, Boundary, Bulk, Candidates, Compliances, Drive, SolverSettings};
use crate::error::Result;
use crate::input::kinds::{choice, count, not_negative, real};
use crate::input::reader::Reader;
use crate::input::resolved::{Fields, Input};
use crate::physics;
use crate::solver::{BACKENDS, Obstacle};

/// Jacobi needs some tens of iterations for each site along a side, and more with disorder.
const ITERATIONS_PER_SIDE: usize = 1000;
/// Compliances further apart than this cost the exact inverse too many digits to go unchecked.
const WIDEST_SPREAD: f64 = 1e4;

pub fn solver(reader: &mut Reader, [nx, ny]: [usize; 2]) -> Result<SolverSettings> {
    const BULKS: &[(&str, Bulk)] =
        &[("auto", Bulk::Auto), ("always", Bulk::Always), ("never", Bulk::Never)];
    let backends: Vec<_> = BACKENDS.iter().map(|backend| (backend.name, backend.name)).collect();
    let fraction = real("a number between 0 and 1", |number| number > 0.0 && number < 1.0);
    let settings = SolverSettings {
        preconditioner: reader.or("solver.preconditioner", choice(&backends), backends[0].0)?,
        tolerance: reader.or("solver.tolerance", fraction, 1e-9)?,
        bulk: reader.or("solver.bulk", choice(BULKS), "auto")?,
        max_iterations: reader
            .optional("solver.max_iterations", count(1))?
            .unwrap_or(ITERATIONS_PER_SIDE * nx.max(ny)),
        factor_megabytes: reader.optional("solver.factor_megabytes", not_negative())?,
    };
    if settings.preconditioner == "jacobi" {
        reader.unused("solver.factor_megabytes", "with the `jacobi` preconditioner");
    }
    if settings.tolerance > ACCURACY {
        let complaint =
            format!("is above {ACCURACY:.0e}, so the solver's error may decide which beams break");
        reader.warn("solver.tolerance", &complaint);
    }
    Ok(settings)
}

/// Only the tree finds a viscous crack's stiffness without solving the lattice.
pub fn backend(input: &Input) -> &'static str {
    match input.solver.preconditioner {
        "auto" if input.flow.is_some() && !input.model.has_flow() => "tree",
        given => given,
    }
}

/// `auto` means `always` where the bulk cannot be skipped.
pub fn bulk(reader: &mut Reader, input: &Input) -> Result<Bulk> {
    let model = input.model;
    let need = match physics::obstacle_to_skipping(input) {
        _ if input.has_pores_in_time() => Some("a steady flow in the pores, without [flow]"),
        _ if input.flow.is_some() && input.solver.preconditioner != "tree" => {
            Some("the `tree` or `auto` with [flow]")
        }
        Some((_, Obstacle::NoProbes)) => Some("another `solver.preconditioner`"),
        Some(("beams", Obstacle::UnevenLinks)) => {
            Some("the `tree`, or a constant `stiffness`, which is 1 if there are grips")
        }
        Some((_, Obstacle::UnevenLinks)) => Some("the `tree`, or a constant `permeability`"),
        Some((_, Obstacle::Potential)) => Some(
            "`green` or `auto` in `permeable`, with a constant `stiffness` and `permeability` and no clamped axis",
        ),
        None if input.candidates != Candidates::Surface => {
            Some("`growth.candidates = \"surface\"`")
        }
        None if input.solver.bulk == Bulk::Never && input.fields != Fields::None => {
            Some("`output.fields = \"none\"`")
        }
        None => None,
    };
    let Compliances { a, b, c } = input.compliances;
    let shear = b + c / 12.0;
    let is_extreme =
        model.has_elasticity() && a.max(shear).max(c) > WIDEST_SPREAD * a.min(shear).min(c);
    // Between clamped sides the grip's force, which scales every other, can pass through zero.
    let is_fading = model.drive == Drive::Grips && input.boundary[0] == Boundary::Clamped;
    let risk = (is_extreme
        .then(|| format!("with compliances more than {WIDEST_SPREAD:.0e} apart")))
    .or(is_fading.then(|| "in tension between clamped sides".to_owned()));
    match (need, input.solver.bulk) {
        (None, Bulk::Auto) if risk.is_some() => Ok(Bulk::Always),
        (None, Bulk::Never) if risk.is_some() => {
            let complaint = format!(
                "= \"never\" checks no residual of the whole lattice, and may give wrong forces {}; use \"auto\"",
                risk.unwrap_or_default()
            );
            reader.warn("solver.bulk", &complaint);
            Ok(Bulk::Never)
        }
        (None, bulk) => Ok(bulk),
        (Some(need), Bulk::Never) => Err(reader
            .error("solver.bulk", &format!("= \"never\" needs {need}; otherwise use \"auto\""))),
        (Some(_), _) => Ok(Bulk::Always),
    }
}
