//! The record, the fields and XDMF: the only code that writes HDF5.

mod attributes;
mod collective;
mod fields;
mod folder;
mod record;
mod units;
mod whole;
mod xdmf;

pub use fields::{write_fields, write_lattice};
pub use folder::Folder;
pub use record::{Record, Timing, write_record};
pub use units::{Unit, Units};
pub use xdmf::write_xdmf;

pub fn library_version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!("HDF5 {major}.{minor}.{patch}")
}
