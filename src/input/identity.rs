//! What makes two runs the same: the keys that fix the crack, in one spelling.

use toml::{Table, Value};

/// These may change between starts, since they do not change the crack.
const FREE_SECTIONS: [&str; 3] = ["stop", "solver", "output"];

/// The keys whose defaults the first release spelt out. Any other is left out while it has its
/// default, so adding a key changes the identity of no run that does not use it.
const ALWAYS_SPELT: [&str; 19] = [
    "seed",
    "lattice.boundary",
    "beams.a",
    "beams.b",
    "beams.c",
    "crack.length",
    "growth.rule",
    "growth.eta",
    "growth.candidates",
    "growth.compression",
    "injection.stepping",
    "injection.dt",
    "injection.dt_growth",
    "strength.distribution",
    "strength.mean",
    "stiffness.distribution",
    "stiffness.mean",
    "permeability.distribution",
    "permeability.mean",
];

/// By dotted key, as `defaults` is. A file counts by its values, and not here by its path.
pub fn of(resolved: &Table, defaults: &Table) -> Table {
    let mut keys = Table::new();
    for (section, value) in
        resolved.iter().filter(|(name, _)| !FREE_SECTIONS.contains(&name.as_str()))
    {
        let Value::Table(table) = value else {
            keys.insert(section.clone(), value.clone());
            continue;
        };
        for (name, value) in table.iter().filter(|(name, _)| *name != "file") {
            // `[40, 40]` and `40` are the same size.
            let value = match value.as_array().map(Vec::as_slice) {
                Some([x, y]) if x == y => x,
                _ => value,
            };
            keys.insert(format!("{section}.{name}"), value.clone());
        }
    }
    keys.retain(|key, value| ALWAYS_SPELT.contains(&key) || defaults.get(key) != Some(value));
    keys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_key_counts_only_once_it_leaves_its_default() {
        let defaults = toml::toml! { "seed" = 1 "injection.storage" = 0.0 };
        let identity = |storage: &str| {
            of(&format!("seed = 1\n[injection]\nrate = 2.0\n{storage}").parse().unwrap(), &defaults)
        };
        assert_eq!(identity(""), toml::toml! { "seed" = 1 "injection.rate" = 2.0 });
        assert_eq!(identity("storage = 0.0"), identity(""));
        assert_ne!(identity("storage = 0.5"), identity(""));
    }
}
