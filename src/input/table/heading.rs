//! The grammar of a heading: a name, a unit, or both, with nothing left over.

use std::fmt::Display;

use itertools::Itertools;
use regex_lite::Regex;

use super::cell::{Unit, is_dash};
use crate::input::text::{pattern, regex};
use crate::input::units::Scale;

/// What a column may stand for. The patterns are matched against a heading's name.
pub struct Role {
    pub name: &'static str,
    pub scale: Scale,
    /// For messages.
    pub usual_unit: &'static str,
    /// Whole names, the plainest first. The last is the most general.
    names: Vec<Regex>,
    /// A word of a name that is about this quantity, though it may not be the quantity itself.
    pub topic: Regex,
    /// A word that makes it another quantity.
    pub other: Regex,
}

impl Role {
    pub fn new(
        (name, scale, usual_unit): (&'static str, Scale, &'static str),
        names: &[impl Display],
        [topic, other]: [&str; 2],
    ) -> Self {
        let names = names.iter().map(|name| pattern(&format!("^(?:{name})$"))).collect();
        Self { name, scale, usual_unit, names, topic: pattern(topic), other: pattern(other) }
    }

    /// A pattern for names that consist of one of the `nouns` and any more of them or of the
    /// `qualifiers`. The words may be written as one.
    pub fn phrase(nouns: &str, qualifiers: &str) -> String {
        let word = format!("(?:{nouns}|{qualifiers})");
        format!("(?:{word} ?)*(?:{nouns})(?: ?{word})*")
    }

    /// How plainly a heading names this role, from 0 on. A unit alone is a general name.
    pub fn rank(&self, heading: &Heading) -> Option<usize> {
        let rank = match &heading.name[..] {
            "" => self.fits(heading).then_some(self.general_rank()),
            // `Pump` is a rate only by its unit.
            name if !self.fits(heading) && !self.topic.is_match(name) => None,
            name => self.names.iter().position(|pattern| pattern.is_match(name)),
        };
        // One with a wrong unit comes last, to be refused for that unit.
        let is_wrong =
            (heading.unit.is_some() || heading.leftover.is_some()) && !self.fits(heading);
        Some(rank? + if is_wrong { self.names.len() } else { 0 })
    }

    /// Whether every word of a name is known, whatever the unit.
    pub fn knows(&self, name: &str) -> bool {
        self.names.iter().any(|pattern| pattern.is_match(name))
    }

    pub fn general_rank(&self) -> usize {
        self.names.len() - 1
    }

    pub fn fits(&self, heading: &Heading) -> bool {
        heading.unit.as_ref().is_some_and(|unit| self.scale.takes(&unit.symbols))
    }
}

#[derive(Clone, Default)]
pub struct Heading {
    /// Words in lower case, with one space between them.
    pub name: String,
    pub unit: Option<Unit>,
    /// What stands in a unit's place and is none, a second unit, or a factor apart from the unit.
    pub leftover: Option<String>,
}

/// A factor or a function. In `k ×1000 (mD)` it could multiply the quantity or the unit.
pub fn is_scaled(text: &str) -> bool {
    const FUNCTION: &str = r"(?:^|[^a-z])(?:log(?:10)?|ln|lg|sqrt)(?:[^a-z]|k|$)";
    const DIGITS: &str = r"[x×*/]\s*10|\b10+\b|10[-^⁻²³⁴-⁹]|\de[-+]?\d|000|%";
    const WORD: &str = r"hundred|thousand|[mb]illion|\b(?:half|double|ten(?:th)?s|kilo|mega)\b";
    regex!(format!("(?i){FUNCTION}|{DIGITS}|{WORD}")).is_match(&text.replace('_', " "))
}

impl Heading {
    /// As in `Rate (L/min)`, `rate_L_per_min`, `t / h`, `Time in min` or `Minutes`. The scale
    /// tells a unit of one letter from an index.
    pub fn parse(text: &str, scale: Scale) -> Self {
        let brackets = regex!(r"[(\[{（［【]((?:[^()\[\]{}（）［］【】]|\([^()]*\))*)[)\]}）］】]");
        let outside = brackets.replace_all(text, " ");
        let (mut units, mut remarks) = (Vec::new(), Vec::new());
        let inside = brackets.captures_iter(text).flat_map(|found| found.get(1));
        for part in inside.flat_map(|inner| inner.as_str().split(", ")).map(str::trim) {
            match Unit::parse(part.strip_prefix("in ").unwrap_or(part)) {
                Some(unit) => units.push(unit),
                None if ["", "1"].contains(&part) || is_dash(part) => (),
                None => remarks.push(part),
            }
        }
        // In `Flow meter (L/min)` the meter is no unit.
        let is_meant = |(_, tail): &(&str, Unit)| units.is_empty() || scale.takes(&tail.symbols);
        let (name, tail) = split_unit(outside.trim(), scale).filter(is_meant).unzip();
        let name = name.unwrap_or(&outside);
        units.extend(tail);
        let (unit, remarks) = (units.first().cloned(), remarks.join(" "));
        let whole = format!("{name} {remarks}");
        let has_two = !units.iter().map(|unit| unit.size(scale)).all_equal();
        let leftover = if is_scaled(&whole) || has_two {
            Some(text.to_owned())
        } else {
            (unit.is_none() && !remarks.is_empty()).then_some(remarks)
        };
        // Beside a unit, a remark in brackets belongs to the name.
        Self { name: words(if unit.is_some() { &whole } else { name }), unit, leftover }
    }
}

/// Cuts off the longest end that is a unit.
fn split_unit(text: &str, scale: Scale) -> Option<(&str, Unit)> {
    const GAPS: [char; 9] = [' ', '\u{a0}', '\n', '_', '/', ',', ':', '-', '.'];
    let starts = text.char_indices().filter(|&(start, next)| {
        let is_hump = next.is_uppercase() && text[..start].ends_with(char::is_lowercase);
        next.is_alphanumeric()
            && (start == 0 || text[..start].ends_with(GAPS) || is_hump && text.len() > start + 2)
    });
    let cut = |(start, _): (usize, char)| {
        let (name, tail) = text.split_at(start);
        let units = [" ", "/"].map(|gap| Unit::parse(&tail.replace('_', gap)));
        let mut units = units.into_iter().flatten();
        let is_long = start > 0 && tail.len() > 1 && !tail.starts_with("in ") || tail.contains('/');
        let fitting = units.clone().find(|unit| scale.takes(&unit.symbols));
        let name = name.trim_end_matches(GAPS);
        let name = name.strip_suffix(" in").or(name.strip_suffix("_in")).unwrap_or(name);
        Some((name, fitting.or(units.next().filter(|_| is_long))?))
    };
    // Alone, `a` is the first column, and not the year.
    starts.take(20).find_map(cut).filter(|_| text != "a")
}

/// `FlowRate_2` has the words `flow rate 2`.
pub fn words(text: &str) -> String {
    let characters = Vec::from_iter(text.chars());
    let runs = characters.chunk_by(|a, b| {
        a.is_numeric() && b.is_numeric()
            || a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase())
    });
    runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter).join(" ").to_lowercase()
}
