//! The model by dense linear algebra on the real lattice. It shares no code with the solver: no
//! torus, no stencil and no crack bookkeeping.

use std::collections::HashSet;

use nalgebra::{DMatrix, DVector};

use crate::case::{Boundary, Compliances};
use crate::input::Input;
use crate::lattice::{Beam, Material};

pub struct Dense {
    pub forces: Vec<(Beam, f64)>,
    pub volume: f64,
    pub leak_off: f64,
    /// The elastic energy.
    pub energy: f64,
    /// The rigid motions that cost no energy.
    pub free_motions: usize,
}

/// A beam that exists, with its two sites and its two cells.
struct Link {
    beam: Beam,
    sites: [usize; 2],
    cells: [usize; 2],
}

fn links(input: &Input) -> Vec<Link> {
    let [nx, ny] = input.size;
    let at = |i: usize, j: usize| j % ny * nx + i % nx;
    let mut links = Vec::new();
    for (i, j) in (0..ny).flat_map(|j| (0..nx).map(move |i| (i, j))) {
        if i + 1 < nx || input.boundary[0] == Boundary::Periodic {
            let (sites, cells) = ([at(i, j), at(i + 1, j)], [at(i, j + ny - 1), at(i, j)]);
            links.push(Link { beam: Beam::horizontal(i, j), sites, cells });
        }
        if j + 1 < ny || input.boundary[1] == Boundary::Periodic {
            let (sites, cells) = ([at(i, j), at(i, j + 1)], [at(i + nx - 1, j), at(i, j)]);
            links.push(Link { beam: Beam::vertical(i, j), sites, cells });
        }
    }
    links
}

/// Grows a set along pairs until it stops growing.
fn flood(mut reached: HashSet<usize>, pairs: &[[usize; 2]]) -> HashSet<usize> {
    while let Some(pair) = pairs.iter().find(|[a, b]| reached.contains(a) != reached.contains(b)) {
        reached.extend(pair);
    }
    reached
}

pub fn separated(input: &Input, broken: &[Beam]) -> bool {
    let [nx, ny] = input.size;
    let intact = links(input).into_iter().filter(|link| !broken.contains(&link.beam));
    let pairs: Vec<_> = intact.map(|link| link.sites).collect();
    flood((0..nx).collect(), &pairs).iter().all(|site| site / nx != ny - 1)
}

/// Stretch, shear and bend as weights on the unknowns. An end that is `None` is a grip.
fn strains(vertical: bool, ends: [Option<usize>; 2]) -> [Vec<(usize, f64)>; 3] {
    let terms = |weights: &[(usize, f64, f64)]| {
        let mut terms = Vec::new();
        for &(component, near, far) in weights {
            terms.extend(ends[0].map(|site| (3 * site + component, near)));
            terms.extend(ends[1].map(|site| (3 * site + component, far)));
        }
        terms
    };
    let (along, across) = if vertical { (1, (0, 1.0, -1.0)) } else { (0, (1, -1.0, 1.0)) };
    [terms(&[(along, -1.0, 1.0)]), terms(&[across, (2, -0.5, -0.5)]), terms(&[(2, -1.0, 1.0)])]
}

fn add_square(matrix: &mut DMatrix<f64>, terms: &[(usize, f64)], stiffness: f64) {
    for (&(row, first), &(column, second)) in
        terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)))
    {
        matrix[(row, column)] += stiffness * first * second;
    }
}

fn pore_pressure(input: &Input, material: &Material, wet: &HashSet<usize>) -> (DVector<f64>, f64) {
    let [nx, ny] = input.size;
    let mut flow = DMatrix::zeros(nx * ny, nx * ny);
    for Link { beam, cells, .. } in links(input) {
        add_square(&mut flow, &[(cells[0], 1.0), (cells[1], -1.0)], material.permeability.at(beam));
    }
    let mut system = flow.clone();
    for cell in (0..nx * ny).filter(|c| wet.contains(c) || c % nx == nx - 1 || c / nx == ny - 1) {
        system.row_mut(cell).fill(0.0);
        system[(cell, cell)] = 1.0;
    }
    let given = DVector::from_fn(nx * ny, |cell, _| f64::from(wet.contains(&cell)));
    let pressure = system.lu().solve(&given).unwrap();
    let leak_off = (flow * &pressure).dot(&given);
    (pressure, leak_off)
}

