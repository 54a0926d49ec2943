//! The factor on the stiffness of every link of a strip and its halos, laid out for the stencils.

use std::rc::Rc;

use super::grid::Link;
use crate::parallel::Strip;

pub struct Factors {
    strip: Strip,
    /// `[row][axis]`, with a ghost at each end. Equal lines share their storage, so a uniform
    /// medium costs neither memory nor bandwidth away from the crack.
    lines: Vec<[Rc<[f64]>; 2]>,
    /// Over all ranks, before any cut. Links that are absent do not count.
    pub smallest: f64,
    pub largest: f64,
}

impl Factors {
    /// The first `equal_rows` rows of the grid are known to be alike. Collective.
    pub fn new(strip: &Strip, equal_rows: usize, factor: impl Fn(Link) -> f64) -> Self {
        let (nx, mut line) = (strip.nx, vec![0.0; strip.width() + 2]);
        let mut lines: Vec<[Rc<[f64]>; 2]> = Vec::new();
        let (mut smallest, mut largest) = (f64::INFINITY, 0.0_f64);
        // The links that start in the upper halo touch no point of the strip.
        for row in 0..=strip.height() {
            let j = strip.j(row);
            if let Some(below) = lines.last().filter(|_| (1..equal_rows).contains(&j)) {
                lines.push(below.clone());
                continue;
            }
            lines.push([0, 1].map(|axis| {
                (0..nx).for_each(|i| line[i + 1] = factor(Link::new(axis, i, j)));
                (line[0], line[nx + 1]) = (line[nx], line[1]);
                for &factor in line.iter().filter(|&&factor| factor > 0.0) {
                    (smallest, largest) = (smallest.min(factor), largest.max(factor));
                }
                line.as_slice().into()
            }));
        }
        let [negated, largest] = strip.group.max([-smallest, largest]);
        Self { strip: strip.clone(), lines, smallest: -negated, largest }
    }

    pub(super) fn remove(&mut self, Link { axis, point }: Link) {
        let (nx, height) = (self.strip.nx, self.strip.height());
        for row in self.strip.copies(point.j).filter(|&row| row <= height) {
            let line = Rc::make_mut(&mut self.lines[row][axis]);
            line[point.i + 1] = 0.0;
            (line[0], line[nx + 1]) = (line[nx], line[1]);
        }
    }

    /// The factors at i − 1 and at i along a row, each padded to the strip's width.
    #[inline(always)]
    pub fn neighbours(&self, row: usize, axis: usize) -> [&[f64]; 2] {
        let (line, width) = (&self.lines[row][axis], self.strip.width());
        [&line[..width], &line[1..=width]]
    }

    #[inline(always)]
    pub fn at(&self, row: usize, axis: usize, i: usize) -> f64 {
        self.lines[row][axis][i + 1]
    }

    /// For a link that touches the strip.
    pub fn of(&self, Link { axis, point }: Link) -> f64 {
        self.at(self.strip.copies(point.j).next().expect("the link is in reach"), axis, point.i)
    }
}
