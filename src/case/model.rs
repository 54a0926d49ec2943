//! What the rest of the code needs to know of a model. Its file in `physics/models` says it.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model {
    pub name: &'static str,
    pub medium: Medium,
    pub drive: Drive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Medium {
    Beams,
    Pores,
    BeamsAndPores,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// The load is a force on the grips, and a run ends when they part.
    Grips,
    /// The load is the crack's pressure, and a run ends when that reaches the rim.
    Pressure,
}

impl Model {
    pub fn has_elasticity(self) -> bool {
        self.medium != Medium::Pores
    }

    pub fn has_flow(self) -> bool {
        self.medium != Medium::Beams
    }

    pub fn is_pulled(self) -> bool {
        self.drive == Drive::Grips
    }

    /// Whether the crack has a volume, and so can take injection.
    pub fn holds_fluid(self) -> bool {
        self.has_elasticity() && !self.is_pulled()
    }
}
