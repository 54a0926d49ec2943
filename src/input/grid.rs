//! `--vary`: one input for every combination of some keys' values.

use std::path::Path;
use std::str::FromStr;

use rustc_hash::FxHashMap;

use super::text::excerpt;
use super::{Input, read};
use crate::error::{Error, Result};
use crate::parallel::Group;

/// Every rank holds all their inputs.
const MOST_COMBINATIONS: usize = 100_000;

/// One `--vary` argument.
#[derive(Clone, Debug, PartialEq)]
pub struct Variation {
    key: String,
    /// As they were typed.
    values: Vec<String>,
}

pub struct Combination {
    /// Each varied key, with its value as it was typed.
    pub values: Vec<(String, String)>,
    pub input: Input,
}

impl FromStr for Variation {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let (key, list) =
            text.split_once('=').ok_or("expected KEY=VALUES, as in lattice.size=64,128,256")?;
        let (mut depth, mut quote) = (0, None);
        // A comma in a list or in a string belongs to its value.
        let mut before = ',';
        let divides = |next: char| {
            match (quote, next) {
                (Some(open), _) if next == open => quote = None,
                (None, '"' | '\'') if matches!(before, ',' | '[' | ' ') => quote = Some(next),
                (None, '[') => depth += 1,
                (None, ']') => depth -= 1,
                _ => (),
            }
            before = next;
            next == ',' && depth == 0 && quote.is_none()
        };
        let values: Vec<_> = list.split(divides).map(|value| value.trim().to_owned()).collect();
        match key.trim().to_lowercase() {
            key if key == "seed" => Err("the seeds come from --seeds"),
            _ if values.iter().any(String::is_empty) => {
                Err("a value is missing; put commas between the values, and no spaces")
            }
            key => Ok(Self { key, values }),
        }
    }
}

impl Combination {
    /// The last key varies fastest. Without variations there is one. Collective.
    ///
    /// The warnings and notes of all go to the first, each once.
    pub fn all(
        group: &Group,
        file: &Path,
        settings: &[String],
        variations: &[Variation],
    ) -> Result<Vec<Self>> {
        check(settings, variations)?;
        let text = read(group, file)?;
        let grid = variations.iter().fold(vec![Vec::new()], |grid, Variation { key, values }| {
            let extend = |start: Vec<_>| {
                values
                    .iter()
                    .map(move |value| [&start[..], &[(key.clone(), value.clone())]].concat())
            };
            grid.into_iter().flat_map(extend).collect()
        });
        let (mut all, mut labels) = (Vec::<Self>::new(), FxHashMap::default());
        let (mut warnings, mut notes) = (Vec::new(), Vec::new());
        for values in grid {
            let mut input = Input::parse_varied(group, file, &text, settings, &values)
                .map_err(|error| blame(&values, error))?;
            add_new(&mut notes, input.notes.drain(..));
            add_new(&mut warnings, input.warnings.drain(..));
            // The identity spells the lattice's keys in one way.
            let mut keys = input.resolved.clone();
            keys.insert("lattice".into(), input.identity.clone().into());
            if let Some(first) = labels.get(&keys.to_string()) {
                let own = label(&values);
                warnings.push(format!("{own} is left out, since it is the same input as {first}"));
            } else {
                labels.insert(keys.to_string(), label(&values));
                all.push(Self { values, input });
            }
        }
        (all[0].input.warnings, all[0].input.notes) = (warnings, notes);
        Ok(all)
    }

    /// Empty if nothing varies.
    pub fn label(&self) -> String {
        label(&self.values)
    }

    /// Makes an error say which combination it is about.
    pub fn blame<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| blame(&self.values, error))
    }
}

fn label(values: &[(String, String)]) -> String {
    let settings = values.iter().map(|(key, value)| excerpt(&format!("{key}={value}")));
    settings.collect::<Vec<_>>().join(" ")
}

fn blame(values: &[(String, String)], error: Error) -> Error {
    match error {
        Error::Input(fault) if !values.is_empty() => {
            Error::Input(format!("with {}: {fault}", label(values)))
        }
        other => other,
    }
}

fn add_new(all: &mut Vec<String>, texts: impl Iterator<Item = String>) {
    for text in texts {
        if !all.contains(&text) {
            all.push(text);
        }
    }
}

fn check(settings: &[String], variations: &[Variation]) -> Result<()> {
    let set = settings.iter().filter_map(|setting| setting.split_once('='));
    let mut keys: Vec<_> = set.map(|(key, _)| key.trim().to_lowercase()).collect();
    let mut count = 1_usize;
    for Variation { key, values } in variations {
        if keys.contains(key) {
            return Err(Error::Input(format!(
                "--vary: `{}` is also in another `--vary` or `--set`; give all its values in one \
                 `--vary`",
                excerpt(key)
            )));
        }
        keys.push(key.clone());
        count = count.saturating_mul(values.len());
    }
    if count > MOST_COMBINATIONS {
        return Err(Error::Input(format!(
            "--vary: there are more than {MOST_COMBINATIONS} combinations; run them in parts"
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_divide_only_outside_lists_and_strings() {
        for (list, expected) in [
            ("64, 128,256", &["64", "128", "256"][..]),
            ("-0.7,-0.5", &["-0.7", "-0.5"]),
            ("[8,16],32,[[1,2],[3,4]]", &["[8,16]", "32", "[[1,2],[3,4]]"]),
            (r#""a,b.csv",'c,].csv',it's.csv,d"#, &[r#""a,b.csv""#, "'c,].csv'", "it's.csv", "d"]),
        ] {
            let variation: Variation = format!(" Some.Key ={list}").parse().expect("it is valid");
            assert_eq!(variation.key, "some.key");
            assert_eq!(variation.values, expected);
        }
        for wrong in ["lattice.size", "lattice.size=", "lattice.size=64,", "seed=1,2"] {
            assert!(wrong.parse::<Variation>().is_err(), "{wrong}");
        }
    }
}
