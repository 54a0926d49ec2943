//! The memory that a rank needs, known before anything is allocated.

use std::collections::HashSet;

use crate::case::{Boundary, Bulk, Candidates, Preconditioner, Rule};
use crate::error::{Error, Result};
use crate::input::{Fields, Input};
use crate::parallel::memory::Allowance;
use crate::solver::{block_rows, factor_bytes, foresight_bytes, most_couplings};

const MEGABYTE: f64 = 1e6;
const DOUBLE: f64 = size_of::<f64>() as f64;
/// The program, MPI and HDF5, and the buffers for writing fields.
const LIBRARIES: f64 = 33.0 * MEGABYTE;
const OUTPUT: f64 = 4.0 * MEGABYTE;
/// The unfilled end of the factor's storage, and the buffers of matrix products.
const ARENA_SLACK: f64 = 64.0 * MEGABYTE;
/// By default the factor may take this share of the memory that the rest leaves.
const FACTOR_SHARE: f64 = 0.7;
/// Or up to this share, where that lets it hold the whole planned crack.
const PLANNED_SHARE: f64 = 0.95;

/// Bytes on the fullest rank.
#[derive(Default)]
pub struct Footprint {
    /// Everything but the factors.
    pub lattice: f64,
    /// The factors and gauges at `stop.beams`, or else for the initial crack, with no budget.
    pub factors: f64,
    /// What a restart adds to rebuild the factor, and conjugate gradient if it iterates after all.
    pub reserve: f64,
    /// Address space that is mapped but mostly never written.
    untouched: f64,
}

/// One linear system, as far as its memory goes.
struct System {
    components: f64,
    uniform: bool,
    /// The rows of the factor that each axis's edge takes, and that each broken beam adds.
    edge_rows: [usize; 2],
    rows_per_beam: usize,
    /// Whether some of those rows touch every row of the lattice.
    touches_all_rows: bool,
    under_pressure: bool,
}

impl Footprint {
    pub fn new(input: &Input, ranks: usize) -> Self {
        let [nx, ny] = input.size;
        let [open_x, open_y] =
            input.boundary.map(|boundary| usize::from(boundary != Boundary::Periodic));
        let mut footprint = Self { untouched: ARENA_SLACK, ..Self::default() };
        if input.model.has_elasticity() {
            footprint.add(
                input,
                ranks,
                System {
                    components: 3.0,
                    uniform: input.has_uniform_beams(),
                    edge_rows: [3 * open_x * ny, 3 * open_y * nx],
                    rows_per_beam: 3,
                    touches_all_rows: open_x == 1,
                    under_pressure: input.model.has_flow(),
                },
            );
        }
        if input.model.has_flow() {
            footprint.add(
                input,
                ranks,
                System {
                    components: 1.0,
                    uniform: input.permeability.constant().is_some(),
                    edge_rows: [ny, nx],
                    rows_per_beam: 1,
                    touches_all_rows: true,
                    under_pressure: false,
                },
            );
        }
        // A watched beam has a number, a strength and a force.
        let by_beam =
            input.maps().count() + if input.candidates == Candidates::All { 3 } else { 0 };
        footprint.lattice += LIBRARIES + 2.0 * by_beam as f64 * field_bytes(input, ranks);
        footprint.lattice += if input.fields == Fields::None { 0.0 } else { OUTPUT };
        footprint
    }

