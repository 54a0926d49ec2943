//! Reads a column's numbers and their unit.

use std::collections::BTreeMap;

use itertools::{Itertools, izip};

use super::cell::{Quantity, Unit};
use super::columns::{Basis, Column};
use super::fault::{Fault, Parsed};
use super::heading::{is_scaled, words};
use super::layout::Table;
use super::split::Row;
use crate::input::text::{excerpt, regex};
use crate::input::units::{is_unit, rounded};

/// A remedy lists no more lines than this.
const MOST_LISTED: usize = 50;

pub struct Numbers {
    /// The column's.
    pub place: usize,
    pub values: Vec<f64>,
    /// Empty for bare numbers.
    pub unit: String,
    /// The line that gives the unit.
    pub line: usize,
}

impl Table<'_> {
    /// Of these rows, in their unit, or in SI if they have several.
    pub fn numbers(&self, column: &Column, rows: &[&Row]) -> Parsed<Numbers> {
        let (scale, place) = (self.roles[column.role].scale, column.place);
        self.check_alignment(place)?;
        self.check_decimal_marks(place)?;
        let quantities = self.quantities(column, rows)?;
        let units = self.cell_units(column, rows, &quantities)?;
        let named = units.iter().position(|unit| !unit.symbols.is_empty());
        let first = named.map_or("", |index| &units[index].symbols);
        // 0 is the same in any unit.
        let is_mixed = izip!(&quantities, &units)
            .any(|(quantity, unit)| quantity.value != 0.0 && unit.symbols != first);
        let mut values = Vec::new();
        for (row, &Quantity { value, .. }, unit) in izip!(rows, &quantities, &units) {
            let in_si = || Some(unit.size(scale)? * scale.size()?);
            let factor = if is_mixed && value != 0.0 { in_si() } else { Some(unit.multiplier) };
            let Some(factor) = factor else {
                let complaint = "has no unit, or one unlike the other cells; use one unit";
                let fault = row.fault(format!("`{}` {complaint}", excerpt(row.cell(place))));
                return Err(self.ask_unit(column, fault, first));
            };
            values.push(if factor == 1.0 { value } else { rounded(value * factor) });
        }
        if self.declared_unit(column).is_none() {
            self.refuse_stray_unit(column, first.is_empty())?;
        }
        let above = self.units.as_ref().filter(|units| !units.cell(place).is_empty());
        let own = named.filter(|_| column.heading.unit.is_none()).map(|index| rows[index]);
        let line = above.or(own).unwrap_or(self.top()).line;
        let unit = if is_mixed { scale.dimension.si } else { first };
        Ok(Numbers { place, values, unit: unit.to_owned(), line })
    }

    /// Each cell's own unit, or else that beside it, or else that above it.
    fn cell_units(&self, column: &Column, rows: &[&Row], cells: &[Quantity]) -> Parsed<Vec<Unit>> {
        let (scale, above) = (self.roles[column.role].scale, self.unit_above(column)?);
        let beside = self.unit_column(column).filter(|_| self.declared_unit(column).is_none());
        let agrees = |own: &Unit| above.iter().all(|above| above.size(scale) == own.size(scale));
        let bare = Unit::plain(String::new());
        let mut known = BTreeMap::from([("", Some(above.clone().unwrap_or(bare)))]);
        let mut units = Vec::new();
        for (row, &Quantity { unit: own, .. }) in rows.iter().zip(cells) {
            let text = beside.filter(|_| own.is_empty()).map_or(own, |other| row.cell(other));
            let read =
                || Unit::parse_or_factor(text).filter(|unit| !own.is_empty() || agrees(unit));
            let Some(unit) = known.entry(text).or_insert_with(read) else {
                let complaint =
                    format!("`{}` is no unit, or not that of the heading", excerpt(text));
                return Err(self.ask_unit(column, row.fault(complaint), ""));
            };
            units.push(unit.clone());
        }
        Ok(units)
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
        let groups = regex!(r"^-?\d{1,3}([,.'’ \x{a0}\x{202f}])\d{3}\b[^a-z]*$").captures(text);
        if let Some(groups) = groups.filter(|_| self.declared.decimal_mark.is_none()) {
            let is_comma = &groups[1] == "." || &groups[1] != "," && text.contains(',');
            let mark = if is_comma { "," } else { "." };
            return Err(fault.remedy("if it has marks between thousands", "decimal_mark", mark));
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
    fn unit_above(&self, column: &Column) -> Parsed<Option<Unit>> {
        let (role, heading, shown) =
            (&self.roles[column.role], &column.heading, self.shown(column.place));
        let Some(text) = self.declared_unit(column) else {
            let Some(leftover) = &heading.leftover else { return Ok(heading.unit.clone()) };
            let is_word = !leftover.contains(|c: char| c.is_numeric() || c == '(');
            let complaint = match role.scale.factor(leftover) {
                Err(cause) if is_word => format!("the {} {cause}", role.name),
                _ => format!("{shown} is not one unit with its factor, as `(1000 bbl/d)` is"),
            };
            // In the oilfield M is a thousand, and elsewhere a million.
            let rest = leftover.strip_prefix('M').filter(|rest| role.scale.takes(rest));
            let likely = rest.map_or(String::new(), |rest| format!("1000 {rest}"));
            return Err(self.ask_unit(column, self.top().fault(complaint), &likely));
        };
        let bare = (text == "1").then(|| Unit::plain(String::new()));
        let Some(unit) = bare.or(Unit::parse_or_factor(text)) else {
            let fault = Fault::new(None, format!("`{}` is not a known unit", excerpt(text)));
            return Err(self.ask_unit(column, fault, ""));
        };
        let differs = |own: &Unit| own.size(role.scale) != unit.size(role.scale);
        if heading.leftover.is_none() && heading.unit.as_ref().is_some_and(differs) {
            let complaint = format!("{shown} is read in `{}`, as the input says", excerpt(text));
            self.warn(self.top().fault(complaint));
        }
        Ok(Some(unit))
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
        fault.remedy(&condition, "units", units.collect_vec())
    }

    /// Refuses bare numbers under a word that may be their unit. A unit stands after the quantity's
    /// name, so an unknown word before it is a label, as in `BH rate` but not in `Daily rate`.
    pub fn refuse_unknown_unit(&self, column: &Column) -> Parsed<()> {
        let (role, name) = (&self.roles[column.role], &column.heading.name);
        let is_last = name.rsplit(' ').take(1).any(|word| role.topic.is_match(word));
        let may_be_unit = |word: &str| word.len() > 2 && (word.ends_with("ly") || is_unit(word));
        let is_settled = column.basis == Basis::Name || self.declared_unit(column).is_some();
        if is_settled || role.scale.size().is_none() || is_last && !name.split(' ').any(may_be_unit)
        {
            return Ok(());
        }
        let complaint = format!("{} has an unknown word, and no unit", self.shown(column.place));
        Err(self.ask_unit(column, self.top().fault(complaint), ""))
    }

    /// The column of units that follows this one, or else the only one that can be meant for it.
    fn unit_column(&self, column: &Column) -> Option<usize> {
        let (scale, is_bare) = (self.roles[column.role].scale, column.heading.unit.is_none());
        let fits = |at| Unit::parse(self.first(at)).is_some_and(|unit| scale.takes(&unit.symbols));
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
        let factor =
            regex!(r"(?i)(?:^|\W)[x×*] ?10(?:00|[\^⁻³⁶])|(?:in |[,;\t])(?:thousand|million)s");
        let unit = regex!(r"(?:^|\b[Ii]n |[:=,;\t(\[#])[\s\x22]*([A-Za-zµμ][\w/^²³]+)");
        let scale = self.roles[column.role].scale;
        let differs = |unit: &str| scale.factor(unit).is_ok_and(|factor| factor != 1.0);
        let matters = |unit: &str| is_bare && !["in", "at"].contains(&unit) && differs(unit);
        let refuse = |line, source: String, likely: &str| {
            let complaint = format!("{source} may give the unit of {}", self.shown(column.place));
            Err(self.ask_unit(column, Fault::new(Some(line), complaint), likely))
        };
        for (line, text) in &self.remarks {
            let mut units = unit.captures_iter(text).map(|found| found.extract::<1>().1[0]);
            let likely = units.find(|unit| matters(unit));
            if likely.is_some() || factor.is_match(text) {
                return refuse(*line, format!("`{}`", excerpt(text)), likely.unwrap_or(""));
            }
        }
        for place in (0..self.width()).filter(|_| scale.size().is_some()) {
            let (first, heading) = (self.first(place), words(self.heading(place)));
            // `Depth unit` is another column's.
            let is_own = ["", "unit", "units", "uom"].contains(&&heading[..])
                || heading.ends_with("unit") && self.roles[column.role].topic.is_match(&heading);
            let is_unknown = !heading.is_empty() && !first.is_empty() && !self.holds_units(place);
            if is_own && (matters(first) || is_unknown && (is_bare || is_scaled(first))) {
                let likely = if matters(first) { first } else { "" };
                return refuse(self.top().line, self.shown(place), likely);
            }
        }
        Ok(())
    }
}
