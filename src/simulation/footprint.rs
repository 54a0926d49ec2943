//! The memory that a rank needs, known before anything is allocated.

use crate::error::{Error, Result};
use crate::input::{Boundary, Candidates, Distribution, Input, Preconditioner};
use crate::solver::factor_bytes;

const MEGABYTE: f64 = 1e6;
const DOUBLE: f64 = size_of::<f64>() as f64;
/// The program, MPI and HDF5.
const LIBRARIES: f64 = 30.0 * MEGABYTE;
/// By default the factor may take this share of the memory that the rest leaves.
const FACTOR_SHARE: f64 = 0.7;

/// Bytes on the fullest rank.
pub struct Footprint {
    /// Everything but the factors.
    pub lattice: f64,
    /// The factors, at `stop.beams` or else for the initial crack, if the budget is no limit.
    pub factors: f64,
    /// What conjugate gradient would add if the factor outgrew its budget.
    reserve: f64,
}

impl Footprint {
    pub fn new(input: &Input, ranks: usize) -> Self {
        let [nx, ny] = input.size;
        let field = DOUBLE * (nx + 16) as f64 * (ny.div_ceil(ranks) + 2) as f64;
        let green = input.solver.preconditioner == Preconditioner::Green;
        let beams = input.limits.beams.unwrap_or(0).max(input.crack.len());
        let edges: usize = [ny, nx]
            .into_iter()
            .zip(input.boundary)
            .filter_map(|(length, boundary)| (boundary != Boundary::Periodic).then_some(length))
            .sum();
        let mut footprint = Self { lattice: LIBRARIES, factors: 0.0, reserve: 0.0 };
        // Each system has a solution. The rest depends on which rows its loads touch.
        let mut add_system = |components: f64, rows: usize, uniform: bool, loaded: f64| {
            let vectors = 3.0 * components * field;
            let factors = if uniform { 0.0 } else { 2.0 * field };
            footprint.lattice += components * field + factors;
            if green && uniform {
                footprint.lattice += loaded * components * field;
                footprint.reserve += vectors + components * field;
            } else {
                footprint.lattice += vectors + loaded.max(1.0) * components * field;
            }
            if green {
                footprint.factors += factor_bytes(rows, ranks);
            }
        };
        if input.model.has_elasticity() {
            let open_sides = input.boundary[0] != Boundary::Periodic;
            let loaded = if input.model.has_flow() { 2.0 } else { f64::from(open_sides) };
            add_system(3.0, 3 * (edges + beams), input.has_uniform_beams(), loaded);
        }
        if input.model.has_flow() {
            add_system(1.0, nx + ny + beams, input.permeability.constant().is_some(), 1.0);
        }
        let is_map = |property: &&Distribution| matches!(property, Distribution::Map(_));
        let maps =
            [&input.strength, &input.stiffness, &input.permeability].into_iter().filter(is_map);
        footprint.lattice += 2.0 * field * maps.count() as f64;
        if input.candidates == Candidates::All {
            footprint.lattice += 6.0 * field;
        }
        footprint
    }

    /// What a rank that may use `available` bytes can spend on factors.
    pub fn factor_budget(&self, input: &Input, available: f64) -> f64 {
        let default = FACTOR_SHARE * (available - self.lattice - self.reserve).max(0.0);
        input.solver.factor_megabytes.map_or(default, |megabytes| megabytes * MEGABYTE)
    }

    /// Refuses a run that cannot start on so many ranks, each with `available` bytes.
    pub fn check(input: &Input, ranks: usize, available: f64) -> Result<Self> {
        let [nx, ny] = input.size;
        Self::check_ranks(input, ranks)?;
        let footprint = Self::new(input, ranks);
        if footprint.lattice <= available {
            return Ok(footprint);
        }
        let remedy = match Self::ranks_to_fit(input, available) {
            Some(enough) => format!("{enough} ranks with that much each would do, on more nodes"),
            None => "no number of ranks would do; use a smaller lattice".to_owned(),
        };
        Err(Error::Input(format!(
            "`lattice.size` = [{nx}, {ny}] needs {:.0} MB of memory on each of {ranks} rank(s), \
             but a rank may use only {:.0} MB; {remedy}",
            footprint.lattice / MEGABYTE,
            available / MEGABYTE,
        )))
    }

    pub fn check_ranks(input: &Input, ranks: usize) -> Result<()> {
        let ny = input.size[1];
        if ranks <= ny {
            return Ok(());
        }
        Err(Error::Input(format!(
            "`lattice.size` gives {ny} rows, too few for {ranks} ranks; use at most {ny} ranks"
        )))
    }

    fn ranks_to_fit(input: &Input, available: f64) -> Option<usize> {
        let fits = |&ranks: &usize| Self::new(input, ranks).lattice <= available;
        let ny = input.size[1];
        let (mut few, mut enough) = (0, Some(ny).filter(fits)?);
        while enough - few > 1 {
            let middle = few.midpoint(enough);
            if fits(&middle) { enough = middle } else { few = middle }
        }
        Some(enough)
    }
}
