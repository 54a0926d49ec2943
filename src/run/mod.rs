//! A run's folder: record, fields, XDMF, resuming and ensembles. It is the only code that writes HDF5.

mod agreement;
mod atomic;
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
mod xdmf;

pub use driver::{Driver, Ending};
pub use ensemble::{Ensemble, Seeds, Tally, status};
pub use job::{Existing, Job, check_contents, plan, to_its_end};
pub use record::Timing;
