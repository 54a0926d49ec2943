//! How each aperture pulls on the broken beams and on the crack's surface.
//!
//! Every broken beam keeps its stretch spring, and its aperture lengthens that spring at rest. So
//! contact never changes the lattice's matrix, and a break only takes two springs from it.

use faer::Mat;
use rustc_hash::{FxHashMap, FxHashSet};

use super::fluid::Fluid;
use crate::case::Stress;
use crate::error::Result;
use crate::lattice::{Beam, Crack};
use crate::parallel::Field;
use crate::physics::elasticity::{Elasticity, link};
use crate::physics::parts::News;
use crate::solver::{Change, Faces, Point, SMALLEST_PIVOT, Spring, add_forces, simd};

/// A beam whose tension is followed.
pub struct Probe {
    pub beam: Beam,
    /// k α.
    pub spring: f64,
    pub stress: f64,
    /// In the crack, once it is broken.
    pub position: Option<usize>,
    /// The sum that gives its stretch, and so its unit dipole.
    pub stretch: Spring,
}

#[derive(Default)]
pub struct Influence {
    /// First those that start broken, and then the surface.
    pub probes: Vec<Probe>,
    numbers: FxHashMap<Beam, usize>,
    /// The probe of each broken beam, in the crack's order.
    pub broken: Vec<usize>,
    tethered: FxHashSet<Point>,
    /// On the root: for each broken beam, every probe's stretch under its unit dipole.
    columns: Vec<Vec<f64>>,
    /// On the root: H, the pressure on each broken beam that a unit of each aperture needs.
    pub stiffness: Option<Mat<f64>>,
}

impl Influence {
    /// Takes in the new beams, of which `initial` were broken at the start. Returns the
    /// iterations. Collective.
    pub fn follow(
        &mut self,
        beams: &mut Elasticity,
        (crack, news): (&Crack, &News),
        (initial, stress): (usize, &Stress),
    ) -> Result<usize> {
        let (old_probes, old_broken) = (self.probes.len(), self.broken.len());
        let first = if old_probes == 0 { &crack.beams()[..initial] } else { &[] };
        self.watch(beams, first.iter().chain(news.surface), stress);
        self.broken.extend(news.beams.iter().map(|beam| self.numbers[beam]));
        (old_broken..self.broken.len())
            .for_each(|k| self.probes[self.broken[k]].position = Some(k));

        // The first crack is solved as it is. A later one is the last, less some springs.
        let (mut lost, mut rows) = (Vec::new(), 0..0);
        if old_probes == 0 {
            self.part(beams, crack, news.beams)?;
        } else {
            let shape = &beams.solver.problem().shape;
            for &Probe { beam, spring, .. } in
                self.broken[old_broken..].iter().map(|&k| &self.probes[k])
            {
                let scale = spring.sqrt() / shape.unit_cell.opening(link(beam).axis).1;
                lost.extend(shape.springs(link(beam)).skip(1).map(|each| each.times(scale)));
            }
            rows = old_probes..self.probes.len();
        }
        let loaded = self.broken[old_broken..].iter().copied().chain(rows.clone());
        let loads =
            Vec::from_iter(lost.iter().copied().chain(loaded.map(|k| self.probes[k].stretch)));
        let sums =
            Vec::from_iter(self.probes.iter().map(|probe| probe.stretch).chain(lost.clone()));
        let (couplings, iterations) = beams.solver.couple(&loads, &sums)?;
        if beams.solver.problem().strip.group.is_root() {
            let column = |load: usize| couplings.col_as_slice(load);
            let first_row = loads.len() - rows.len();
            for (old, &probe) in self.columns.iter_mut().zip(&self.broken) {
                old.extend((first_row..loads.len()).map(|load| column(load)[probe]));
            }
            let count = self.probes.len();
            self.columns.extend((lost.len()..first_row).map(|load| column(load)[..count].to_vec()));
            self.take_away((0..lost.len()).map(|load| column(load).to_vec()).collect());
            self.stiffness = Some(self.assemble());
        }
        if old_probes > 0 {
            self.part(beams, crack, news.beams)?;
        }
        Ok(iterations)
    }

