//! Writes the record.

use hdf5::{File, H5Type, h5check};

use super::{COUNTS, FORMAT_VERSION, REALS, checksum};
use crate::case::Units;
use crate::error::{Error, Result};
use crate::lattice::Beam;
use crate::parallel::PhaseReport;
use crate::run::attributes::{write, write_text};
use crate::run::{Folder, whole};
use crate::simulation::{Simulation, Step};

/// What the latest start of a run has cost.
#[derive(Clone)]
pub struct Timing {
    pub steps: usize,
    pub iterations: usize,
    pub seconds: f64,
    /// On the fullest rank.
    pub peak_bytes: f64,
    pub phases: Vec<PhaseReport>,
}

/// Writes the first `steps` steps. One rank calls it.
pub fn write_record(
    folder: &Folder,
    simulation: &Simulation,
    steps: usize,
    stop: &str,
    timing: &Timing,
) -> Result<()> {
    // Built in memory, since HDF5 does not recover from a disk that fills up under it.
    let build = || {
        let mut options = File::with_options();
        options.with_fapl(|access| access.core_options(1 << 16, false).libver_v18());
        let file = options.create("beamfrac record in memory")?;
        write_text(&file, "stop", stop)?;
        add_history(&file, simulation, &simulation.steps[..steps])?;
        add_timing(&file, timing)?;
        image(&file)
    };
    let path = folder.record();
    whole::write(&path, &build().map_err(|cause| Error::cannot_write(&path, cause))?)
}

fn column<T: H5Type>(
    file: &File,
    name: &str,
    values: impl Iterator<Item = T>,
) -> hdf5::Result<hdf5::Dataset> {
    file.new_dataset_builder().with_data(&values.collect::<Vec<_>>()).create(name)
}

fn add_history(file: &File, simulation: &Simulation, steps: &[Step]) -> hdf5::Result<()> {
    let (input, initial) = (simulation.input.to_toml(), simulation.input.crack.len());
    let beams =
        &simulation.crack.beams()[..steps.last().map_or(initial, |step| step.beams + step.burst)];
    write(file, "format_version", FORMAT_VERSION)?;
    write_text(file, "version", env!("CARGO_PKG_VERSION"))?;
    write_text(file, "input", &input)?;
    write(file, "ranks", simulation.strip.group.size() as i64)?;
    write(file, "checksum", checksum(&input, beams, steps))?;
    file.new_attr_builder().with_data(&simulation.material.fingerprints).create("fingerprints")?;

    let indices = |index: fn(&Beam) -> usize| beams.iter().map(move |beam| index(beam) as i64);
    column(file, "breaks/orientation", indices(|beam| beam.orientation as usize))?;
    column(file, "breaks/i", indices(|beam| beam.i))?;
    column(file, "breaks/j", indices(|beam| beam.j))?;
    let bursts = std::iter::once(initial).chain(steps.iter().map(|step| step.burst));
    let numbers =
        bursts.zip(0_i64..).flat_map(|(burst, number)| std::iter::repeat_n(number, burst));
    column(file, "breaks/step", numbers)?;

    let rows = || steps.iter().copied();
    for (name, real) in REALS {
        column(file, &format!("steps/{name}"), rows().map(|mut step| *real(&mut step)))?;
    }
    for (name, count) in COUNTS {
        column(file, &format!("steps/{name}"), rows().map(|mut step| *count(&mut step) as i64))?;
    }
    Units::of(&simulation.input).map_or(Ok(()), |units| add_si(file, &units, steps))
}

fn add_si(file: &File, units: &Units, steps: &[Step]) -> hdf5::Result<()> {
    let Units { length, force, pressure, volume, load, rate, time } = *units;
    let group = file.create_group("si")?;
    let named = [("length", length), ("force", force), ("pressure", pressure), ("volume", volume)];
    let optional = [("rate", rate), ("time", time)].map(|(name, unit)| Some((name, unit?)));
    for (name, unit) in named.into_iter().chain(optional.into_iter().flatten()) {
        write(&group, name, unit.size)?;
    }
    let columns = [time, Some(load), Some(length), Some(volume), rate];
    for ((name, real), unit) in REALS.into_iter().zip(columns) {
        let Some(unit) = unit else { continue };
        let values = steps.iter().copied().map(|mut step| *real(&mut step) * unit.size);
        write_text(&*column(file, &format!("si/{name}"), values)?, "unit", unit.symbol)?;
    }
    Ok(())
}

fn add_timing(file: &File, timing: &Timing) -> hdf5::Result<()> {
    let profile = file.create_group("profile")?;
    write(&profile, "steps", timing.steps as i64)?;
    write(&profile, "seconds", timing.seconds)?;
    write(&profile, "peak_bytes", timing.peak_bytes as i64)?;
    for report in &timing.phases {
        let phase = profile.create_group(report.phase.name())?;
        write(&phase, "least_seconds", report.least_seconds)?;
        write(&phase, "mean_seconds", report.mean_seconds)?;
        write(&phase, "greatest_seconds", report.greatest_seconds)?;
        write(&phase, "messages", report.messages as i64)?;
        write(&phase, "bytes", report.bytes as i64)?;
    }
    Ok(())
}

/// The bytes of a file in memory. Before HDF5 1.14.3, the copy that `H5Fget_file_image` makes has a
/// wrong checksum, so this asks it only for the length.
fn image(file: &File) -> hdf5::Result<Vec<u8>> {
    use hdf5_sys::h5f::{H5Fget_file_image, H5Fget_vfd_handle};
    file.flush()?;
    // SAFETY: the file is open and HDF5's lock is held. The core driver's handle points to the
    // address of its memory, which after a flush holds the whole file.
    hdf5::sync::sync(|| unsafe {
        let length = h5check(H5Fget_file_image(file.id(), std::ptr::null_mut(), 0))?;
        let mut handle = std::ptr::null_mut();
        h5check(H5Fget_vfd_handle(file.id(), hdf5_sys::h5p::H5P_DEFAULT, &mut handle))?;
        Ok(std::slice::from_raw_parts(*handle.cast::<*const u8>(), length as usize).to_vec())
    })
}
