//! Each floor of `src/` uses only the floors below it.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

use std::fs;
use std::path::{Path, PathBuf};

/// The first column of the table in the architecture page, from the top floor down.
fn floors() -> Vec<&'static str> {
    let page = include_str!("../docs/architecture.md");
    let table = page.lines().skip_while(|line| !line.starts_with("| `src/`")).skip(2);
    table.map_while(|row| row.strip_prefix("| `")?.split(['/', '.']).next()).collect()
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn no_import_runs_upwards() {
    let (root, floors) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), floors());
    let height = |name: &str| floors.iter().rev().position(|&floor| floor == name);
    for file in sources(&root) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let floor = path.iter().next().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&floor)
            || path.iter().any(|part| part == "tests" || part == "fuzz")
        {
            continue;
        }
        let own = height(floor).unwrap_or_else(|| panic!("the architecture page lacks `{floor}`"));
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: String = code.lines().filter(|line| !line.trim().starts_with("//")).collect();
        let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
            Some(list) => list.split('}').next().unwrap().split(',').collect(),
            None => vec![rest],
        });
        for used in
            paths.map(|path| path.trim().split(|c: char| !c.is_alphanumeric()).next().unwrap())
        {
            assert!(height(used).is_some_and(|other| other <= own), "{path:?} uses `{used}`");
        }
        assert!(floor == "parallel" || !code.contains("mpi::"), "{path:?} calls MPI");
    }
}
