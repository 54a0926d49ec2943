//! Each key's type and default, and the combinations that the model allows.

mod geometry;
mod growth;
mod magnitudes;
mod material;
mod solver;

use geometry::{crack, lattice};
use growth::{growth, loading};
use material::{beams, distribution};
use solver::{bulk, solver};

use super::kinds::{choice, count, not_negative, positive};
use super::reader::Reader;
use crate::case::{Candidates, Case, Limits};
use crate::error::Result;
use crate::input::{Fields, Input, identity};
use crate::parallel::Group;
use crate::physics;

pub fn read(mut reader: Reader, group: &Group) -> Result<Input> {
    let models = physics::MODELS.iter().map(|model| (model.facts.name, model.facts));
    let model = reader.required("model", choice(&models.collect::<Vec<_>>()))?;
    let seed = reader.or("seed", count(0), 1)? as u64;
    let (size, boundary) = lattice(&mut reader, model)?;
    let (compliances, rock) = beams(&mut reader, model)?;
    let crack = crack(&mut reader, model, size, boundary)?;
    let (rule, eta, candidates, compression) = growth(&mut reader, model)?;
    if crack.is_empty() && !(model.is_pulled() && candidates == Candidates::All) {
        let key = if reader.has("crack.beams") { "crack.beams" } else { "crack.length" };
        let complaint = "leaves no initial crack, which only `tension` with \
                         `growth.candidates = \"all\"` can do without; give at least one beam";
        return Err(reader.error(key, complaint));
    }
    let loading = loading(&mut reader, model, rule)?;
    let mut property = |name, unused| distribution(&mut reader, group, name, size, unused);
    let random = !rule.uses_strength();
    let case = Case {
        model,
        seed,
        size,
        boundary,
        compliances,
        rock,
        crack,
        rule,
        candidates,
        compression,
        loading,
        eta,
        strength: property("strength", random.then_some("under the `random` rule"))?,
        stiffness: property("stiffness", (!model.has_elasticity()).then_some("in this model"))?,
        permeability: property("permeability", (!model.has_flow()).then_some("in this model"))?,
        limits: Limits {
            beams: reader.optional("stop.beams", count(1))?,
            steps: reader.optional("stop.steps", count(1))?,
            time: reader.optional("stop.time", positive())?,
        },
        solver: solver(&mut reader, size)?,
    };
    let mut input = Input {
        case,
        fields: fields(&mut reader)?,
        checkpoint_seconds: reader.or("output.checkpoint_seconds", not_negative(), 60.0)?,
        resolved: toml::Table::new(),
        identity: toml::Table::new(),
        warnings: Vec::new(),
        notes: Vec::new(),
    };
    input.case.solver.bulk = bulk(&mut reader, &input)?;
    if input.injection().is_none() && input.limits.time.is_some_and(|limit| limit < 1.0) {
        reader
            .warn("stop.time", "counts steps where there is no injection, and one is always taken");
    }
    magnitudes::review(&mut reader, &input.case);
    input.identity = identity::of(&reader.resolved, &reader.defaults);
    (input.resolved, input.warnings) = (reader.resolved, reader.warnings);
    input.notes = reader.notes;
    Ok(input)
}

fn fields(reader: &mut Reader) -> Result<Fields> {
    const WORDS: &[(&str, Fields)] = &[("last", Fields::Last), ("none", Fields::None)];
    reader.or("output.fields", choice(WORDS).or(count(1).map(Fields::Every)), "last")
}
