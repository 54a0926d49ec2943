//! What the model's numbers mean in SI, for an input with `[rock]`.

use crate::case::{Case, Rock};

/// One of the model's units, as a multiple of an SI unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub size: f64,
    pub symbol: &'static str,
}

pub struct Units {
    pub length: Unit,
    pub force: Unit,
    pub pressure: Unit,
    pub volume: Unit,
    /// The grips' force on one beam in `tension`, and otherwise a pressure.
    pub load: Unit,
    /// Needs the permeability and the viscosity.
    pub rate: Option<Unit>,
    /// Also needs injection. Without it, time only counts steps.
    pub time: Option<Unit>,
}

impl Units {
    pub fn of(case: &Case) -> Option<Self> {
        let Rock { young_modulus: e, beam_length: l, beam_width: d, mobility, .. } = case.rock?;
        let force = Unit { size: e * d * d, symbol: "N" };
        let pressure = Unit { size: e * d / l, symbol: "Pa" };
        let time = mobility.map(|mobility| Unit { size: l * l / (e * mobility), symbol: "s" });
        Some(Self {
            length: Unit { size: l, symbol: "m" },
            force,
            pressure,
            volume: Unit { size: l * l * d, symbol: "m³" },
            load: if case.model.is_pulled() { force } else { pressure },
            rate: mobility.map(|mobility| Unit { size: mobility * e * d, symbol: "m³/s" }),
            time: time.filter(|_| case.injection().is_some()),
        })
    }
}
