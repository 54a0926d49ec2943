//! A file gets its name only once it is whole and on the disk, so a kill leaves no half of one.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

const SUFFIX: &str = ".partial";

pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(SUFFIX);
    name.into()
}

/// The name of the file of which this is a partial one, or a scratch file that Open MPI keeps
/// beside a partial one for each rank.
pub fn unfinished(name: &str) -> Option<&str> {
    let (whole, rest) = name.rsplit_once(SUFFIX)?;
    let rank = rest.strip_prefix(".data.").or(rest.strip_prefix(".metadata."));
    (rest.is_empty() || rank.is_some_and(|rank| rank.parse::<usize>().is_ok())).then_some(whole)
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let written = File::create(partial(path)).and_then(|mut file| file.write_all(bytes));
    written.map_err(|cause| abandon(path, cause))?;
    publish(path)
}

/// Syncs the partial file and renames it.
pub fn publish(path: &Path) -> Result<()> {
    let partial = partial(path);
    let renamed = File::open(&partial)
        .and_then(|file| file.sync_all())
        .and_then(|()| fs::rename(&partial, path));
    renamed.map_err(|cause| abandon(path, cause))?;
    // Some file systems cannot sync a folder. The file is whole either way.
    let _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}

/// Finds out whether the disk has room for a file. MPI-IO may lose a write on a full disk silently.
pub fn check_room(path: &Path, bytes: u64) -> Result<()> {
    let trial = File::create(partial(path)).and_then(|file| allocate(&file, bytes));
    // The trial goes, since a file gets its striping when it is created.
    trial.and_then(|()| fs::remove_file(partial(path))).map_err(|cause| abandon(path, cause))
}

#[cfg(target_os = "linux")]
fn allocate(file: &File, bytes: u64) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    // SAFETY: the descriptor is open, and the call touches no memory.
    if unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, bytes as libc::off_t) } == 0 {
        return Ok(());
    }
    // Any other cause says only that this file system cannot set room aside.
    let cause = io::Error::last_os_error();
    match cause.raw_os_error() {
        Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG) => Err(cause),
        _ => Ok(()),
    }
}

#[cfg(not(target_os = "linux"))]
fn allocate(file: &File, bytes: u64) -> io::Result<()> {
    file.set_len(bytes)
}

pub fn abandon(path: &Path, cause: impl std::fmt::Display) -> Error {
    let _ = fs::remove_file(partial(path));
    Error::cannot_write(path, cause)
}
