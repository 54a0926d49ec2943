//! Reads a material property beam by beam, from an HDF5 file laid out like `material.h5`.

use std::fmt::Display;
use std::hash::Hasher;
use std::ops::Range;

use hdf5_sys::h5t::{H5T_class_t, H5Tget_class};
use ndarray::{Array3, Ix3, s};
use rustc_hash::FxHasher;

use crate::case::Map;
use crate::error::{Error, Result};
use crate::parallel::Strip;

/// The sites that are read at once.
const BATCH: usize = 1 << 19;

impl Map {
    pub fn check_layout(&self) -> Result<()> {
        self.open().map(drop)
    }

    /// Reads and checks all its values, a few rows at a time.
    pub fn checksum(&self) -> Result<u64> {
        let (dataset, [nx, ny]) = (self.open()?, self.size);
        let batch = (BATCH / nx).max(1);
        let mut hasher = FxHasher::default();
        for j in (0..ny).step_by(batch) {
            let values = self.read(&dataset, j..ny.min(j + batch))?;
            values.iter().for_each(|value| hasher.write_u64(value.to_bits()));
        }
        Ok(hasher.finish())
    }

    /// Reads this rank's rows and its two halo rows, as `[orientation, row, i]`.
    pub fn read_strip(&self, strip: &Strip) -> Result<Array3<f64>> {
        let dataset = self.open()?;
        let mut values = Array3::zeros((2, strip.height() + 2, strip.nx));
        let (top, batch) = (strip.height() + 1, (BATCH / strip.nx).max(1));
        let own = (1..top).step_by(batch).map(|row| row..top.min(row + batch));
        for rows in own.chain([0..1, top..top + 1]) {
            let j = strip.j(rows.start);
            let part = self.read(&dataset, j..j + rows.len())?;
            values.slice_mut(s![.., rows, ..]).assign(&part);
        }
        Ok(values)
    }

    fn read(&self, dataset: &hdf5::Dataset, span: Range<usize>) -> Result<Array3<f64>> {
        let values = dataset
            .read_slice::<f64, _, Ix3>(s![.., span.clone(), ..])
            .map_err(|cause| self.error(format!("cannot be read: {cause}")))?;
        match values.indexed_iter().find(|(_, value)| !(value.is_finite() && **value > 0.0)) {
            Some(((orientation, row, i), value)) => Err(self.error(format!(
                "holds {value} at [{orientation}, {}, {i}] (orientation, j, i); \
                 every value must be a number above 0",
                span.start + row
            ))),
            None => Ok(values / self.unit),
        }
    }

    fn open(&self) -> Result<hdf5::Dataset> {
        let (property, [nx, ny]) = (self.property, self.size);
        std::fs::File::open(&self.file)
            .map_err(|cause| self.error(format!("cannot be opened: {cause}; check the path")))?;
        let file = crate::unlocked::options().open(&self.file).map_err(|cause| {
            self.error(format!("cannot be opened as HDF5: {cause}; is it whole, and closed?"))
        })?;
        let dataset = file.dataset(property).map_err(|_| {
            let names = file.member_names().unwrap_or_default();
            self.error(format!("has no dataset /{property}; it holds {names:?}"))
        })?;
        if dataset.shape() != [2, ny, nx] {
            return Err(self.error(format!(
                "has /{property} of shape {:?}; this lattice needs [2, {ny}, {nx}], \
                 which is [orientation, j, i]",
                dataset.shape()
            )));
        }
        // SAFETY: the type is open, and HDF5's lock is held. The crate's own descriptors know
        // neither half nor extended floats, which HDF5 converts all the same.
        let class =
            |stored: hdf5::Datatype| hdf5::sync::sync(|| unsafe { H5Tget_class(stored.id()) });
        match dataset.dtype().map(class) {
            Ok(H5T_class_t::H5T_INTEGER | H5T_class_t::H5T_FLOAT) => Ok(dataset),
            _ => Err(self.error(format!("has /{property} that is neither integers nor floats"))),
        }
    }

    fn error(&self, complaint: impl Display) -> Error {
        Error::Input(format!("{}: {} {complaint}", self.place, self.file.display()))
    }
}
