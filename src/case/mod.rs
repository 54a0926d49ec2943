//! What to simulate. It knows no TOML.

mod map;
mod units;

use std::rc::Rc;

pub use map::Map;
pub use units::{Unit, Units};

#[derive(Clone, Debug)]
pub struct Case {
    pub model: Model,
    pub seed: u64,
    pub size: [usize; 2],
    pub boundary: [Boundary; 2],
    pub compliances: Compliances,
    pub rock: Option<Rock>,
    /// The initial crack, as `[orientation, i, j]`.
    pub crack: Vec<[usize; 3]>,
    pub rule: Rule,
    pub candidates: Candidates,
    pub compression: bool,
    pub injection: Option<Injection>,
    pub strength: Distribution,
    pub stiffness: Distribution,
    pub permeability: Distribution,
    pub limits: Limits,
    pub solver: SolverSettings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Tension,
    Impermeable,
    Permeable,
    Laplacian,
}

impl Model {
    pub fn has_elasticity(self) -> bool {
        self != Self::Laplacian
    }

    pub fn has_flow(self) -> bool {
        matches!(self, Self::Permeable | Self::Laplacian)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    Periodic,
    Free,
    Clamped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Compliances {
    pub a: f64,
    pub b: f64,
    pub c: f64,
}

/// A real material, in SI.
#[derive(Clone, Copy, Debug)]
pub struct Rock {
    pub young_modulus: f64,
    pub shear_modulus: f64,
    pub beam_length: f64,
    pub beam_width: f64,
    /// Permeability over viscosity. Without it there is no unit of time.
    pub mobility: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Weakest,
    Overstressed,
    Random { eta: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Candidates {
    Surface,
    All,
}

#[derive(Clone, Copy, Debug)]
pub struct Injection {
    pub rate: f64,
    pub stepping: Stepping,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stepping {
    Event,
    Fixed { dt: f64 },
    Adaptive { dt: f64, dt_growth: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Distribution {
    Constant { mean: f64 },
    Power { mean: f64, exponent: f64 },
    Weibull { mean: f64, shape: f64 },
    Lognormal { mean: f64, sigma: f64 },
    Samples(Rc<[f64]>),
    Map(Map),
}

impl Distribution {
    /// The value of every beam, if they are all the same.
    pub fn constant(&self) -> Option<f64> {
        match *self {
            Self::Constant { mean } => Some(mean),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub beams: Option<usize>,
    pub steps: Option<usize>,
    pub time: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    pub preconditioner: Preconditioner,
    pub tolerance: f64,
    pub bulk: Bulk,
    pub max_iterations: usize,
    pub factor_megabytes: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preconditioner {
    Green,
    Jacobi,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bulk {
    Auto,
    Always,
    Never,
}

impl Case {
    /// Whether all beams are alike, the grips too, whose stiffness factor is always 1.
    pub fn has_uniform_beams(&self) -> bool {
        let has_grips = self.boundary.contains(&Boundary::Clamped);
        self.stiffness.constant().is_some_and(|factor| factor == 1.0 || !has_grips)
    }

    /// The broken beams at `stop.beams`, or else at the start.
    pub fn planned_beams(&self) -> usize {
        self.limits.beams.unwrap_or(0).max(self.crack.len()).min(2 * self.size[0] * self.size[1])
    }

    /// The maps that the run reads.
    pub fn maps(&self) -> impl Iterator<Item = &Map> {
        [&self.strength, &self.stiffness, &self.permeability].into_iter().filter_map(|property| {
            match property {
                Distribution::Map(map) => Some(map),
                _ => None,
            }
        })
    }
}
