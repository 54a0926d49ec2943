//! Finds the contacts that the crack's own equations ask for. It runs on the root.

use faer::Mat;

use super::block::Block;
use super::channel::Channel;
use super::fluid::largest;
use crate::error::Result;
use crate::physics::active_set::ActiveSet;
use crate::solver::simd::{add, add_multiple, dot};

/// A state of the crack that is not yet right.
pub struct Guess<'a> {
    pub apertures: &'a [f64],
    pub contact_pressures: &'a [f64],
    pub pressures: &'a [f64],
    /// What each cell has yet to take in.
    pub fluid: &'a [f64],
    /// The aperture that counts as much as a unit of pressure.
    pub compliance: f64,
}

#[derive(Default)]
pub struct Faces {
    pub block: Block,
    pub is_open: Vec<bool>,
}

impl Guess<'_> {
    /// The contacts that are wrong by more than this pressure.
    pub fn wrong(&self, is_open: &[bool], margin: f64) -> Vec<usize> {
        let slack = |k: usize| {
            if is_open[k] { self.apertures[k] / self.compliance } else { self.contact_pressures[k] }
        };
        (0..is_open.len()).filter(|&beam| slack(beam) < -margin).collect()
    }
}

impl Faces {
    /// The changes of the apertures and of the pressures that put the guess right.
    pub fn settle(
        &mut self,
        channel: &Channel,
        stiffness: &Mat<f64>,
        guess: &Guess,
    ) -> Result<[Vec<f64>; 2]> {
        let mut search = ActiveSet::default();
        loop {
            let [dw, dp] = self.correct(channel, stiffness, guess)?;
            let mut contact_pressures = guess.contact_pressures.to_vec();
            // Only those of the closed beams are needed, and H is symmetric.
            for (beam, mean) in
                channel.means(&dp).into_iter().enumerate().filter(|&(k, _)| !self.is_open[k])
            {
                // With the drag that it would feel if it were open, or it could be wrong both ways.
                let drag = self.block.drag(channel, stiffness, beam) * dw[beam];
                contact_pressures[beam] += dot(stiffness.col_as_slice(beam), &dw) + drag - mean;
            }
            let (mut apertures, mut pressures) =
                (guess.apertures.to_vec(), guess.pressures.to_vec());
            add(&mut apertures, &dw);
            add(&mut pressures, &dp);
            let next =
                Guess { apertures: &apertures, contact_pressures: &contact_pressures, ..*guess };
            let wrong = next.wrong(&self.is_open, search.noise() * largest(&pressures));
            if wrong.is_empty() {
                return Ok([dw, dp]);
            }
            search.pivot(&mut self.is_open, wrong)?;
        }
    }

    /// The same with the contacts as they are.
    pub fn correct(
        &mut self,
        channel: &Channel,
        stiffness: &Mat<f64>,
        guess: &Guess,
    ) -> Result<[Vec<f64>; 2]> {
        let mut whole = guess.fluid.to_vec();
        add(&mut whole, &channel.halves(guess.apertures));
        self.block.make_room(&mut self.is_open, &whole);
        self.block.open(channel, stiffness, &self.is_open)?;
        let shut = guess.apertures.iter().zip(&self.is_open);
        let closing =
            Vec::from_iter(shut.map(|(aperture, &is_open)| if is_open { 0.0 } else { -aperture }));
        let (mut contact_pressures, mut fluid) =
            (guess.contact_pressures.to_vec(), guess.fluid.to_vec());
        for (beam, &change) in closing.iter().enumerate().filter(|(_, change)| **change != 0.0) {
            add_multiple(&mut contact_pressures, change, stiffness.col_as_slice(beam));
        }
        add_multiple(&mut fluid, -1.0, &channel.halves(&closing));
        let [mut dw, dp] = self.block.solve(channel, &contact_pressures, &fluid);
        add(&mut dw, &closing);
        Ok([dw, dp])
    }
}