    fn add(&mut self, input: &Input, ranks: usize, system: System) {
        let ([nx, ny], bulk) = (input.size, input.solver.bulk);
        let beams = input.planned_beams();
        let field = system.components * field_bytes(input, ranks);
        if !system.uniform {
            self.lattice += 2.0 * field_bytes(input, ranks);
        }
        // The solution, the inverse diagonal and the three vectors of conjugate gradient.
        if input.solver.preconditioner == Preconditioner::Jacobi {
            self.lattice += (5.0 + f64::from(system.under_pressure)) * field;
            return;
        }
        // A branching crack has a dimension near 3/2. Without disorder it stays straight.
        let straight =
            input.rule == Rule::Weakest && input.strength.constant().is_some() && system.uniform;
        let grown = (beams - input.crack.len()) as f64;
        let initial_rows = input.crack.iter().map(|&[_, _, j]| j).collect::<HashSet<_>>().len();
        let crack_rows =
            (initial_rows + 1) as f64 + if straight { 0.0 } else { 1.5 * grown.powf(2.0 / 3.0) };
        let touched_rows =
            if system.touches_all_rows { ny as f64 } else { crack_rows.min(ny as f64) };
        let table_rows = (touched_rows.min(ny as f64 / 2.0) / ranks as f64).ceil();
        self.lattice += DOUBLE * system.components.powi(2) * table_rows * (nx / 2) as f64;

        // The longer edge needs no storage, and does not go in by blocks.
        let [x_edge, y_edge] = system.edge_rows;
        let (line, other_edge) = (x_edge.max(y_edge), x_edge.min(y_edge));
        let [first_rows, later_rows] =
            [input.crack.len(), beams].map(|beams| other_edge + system.rows_per_beam * beams);
        // A block's couplings, its sums, their panels, the nodes' responses and a reduction's copy.
        let vectors = if ranks > 1 { 7.0 } else { 6.0 };
        let block = |rows: usize| {
            vectors * DOUBLE * (rows.min(block_rows(line + rows)) * (line + rows)) as f64
        };
        self.lattice += block(first_rows);
        self.reserve += block(later_rows) - block(first_rows);
        let (factor, rows) = (factor_bytes(line, later_rows, ranks), line + later_rows);
        self.factors += factor;
        if system.components > 1.0 || !input.model.has_elasticity() {
            self.factors += foresight_bytes(rows, factor);
        }
        // There are two gauges for each beam. The pressure has its sources on the rim and the crack.
        let sources = if system.under_pressure { nx + ny + beams } else { 0 };
        let couplings =
            2.0 * beams as f64 * rows as f64 + sources as f64 * (rows + 2 * beams) as f64;
        let most = most_couplings(system.components as usize * nx * ny, system.under_pressure);
        self.factors += DOUBLE / ranks as f64
            * match bulk {
                Bulk::Always => 0.0,
                Bulk::Auto => couplings.min(most),
                Bulk::Never => couplings,
            };
        if system.under_pressure && bulk != Bulk::Always {
            // A quarter of the table of the response to the pressure's sources.
            self.lattice += field / 4.0;
        }
        if bulk == Bulk::Never {
            return;
        }
        // The solution, the spectra of the loaded rows, and a load that is not sparse.
        let dense = system.under_pressure || !system.uniform;
        let loaded = if dense { 1.0 } else { (touched_rows * ranks as f64 / ny as f64).min(1.0) };
        self.lattice += (1.0 + loaded + f64::from(system.under_pressure)) * field;
        self.untouched += (2.0 - loaded - f64::from(system.under_pressure)) * field;
        *if system.uniform { &mut self.reserve } else { &mut self.lattice } +=
            (4.0 - loaded) * field;
    }

    /// The bytes that the lattice needs and those that it may have, under the tighter limit.
    fn need_and_limit(&self, allowance: Allowance) -> (f64, f64) {
        if allowance.address_space - self.untouched < allowance.resident {
            (self.lattice + self.untouched, allowance.address_space)
        } else {
            (self.lattice, allowance.resident)
        }
    }

    fn free(&self, allowance: Allowance) -> f64 {
        let (need, limit) = self.need_and_limit(allowance);
        limit - need
    }

    /// What a rank can spend on factors.
    pub fn factor_budget(&self, input: &Input, allowance: Allowance) -> f64 {
        if let Some(megabytes) = input.solver.factor_megabytes {
            return megabytes * MEGABYTE;
        }
        let free = self.free(allowance).max(0.0);
        // Room for iteration is worth keeping only if it leaves the factor something.
        let spare = if self.reserve < FACTOR_SHARE * free { free - self.reserve } else { free };
        let planned = if self.factors <= PLANNED_SHARE * free { self.factors } else { 0.0 };
        planned.max(FACTOR_SHARE * spare)
    }

    /// Refuses a run that cannot start on so many ranks.
    pub fn check(input: &Input, ranks: usize, allowance: Allowance) -> Result<Self> {
        let [nx, ny] = input.size;
        Self::check_ranks(input, ranks)?;
        let footprint = Self::new(input, ranks);
        let (need, limit) = footprint.need_and_limit(allowance);
        if need <= limit {
            return Ok(footprint);
        }
        let remedy = match Self::ranks_to_fit(input, allowance) {
            Some(enough) => format!("{enough} ranks with that much each would do, on more nodes"),
            None => "no number of ranks would do; use a smaller lattice".to_owned(),
        };
        Err(Error::Input(format!(
            "`lattice.size` = [{nx}, {ny}] needs {:.0} MB of memory on each of {ranks} rank(s), \
             but a rank may use only {:.0} MB; {remedy}",
            need / MEGABYTE,
            limit / MEGABYTE,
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

    fn ranks_to_fit(input: &Input, allowance: Allowance) -> Option<usize> {
        let fits = |&ranks: &usize| Self::new(input, ranks).free(allowance) >= 0.0;
        let ny = input.size[1];
        let (mut few, mut enough) = (0, Some(ny).filter(fits)?);
        while enough - few > 1 {
            let middle = few.midpoint(enough);
            if fits(&middle) { enough = middle } else { few = middle }
        }
        Some(enough)
    }
}

/// One double for each site of a strip, with its halos and padding.
fn field_bytes(input: &Input, ranks: usize) -> f64 {
    let [nx, ny] = input.size;
    DOUBLE * (nx + 16) as f64 * (ny.div_ceil(ranks) + 2) as f64
}
