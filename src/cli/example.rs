//! `beamfrac example`: the files of `inputs/`, built into the program.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::terminal::print;
use crate::error::{Error, Result};

/// A file's name and its bytes.
type BuiltIn = (&'static str, &'static [u8]);

/// Listed by `build.rs`.
const FILES: &[BuiltIn] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

pub fn example(name: Option<&str>, out: Option<&Path>) -> Result<()> {
    let Some(name) = name else {
        // The first line of each file is its title.
        let title =
            |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
        let lines = inputs().map(|(name, text, _)| format!("{name:24}{}\n", title(text)));
        return print(&lines.collect::<String>());
    };
    let Some((name, text, input)) =
        inputs().find(|(known, ..)| *known == name.trim_end_matches(".toml"))
    else {
        let names = inputs().map(|(name, ..)| name).collect::<Vec<_>>().join(", ");
        return Err(Error::Input(format!("there is no example `{name}`; choose from {names}")));
    };
    let is_read = |(file, _): &BuiltIn| text.contains(&format!(" = \"{file}\""));
    let maps: Vec<_> = FILES.iter().copied().filter(is_read).collect();
    if let Some(folder) = out {
        return deliver(folder, &[&[input], &maps[..]].concat());
    }
    print(text)?;
    for map in maps {
        // The input has been printed as asked, so a map that cannot follow it is no failure.
        let remedy = format!("`beamfrac example {name} --out DIR` writes both files");
        match folder_of_output().map(|folder| deliver(&folder, &[map])) {
            Some(Ok(())) => {}
            Some(Err(error)) => log::warn!("the input's map is not written: {error}; {remedy}"),
            None => log::info!("this input reads the map {}; {remedy}", map.0),
        }
    }
    Ok(())
}

/// Each input's name, text and file.
fn inputs() -> impl Iterator<Item = (&'static str, &'static str, BuiltIn)> {
    FILES.iter().filter_map(|&(file, bytes)| {
        Some((file.strip_suffix(".toml")?, str::from_utf8(bytes).ok()?, (file, bytes)))
    })
}

/// The folder of the file that standard output is redirected to, if it is.
fn folder_of_output() -> Option<PathBuf> {
    let file = fs::read_link("/proc/self/fd/1").ok().filter(|file| file.is_file())?;
    Some(file.parent()?.to_owned())
}

/// Writes the files that are not there yet, or none if one of the names holds something else.
fn deliver(folder: &Path, files: &[BuiltIn]) -> Result<()> {
    let paths = files.iter().map(|&(name, bytes)| (folder.join(name), bytes));
    let missing: Vec<_> =
        paths.filter(|(path, bytes)| !fs::read(path).is_ok_and(|held| held == *bytes)).collect();
    if let Some((path, _)) = missing.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        let path = path.display();
        return Err(Error::Input(format!(
            "{path} exists and differs; move it, or use another folder"
        )));
    }
    for (path, bytes) in missing {
        fs::create_dir_all(folder)
            .and_then(|()| File::create_new(&path)?.write_all(bytes))
            .map_err(|cause| Error::cannot_write(&path, cause))?;
        log::info!("wrote {}", path.display());
    }
    Ok(())
}
