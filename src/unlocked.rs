//! Opens HDF5 files without HDF5's own lock.
//!
//! Some file systems have no locks, and a notebook may hold one. The folder's lock and the
//! record's checksum are the guards.

/// Options for opening or creating a file. An HDF5 before 1.10.7, and 1.12.0, heed only
/// `HDF5_USE_FILE_LOCKING=FALSE`, which the program sets.
pub fn options() -> hdf5::FileBuilder {
    #[allow(unused_mut, reason = "an old HDF5 has nothing to set")]
    let mut options = hdf5::File::with_options();
    #[cfg(hdf5_can_skip_locks)]
    options.with_fapl(|access| access.file_locking(false));
    options
}
