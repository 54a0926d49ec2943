//! A number on every beam of a strip and its halos, laid out for the stencils.

use std::rc::Rc;

use crate::lattice::{Beam, Orientation};
use crate::parallel::Strip;

pub struct Factors {
    strip: Strip,
    /// `[row][orientation]`, with a ghost at each end. Equal lines share their storage, so a
    /// uniform medium costs neither memory nor bandwidth away from the crack.
    lines: Vec<[Rc<[f64]>; 2]>,
    largest: f64,
}

impl Factors {
    /// The first `equal_rows` rows of the grid are known to be alike. Collective.
    pub fn new(strip: &Strip, equal_rows: usize, factor: impl Fn(Beam) -> f64) -> Self {
        let nx = strip.nx;
        let mut lines: Vec<[Rc<[f64]>; 2]> = Vec::new();
        let (mut line, mut largest) = (vec![0.0; strip.width() + 2], 0.0_f64);
        for row in strip.rows_with_halos() {
            let j = strip.j(row);
            if let Some(below) = lines.last().filter(|_| (1..equal_rows).contains(&j)) {
                lines.push(below.clone());
                continue;
            }
            lines.push(Orientation::BOTH.map(|orientation| {
                (0..nx).for_each(|i| line[i + 1] = factor(Beam { orientation, j, i }));
                (line[0], line[nx + 1]) = (line[nx], line[1]);
                largest = line.iter().copied().fold(largest, f64::max);
                line.as_slice().into()
            }));
        }
        Self { strip: strip.clone(), lines, largest: strip.group.max([largest])[0] }
    }

    /// The largest factor on any rank.
    pub fn largest(&self) -> f64 {
        self.largest
    }

    pub fn remove(&mut self, beam: Beam) {
        let nx = self.strip.nx;
        for row in self.strip.copies(beam.j) {
            let line = Rc::make_mut(&mut self.lines[row][beam.orientation as usize]);
            line[beam.i + 1] = 0.0;
            (line[0], line[nx + 1]) = (line[nx], line[1]);
        }
    }

    /// The factors at i − 1, i and i + 1 along a row, each padded to the strip's width.
    #[inline(always)]
    pub fn neighbours(&self, row: usize, orientation: Orientation) -> [&[f64]; 3] {
        let (line, width) = (&self.lines[row][orientation as usize], self.strip.width());
        [&line[..width], &line[1..=width], &line[2..]]
    }

    #[inline(always)]
    pub fn at(&self, row: usize, orientation: Orientation, i: usize) -> f64 {
        self.lines[row][orientation as usize][i + 1]
    }
}
