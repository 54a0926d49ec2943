//! `beamfrac example`: the files of `inputs/`, built into the program.

use crate::error::{Error, Result};

/// (name, text), listed by `build.rs`.
const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

pub fn example(name: Option<&str>) -> Result<()> {
    let Some(name) = name else {
        // The first line of each file is its title.
        let title =
            |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
        let lines = EXAMPLES.iter().map(|(name, text)| format!("{name:24}{}\n", title(text)));
        return super::print(&lines.collect::<String>());
    };
    match EXAMPLES.iter().find(|(known, _)| *known == name.trim_end_matches(".toml")) {
        Some((_, text)) => super::print(text),
        None => {
            let names: Vec<_> = EXAMPLES.iter().map(|(name, _)| *name).collect();
            Err(Error::Input(format!(
                "there is no example `{name}`; choose from {}",
                names.join(", ")
            )))
        }
    }
}
