//! Reads a record back, and refuses one that cannot be trusted.

use std::path::Path;

use hdf5::File;

use super::{COUNTS, FORMAT_VERSION, REALS, Record, beam_words, checksum, step_words};
use crate::error::{Error, Result};
use crate::lattice::Beam;
use crate::parallel::Group;
use crate::run::attributes::{read, read_text};
use crate::simulation::Step;

impl Record {
    /// One rank calls it.
    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |fault: String| Error::Input(format!("{} {fault}", path.display()));
        let damaged = |cause: hdf5::Error| {
            refuse(format!(
                "is damaged or is not a record ({cause}); it is left as it is: restore a copy, or \
                 start afresh with `--overwrite`"
            ))
        };
        let mut options = crate::unlocked::options();
        let file = options
            .with_fapl(|access| access.core_filebacked(false))
            .open(path)
            .map_err(damaged)?;
        let format: i64 = read(&file, "format_version").map_err(damaged)?;
        if format != FORMAT_VERSION {
            return Err(refuse(format!(
                "has format_version {format}, but this beamfrac knows only {FORMAT_VERSION}; it is \
                 left as it is: use a newer beamfrac"
            )));
        }
        Self::read_contents(&file).map_err(damaged)
    }

    fn read_contents(file: &File) -> hdf5::Result<Self> {
        let counts = |name: &str| file.dataset(name)?.read_raw::<usize>();
        let (orientations, i, j) =
            (counts("breaks/orientation")?, counts("breaks/i")?, counts("breaks/j")?);
        let beams =
            orientations.into_iter().zip(i).zip(j).map(|((o, i), j)| Beam::from([o.min(1), i, j]));
        let mut steps = vec![Step::default(); file.dataset("steps/time")?.size()];
        for (name, real) in REALS {
            let values = file.dataset(&format!("steps/{name}"))?.read_raw()?;
            steps.iter_mut().zip(values).for_each(|(step, value)| *real(step) = value);
        }
        for (name, count) in COUNTS {
            let values = counts(&format!("steps/{name}"))?;
            steps.iter_mut().zip(values).for_each(|(step, value)| *count(step) = value);
        }
        let record = Self {
            input: read_text(file, "input")?,
            stop: read_text(file, "stop")?,
            fingerprints: file.attr("fingerprints")?.read_raw()?,
            beams: beams.collect(),
            steps,
        };
        if read::<u64>(file, "checksum")? != checksum(&record.input, &record.beams, &record.steps) {
            return Err("its contents do not match their checksum".into());
        }
        Ok(record)
    }

    /// Gives every rank the root's record, where the others hold an empty one. Collective.
    pub fn share(self, group: &Group) -> Self {
        let text =
            |text: &str| String::from_utf8_lossy(&group.gather(text.as_bytes())).into_owned();
        let beams = group.gather(&self.beams.iter().flat_map(beam_words).collect::<Vec<_>>());
        let steps = group.gather(&self.steps.into_iter().flat_map(step_words).collect::<Vec<_>>());
        let step = |words: &[u64]| {
            let mut step = Step::default();
            let (reals, counts) = words.split_at(REALS.len());
            REALS
                .iter()
                .zip(reals)
                .for_each(|((_, real), &word)| *real(&mut step) = f64::from_bits(word));
            COUNTS
                .iter()
                .zip(counts)
                .for_each(|((_, count), &word)| *count(&mut step) = word as usize);
            step
        };
        Self {
            input: text(&self.input),
            stop: text(&self.stop),
            fingerprints: group.gather(&self.fingerprints),
            beams: beams
                .as_chunks()
                .0
                .iter()
                .map(|words| words.map(|word| word as usize).into())
                .collect(),
            steps: steps.chunks_exact(REALS.len() + COUNTS.len()).map(step).collect(),
        }
    }
}
