//! Conjugate gradient for the pore pressures and the apertures together.
//!
//! Their matrix is symmetric but indefinite, and so is the preconditioner: the same equations with
//! the solid's answer to a pressure taken as local, as in the fixed-stress split. An iteration then
//! takes one solve of the beams, where eliminating the apertures would take two.

use super::faces::Guess;
use super::fluid::{Fluid, largest};
use super::medium::{Frame, Picard};
use super::network::Network;
use super::pores::Pores;
use crate::case::ACCURACY;
use crate::error::{Error, Result};
use crate::parallel::Phase;
use crate::physics::active_set::{ActiveSet, NOISE};
use crate::solver::share;
use crate::solver::simd::{add, add_multiple, dot};
use crate::solver::{FivePoint, Multigrid};

/// The true residual may be this many times what the recurrence was brought to.
const DRIFT: f64 = 10.0;
/// The error that will do when rounding allows no less.
const TOLERABLE: f64 = 0.3 * ACCURACY;
/// A contact is surely wrong once it is so by this many times the last iteration's change.
const SURE: f64 = 5.0;
/// That of the block. It keeps the noise of the lattice's solves from throwing a loose piece about.
const SHIFT: f64 = 1e-9;
/// After so many iterations that have not halved the error, the recurrence starts again.
const MOST_IDLE_ITERATIONS: usize = 20;
/// Each round is one recurrence with one set of contacts. A beam adds one.
const MOST_ROUNDS: usize = 100;
/// A round looks ahead to the contacts that the channel alone would come to. After so many rounds
/// that have not halved the error it only flips those that are wrong, which is slower and surer.
const MOST_IDLE_ROUNDS: usize = 5;

pub struct Iteration<'a> {
    pub pores: &'a mut Pores,
    pub frame: &'a mut Frame,
    pub step: &'a Picard<'a>,
    /// What flows in the step.
    pub flow: &'a FivePoint,
    pub local: Multigrid,
}

/// What a state leaves unbalanced.
struct Residual {
    contact_pressures: Vec<f64>,
    fluid: Vec<f64>,
}

/// Each over what is allowed.
struct Errors {
    /// Residual · correction, which the same sums give.
    product: f64,
    in_state: f64,
    in_contacts: f64,
    in_balance: f64,
}

