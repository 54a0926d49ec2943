//! Scalar HDF5 attributes.

use hdf5::types::VarLenUnicode;
use hdf5::{H5Type, Location};

pub fn write<T: H5Type>(owner: &Location, name: &str, value: T) -> hdf5::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub fn write_text(owner: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    write(owner, name, text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string())?)
}

pub fn read<T: H5Type>(owner: &Location, name: &str) -> hdf5::Result<T> {
    owner.attr(name)?.read_scalar()
}

pub fn read_text(owner: &Location, name: &str) -> hdf5::Result<String> {
    // A damaged file may hold any bytes.
    Ok(String::from_utf8_lossy(read::<VarLenUnicode>(owner, name)?.as_bytes()).into_owned())
}
