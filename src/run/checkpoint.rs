//! The part of a state that has the lattice's size: the pore pressure, and what the cells hold.
//!
//! Each is in a file named after its step, which is written before the record and removed after
//! the next. So a kill at any time leaves the record with its file.

use std::collections::BTreeMap;

use ndarray::{Ix2, s};

use super::attributes::read;
use super::collective::Contents;
use super::fields::by_point;
use super::folder::Folder;
use super::record::hash;
use crate::error::{Error, Result};
use crate::parallel::Strip;
use crate::physics::IN_STRIPS;
use crate::simulation::Simulation;

type Vectors = BTreeMap<String, Vec<f64>>;

fn in_strips(state: &Vectors) -> impl Iterator<Item = (&str, &Vec<f64>)> {
    state.iter().filter_map(|(name, values)| Some((name.strip_prefix(IN_STRIPS)?, values)))
}

/// A sum of hashes, so that it is the same on any number of ranks. The time ties it to its record.
/// Collective.
fn checksum(strip: &Strip, state: &Vectors, time: f64) -> u64 {
    let rows = in_strips(state).flat_map(|(name, values)| {
        strip.span().zip(values.chunks(strip.nx)).map(move |(j, row)| {
            let words = name.bytes().map(u64::from).chain([j as u64]);
            hash(words.chain(row.iter().map(|value| value.to_bits())))
        })
    });
    let own = rows.fold(0, u64::wrapping_add);
    strip.group.gather(&[own]).into_iter().fold(time.to_bits(), u64::wrapping_add)
}

/// Writes that of the last step, if there is one. Collective.
pub fn write_checkpoint(
    folder: &Folder,
    Simulation { strip, state, steps, .. }: &Simulation,
) -> Result<()> {
    let Some(last) = steps.last() else { return Ok(()) };
    let mut contents = Contents::default();
    contents.attribute("checksum", checksum(strip, &state.0, last.time));
    for (name, values) in in_strips(&state.0) {
        let first = strip.span().start;
        contents
            .dataset(name, &by_point(strip), move |_, i, j| [values[(j - first) * strip.nx + i]]);
    }
    contents.write(&strip.group, &folder.checkpoint(steps.len()))
}

/// That of the last of the steps at these times, with this rank's rows. Collective.
pub fn read_checkpoint(folder: &Folder, strip: &Strip, times: &[f64]) -> Result<Vectors> {
    let Some(&time) = times.last() else { return Ok(Vectors::new()) };
    let path = folder.checkpoint(times.len());
    let damaged = |cause: hdf5::Error| {
        Error::Input(format!(
            "{} holds the pore pressure to go on from, but is missing or damaged ({cause}); the run \
             is left as it is: restore a copy, or start afresh with `--overwrite`",
            path.display()
        ))
    };
    let own_rows = || -> hdf5::Result<(Vectors, u64)> {
        let (file, mut vectors) = (crate::unlocked::options().open(&path)?, Vectors::new());
        for name in file.member_names()? {
            let dataset = file.dataset(&name)?;
            if dataset.shape() != [strip.ny, strip.nx] {
                return Err("it is of another lattice".into());
            }
            let rows = dataset.read_slice::<f64, _, Ix2>(s![strip.span(), ..])?;
            vectors.insert(format!("{IN_STRIPS}{name}"), rows.into_iter().collect());
        }
        Ok((vectors, read(&file, "checksum")?))
    };
    let (vectors, stated) = strip.group.agree(own_rows().map_err(damaged))?;
    let is_whole = checksum(strip, &vectors, time) == stated;
    let refusal = || damaged("its contents do not match their checksum".into());
    strip.group.agree(is_whole.then_some(vectors).ok_or_else(refusal))
}