pub fn solve(input: &Input, material: &Material, broken: &[Beam]) -> Dense {
    let ([nx, ny], links) = (input.size, links(input));
    let inside = |cell: &usize| {
        let on_rim = [cell % nx == nx - 1, cell / nx == ny - 1];
        (0..2).all(|axis| !on_rim[axis] || input.boundary[axis] == Boundary::Periodic)
    };
    let open =
        links.iter().filter(|link| broken.contains(&link.beam) && link.cells.iter().all(inside));
    let initial =
        links.iter().filter(|link| input.crack.iter().any(|&beam| link.beam == Beam::at(beam)));
    let sources = initial.flat_map(|link| link.cells).filter(inside).collect();
    let wet = flood(sources, &open.map(|link| link.cells).collect::<Vec<_>>());
    let (pressure, leak_off) = match input.model.has_flow() {
        true => pore_pressure(input, material, &wet),
        false => (DVector::zeros(nx * ny), 0.0),
    };
    let intact = |link: &Link| f64::from(!broken.contains(&link.beam));
    if !input.model.has_elasticity() {
        let drop = |link: &Link| (pressure[link.cells[0]] - pressure[link.cells[1]]).abs();
        let forces = links.iter().map(|link| (link.beam, intact(link) * drop(link))).collect();
        return Dense { forces, volume: 0.0, leak_off, energy: 0.0, free_motions: 0 };
    }

    let Compliances { a, b, c } = input.compliances;
    let (mut matrix, mut load) =
        (DMatrix::zeros(3 * nx * ny, 3 * nx * ny), DVector::zeros(3 * nx * ny));
    let mut add_beam = |strains: [Vec<(usize, f64)>; 3], factor: f64| {
        for (terms, modulus) in strains.iter().zip([1.0 / a, 1.0 / (b + c / 12.0), 1.0 / c]) {
            add_square(&mut matrix, terms, factor * modulus);
        }
    };
    let of = |link: &Link| strains(link.beam.orientation as usize == 1, link.sites.map(Some));
    // A beam's dipole, and the share of its stretch that counts as volume.
    let loading = |link: &Link| {
        let wet_sides = link.cells.iter().filter(|cell| wet.contains(cell)).count() as f64;
        match input.model.name {
            "impermeable" => [(1.0 - intact(link)) * wet_sides.min(1.0); 2],
            "permeable" => {
                [(pressure[link.cells[0]] + pressure[link.cells[1]]) / 2.0, wet_sides / 2.0]
            }
            _ => [0.0; 2],
        }
    };
    for link in &links {
        add_beam(of(link), intact(link) * material.stiffness.at(link.beam));
        of(link)[0]
            .iter()
            .for_each(|&(unknown, weight)| load[unknown] += weight * loading(link)[0]);
    }
    let sides = (0..ny).map(|j| (0, j * nx, j * nx + nx - 1));
    for (axis, first, last) in sides.chain((0..nx).map(|i| (1, i, (ny - 1) * nx + i))) {
        if input.boundary[axis] == Boundary::Clamped {
            add_beam(strains(axis == 1, [None, Some(first)]), 1.0);
            add_beam(strains(axis == 1, [Some(last), None]), 1.0);
            load[3 * last + 1] += f64::from(axis == 1 && input.model.is_pulled()) / a;
        }
    }

    let eigen = matrix.clone().symmetric_eigen();
    let inverse = eigen.eigenvalues.map(|value| if value > 1e-11 { 1.0 / value } else { 0.0 });
    let mut u = DVector::zeros(load.len());
    for _ in 0..3 {
        u += &eigen.eigenvectors
            * eigen.eigenvectors.tr_mul(&(&load - &matrix * &u)).component_mul(&inverse);
    }
    if input.model.is_pulled() {
        u /= (0..nx).map(|i| u[3 * i + 1] / a).sum::<f64>() / nx as f64;
    }
    let stretch =
        |link: &Link| of(link)[0].iter().map(|&(unknown, weight)| weight * u[unknown]).sum::<f64>();
    let force = |link: &Link| intact(link) * material.stiffness.at(link.beam) * stretch(link) / a;
    Dense {
        forces: links.iter().map(|link| (link.beam, force(link))).collect(),
        volume: links.iter().map(|link| loading(link)[1] * stretch(link)).sum(),
        leak_off,
        energy: u.dot(&(&matrix * &u)) / 2.0,
        free_motions: inverse.iter().filter(|&&value| value == 0.0).count(),
    }
}
