//! `[solver]`, and where the bulk may be skipped.

use crate::case::{Boundary, Bulk, Candidates, Compliances, Model, Preconditioner, SolverSettings};
use crate::error::Result;
use crate::input::kinds::{choice, count, not_negative, real};
use crate::input::reader::Reader;
use crate::input::{Fields, Input};

/// Jacobi needs some tens of iterations for each site along a side, and more with disorder.
const ITERATIONS_PER_SIDE: usize = 1000;
/// Compliances further apart than this cost the exact inverse too many digits to go unchecked.
const WIDEST_SPREAD: f64 = 1e4;

pub fn solver(reader: &mut Reader, [nx, ny]: [usize; 2]) -> Result<SolverSettings> {
    const PRECONDITIONERS: &[(&str, Preconditioner)] =
        &[("green", Preconditioner::Green), ("jacobi", Preconditioner::Jacobi)];
    const BULKS: &[(&str, Bulk)] =
        &[("auto", Bulk::Auto), ("always", Bulk::Always), ("never", Bulk::Never)];
    let fraction = real("a number between 0 and 1", |number| number > 0.0 && number < 1.0);
    let settings = SolverSettings {
        preconditioner: reader.or("solver.preconditioner", choice(PRECONDITIONERS), "green")?,
        tolerance: reader.or("solver.tolerance", fraction, 1e-9)?,
        bulk: reader.or("solver.bulk", choice(BULKS), "auto")?,
        max_iterations: reader
            .optional("solver.max_iterations", count(1))?
            .unwrap_or(ITERATIONS_PER_SIDE * nx.max(ny)),
        factor_megabytes: reader.optional("solver.factor_megabytes", not_negative())?,
    };
    if settings.preconditioner == Preconditioner::Jacobi {
        reader.unused("solver.factor_megabytes", "with the `jacobi` preconditioner");
    }
    Ok(settings)
}

/// `auto` means `always` where the bulk cannot be skipped.
pub fn bulk(reader: &mut Reader, input: &Input) -> Result<Bulk> {
    let model = input.model;
    let needs = [
        (
            !model.has_elasticity() || input.has_uniform_beams(),
            "a constant `stiffness`, which is 1 if there are grips",
        ),
        (!model.has_flow() || input.permeability.constant().is_some(), "a constant `permeability`"),
        // Grips give the beams a larger torus than the pressure's, so no one table joins the two.
        (
            model != Model::Permeable || !input.boundary.contains(&Boundary::Clamped),
            "a `permeable` lattice without a clamped axis",
        ),
        (input.candidates == Candidates::Surface, "`growth.candidates = \"surface\"`"),
        (
            input.solver.preconditioner == Preconditioner::Green,
            "`solver.preconditioner = \"green\"`",
        ),
        (
            input.solver.bulk != Bulk::Never || input.fields == Fields::None,
            "`output.fields = \"none\"`",
        ),
    ];
    let Compliances { a, b, c } = input.compliances;
    let shear = b + c / 12.0;
    let is_extreme =
        model.has_elasticity() && a.max(shear).max(c) > WIDEST_SPREAD * a.min(shear).min(c);
    match (needs.iter().find(|(met, _)| !met), input.solver.bulk) {
        (None, Bulk::Auto) if is_extreme => Ok(Bulk::Always),
        (None, Bulk::Never) if is_extreme => {
            let complaint = format!(
                "= \"never\" checks no residual, and may give wrong forces with compliances more \
                 than {WIDEST_SPREAD:.0e} apart; use \"auto\""
            );
            reader.warn("solver.bulk", &complaint);
            Ok(Bulk::Never)
        }
        (None, bulk) => Ok(bulk),
        (Some((_, need)), Bulk::Never) => Err(reader
            .error("solver.bulk", &format!("= \"never\" needs {need}; otherwise use \"auto\""))),
        (Some(_), _) => Ok(Bulk::Always),
    }
}
