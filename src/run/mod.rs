//! A run's folder: record, fields, XDMF, resuming and ensembles. It is the only code that writes HDF5.

mod agreement;
mod attributes;
mod checkpoint;
mod collective;
mod driver;
mod ensemble;
mod fields;
mod folder;
mod job;
mod quiet;
mod record;
mod resume;
mod whole;
mod xdmf;

pub use agreement::{require_same_folder, require_same_input};
pub use driver::{Driver, Ending};
pub use ensemble::{Ensemble, Seeds, Tally, status};
pub use job::{Job, check_contents, plan, to_its_end};
pub use record::Timing;

pub fn library_version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!("HDF5 {major}.{minor}.{patch}")
}
