//! The displacements of a lattice under dipoles, pore pressure or its grips.
//!
//! Every lattice is solved as a torus. A free axis has its wrapping beams cut. A clamped axis has
//! one more line of sites, pinned, and the beams that reach it are the grips.

use super::beams::{BeamStencil, Moduli, ROTATION, X, Y};
use super::factors::Factors;
use super::flow;
use crate::case::{Boundary, Case};
use crate::error::Result;
use crate::lattice::{Beam, Lattice, Orientation, Property};
use crate::parallel::{Field, Strip};
use crate::solver::{Edge, Point, Potential, Solver, Spring, System, Term};

pub struct Elasticity {
    lattice: Lattice,
    torus: Strip,
    stencil: BeamStencil,
    /// The beams of the uniform torus that the preconditioner inverts.
    typical: Moduli,
    pub solver: Solver<3>,
    /// How far the top grip has been moved up.
    grip_shift: f64,
}

/// Each wall of a cell has half of the cell's pressure as a dipole, which pushes the corners out.
fn pore_pressure(case: &Case) -> Potential<3> {
    let corners = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| Point { i, j });
    let outwards = |point: Point| {
        [(X, point.i), (Y, point.j)].map(|(component, side)| Term {
            point,
            component,
            weight: side as f64 - 0.5,
        })
    };
    Potential {
        unit_cell: flow::unit_cell(case),
        forces: corners.into_iter().flat_map(outwards).collect(),
        odd_along_y: [false, true, true],
    }
}

impl Elasticity {
    /// Collective.
    pub fn new(case: &Case, strip: &Strip, stiffness: &Property, factor_bytes: f64) -> Self {
        let lattice = Lattice::new(case);
        let Lattice { nx, ny, boundary } = lattice;
        let [clamped_x, clamped_y] = boundary.map(|kind| kind == Boundary::Clamped);
        let torus = strip.extended(clamped_x.into(), clamped_y.into());
        let factors = Factors::new(&torus, stiffness.constant().map_or(0, |_| ny - 1), |beam| {
            if beam.i >= nx || beam.j >= ny {
                1.0
            } else if lattice.exists(beam) {
                stiffness.at(beam)
            } else {
                f64::from(boundary[beam.orientation as usize] == Boundary::Clamped)
            }
        });
        let typical = Moduli::new(case.compliances, stiffness.constant().unwrap_or(1.0));
        let system = System {
            name: "beams",
            strip: torus.clone(),
            unit_cell: typical.unit_cell(&torus),
            edges: boundary.map(|kind| match kind {
                Boundary::Periodic => Edge::Joined,
                Boundary::Free => Edge::Cut,
                Boundary::Clamped => Edge::Pinned,
            }),
            uniform: case.has_uniform_beams(),
            potential: case.model.has_flow().then(|| pore_pressure(case)),
            factor_bytes,
        };
        let solver = Solver::new(system, &case.solver);
        let stencil = BeamStencil { moduli: Moduli::new(case.compliances, 1.0), factors };
        Self { lattice, torus, stencil, typical, solver, grip_shift: 0.0 }
    }

    /// Takes a beam away, and leaves a dipole in its place. If it is wet, its stretch counts in the
    /// outline's total.
    pub fn break_beam(&mut self, beam: Beam, dipole: f64, is_wet: bool) {
        self.stencil.factors.remove(beam);
        let [stretch, shear, bend] = self.typical.springs(beam, &self.torus);
        let root = self.typical.stretch.sqrt();
        self.solver.cut(stretch, dipole / root, f64::from(is_wet) / root);
        self.solver.cut(shear, 0.0, 0.0);
        self.solver.cut(bend, 0.0, 0.0);
    }

    /// Takes a guess at the beams that break next. Collective.
    pub fn look_ahead(&mut self, likely: impl Iterator<Item = Beam>) {
        self.solver.expect_cuts(likely.flat_map(|beam| self.typical.springs(beam, &self.torus)));
    }

    /// Puts a unit dipole on a beam that broke earlier.
    pub fn pressurise(&mut self, beam: Beam) {
        let [stretch, ..] = self.typical.springs(beam, &self.torus);
        for &term in stretch.terms() {
            self.solver.push(Term { weight: term.weight.signum(), ..term });
        }
    }