    fn watch<'a>(
        &mut self,
        beams: &Elasticity,
        new: impl Iterator<Item = &'a Beam> + Clone,
        stress: &Stress,
    ) {
        let problem = beams.solver.problem();
        let own = |&beam: &Beam| {
            let row = problem.strip.row(beam.j);
            row.map_or(0.0, |row| problem.stiffness(row, link(beam).axis, beam.i))
        };
        let mut springs = Vec::from_iter(new.clone().map(own));
        problem.strip.group.sum_in_place(&mut springs);
        for (&beam, spring) in new.zip(springs) {
            let (stress, stretch) = (beam.stress_in(stress), problem.shape.opening(link(beam)));
            self.numbers.insert(beam, self.probes.len());
            self.probes.push(Probe { beam, spring, stress, position: None, stretch });
        }
    }

    /// Tells the solver of broken beams. Collective.
    fn part(&mut self, beams: &mut Elasticity, crack: &Crack, new: &[Beam]) -> Result<()> {
        beams.tether_lone_sites(crack, new, &mut self.tethered);
        for &beam in new {
            beams.solver.change(Change::Faces {
                link: link(beam),
                from: Faces::Bonded,
                to: Faces::Closed,
            });
        }
        beams.solver.update(&mut std::iter::empty())
    }

    /// Sherman and Morrison's update for each lost spring, given its answer at the probes and then
    /// at the lost springs.
    fn take_away(&mut self, mut answers: Vec<Vec<f64>>) {
        while let Some(answer) = answers.pop() {
            let at_lost = &answer[self.probes.len()..];
            // The last spring of a lone site resists only its turn, and changes no stretch.
            let pivot = 1.0 - at_lost[answers.len()];
            if pivot > SMALLEST_PIVOT {
                for (other, at) in answers.iter_mut().zip(at_lost) {
                    simd::add_multiple(other, at / pivot, &answer);
                }
                for (column, &probe) in self.columns.iter_mut().zip(&self.broken) {
                    simd::add_multiple(column, answer[probe] / pivot, &answer);
                }
            }
        }
    }

    fn assemble(&self) -> Mat<f64> {
        let springs = Vec::from_iter(self.faces().map(|probe| probe.spring));
        Mat::from_fn(springs.len(), springs.len(), |row, column| {
            let pull = springs[column] * self.columns[column][self.broken[row]];
            springs[row] * (f64::from(row == column) - pull)
        })
    }

    /// The broken beams, in the crack's order.
    pub fn faces(&self) -> impl Iterator<Item = &Probe> {
        self.broken.iter().map(|&probe| &self.probes[probe])
    }

    /// The position in `probes` of a beam that has one.
    pub fn number(&self, beam: Beam) -> Option<usize> {
        self.numbers.get(&beam).copied()
    }

    /// On the root: k α e in every probe.
    pub fn pulls(&self, apertures: &[f64]) -> Vec<f64> {
        let mut pulls = vec![0.0; self.probes.len()];
        for ((column, probe), aperture) in self.columns.iter().zip(self.faces()).zip(apertures) {
            let dipole = probe.spring * aperture;
            if dipole != 0.0 {
                simd::add_multiple(&mut pulls, dipole, column);
            }
        }
        pulls.iter_mut().zip(&self.probes).for_each(|(pull, probe)| *pull *= probe.spring);
        pulls
    }

    /// Adds what the apertures put on the lattice.
    pub fn load(&self, apertures: &[f64], load: &mut Field) {
        for (probe, aperture) in self.faces().zip(apertures) {
            add_forces(load, &probe.stretch.times(probe.spring * aperture));
        }
    }

    /// k α e in the probes of this strip, and 0 in the others, from the solved lattice.
    pub fn own_pulls(&self, beams: &Elasticity) -> Vec<f64> {
        let own = |&Probe { beam, spring, .. }: &Probe| {
            let row = beams.solver.problem().strip.row(beam.j);
            row.map_or(0.0, |row| spring * beams.solver.opening(0, row, link(beam), None))
        };
        self.probes.iter().map(own).collect()
    }

    /// Writes the pulls of the latest probes, and of some spread over the others. Collective.
    pub fn sample_pulls(
        &self,
        beams: &mut Elasticity,
        apertures: &[f64],
        pulls: &mut [f64],
    ) -> Result<()> {
        const VISITS: usize = 16;
        let all = 0..self.probes.len();
        let visited = Vec::from_iter(
            all.clone().step_by(all.len() / VISITS + 1).chain(all.rev().take(VISITS)),
        );
        let loads = Vec::from_iter(visited.iter().map(|&probe| self.probes[probe].stretch));
        let dipoles =
            self.faces().zip(apertures).map(|(probe, w)| probe.stretch.times(probe.spring * w));
        let (couplings, _) = beams.solver.couple(&loads, &Vec::from_iter(dipoles))?;
        for (&probe, column) in visited.iter().zip(couplings.col_iter()) {
            pulls[probe] = self.probes[probe].spring * column.sum();
        }
        Ok(())
    }

    /// Of an intact beam. That of an open one has its aperture in it, and is far larger.
    pub fn largest_tension(&self, tensions: &[f64]) -> f64 {
        let intact = self.probes.iter().zip(tensions).filter(|(probe, _)| probe.position.is_none());
        intact.fold(0.0, |largest, (_, tension)| tension.abs().max(largest))
    }

    /// How hard each broken beam's faces press on each other, which is 0 where they are open.
    /// `stress` is the share of the stress that counts.
    pub fn contact_pressures(&self, state: &Fluid, stress: f64) -> Vec<f64> {
        let contact_pressure = |(&number, aperture): (&usize, &f64)| {
            let probe = &self.probes[number];
            probe.spring * aperture - state.tensions[number] + stress * probe.stress
        };
        self.broken.iter().zip(&state.apertures).map(contact_pressure).collect()
    }
}
