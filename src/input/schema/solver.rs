//! `[solver]`, and where the bulk may be skipped.

use crate::case::{ACCURACY, Bulk, SolverSettings};
use crate::error::Result;
use crate::input::kinds::{choice, count, not_negative, one_of, real};
use crate::input::reader::Reader;
use crate::input::resolved::{Fields, Input};
use crate::plan::Hindrance;
use crate::solver::BACKENDS;

/// Jacobi needs some tens of iterations for each site along a side, and more with disorder.
const ITERATIONS_PER_SIDE: usize = 1000;

pub fn solver(reader: &mut Reader, [nx, ny]: [usize; 2]) -> Result<SolverSettings> {
    const BULKS: &[(&str, Bulk)] =
        &[("auto", Bulk::Auto), ("always", Bulk::Always), ("never", Bulk::Never)];
    let names = std::iter::once("auto").chain(BACKENDS.iter().map(|backend| backend.name));
    let fraction = real("a number between 0 and 1", |number| number > 0.0 && number < 1.0);
    let settings = SolverSettings {
        preconditioner: reader.or(
            "solver.preconditioner",
            one_of(&Vec::from_iter(names)),
            "auto",
        )?,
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

/// Refuses `solver.bulk = "never"` where the bulk cannot be skipped.
pub fn check_bulk(reader: &mut Reader, input: &Input) -> Result<()> {
    if input.solver.bulk != Bulk::Never {
        return Ok(());
    }
    let need = match Hindrance::against_skipping(input) {
        Some(Hindrance::Needs(need)) => need,
        _ if input.fields != Fields::None => "`output.fields = \"none\"`",
        Some(Hindrance::Risk(risk)) => {
            let complaint = format!(
                "= \"never\" checks no residual of the whole lattice, and may give wrong forces \
                 {risk}; use \"auto\""
            );
            reader.warn("solver.bulk", &complaint);
            return Ok(());
        }
        _ => return Ok(()),
    };
    Err(reader.error("solver.bulk", &format!("= \"never\" needs {need}; otherwise use \"auto\"")))
}