    /// Moves the top grip up by 1, which pulls on the top row through the grip beams.
    pub fn lift_top_grip(&mut self) {
        self.grip_shift += 1.0;
        for i in 0..self.lattice.nx {
            let point = Point { i, j: self.lattice.ny - 1 };
            self.solver.push(Term { point, component: Y, weight: self.stencil.moduli.stretch });
        }
    }

    /// Gives every beam a dipole equal to the mean of its two cells' pressures.
    pub fn load_with(&mut self, pressure: &Field) {
        let nx = self.lattice.nx;
        for row in pressure.strip.rows() {
            let [upper_left, upper_right, _] = pressure.neighbours(row, 0).map(|line| &line[..nx]);
            let [lower_left, lower_right, _] =
                pressure.neighbours(row - 1, 0).map(|line| &line[..nx]);
            for (component, [push, and_push, resist, and_resist]) in [
                (X, [upper_left, lower_left, upper_right, lower_right]),
                (Y, [lower_left, lower_right, upper_left, upper_right]),
            ] {
                for (i, force) in
                    self.solver.load_mut().line_mut(row, component)[..nx].iter_mut().enumerate()
                {
                    *force = (push[i] + and_push[i] - resist[i] - and_resist[i]) / 2.0;
                }
            }
        }
    }

    /// Solves the bulk, if that is due. Returns the iterations. Collective.
    pub fn complete(&mut self) -> Result<usize> {
        self.solver.complete(&self.stencil)
    }

    /// The force in a beam of a uniform lattice, as a gauge.
    pub fn gauge(&self, beam: Beam) -> Spring {
        let [stretch, ..] = self.typical.springs(beam, &self.torus);
        let root = self.typical.stretch.sqrt();
        Spring::new(stretch.terms().iter().map(|&term| Term { weight: root * term.weight, ..term }))
    }

    /// The stretch of a beam whose gauge has this reading.
    pub fn stretch_of(&self, reading: f64) -> f64 {
        reading / self.typical.stretch
    }

    /// x, y and φ on the torus.
    pub fn displacement(&self) -> &Field {
        self.solver.solution()
    }

    /// The rest of these methods take beams whose near end is in `row`, which may be a halo row.
    #[inline]
    pub fn stretch(&self, row: usize, orientation: Orientation, i: usize) -> f64 {
        let [near, far] = self.ends(row, orientation, i, orientation as usize);
        far - near
    }

    #[inline]
    pub fn force(&self, row: usize, orientation: Orientation, i: usize) -> f64 {
        let factor = self.stencil.factors.at(row, orientation, i);
        factor * self.stencil.moduli.stretch * self.stretch(row, orientation, i)
    }

    /// The axial force, with the grip's motion, and the shear force as a part of σxy.
    pub fn tractions(&self, row: usize, orientation: Orientation, i: usize) -> [f64; 2] {
        let vertical = orientation == Orientation::Vertical;
        let is_top_grip = vertical && self.torus.j(row) == self.lattice.ny - 1;
        let pull = if is_top_grip { self.grip_shift * self.stencil.moduli.stretch } else { 0.0 };
        let [near, far] = self.ends(row, orientation, i, 1 - orientation as usize);
        let turn = self.ends(row, orientation, i, ROTATION).iter().sum::<f64>() / 2.0;
        let slide = far - near + if vertical { turn } else { -turn };
        let factor = self.stencil.factors.at(row, orientation, i);
        [self.force(row, orientation, i) + pull, factor * self.stencil.moduli.shear * slide]
    }

    /// The mean force in the bottom grip beams. Collective.
    pub fn grip_force(&self) -> f64 {
        let Lattice { nx, ny, .. } = self.lattice;
        let total = match self.solver.outline() {
            Some(outline) => {
                (outline.row_mean(0, Y) - outline.row_mean(ny, Y)) * self.torus.nx as f64
            }
            None => {
                let lifted = |row| self.displacement().line(row, Y)[..nx].iter().sum();
                self.torus.group.sum([self.torus.row(0).map_or(0.0, lifted)])[0]
            }
        };
        self.stencil.moduli.stretch * total / nx as f64
    }

    #[inline]
    fn ends(&self, row: usize, orientation: Orientation, i: usize, component: usize) -> [f64; 2] {
        let (field, up) = (self.displacement(), orientation as usize);
        [field.at(row, component, i), field.at(row + up, component, i + 1 - up)]
    }
}
