//! The elastic beam, and the stencil that follows from its energy k (α e² + β s² + γ κ²) / 2.
//!
//! With Δ the far end's value less the near end's, the stretch e is Δx or Δy along the beam, the
//! shear s is Δy − φ̄ on a horizontal beam and −Δx − φ̄ on a vertical one, and the bend κ is Δφ.

use pulp::{Simd, WithSimd};

use crate::case::Compliances;
use crate::parallel::Field;
use crate::solver::simd::{self, Lanes, registers};
use crate::solver::{Factors, Point, Spring, Term, UnitCell};

pub const X: usize = 0;
pub const Y: usize = 1;
pub const ROTATION: usize = 2;

/// α, β and γ.
#[derive(Clone, Copy)]
pub struct Moduli {
    pub stretch: f64,
    pub shear: f64,
    pub bend: f64,
}

impl Moduli {
    pub fn new(Compliances { a, b, c }: Compliances) -> Self {
        Self { stretch: 1.0 / a, shear: 1.0 / (b + c / 12.0), bend: 1.0 / c }
    }

    /// A beam's stretch, shear and bend, each times the root of its modulus.
    fn springs(self, along: usize) -> Vec<Spring> {
        let (near, far) = (Point::default(), Point { i: 1 - along, j: along });
        let ends = |component, [at_near, at_far]: [f64; 2]| {
            [(near, at_near), (far, at_far)].map(|(point, weight)| Term {
                point,
                component,
                weight,
            })
        };
        let difference = |component, weight: f64| ends(component, [-weight, weight]);
        let [stretch, shear, bend] = [self.stretch, self.shear, self.bend].map(f64::sqrt);
        let sideways = difference(1 - along, [shear, -shear][along]);
        vec![
            Spring::new(difference(along, stretch)),
            Spring::new(sideways.into_iter().chain(ends(ROTATION, [-shear / 2.0; 2]))),
            Spring::new(difference(ROTATION, bend)),
        ]
    }

    pub fn unit_cell(self) -> UnitCell {
        UnitCell {
            links: [X, Y].map(|along| self.springs(along)),
            odd: &[true, false, true],
            floating: &[true, true, false],
        }
    }

    /// One row of K·`field`.
    pub fn apply_row(self, factors: &Factors, field: &Field, row: usize, lines: &mut [f64]) {
        simd::run(Row { moduli: self, factors, field, row, lines });
    }
}

struct Row<'a> {
    moduli: Moduli,
    factors: &'a Factors,
    field: &'a Field,
    row: usize,
    lines: &'a mut [f64],
}

/// x, y and φ of the sites in one register.
type Sites<S> = [Lanes<S>; 3];

#[inline(always)]
fn view<S: Simd>(field: &Field, row: usize, shift: isize, count: usize) -> [&[S::f64s]; 3] {
    let (values, pitch) = field.shifted_row(row, shift);
    simd::lines::<S, 3>(values, pitch, count)
}

#[inline(always)]
fn sites<S: Simd>(simd: S, lines: &[&[S::f64s]; 3], index: usize) -> Sites<S> {
    [
        Lanes(simd, lines[X][index]),
        Lanes(simd, lines[Y][index]),
        Lanes(simd, lines[ROTATION][index]),
    ]
}

/// The axial force, shear force and moment in the beams from `near` to `far`.
#[inline(always)]
fn reactions<S: Simd, const VERTICAL: bool>(
    [stretch, shear, bend, half]: [Lanes<S>; 4],
    factor: Lanes<S>,
    near: Sites<S>,
    far: Sites<S>,
) -> [Lanes<S>; 3] {
    let (along, sideways) = match VERTICAL {
        false => (far[X] - near[X], far[Y] - near[Y]),
        true => (far[Y] - near[Y], near[X] - far[X]),
    };
    [
        factor * stretch * along,
        factor * shear * (sideways - half * (near[ROTATION] + far[ROTATION])),
        factor * bend * (far[ROTATION] - near[ROTATION]),
    ]
}

impl WithSimd for Row<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { moduli, factors, field, row, lines } = self;
        let count = field.strip.width() / S::F64_LANES;
        let (left, right) = (view::<S>(field, row, -1, count), view::<S>(field, row, 1, count));
        let (below, above) =
            (view::<S>(field, row - 1, 0, count), view::<S>(field, row + 1, 0, count));
        let here = view::<S>(field, row, 0, count);
        let to_left = registers::<S>(factors.neighbours(row, X)[0], count);
        let to_right = registers::<S>(factors.neighbours(row, X)[1], count);
        let to_below = registers::<S>(factors.neighbours(row - 1, Y)[1], count);
        let to_above = registers::<S>(factors.neighbours(row, Y)[1], count);
        let lines = simd::lines_mut::<S, 3>(lines, field.strip.width(), count);
        let constants =
            [moduli.stretch, moduli.shear, moduli.bend, 0.5].map(|value| Lanes::splat(simd, value));
        let (next_row, pitch) = field.shifted_row(row + 1, 0);
        for index in 0..count {
            // The row after the next is the only one that is not yet in cache.
            for line in 3..6 {
                simd::prefetch(next_row, line * pitch + index * S::F64_LANES);
            }
            let site = sites(simd, &here, index);
            let west = reactions::<S, false>(
                constants,
                Lanes(simd, to_left[index]),
                sites(simd, &left, index),
                site,
            );
            let east = reactions::<S, false>(
                constants,
                Lanes(simd, to_right[index]),
                site,
                sites(simd, &right, index),
            );
            let south = reactions::<S, true>(
                constants,
                Lanes(simd, to_below[index]),
                sites(simd, &below, index),
                site,
            );
            let north = reactions::<S, true>(
                constants,
                Lanes(simd, to_above[index]),
                site,
                sites(simd, &above, index),
            );
            let shear = west[1] + east[1] + south[1] + north[1];
            let moment = west[2] - east[2] + south[2] - north[2];
            lines[X][index].set((west[0] - east[0] + north[1] - south[1]).1);
            lines[Y][index].set((south[0] - north[0] + west[1] - east[1]).1);
            lines[ROTATION][index].set((moment - constants[3] * shear).1);
        }
    }
}
