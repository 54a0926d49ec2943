//! Reads a column's numbers and their unit.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex_lite::Regex;
use toml::Value;

use super::cell::{Quantity, Unit};
use super::columns::Column;
use super::fault::{Fault, Parsed};
use super::heading::{is_scaled, words};
use super::layout::Table;
use super::split::Row;
use crate::input::text::{excerpt, pattern};
use crate::input::units::rounded;

/// A remedy lists no more lines than this.
const MOST_LISTED: usize = 50;

#[derive(Default)]
pub struct Numbers {
    pub values: Vec<f64>,
    /// Empty for bare numbers.
    pub unit: String,
    /// The line that gives the unit.
    pub line: usize,
    pub warning: Option<Fault>,
}

impl Numbers {
    /// As it stands in an input.
    pub fn written(&self, value: f64) -> Value {
        if self.unit.is_empty() { value.into() } else { format!("{value:?} {}", self.unit).into() }
    }
}

impl Table<'_> {
    /// Of these rows, in their unit, or in SI if they have several.
    pub fn numbers(&self, column: &Column, rows: &[&Row]) -> Parsed<Numbers> {
        let (scale, place) = (self.roles[column.role].scale, column.place);
        self.check_alignment(place)?;
        self.check_decimal_marks(place)?;
        let quantities = self.quantities(column, rows)?;
        let (above, warning) = self.unit_above(column)?;
        let beside = self.unit_column(column).filter(|_| self.declared_unit(column).is_none());
        let (mut units, mut cells) = (BTreeMap::from([("", above.clone())]), Vec::new());
        for (row, Quantity { value, unit: own, .. }) in rows.iter().zip(quantities) {
            let text = beside.filter(|_| own.is_empty()).map_or(own, |other| row.cell(other));
            if !units.contains_key(text) {
                let agrees = |unit: &Unit| {
                    above.as_ref().is_none_or(|above| above.size(scale) == unit.size(scale))
                };
                let unit = Unit::parse(text).filter(|unit| !own.is_empty() || agrees(unit));
                let fault = || {
                    row.fault(format!("`{}` is no unit, or not that of the heading", excerpt(text)))
                };
                units.insert(text, Some(unit.ok_or_else(|| self.ask_unit(column, fault(), ""))?));
            }
            cells.push((row, value, text));
        }
        // 0 is the same in any unit.
        let symbols = |text| units[text].as_ref().map_or("", |unit| &unit.symbols[..]);
        let first = cells.iter().find(|cell| !symbols(cell.2).is_empty());
        let text = first.map_or("", |cell| cell.2);
        let is_mixed = cells.iter().any(|cell| cell.1 != 0.0 && symbols(cell.2) != symbols(text));
        let unit = if is_mixed { scale.dimension.si } else { symbols(text) };
        let factors = BTreeMap::from_iter(units.iter().map(|(&text, own)| {
            match own {
                Some(own) if is_mixed => (
                    text,
                    scale
                        .factor(&own.symbols)
                        .ok()
                        .zip(scale.size())
                        .map(|(bare, size)| bare * size * own.multiplier),
                ),
                _ => (text, (!is_mixed).then_some(own.as_ref().map_or(1.0, |own| own.multiplier))),
            }
        }));
        let convert = |&(row, value, own): &(&&Row, f64, &str)| match factors[own] {
            Some(factor) if factor != 1.0 => Ok(rounded(value * factor)),
            None if value != 0.0 => {
                let complaint = format!(
                    "`{}` has no unit, or one unlike the other cells; use one unit",
                    excerpt(row.cell(place))
                );
                Err(self.ask_unit(column, row.fault(complaint), symbols(text)))
            }
            _ => Ok(value),
        };
        let values = cells.iter().map(convert).collect::<Parsed<_>>()?;
        if self.declared_unit(column).is_none() {
            self.refuse_stray_unit(column, unit.is_empty())?;
        }
        let top = self
            .units
            .as_ref()
            .filter(|units| !units.cell(place).is_empty())
            .or(self.header.as_ref());
        let line = first
            .filter(|_| !text.is_empty())
            .map(|cell| *cell.0)
            .or(top)
            .map_or(1, |row| row.line);
        Ok(Numbers { values, unit: unit.to_owned(), line, warning })
    }

    /// The same, in a unit that can be converted.
    pub fn measured(&self, column: &Column, rows: &[&Row]) -> Parsed<Numbers> {
        let (role, numbers) = (&self.roles[column.role], self.numbers(column, rows)?);
        match role.scale.factor(&numbers.unit) {
            Err(cause) if !numbers.unit.is_empty() => {
                let fault = Fault::new(Some(numbers.line), format!("the {} {cause}", role.name));
                Err(self.ask_unit(column, fault, ""))
            }
            _ => Ok(numbers),
        }
    }

    fn quantities<'r>(&self, column: &Column, rows: &[&'r Row]) -> Parsed<Vec<Quantity<'r>>> {
        static GROUPED: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"^-?\d{1,3}([,.'’ \x{a0}\x{202f}])\d{3}\b[^a-z]*$"));
        let read = |row: &&'r Row| Quantity::parse(row.cell(column.place));
        if let Some(all) = rows.iter().map(read).collect() {
            return Ok(all);
        }
        let spoilt = Vec::from_iter(rows.iter().filter(|row| read(row).is_none()));
        let (text, name) = (spoilt[0].cell(column.place), self.roles[column.role].name);
        let fault = spoilt[0].fault(match text {
            "" => format!("the {name} is missing"),
            _ => format!("the {name} `{}` is not a number", excerpt(text)),
        });
        if let Some(groups) =
            GROUPED.captures(text).filter(|_| self.declared.decimal_mark.is_none())
        {
            let is_comma = &groups[1] == "." || &groups[1] != "," && text.contains(',');
            let mark = if is_comma { "," } else { "." };
            return Err(fault.remedy(
                "if it has marks between the thousands",
                "decimal_mark",
                mark,
            ));
        } else if spoilt.len() > MOST_LISTED && !text.is_empty() {
            let marks = [&self.declared.missing[..], &[text.to_owned()]].concat();
            return Err(fault.remedy("if that stands for an empty cell", "missing", marks));
        }
        let lines = spoilt.iter().take(MOST_LISTED).map(|row| row.line);
        Err(fault.skipping("mend it or, to leave out each such row", lines))
    }

    pub fn declared_unit(&self, column: &Column) -> Option<&str> {
        self.declared.units.get(column.role).map(|unit| unit.trim()).filter(|unit| !unit.is_empty())
    }

    /// That of the input or else of the heading, with a warning if the one overrules the other.
    fn unit_above(&self, column: &Column) -> Parsed<(Option<Unit>, Option<Fault>)> {
        let (role, heading, shown) =
            (&self.roles[column.role], &column.heading, self.shown(column.place));
        let Some(text) = self.declared_unit(column) else {
            let Some(leftover) = &heading.leftover else { return Ok((heading.unit.clone(), None)) };
            let complaint = match role.scale.factor(leftover) {
                Err(cause) if leftover.chars().all(|c| !c.is_numeric() && c != '(') => {
                    format!("the {} {cause}", role.name)
                }
                _ => format!(
                    "{shown} does not give one unit with its factor, as `(1000 bbl/d)` does"
                ),
            };
            // In the oilfield M is a thousand, and elsewhere a million.
            let rest = leftover.strip_prefix('M').filter(|rest| role.scale.takes(rest));
            let likely = rest.map_or(String::new(), |rest| format!("1000 {rest}"));
            return Err(self.ask_unit(column, self.top().fault(complaint), &likely));
        };
        let bare = (text == "1").then(|| Unit { multiplier: 1.0, symbols: String::new() });
        let unknown = || Fault::new(None, format!("`{}` is not a known unit", excerpt(text)));
        let unit =
            bare.or(Unit::parse(text)).ok_or_else(|| self.ask_unit(column, unknown(), ""))?;
        let own = heading.unit.as_ref().filter(|own| {
            heading.leftover.is_none() && own.size(role.scale) != unit.size(role.scale)
        });
        let complaint = format!("{shown} is read in `{}`, as the input says", excerpt(text));
        Ok((Some(unit), own.map(|_| self.top().fault(complaint))))
    }

    /// A refusal that naming the unit would settle. The `likely` one may be empty.
    pub fn ask_unit(&self, column: &Column, fault: Fault, likely: &str) -> Fault {
        let role = &self.roles[column.role];
        let unit = match likely {
            _ if role.scale.size().is_none() => "1",
            "" => role.usual_unit,
            likely => likely,
        };
        let given = |k: usize| self.declared.units.get(k).map_or("", String::as_str);
        let is_alike = |k: usize| self.roles[k].scale.dimension == role.scale.dimension;
        let units = (0..self.roles.len()).map(|k| if is_alike(k) { unit } else { given(k) });
        let condition = format!("name the unit, or \"1\" for bare numbers: for {unit}");
        fault.remedy(&condition, "units", Vec::from_iter(units))
    }

    /// The column of units that follows this one, or else the only one that can be meant for it.
    fn unit_column(&self, column: &Column) -> Option<usize> {
        let (scale, is_bare) = (self.roles[column.role].scale, column.heading.unit.is_none());
        let fits = |place| {
            self.filled(place).take(1).flat_map(Unit::parse).any(|unit| scale.takes(&unit.symbols))
        };
        let has_role = |place| {
            let heading = self.column(column.role, place, column.basis).heading;
            place == column.place || self.roles.iter().any(|role| role.rank(&heading).is_some())
        };
        // That after another column of numbers may be that column's.
        let is_free =
            |place: usize| place == 0 || !self.holds_numbers(place - 1) || has_role(place - 1);
        let all = Vec::from_iter((0..self.width()).filter(|&place| self.holds_units(place)));
        let next = all.iter().find(|&&place| place == column.place + 1 && (is_bare || fits(place)));
        let free = Vec::from_iter(all.iter().filter(|&&place| fits(place) && is_free(place)));
        next.or(free.first().copied().filter(|_| free.len() == 1)).copied()
    }

    /// Refuses a column if a title or a comment may give it a factor, or they or another column may
    /// give bare numbers a unit.
    fn refuse_stray_unit(&self, column: &Column, is_bare: bool) -> Parsed<()> {
        static FACTOR: LazyLock<Regex> = LazyLock::new(|| {
            pattern(r"(?i)(?:^|\W)[x×*] ?10(?:00|[\^⁻³⁶])|in (?:thousands|millions)")
        });
        static UNIT: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"(?:^|\b[Ii]n |[:=,;\t(\[#])[\s\x22]*([A-Za-zµμ][\w/^²³]+)"));
        let scale = self.roles[column.role].scale;
        let matters = |unit: &&str| {
            is_bare
                && !["in", "at"].contains(unit)
                && scale.factor(unit).is_ok_and(|factor| factor != 1.0)
        };
        let refuse = |line, source: String, likely: Option<&str>| {
            let complaint = format!("{source} may give the unit of {}", self.shown(column.place));
            Err(self.ask_unit(column, Fault::new(Some(line), complaint), likely.unwrap_or("")))
        };
        for (line, text) in &self.remarks {
            let unit = UNIT
                .captures_iter(text)
                .flat_map(|found| found.get(1))
                .map(|unit| unit.as_str())
                .find(matters);
            if unit.is_some() || FACTOR.is_match(text) {
                return refuse(*line, format!("`{}`", excerpt(text)), unit);
            }
        }
        for place in (0..self.width()).filter(|_| scale.size().is_some()) {
            let (first, heading) = (self.filled(place).next(), words(self.heading(place)));
            // `Depth unit` is another column's.
            let is_own = ["", "unit", "units", "uom"].contains(&&heading[..])
                || heading.ends_with("unit") && self.roles[column.role].topic.is_match(&heading);
            let is_unknown = !heading.is_empty() && first.is_some() && !self.holds_units(place);
            let is_unknown = is_unknown && (is_bare || first.is_some_and(is_scaled));
            if is_own && (is_unknown || first.filter(matters).is_some()) {
                return refuse(self.top().line, self.shown(place), first.filter(matters));
            }
        }
        Ok(())
    }
}
