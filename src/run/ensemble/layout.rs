//! An ensemble's folders: `DIR/KEY=VALUE/…/seed-N`, and a mark for the seeds that were asked for.

use std::fs::{self, File};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::run::folder::names_in;

const MEMBER: &str = "seed-";
const MARK: &str = ".seeds-";
/// In bytes, on most file systems.
const LONGEST_NAME: usize = 255;

pub fn member(folder: &Path, seed: impl std::fmt::Display) -> PathBuf {
    folder.join(format!("{MEMBER}{seed}"))
}

pub fn seed_of(name: &str) -> Option<u64> {
    let seed: u64 = name.strip_prefix(MEMBER)?.parse().ok()?;
    (format!("{MEMBER}{seed}") == name).then_some(seed)
}

/// Leaves an empty file from which `status` can tell the members that have never started.
pub fn mark(folder: &Path, seeds: &RangeInclusive<u64>) -> Result<()> {
    let path = folder.join(format!("{MARK}{}-{}", seeds.start(), seeds.end()));
    if path.exists() {
        return Ok(());
    }
    let file = fs::create_dir_all(folder).and_then(|()| File::create(&path));
    file.map(drop).map_err(|cause| Error::cannot_write(&path, cause))
}

pub fn marked_seeds(name: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = name.strip_prefix(MARK)?.split_once('-')?;
    Some(first.parse().ok()?..=last.parse().ok()?)
}

/// The folder of some keys' values, as seen from `top`. It follows the order of the keys and the
/// spelling of the numbers in the folders that are there, so that no extension grows a crack twice.
pub fn place(top: &Path, values: &[(String, String)]) -> Result<PathBuf> {
    let (mut folder, mut left) = (PathBuf::new(), values.to_vec());
    while !left.is_empty() {
        let mut names: Vec<_> = names_in(&top.join(&folder)).collect();
        names.sort_unstable();
        let known = || names.iter().filter_map(|name| name.split_once('='));
        let next = left.iter().position(|(key, _)| known().any(|(other, _)| other == key));
        let (key, value) = left.remove(next.unwrap_or(0));
        let (value, number) = (spell(&value), value.parse::<f64>().ok());
        let equal = known()
            .find(|&(other, text)| other == key && number.is_some() && text.parse().ok() == number);
        let name = format!("{key}={}", equal.map_or(&*value, |(_, text)| text));
        if name.len() > LONGEST_NAME {
            return Err(Error::Input(format!(
                "the value of `{key}` is too long for a folder's name; shorten it, or give each \
                 value its own `--out`"
            )));
        }
        folder.push(name);
    }
    Ok(folder)
}

/// A value as it stands in a name. MPI-IO would take a colon for the kind of file system.
fn spell(value: &str) -> String {
    let bare = match value.starts_with('[') {
        true => value.replace([' ', '"', '\''], ""),
        false => value.trim_matches(['"', '\'']).to_owned(),
    };
    let spell = |next: char| match next.is_ascii_control() || "%/:\\".contains(next) {
        true => format!("%{:02X}", u32::from(next)),
        false => next.to_string(),
    };
    bare.chars().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_combination_finds_its_folder_in_any_order_and_spelling() -> Result<()> {
        let top = tempfile::tempdir().expect("there is room");
        let place = |values: &[(&str, &str)]| {
            let values: Vec<_> =
                values.iter().map(|&(key, text)| (key.into(), text.into())).collect();
            place(top.path(), &values)
        };
        let first = place(&[("a", "64"), ("b", "-0.5")])?;
        assert_eq!(first, Path::new("a=64/b=-0.5"));
        mark(&top.path().join(&first), &(1..=2))?;
        assert_eq!(place(&[("b", "-5e-1"), ("a", "64")])?, first);
        assert_eq!(place(&[("b", "1"), ("a", "8")])?, Path::new("a=8/b=1"));
        let odd = place(&[("c", "'../x:%.csv'"), ("d", r#"["free", "clamped"]"#)])?;
        assert_eq!(odd, Path::new("c=..%2Fx%3A%25.csv/d=[free,clamped]"));
        assert!(place(&[("c", &"x".repeat(300))]).is_err());
        Ok(())
    }
}
