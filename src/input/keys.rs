//! The name of every key that an input may hold.

/// Where a property's values are, and how they are written there.
pub const OF_SAMPLES: &[&str] = &["file", "column"];
pub const PROPERTY: &[&str] =
    &["distribution", "mean", "exponent", "shape", "sigma", "file", "column"];
const ROCK: &[&str] = &[
    "young_modulus",
    "poisson_ratio",
    "spacing",
    "thickness",
    "toughness",
    "shear_modulus",
    "beam_length",
    "beam_width",
    "permeability",
    "viscosity",
    "biot_coefficient",
    "biot_modulus",
];
const SECTIONS: &[(&str, &[&str])] = &[
    ("lattice", &["size", "boundary"]),
    ("beams", &["a", "b", "c"]),
    ("rock", ROCK),
    ("crack", &["length", "beams", "dry", "joints"]),
    ("stress", &["xx", "yy"]),
    ("growth", &["rule", "eta", "candidates", "compression"]),
    (
        "injection",
        &["rate", "schedule", "storage", "stepping", "longest_step", "dt", "dt_growth", "well"],
    ),
    (
        "flow",
        &[
            "viscosity",
            "least_aperture",
            "shortest_step",
            "tolerance",
            "dt_growth",
            "biot",
            "storage",
        ],
    ),
    ("strength", PROPERTY),
    ("stiffness", PROPERTY),
    ("permeability", PROPERTY),
    ("stop", &["beams", "steps", "time"]),
    ("solver", &["preconditioner", "tolerance", "bulk", "max_iterations", "factor_megabytes"]),
    ("output", &["fields", "fields_interval", "checkpoint_seconds"]),
];

pub fn all() -> impl Iterator<Item = String> {
    let dotted = SECTIONS
        .iter()
        .flat_map(|(section, names)| names.iter().map(move |name| format!("{section}.{name}")));
    ["model", "seed"].map(String::from).into_iter().chain(dotted)
}

pub fn is_key(name: &str) -> bool {
    all().any(|known| known == name)
}

pub fn is_section(name: &str) -> bool {
    SECTIONS.iter().any(|(section, _)| *section == name)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::input::Input;

    /// The (key, default) of each row in the manual's tables.
    fn documented() -> Vec<(String, &'static str)> {
        let rows = include_str!("../../docs/input.md").lines().filter_map(|line| {
            let mut cells = line.strip_prefix("| `")?.split('|');
            Some((cells.next()?.trim().trim_end_matches('`'), cells.next()?.trim()))
        });
        let expand = |(key, default): (&str, &'static str)| match key.strip_prefix("PROPERTY") {
            Some(name) => ["strength", "stiffness", "permeability"]
                .map(|p| (format!("{p}{name}"), default))
                .to_vec(),
            None => vec![(key.to_owned(), default)],
        };
        rows.flat_map(expand).collect()
    }

    #[test]
    fn the_manual_lists_every_key_with_its_default() {
        let listed: BTreeSet<_> = documented().into_iter().map(|(key, _)| key).collect();
        assert_eq!(listed, all().collect());
        let input =
            Input::of(&["model=impermeable", "lattice.size=8", "injection.rate=1"]).unwrap();
        let resolved = toml::Value::from(input.resolved);
        for (key, default) in
            documented().into_iter().filter(|(_, default)| !default.starts_with("required"))
        {
            let actual = key.split('.').try_fold(&resolved, |table, name| table.get(name));
            let stated =
                default.strip_prefix('`').and_then(|rest| rest.split('`').next()?.parse().ok());
            assert_eq!(actual, stated.as_ref(), "{key}");
        }
    }
}
