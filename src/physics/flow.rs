//! Darcy flow between the cells: the pressure is 1 in the crack and 0 on the rim.

use super::factors::Factors;
use crate::case::Case;
use crate::error::Result;
use crate::lattice::Orientation::{self, Horizontal, Vertical};
use crate::lattice::{Beam, Cell, Lattice, Property};
use crate::parallel::{Field, Strip};
use crate::solver::{Edge, Operator, Point, Solver, Spring, System, Term, UnitCell, simd};

pub struct Flow {
    lattice: Lattice,
    strip: Strip,
    stencil: FlowStencil,
    pub solver: Solver<1>,
}

/// The uniform rock that the preconditioner inverts.
pub fn unit_cell(case: &Case) -> UnitCell<1> {
    UnitCell::conducting(case.permeability.constant().unwrap_or(1.0))
}

impl Flow {
    /// Collective.
    pub fn new(case: &Case, strip: &Strip, permeability: &Property, factor_bytes: f64) -> Self {
        let lattice = Lattice::new(case);
        let system = System {
            name: "pressure",
            strip: strip.clone(),
            unit_cell: unit_cell(case),
            // The rim. The beams that a boundary removes lie between its cells, so no boundary
            // changes the flow.
            edges: [Edge::Pinned; 2],
            uniform: permeability.constant().is_some(),
            potential: None,
            factor_bytes,
        };
        let solver = Solver::new(system, &case.solver);
        let equal_rows = permeability.constant().map_or(0, |_| strip.ny);
        let stencil = FlowStencil {
            permeability: Factors::new(strip, equal_rows, |beam| permeability.at(beam)),
        };
        Self { lattice, strip: strip.clone(), stencil, solver }
    }

    pub fn wet(&mut self, cell: Cell) {
        self.solver.pin(cell.into(), 1.0);
        for (wall, neighbour) in self.lattice.walls(cell) {
            if let Some(row) = self.strip.row(neighbour.j) {
                // The wall is the neighbour's own beam, or the one on top of it.
                let wall_row = row + usize::from(wall.j != neighbour.j);
                let inflow = self.stencil.permeability.at(wall_row, wall.orientation, wall.i);
                self.solver.add_to_load(Term {
                    point: neighbour.into(),
                    component: 0,
                    weight: inflow,
                });
            }
        }
    }

    /// Solves the bulk, if that is due. Returns the iterations. Collective.
    pub fn complete(&mut self) -> Result<usize> {
        self.solver.complete(&self.stencil)
    }

    /// The pressure drop across a beam, as a gauge.
    pub fn gauge(&self, beam: Beam) -> Spring {
        let sides = self.lattice.sides(beam).into_iter().zip([1.0, -1.0]);
        Spring::new(sides.map(|(cell, weight)| Term { point: cell.into(), component: 0, weight }))
    }

    pub fn pressure(&self) -> &Field {
        self.solver.solution()
    }

    /// The pressure below or to the left of a beam in `row`, less that on its other side.
    #[inline]
    pub fn drop(&self, row: usize, orientation: Orientation, i: usize) -> f64 {
        let [left, here, _] = self.pressure().neighbours(row, 0);
        let behind =
            if orientation == Vertical { left[i] } else { self.pressure().at(row - 1, 0, i) };
        behind - here[i]
    }

    /// The flux through a beam in `row`, upwards or rightwards.
    pub fn flux(&self, row: usize, orientation: Orientation, i: usize) -> f64 {
        self.stencil.permeability.at(row, orientation, i) * self.drop(row, orientation, i)
    }

    /// The fluxes through the bottom, left, top and right walls of a cell in `row`.
    pub fn fluxes_round(&self, row: usize, cell: Cell) -> [f64; 4] {
        let flux =
            |wall: Beam| self.flux(row + usize::from(wall.j != cell.j), wall.orientation, wall.i);
        self.lattice.walls(cell).map(|(wall, _)| flux(wall))
    }
}

impl From<Cell> for Point {
    fn from(Cell { i, j }: Cell) -> Self {
        Self { i, j }
    }
}

struct FlowStencil {
    permeability: Factors,
}

impl FlowStencil {
    /// The permeabilities of the left, right, bottom and top walls of the cells in a row.
    #[inline(always)]
    fn walls(&self, row: usize) -> [&[f64]; 4] {
        let [_, left, right] = self.permeability.neighbours(row, Vertical);
        let horizontal = |row| self.permeability.neighbours(row, Horizontal)[1];
        [left, right, horizontal(row), horizontal(row + 1)]
    }
}

impl Operator for FlowStencil {
    fn apply_row(&self, pressure: &Field, row: usize, outflow: &mut [f64]) {
        let [left, here, right] = pressure.neighbours(row, 0);
        let [below, above] = [row - 1, row + 1].map(|row| pressure.neighbours(row, 0)[1]);
        outflow.fill(0.0);
        for (walls, beyond) in self.walls(row).into_iter().zip([left, right, below, above]) {
            let terms = outflow.iter_mut().zip(walls).zip(here.iter().zip(beyond));
            simd::vectorise(
                #[inline(always)]
                || {
                    terms.for_each(|((sum, wall), (inside, outside))| {
                        *sum += wall * (inside - outside)
                    })
                },
            );
        }
    }

    fn diagonal(&self, row: usize, _: usize, i: usize) -> f64 {
        self.walls(row).iter().map(|walls| walls[i]).sum()
    }

    fn norm(&self) -> f64 {
        8.0 * self.permeability.largest()
    }
}
