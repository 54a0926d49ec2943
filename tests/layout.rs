//! Each floor of `src/` uses only the floors below it, and no files import each other in a circle.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// Such as `["solver", "grid"]`.
type Module = Vec<String>;

/// The first column of the table in the architecture page, from the top floor down.
fn floors() -> Vec<&'static str> {
    let page = include_str!("../docs/architecture.md");
    let table = page.lines().skip_while(|line| !line.starts_with("| `src/`")).skip(2);
    table.map_while(|row| row.strip_prefix("| `")?.split(['/', '.']).next()).collect()
}

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// Each module's code, without its comments and tests.
fn modules() -> BTreeMap<Module, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let module = |file: PathBuf| {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
        let name = Module::from_iter(parts.filter(|part| part != "mod"));
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines = code.lines().filter(|line| !line.trim().starts_with("//"));
        let is_exempt = |part: &String| ["lib", "main", "tests", "fuzz"].contains(&part.as_str());
        (!name.iter().any(is_exempt)).then(|| (name, Vec::from_iter(lines).join(" ")))
    };
    files(&root).into_iter().filter_map(module).collect()
}

/// Every path in some code, with `a::{b, c}` spelt out.
fn paths(code: &str) -> Vec<String> {
    let (mut found, mut prefixes) = (Vec::new(), vec![String::new()]);
    let is_separator = |letter: char| !(letter.is_alphanumeric() || "_:".contains(letter));
    for piece in code.split_inclusive(is_separator) {
        let path = prefixes.last().unwrap().clone() + piece.trim_end_matches(is_separator);
        if piece.ends_with("::{") {
            prefixes.push(path);
            continue;
        } else if piece.ends_with('}') && prefixes.len() > 1 {
            prefixes.pop();
        }
        found.extend((path.contains("::") && !path.ends_with("::")).then_some(path));
    }
    found
}

/// The other modules that each one names.
fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let modules = modules();
    let resolve = |own: &Module, path: &str| {
        let mut module = own.clone();
        for part in path.split("::") {
            match part {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => (),
                _ if modules.contains_key(&[&module[..], &[part.to_owned()]].concat()) => {
                    module.push(part.to_owned());
                }
                _ => break,
            }
        }
        (module != *own).then_some(module)
    };
    let used = |own, code| paths(code).iter().filter_map(|path| resolve(own, path)).collect();
    modules.iter().map(|(own, code)| (own.clone(), used(own, code))).collect()
}

#[test]
fn no_import_runs_upwards() {
    let floors = floors();
    let depth = |module: &Module| floors.iter().position(|floor| module.first().unwrap() == floor);
    for (module, used) in imports() {
        let own = depth(&module).unwrap_or_else(|| panic!("the architecture lacks {module:?}"));
        for other in used {
            assert!(!other.is_empty() && depth(&other) >= Some(own), "{module:?} uses {other:?}");
        }
    }
}

#[test]
fn only_one_floor_calls_mpi() {
    for (module, code) in modules() {
        assert!(module[0] == "parallel" || !code.contains("mpi::"), "{module:?} calls MPI");
    }
}

#[test]
fn no_imports_run_in_a_circle() {
    let imports = imports();
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 2 * imports.len());
    let is_in_a_circle = |start: &&Module| {
        let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(&imports[*start]));
        while let Some(module) = next.pop() {
            next.extend(imports.get(module).filter(|_| seen.insert(module)).into_iter().flatten());
        }
        seen.contains(start)
    };
    let circling = Vec::from_iter(imports.keys().filter(is_in_a_circle).map(|name| name.join("/")));
    assert!(circling.is_empty(), "these import each other: {circling:?}");
}
