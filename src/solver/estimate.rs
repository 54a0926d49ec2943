//! What a solver will need, known before anything is allocated.

use super::problem::Shape;
use crate::case::Bulk;

/// The residual, the correction, and the direction and work space of conjugate gradient.
const ITERATION_FIELDS: f64 = 4.0;

/// How the later changes will lie on the grid.
#[derive(Clone, Copy, PartialEq)]
pub enum Pattern {
    Straight,
    Branched,
    Diffuse,
}

/// What is expected of a run.
#[derive(Clone, Copy)]
pub struct Outlook {
    pub bulk: Bulk,
    pub pattern: Pattern,
    /// That of branches, for counting the boxes that they touch.
    pub dimension: f64,
    /// The rows that the first changes lie in, and the squares of side 1, 2, 4 and so on.
    pub first_rows: usize,
    pub first_squares: [usize; 25],
    /// The cuts or pins at which a limit will end it, if one will.
    pub most_changes: Option<usize>,
    /// Whether steps read more of the problem than its total, and forecast its changes.
    pub has_probes: bool,
}

/// A problem and how far it is expected to change.
#[derive(Clone, Copy)]
pub struct Workload<'a> {
    pub shape: &'a Shape,
    pub ranks: usize,
    pub outlook: Outlook,
    /// The cuts or pins at the start and at the end.
    pub changes: [usize; 2],
}

/// What a workload will cost. Memory is in bytes on the fullest rank.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// What does not grow with the changes.
    pub fixed: f64,
    /// What does: at the start, and at the end if no budget holds it back.
    pub growing: [f64; 2],
    /// What a restart adds, and conjugate gradient if it iterates after all.
    pub reserve: f64,
    /// Address space that is mapped but mostly never written.
    pub untouched: f64,
    /// Whether conjugate gradient will have nothing to do.
    pub is_exact: bool,
    /// At the end, and only to compare exact backends: to take in all the changes at
    /// once, and to take one more.
    pub set_up_seconds: f64,
    pub step_seconds: f64,
}

impl Workload<'_> {
    /// The rows of the grid that the changes reach. Branches have a dimension near 3/2.
    pub fn rows(&self) -> f64 {
        let later = self.changes[1].saturating_sub(self.outlook.first_squares[0]) as f64;
        (self.outlook.first_rows + 1) as f64
            + match self.outlook.pattern {
                Pattern::Straight => 0.0,
                Pattern::Branched => 1.5 * later.powf(2.0 / 3.0),
                Pattern::Diffuse => 2.0 * later,
            }
    }

    /// One double for each point of a strip, with its halos and padding.
    pub fn plane_bytes(&self) -> f64 {
        let [nx, ny] = self.shape.size;
        (size_of::<f64>() * (nx + 16)) as f64 * (ny.div_ceil(self.ranks) + 2) as f64
    }

    pub fn field_bytes(&self) -> f64 {
        self.shape.components() as f64 * self.plane_bytes()
    }

    /// Adds the factors and fields that every solver has to a backend's own estimate.
    pub fn with_fields(&self, mut estimate: Estimate) -> Estimate {
        let (shape, field) = (self.shape, self.field_bytes());
        if shape.uniform.is_none() {
            estimate.fixed += 2.0 * self.plane_bytes();
        }
        if self.outlook.bulk != Bulk::Never {
            // Each case has a solution, and a load that is sparse unless it comes from a potential.
            let (cases, load) = (shape.cases as f64, f64::from(shape.potential.is_some()));
            estimate.fixed += (cases + load) * field;
            estimate.untouched += (cases - load) * field;
            *if estimate.is_exact { &mut estimate.reserve } else { &mut estimate.fixed } +=
                ITERATION_FIELDS * field;
        }
        estimate
    }
}
