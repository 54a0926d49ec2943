//! The folder of one run: its file names, its lock and its tidying. Only the root changes it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::atomic;
use crate::error::{Error, Result};
use crate::parallel::Group;

pub const MATERIAL: &str = "material.h5";
pub const MESH: &str = "mesh.h5";
pub const CRACK_INDEX: &str = "crack.xdmf";
const RECORD: &str = "run.h5";
const INDEX: &str = "run.xdmf";
const TOP_FILES: [&str; 5] = [RECORD, INDEX, CRACK_INDEX, MATERIAL, MESH];
const FIELDS: &str = "fields";
const CHECKPOINTS: &str = "checkpoint";
const LOCK: &str = ".lock";
const PROBE: &str = ".probe-";
/// `status` holds a lock for an instant, so a run asks again for so long before it gives up.
const LOCK_TRIES: usize = 20;
const LOCK_PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
}

/// The fields file of a step, as seen from the run's folder.
pub fn fields_name(step: usize) -> String {
    format!("{FIELDS}/{step:08}.h5")
}

impl std::fmt::Display for Folder {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.path.display().fmt(formatter)
    }
}

impl Folder {
    pub fn record(&self) -> PathBuf {
        self.path.join(RECORD)
    }

    pub fn index(&self) -> PathBuf {
        self.path.join(INDEX)
    }

    pub fn fields(&self, step: usize) -> PathBuf {
        self.path.join(fields_name(step))
    }

    pub fn checkpoint(&self, step: usize) -> PathBuf {
        self.path.join(CHECKPOINTS).join(format!("{step:08}.h5"))
    }

    fn checkpoints(&self) -> impl Iterator<Item = PathBuf> {
        let folder = self.path.join(CHECKPOINTS);
        let is_own = |name: &String| step_of(atomic::unfinished(name).unwrap_or(name)).is_some();
        names_in(&folder).filter(is_own).map(move |name| folder.join(name))
    }

    /// Removes the checkpoints of all other steps, and partial ones.
    pub fn keep_checkpoint(&self, step: usize) -> Result<()> {
        self.checkpoints()
            .filter(|file| *file != self.checkpoint(step))
            .try_for_each(|file| remove(&file))
    }

    /// Whether the folder has any file that a run would replace.
    pub fn holds_run(&self) -> bool {
        self.top_files().chain(self.checkpoints()).any(|file| file.exists())
            || !self.field_steps().is_empty()
    }

    pub fn check_is_no_file(&self) -> Result<()> {
        if self.path.exists() && !self.path.is_dir() {
            return Err(Error::Input(format!("{self} is a file; give `--out` a folder")));
        }
        Ok(())
    }

    /// Creates the folder, or refuses one that some rank cannot write to and leaves no trace.
    /// Such a rank would hang the others in their first write together. Collective.
    pub fn check_is_shared(&self, group: &Group) -> Result<()> {
        if group.size() == 1 {
            return Ok(());
        }
        let (mut created, mut probe) = (Vec::new(), None);
        // A new name, since a rank may see another folder of the same name.
        let name = group.share_from_root(|| {
            created = self.path.ancestors().take_while(|folder| !folder.exists()).collect();
            let file = fs::create_dir_all(&self.path)
                .and_then(|()| NamedTempFile::with_prefix_in(PROBE, &self.path))
                .map_err(|cause| Error::cannot_write(&self.path, cause))?;
            Ok(probe.insert(file).path().file_name().unwrap_or_default().to_owned())
        });
        let unseen = |cause| {
            Error::Input(format!(
                "rank {} cannot write to the folder that rank 0 knows as {self} ({cause}); give \
                 `--out` a folder on a file system that all nodes share",
                group.rank()
            ))
        };
        let outcome = name.and_then(|name| {
            let opened = File::options().write(true).open(self.path.join(name));
            group.agree(opened.map(drop).map_err(unseen))
        });
        drop(probe);
        if outcome.is_err() {
            created.into_iter().for_each(|folder| _ = fs::remove_dir(folder));
        }
        outcome
    }

    /// Whether a run would write over this file.
    pub fn owns(&self, file: &Path) -> bool {
        let real = |path: &Path| fs::canonicalize(path).ok();
        real(file)
            .is_some_and(|file| self.top_files().any(|own| real(&own).as_ref() == Some(&file)))
    }

    /// The steps that have a fields file, in order.
    pub fn field_steps(&self) -> Vec<usize> {
        let mut steps: Vec<_> =
            names_in(&self.path.join(FIELDS)).filter_map(|name| step_of(&name)).collect();
        steps.sort_unstable();
        steps
    }

    /// Creates the folder and keeps other jobs out while the returned file is open. The system
    /// frees the lock when its holder dies.
    pub fn lock(&self) -> Result<Option<File>> {
        let open = |()| File::options().create(true).append(true).open(self.path.join(LOCK));
        let file = fs::create_dir_all(&self.path).and_then(open);
        let file = file.map_err(|cause| Error::cannot_write(&self.path, cause))?;
        let mut outcome = file.try_lock();
        for _ in 0..LOCK_TRIES {
            if matches!(outcome, Err(TryLockError::WouldBlock)) {
                std::thread::sleep(LOCK_PAUSE);
                outcome = file.try_lock();
            }
        }
        match outcome {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Err(Error::Input(format!(
                "{self} is in use by another job that is still running; wait for it to end, or \
                 choose another `--out`"
            ))),
            Err(TryLockError::Error(cause)) => {
                log::warn!("cannot lock {self} ({cause}); start no second job on it");
                Ok(None)
            }
        }
    }

    /// Whether a job holds the lock. Unknown where the file system has none.
    pub fn is_in_use(&self) -> Option<bool> {
        match File::open(self.path.join(LOCK)).map(|file| file.try_lock_shared()) {
            Ok(Ok(())) => Some(false),
            Ok(Err(TryLockError::WouldBlock)) => Some(true),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Some(false),
            _ => None,
        }
    }

    /// Removes a run's own files, and leaves any others.
    pub fn clear(&self) -> Result<()> {
        // The record goes first, so that a kill cannot leave a run that lacks some of its fields.
        self.top_files().try_for_each(|file| remove(&file))?;
        self.rewind(0)
    }

    /// Removes partial files, and the fields that a killed job wrote after its last checkpoint.
    pub fn rewind(&self, steps: usize) -> Result<()> {
        let is_stale = |name: &String| match atomic::unfinished(name) {
            Some(whole) => step_of(whole).is_some(),
            None => step_of(name).is_some_and(|step| step > steps),
        };
        let is_left_over = |name: &String| {
            atomic::unfinished(name).is_some_and(|whole| TOP_FILES.contains(&whole))
        };
        let fields = self.path.join(FIELDS);
        let stale = names_in(&fields).filter(is_stale).map(|name| fields.join(name));
        let left_over = names_in(&self.path).filter(is_left_over).map(|name| self.path.join(name));
        left_over.chain(stale).try_for_each(|file| remove(&file))?;
        self.keep_checkpoint(steps)
    }

    fn top_files(&self) -> impl Iterator<Item = PathBuf> {
        TOP_FILES.into_iter().map(|name| self.path.join(name))
    }
}

pub fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

fn step_of(name: &str) -> Option<usize> {
    let step = name.strip_suffix(".h5")?.parse().ok()?;
    (format!("{step:08}.h5") == name).then_some(step)
}

fn remove(file: &Path) -> Result<()> {
    match fs::remove_file(file) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Error::cannot_write(file, cause))
        }
        _ => Ok(()),
    }
}
