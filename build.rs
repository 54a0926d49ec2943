//! Builds the inputs and maps of `inputs/` into the program, for `beamfrac example`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=inputs");
    let mut files: Vec<PathBuf> = fs::read_dir(fs::canonicalize("inputs")?)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|kind| kind == "toml" || kind == "h5"));
    files.sort_by_key(|file| file.with_extension(""));
    let entries = files.iter().map(|file| {
        format!("({:?}, include_bytes!({file:?})),", file.file_name().unwrap_or_default())
    });
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join("examples.rs"), format!("&[{}]", entries.collect::<String>()))
}