impl Iteration<'_> {
    /// Collective.
    pub fn solve(&mut self, state: &mut Fluid) -> Result<()> {
        let group = self.frame.strip.group.clone();
        let _timer = group.time(Phase::Stencil);
        self.connect();
        let (mut is_open, mut taken) =
            (Vec::from_iter(state.apertures.iter().map(|&w| w > 0.0)), 0);
        let (mut least, mut idle, mut allowed) = (f64::INFINITY, 0, DRIFT);
        let mut active_set = ActiveSet::default();
        for round in 0..MOST_ROUNDS + is_open.len() {
            let residual = self.residual(state);
            // The first round has yet to see a verified solve of the lattice.
            if round > 0 {
                let correction = self.precondition(&residual)?;
                let Errors { in_state, in_contacts, in_balance, .. } =
                    self.measure(state, &residual, &correction, &is_open);
                let error = in_state.max(in_contacts);
                if group.is_root() {
                    log::debug!(
                        "pores: off by {in_state:.1e}, in contacts {in_contacts:.1e} and in balance \
                         {in_balance:.1e} tolerances, after {taken} iterations"
                    );
                }
                // Rounds that gain nothing have met the rounding in the lattice's solves.
                if error > least / 2.0 {
                    allowed = (2.0 * allowed).min(TOLERABLE / self.step.tolerance).max(DRIFT);
                    idle += 1;
                } else {
                    (least, idle) = (error, 0);
                }
                if error <= allowed && in_balance <= DRIFT {
                    return Ok(());
                }
            }
            let looks_ahead = idle <= MOST_IDLE_ROUNDS;
            let search = (!looks_ahead).then_some(&mut active_set);
            let (dw, dp, contacts) = self.settle(state, &residual, &is_open, search)?;
            if round > 0 || contacts != is_open || self.step.is_stale {
                add(&mut state.apertures, &dw);
                self.pores.add_in_channel(&self.frame.channel, &mut state.pressures, 1.0, &dp);
                self.pores.evaluate(self.frame, state, false)?;
            }
            is_open = contacts;
            taken += self.iterate(state, &is_open, looks_ahead)?;
            if taken > self.step.most_iterations {
                return Err(Error::Inaccurate(format!(
                    "conjugate gradient did not converge for the pore pressure in {taken} \
                     iterations; raise `solver.max_iterations` or `flow.storage`, or use milder \
                     contrasts"
                )));
            }
            if self.step.is_final {
                self.pores.evaluate(self.frame, state, true)?;
            }
        }
        let cause = "the crack's faces do not settle within a time step; raise `solver.tolerance`, \
                     or use milder contrasts";
        Err(Error::Inaccurate(cause.into()))
    }

    /// Gives the root the channel's part of the local matrix.
    fn connect(&mut self) {
        let (matrix, Frame { channel, faces, strip, .. }) = (&self.local.matrix, &mut *self.frame);
        let [mut leaks, round @ ..] = self.pores.gather(channel, |place| {
            let [below, left, above, right] = matrix.links_round(place);
            [matrix.terms[FivePoint::GROUND][place], below, left, above, right]
        });
        if !strip.group.is_root() {
            return;
        }
        let mut links = Vec::new();
        for (number, &cell) in channel.cells.iter().enumerate() {
            for ((_, beyond), side) in self.pores.lattice.walls(cell).into_iter().zip(&round) {
                match channel.number(beyond) {
                    Some(other) if other < number => links.push(([number, other], side[number])),
                    Some(_) => (),
                    None => leaks[number] += side[number],
                }
            }
        }
        faces.block.connect(channel, Network::new(leaks, links.into_iter()), SHIFT);
    }

    fn residual(&self, state: &Fluid) -> Residual {
        let mut fluid = self.step.supply.to_vec();
        add_multiple(&mut fluid, -1.0, &state.held);
        self.flow.add_product(&mut fluid, -1.0, &state.pressures);
        Residual { contact_pressures: self.frame.influence.contact_pressures(state, 1.0), fluid }
    }

    /// The next contacts, after the changes of the apertures and the pressures that go with them.
    fn settle(
        &mut self,
        state: &Fluid,
        residual: &Residual,
        is_open: &[bool],
        search: Option<&mut ActiveSet>,
    ) -> Result<(Vec<f64>, Vec<f64>, Vec<bool>)> {
        let [pressures, fluid] =
            &self.pores.gather(&self.frame.channel, |k| [state.pressures[k], residual.fluid[k]]);
        let (apertures, contact_pressures, compliance) =
            (&state.apertures, &residual.contact_pressures, self.frame.compliance);
        let guess = Guess { apertures, contact_pressures, pressures, fluid, compliance };
        let margin = (DRIFT * self.step.tolerance.max(NOISE) * largest(pressures))
            .max(self.step.negligible[0]);
        self.frame.strip.group.clone().share_from_root(|| {
            let (faces, channel, stiffness) = self.frame.dense();
            faces.is_open = is_open.to_vec();
            let [dw, dp] = if let Some(search) = search {
                search.pivot(&mut faces.is_open, guess.wrong(is_open, margin))?;
                faces.correct(channel, stiffness, &guess)?
            } else {
                faces.settle(channel, stiffness, &guess)?
            };
            Ok((dw, dp, faces.is_open.clone()))
        })
    }

    /// The channel exactly, the rock by multigrid, and the channel again to keep it symmetric.
    fn precondition(&mut self, residual: &Residual) -> Result<Fluid> {
        let Self { pores, frame, local, .. } = self;
        let Frame { channel, faces, strip, .. } = &**frame;
        let in_channel = |contact_pressures: &[f64], fluid: &[f64]| {
            strip.group.share_from_root(|| Ok(faces.block.solve(channel, contact_pressures, fluid)))
        };
        let [fluid] = pores.gather(channel, |place| [residual.fluid[place]]);
        let [mut apertures, first] = in_channel(&residual.contact_pressures, &fluid)?;
        let (mut pressures, mut left) = (vec![0.0; residual.fluid.len()], residual.fluid.clone());
        pores.add_in_channel(channel, &mut pressures, 1.0, &first);
        pores.add_in_channel(channel, &mut left, -1.0, &channel.halves(&apertures));
        local.matrix.add_product(&mut left, -1.0, &pressures);

        let mut pressures = local.cycle(&left);
        local.matrix.add_product(&mut left, -1.0, &pressures);
        let [negated, fluid] = pores.gather(channel, |place| [-pressures[place], left[place]]);
        let [dw, second] = in_channel(&channel.means(&negated), &fluid)?;
        add(&mut apertures, &dw);
        pores.add_in_channel(channel, &mut pressures, 1.0, &first);
        pores.add_in_channel(channel, &mut pressures, 1.0, &second);
        Ok(Fluid { apertures, pressures, ..Fluid::default() })
    }

    /// Of their product. The crack's part is the root's alone, so that unlike processors agree on it.
    fn own_share(&self, Residual { contact_pressures, fluid }: &Residual, change: &Fluid) -> f64 {
        let is_root = self.frame.strip.group.is_root();
        dot(fluid, &change.pressures)
            + if is_root { dot(contact_pressures, &change.apertures) } else { 0.0 }
    }

    fn measure(
        &self,
        state: &Fluid,
        residual: &Residual,
        correction: &Fluid,
        is_open: &[bool],
    ) -> Errors {
        let (&Picard { tolerance, negligible, .. }, square) = (self.step, |v: &[f64]| dot(v, v));
        let [product, error, size, imbalance] = self.frame.strip.group.sum([
            self.own_share(residual, correction),
            square(&correction.pressures),
            square(&state.pressures),
            residual.fluid.iter().sum(),
        ]);
        // Apertures are measured by their forces, since a loose piece may lie anywhere.
        let (mut force, mut contact) = (0.0_f64, 0.0_f64);
        for ((&contact_pressure, aperture), &is_open) in
            residual.contact_pressures.iter().zip(&state.apertures).zip(is_open)
        {
            force = force.max(f64::from(is_open) * contact_pressure.abs());
            contact = contact.max(if is_open {
                -aperture / self.frame.compliance
            } else {
                -contact_pressure
            });
        }
        let of = |error: f64, size: f64| share(error, (tolerance * size).max(negligible[0]));
        let tension = self.frame.influence.largest_tension(&state.tensions);
        Errors {
            product,
            in_state: of(error.sqrt(), size.sqrt()).max(of(force, tension)),
            in_contacts: of(contact, tension),
            in_balance: share(imbalance.abs(), negligible[1]),
        }
    }

    /// Iterates until the state is right, or a search ahead has a contact surely wrong. Returns the iterations.
    fn iterate(&mut self, state: &mut Fluid, is_open: &[bool], looks_ahead: bool) -> Result<usize> {
        let (group, compliance) = (self.frame.strip.group.clone(), self.frame.compliance);
        let (mut residual, mut direction, mut previous) =
            (self.residual(state), Fluid::default(), 0.0);
        let (mut taken, mut best) = (0, (f64::INFINITY, 0));
        while taken < best.1 + MOST_IDLE_ITERATIONS {
            group.check_interrupt()?;
            let mut next = self.precondition(&residual)?;
            let Errors { product, in_state, in_balance, .. } =
                self.measure(state, &residual, &next, is_open);
            if !product.is_finite() {
                return Err(Error::Inaccurate(
                    "the pore pressure overflowed; rescale the input".into(),
                ));
            }
            let error = in_state.max(in_balance);
            best = if error < best.0 / 2.0 { (error, taken) } else { best };
            if error <= 1.0 {
                break;
            } else if taken > 0 {
                next.mix(&direction, |new, old| new + product / previous * old);
            }
            (direction, previous, taken) = (next, product, taken + 1);
            self.pores.evaluate(self.frame, &mut direction, false)?;
            let mut taken_in = direction.held.clone();
            self.flow.add_product(&mut taken_in, 1.0, &direction.pressures);
            let mut contact_pressures = self.frame.influence.contact_pressures(&direction, 0.0);
            contact_pressures.iter_mut().for_each(|pressure| *pressure = -*pressure);
            let gain = Residual { contact_pressures, fluid: taken_in };
            let step = product / group.sum([self.own_share(&gain, &direction)])[0];
            // An indefinite recurrence can break down. A plain correction then leads on.
            let (step, has_broken_down) =
                if step.is_normal() { (step, false) } else { (1.0, true) };
            state.mix(&direction, |value, way| value + step * way);
            add_multiple(&mut residual.fluid, -step, &gain.fluid);
            add_multiple(&mut residual.contact_pressures, -step, &gain.contact_pressures);

            let change = step.abs()
                * largest(&direction.tensions).max(largest(&direction.apertures) / compliance);
            let (apertures, contact_pressures) = (&state.apertures, &residual.contact_pressures);
            let guess =
                Guess { apertures, contact_pressures, pressures: &[], fluid: &[], compliance };
            let margin =
                SURE * change + NOISE * self.frame.influence.largest_tension(&state.tensions);
            if has_broken_down
                || taken > 2 && looks_ahead && !guess.wrong(is_open, margin).is_empty()
            {
                break;
            }
        }
        self.frame.iterations += taken;
        Ok(taken)
    }
}
