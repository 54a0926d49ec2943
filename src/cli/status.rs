//! `beamfrac status`: what is finished, running, interrupted, failed and missing.

use std::ops::RangeInclusive;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::terminal::print;
use crate::error::Result;
use crate::run::status::{Listing, Run, State, survey};

/// The table names so many runs or gaps of each state, and counts the rest.
const MOST_NAMED: usize = 10;

pub fn status(top: &Path, as_json: bool) -> Result<()> {
    let listings = survey(top)?;
    print(&if as_json {
        format!("{:#}\n", for_programs(&listings))
    } else {
        for_people(top, &listings)
    })
}

fn total(listings: &[Listing], state: State) -> u64 {
    listings.iter().map(|listing| listing.count(state)).fold(0, u64::saturating_add)
}

fn for_programs(listings: &[Listing]) -> Value {
    let with_counts = |listings: &[Listing], rest: Vec<(&str, Value)>| {
        let counts = State::ALL.map(|state| (state.name(), total(listings, state).into()));
        let entries = counts.into_iter().chain(rest).map(|(key, value)| (key.to_owned(), value));
        Value::Object(entries.collect::<Map<_, _>>())
    };
    let run = |Run { folder, seed, state, stop, steps, beams, message }: &Run| {
        json!({
            "folder": folder.to_string_lossy(), "seed": seed, "state": state.name(), "stop": stop,
            "steps": steps, "beams": beams, "message": message,
        })
    };
    let listing = |listing: &Listing| {
        let gaps = listing.missing_seeds.iter().map(|seeds| json!([seeds.start(), seeds.end()]));
        let rest = vec![
            ("folder", listing.folder.to_string_lossy().into()),
            ("missing_seeds", gaps.collect()),
            ("runs", listing.runs.iter().map(run).collect()),
        ];
        with_counts(std::slice::from_ref(listing), rest)
    };
    with_counts(listings, vec![("folders", listings.iter().map(listing).collect())])
}

fn for_people(top: &Path, listings: &[Listing]) -> String {
    let short = |folder: &Path| {
        let inner = folder.strip_prefix(top).ok().filter(|inner| !inner.as_os_str().is_empty());
        inner.unwrap_or(folder).display().to_string()
    };
    let row = |cell: &dyn Fn(State) -> String, name: &str| {
        let cells = State::ALL.map(|state| format!("{:>1$}  ", cell(state), state.name().len()));
        format!("{}{name}\n", cells.concat())
    };
    let mut text = row(&|state| state.name().to_owned(), "folder");
    for listing in listings {
        text += &row(&|state| listing.count(state).to_string(), &short(&listing.folder));
    }
    if listings.len() > 1 {
        text += &row(&|state| total(listings, state).to_string(), "in all");
    }

    let describe = |run: &Run| match (&run.message, run.state) {
        (Some(message), _) => format!("{}: {message}", short(&run.folder)),
        (None, State::Missing) => format!("{}: it has no record", short(&run.folder)),
        _ => format!("{}: {} beams after {} saved steps", short(&run.folder), run.beams, run.steps),
    };
    let gaps = |listing: &Listing| {
        let listed = at_most_some(listing.missing_seeds.iter().map(spell).collect()).join(", ");
        (!listed.is_empty()).then(|| format!("{}: seeds {listed}", short(&listing.folder)))
    };
    for state in State::ALL.into_iter().filter(|&state| state != State::Finished) {
        let runs =
            listings.iter().flat_map(|listing| &listing.runs).filter(|run| run.state == state);
        let absent = listings.iter().filter(|_| state == State::Missing).filter_map(gaps);
        let lines = at_most_some(runs.map(describe).chain(absent).collect());
        if !lines.is_empty() {
            text += &format!("\n{}\n  {}\n", state.name(), lines.join("\n  "));
        }
    }
    text
}

fn spell(seeds: &RangeInclusive<u64>) -> String {
    match seeds.clone().into_inner() {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}-{last}"),
    }
}

fn at_most_some(mut texts: Vec<String>) -> Vec<String> {
    if texts.len() > MOST_NAMED {
        let rest = texts.drain(MOST_NAMED..).count();
        texts.push(format!("and {rest} more, which `--json` lists"));
    }
    texts
}
