//! An HDF5 file that all ranks write together, each its own rows. One rank alone needs no MPI.

use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, Dataspace, H5Type, Hyperslab, SliceOrIndex, h5check};
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5Pclose, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_sys::{h5d::H5Dwrite, h5s::H5Sselect_none};

use super::atomic;
use crate::error::Result;
use crate::parallel::{Group, panics, with_striping};

/// Rows go out in batches of about this size, which bounds the buffer and keeps counts in 32 bits.
const BATCH_BYTES: usize = 1 << 20;
const METADATA_BYTES: usize = 64 << 10;

type Write<'a> = Box<dyn FnOnce(&Group, &hdf5::File) -> hdf5::Result<()> + 'a>;

/// The contents of a file, gathered first so that its size is known before it is written.
#[derive(Default)]
pub struct Contents<'a> {
    writes: Vec<Write<'a>>,
    bytes: usize,
}

/// A dataset of shape `[planes, rows, columns, N]`. The planes, the columns and N are left out of
/// the shape where there is only one.
#[derive(Clone)]
pub struct Layout {
    pub planes: usize,
    pub rows: usize,
    pub columns: usize,
    /// The rows that this rank writes.
    pub own: Range<usize>,
}

impl<'a> Contents<'a> {
    pub fn attribute<T: H5Type>(&mut self, name: &'a str, value: T) {
        self.writes.push(Box::new(move |_, file| super::attributes::write(file, name, value)));
    }

    /// `entry` takes the plane, the column and the row.
    pub fn dataset<T: H5Type + Copy, const N: usize>(
        &mut self,
        name: &'a str,
        layout: &Layout,
        entry: impl Fn(usize, usize, usize) -> [T; N] + 'a,
    ) {
        let Layout { planes, rows, columns, own } = layout.clone();
        let row_bytes = columns * size_of::<[T; N]>();
        self.bytes += planes * rows * row_bytes;
        self.writes.push(Box::new(move |group, file| {
            let extents = [planes, rows, columns, N];
            let axes = || (0..4).filter(|&axis| axis == 1 || extents[axis] > 1);
            let shape: Vec<_> = axes().map(|axis| extents[axis]).collect();
            let dataset = file.new_dataset::<T>().shape(shape).create(name)?;
            let batch = (BATCH_BYTES / row_bytes).max(1);
            let [batches] = group.max([own.len().div_ceil(batch) as f64]);
            let mut buffer = Vec::new();
            for (plane, index) in
                (0..planes).flat_map(|plane| (0..batches as usize).map(move |k| (plane, k)))
            {
                let [start, end] = [index, index + 1].map(|k| own.end.min(own.start + k * batch));
                buffer.clear();
                for row in start..end {
                    buffer.extend((0..columns).flat_map(|column| entry(plane, column, row)));
                }
                let ranges = [plane..plane + 1, start..end, 0..columns, 0..N];
                let part = axes().map(|axis| ranges[axis].clone().into()).collect();
                write_part(group, &dataset, part, &buffer)?;
            }
            Ok(())
        }));
    }

    /// Collective.
    pub fn write(self, group: &Group, path: &Path) -> Result<()> {
        group.on_root(|| {
            let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
            folder.map_err(|cause| atomic::abandon(path, cause))?;
            atomic::check_room(path, (self.bytes + METADATA_BYTES) as u64)
        })?;
        match group.raw() {
            None => {
                let file = crate::unlocked::options().create(atomic::partial(path));
                let written =
                    file.and_then(|file| self.fill(group, &file).and_then(|()| file.close()));
                written.map_err(|cause| atomic::abandon(path, cause))?;
            }
            Some(communicator) => panics::unconfined(|| {
                let (name, _folder) = without_colons(atomic::partial(path));
                let file = with_striping(group, self.bytes, |hints| {
                    let mut options = hdf5::File::with_options();
                    or_abort(
                        path,
                        options.with_fapl(|access| access.mpio(communicator, hints)).create(name),
                    )
                });
                or_abort(path, self.fill(group, &file));
                or_abort(path, file.close());
            }),
        }
        // No rank may still be writing when the file gets its name.
        group.agree(Ok(()))?;
        group.on_root(|| atomic::publish(path))
    }

    fn fill(self, group: &Group, file: &hdf5::File) -> hdf5::Result<()> {
        self.writes.into_iter().try_for_each(|write| write(group, file))?;
        file.flush()
    }
}

/// MPICH takes all before a colon for the name of a file system. So a path with one is spelt
/// through a handle of its folder, which must stay open meanwhile.
fn without_colons(path: PathBuf) -> (PathBuf, Option<std::fs::File>) {
    let has_colon = cfg!(target_os = "linux") && path.to_string_lossy().contains(':');
    let folder = path.parent().filter(|_| has_colon).and_then(|f| std::fs::File::open(f).ok());
    match (&folder, path.file_name()) {
        (Some(open), Some(name)) => {
            (Path::new(&format!("/proc/self/fd/{}", open.as_raw_fd())).join(name), folder)
        }
        _ => (path, None),
    }
}

/// After a failure the other ranks may be waiting inside HDF5, where no message reaches them.
fn or_abort<T>(path: &Path, outcome: hdf5::Result<T>) -> T {
    outcome.unwrap_or_else(|cause| panics::abort(&atomic::abandon(path, cause).to_string()))
}

/// One collective write. A rank with no values takes part with an empty selection.
fn write_part<T: H5Type>(
    group: &Group,
    dataset: &Dataset,
    part: Vec<SliceOrIndex>,
    values: &[T],
) -> hdf5::Result<()> {
    let (stored, kind) = (dataset.space()?, dataset.dtype()?);
    let target = if values.is_empty() { stored } else { stored.select(Hyperslab::from(part))? };
    let source = Dataspace::try_new(values.len().max(1))?;
    // SAFETY: the handles are open, `values` holds as many entries of the dataset's type as both
    // selections have, and HDF5's lock is held.
    hdf5::sync::sync(|| unsafe {
        if values.is_empty() {
            h5check(H5Sselect_none(target.id()))?;
            h5check(H5Sselect_none(source.id()))?;
        }
        let transfer = h5check(H5Pcreate(*hdf5::globals::H5P_DATASET_XFER))?;
        if group.size() > 1 {
            h5check(H5Pset_dxpl_mpio(transfer, H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
        }
        h5check(H5Dwrite(
            dataset.id(),
            kind.id(),
            source.id(),
            target.id(),
            transfer,
            values.as_ptr().cast(),
        ))?;
        h5check(H5Pclose(transfer)).map(drop)
    })
}
