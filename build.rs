//! Builds the inputs and maps of `inputs/` into the program, for `beamfrac example`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=inputs");
    describe_hdf5();
    let mut files: Vec<PathBuf> =
        fs::read_dir("inputs")?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    files.retain(|file| {
        file.extension()
            .is_some_and(|kind| ["toml", "h5", "csv"].map(Some).contains(&kind.to_str()))
    });
    files.sort_by_key(|file| file.with_extension(""));
    let entries = files.iter().map(|file| {
        // The list names no folder of its own, since copies of the sources may share it.
        let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/", {file:?})"#);
        format!("({:?}, include_bytes!({path})),", file.file_name().unwrap_or_default())
    });
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join("examples.rs"), format!("&[{}]", entries.collect::<String>()))
}

/// Tells `src/unlocked.rs` whether this HDF5 has `H5Pset_file_locking`.
fn describe_hdf5() {
    let since = |version: &str| env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    println!("cargo::rustc-check-cfg=cfg(hdf5_can_skip_locks)");
    if since("1_12_1") || since("1_10_7") && !since("1_12_0") {
        println!("cargo::rustc-cfg=hdf5_can_skip_locks");
    }
}
