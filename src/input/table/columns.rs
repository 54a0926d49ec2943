//! Chooses a column for each role.

use super::cell::{Unit, is_numeric, unbracketed};
use super::clock;
use super::fault::{Fault, Parsed};
use super::heading::{Heading, Role, words};
use super::layout::Table;
use super::split::{Row, Separator};
use crate::input::text::{excerpt, pattern};
use crate::input::units::TIME;

/// Why a column was chosen. Where its name is not known, the caller must find other evidence.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// The input names it, or its name is known, or there is no header.
    Name,
    /// There are no other columns.
    Position,
    /// No other has such a unit or such a word.
    Topic,
}

#[derive(Clone)]
pub struct Column {
    pub role: usize,
    pub place: usize,
    pub heading: Heading,
    pub basis: Basis,
}

impl Table<'_> {
    /// With what the row of units adds to it.
    pub fn column(&self, role: usize, place: usize, basis: Basis) -> Column {
        let unit = self.units.as_ref().map_or("", |units| unbracketed(units.cell(place)));
        let text = format!("{} ({unit})", self.heading(place));
        Column { role, place, heading: Heading::parse(&text, self.roles[role].scale), basis }
    }

    /// The places of the columns that hold something, but for units.
    pub fn used(&self) -> Vec<usize> {
        (0..self.width())
            .filter(|&place| self.filled(place).next().is_some() && !self.holds_units(place))
            .collect()
    }

    pub fn holds_units(&self, place: usize) -> bool {
        let heading = self.heading(place).to_lowercase();
        let is_named = heading.contains("unit") || heading.is_empty() && place > 0;
        // Elsewhere, `1000 psi` is a value, and a lone letter is more often a label.
        let is_unit = |cell: &str| {
            (heading.contains("unit") || !is_numeric(cell) && (is_named || cell.len() > 1))
                && Unit::parse(cell).is_some_and(|unit| !unit.symbols.is_empty())
        };
        self.filled(place).next().is_some() && self.filled(place).take(20).all(is_unit)
    }

    /// A column for each role, from among these places.
    pub fn choose(&self, places: &[usize]) -> Parsed<Vec<Column>> {
        let (count, declared) = (self.roles.len(), &self.declared.columns);
        if declared.len() >= count {
            let column =
                |(k, name): (usize, &String)| Ok(self.column(k, self.place_of(name)?, Basis::Name));
            return declared[declared.len() - count..].iter().enumerate().map(column).collect();
        }
        let in_order = self.in_order(places).unwrap_or_default();
        if in_order.len() == places.len()
            && !places.is_empty()
            && in_order.iter().all(|own| own.basis == Basis::Name)
        {
            return Ok(in_order);
        }
        // After the first complaint, the choice goes on only to suggest columns.
        let (mut free, mut chosen, mut complaint) = (places.to_vec(), Vec::new(), None);
        for (k, role) in self.roles.iter().enumerate() {
            let may_be = |Column { heading, place, .. }: &Column| {
                free.contains(place)
                    && (heading.unit.is_none() || role.fits(heading) || role.scale.size().is_none())
            };
            let (candidates, own) =
                (self.candidates(k, &free), in_order.get(k).cloned().filter(may_be));
            let column = match (&candidates[..], own) {
                ([], Some(own)) => Some(own),
                ([only], own) => own
                    .filter(|own| own.place == only.place && only.basis == Basis::Topic)
                    .or(Some(only.clone())),
                ([], None) => {
                    complaint.get_or_insert(format!("no column is known to be the {}", role.name));
                    let numeric = free.iter().filter(|&&place| self.holds_numbers(place));
                    numeric.map(|&place| self.column(k, place, Basis::Topic)).find(may_be)
                }
                ([first, ..], _) => {
                    complaint.get_or_insert(format!("several columns could be the {}", role.name));
                    Some(first.clone())
                }
            };
            free.retain(|&place| column.as_ref().is_none_or(|column| column.place != place));
            chosen.extend(column);
        }
        let Some(complaint) = complaint else { return Ok(chosen) };
        let context = match &self.header {
            Some(header) => {
                format!("of: {}", Vec::from_iter(header.filled().take(20).map(excerpt)).join(", "))
            }
            None => {
                "and a comma may also be decimal; add a header or number the columns".to_owned()
            }
        };
        Err(self.doubt(&chosen, &format!("{complaint}, {context}")))
    }

    /// The columns in the order of the roles, if there are no others. One role may have labels.
    fn in_order(&self, places: &[usize]) -> Option<Vec<Column>> {
        let mut places = places.to_vec();
        if self.roles.len() == 1 && places.len() > 1 {
            places.retain(|&place| self.holds_numbers(place));
            // Whole numbers may be those of the cores, or the decimals of the column before.
            let is_whole = |row: &Row, place| row.cell(place).parse::<u64>().is_ok();
            let is_doubtful = match (&self.header, places.first()?) {
                (Some(_), 0) => self.rows.iter().all(|row| is_whole(row, 0)),
                (None, &place @ 1..) if self.separator == Separator::Comma => {
                    self.rows.iter().any(|row| {
                        is_whole(row, place) && row.cell(place - 1).ends_with(char::is_numeric)
                    })
                }
                _ => false,
            };
            places.retain(|_| !is_doubtful);
        }
        let column = |(k, place): (usize, usize)| {
            let column = self.column(k, place, Basis::Position);
            let is_known = self.header.is_none() || self.roles[k].rank(&column.heading).is_some();
            if is_known { Column { basis: Basis::Name, ..column } } else { column }
        };
        (places.len() == self.roles.len())
            .then(|| places.into_iter().enumerate().map(column).collect())
    }

    pub fn is_other(&self, column: &Column) -> bool {
        self.roles[column.role].other.is_match(&words(self.heading(column.place)))
    }

    /// The columns with the best name for a role and, unless that is plain, any that rival them.
    pub fn candidates(&self, k: usize, places: &[usize]) -> Vec<Column> {
        let role: &Role = &self.roles[k];
        let all = Vec::from_iter(places.iter().map(|&place| self.column(k, place, Basis::Topic)));
        let has_clock = |column: &Column| {
            role.scale.dimension == TIME && self.filled(column.place).take(1).any(clock::is_clock)
        };
        // A clock's heading may give its format in a unit's place.
        let rank = |column: &Column| match has_clock(column) {
            true => role.rank(&Heading { name: column.heading.name.clone(), ..Heading::default() }),
            false => role.rank(&column.heading),
        };
        let best = all.iter().filter_map(rank).min();
        let (mut named, mut rivals): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|column| best.is_some() && rank(column) == best);
        named.iter_mut().for_each(|column| column.basis = Basis::Name);
        let has_unit = named.iter().any(|column| role.fits(&column.heading));
        rivals.retain(|column| {
            let Heading { name, unit, leftover } = &column.heading;
            let is_bare = !has_unit && unit.is_none() && (best.is_none() || leftover.is_none());
            let is_alike = role.fits(&column.heading)
                || has_clock(column)
                || is_bare && role.topic.is_match(name);
            let is_plain = best.is_some_and(|best| best < role.general_rank());
            is_alike
                && !is_plain
                && rank(column).is_none()
                && self.header.is_some()
                && self.holds_numbers(column.place)
                && !self.is_other(column)
        });
        [named, rivals].concat()
    }

    /// Of a heading, with or without its unit, or of a number from 1.
    pub fn place_of(&self, name: &str) -> Parsed<usize> {
        let find = |test: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..self.width()).filter(|&place| test(self.heading(place))))
        };
        let mut places = find(&|heading| heading.to_lowercase() == name.trim().to_lowercase());
        if places.is_empty() {
            places = find(&|heading| self.is_called(heading, name));
        }
        let (shown, top) = (excerpt(name), self.top());
        match (&places[..], name.parse::<usize>()) {
            (&[place], _) => Ok(place),
            ([], Ok(number)) if (1..=self.width()).contains(&number) => Ok(number - 1),
            ([], _) => {
                Err(top.fault(format!("there is no column `{shown}`, only: {}", top.excerpt())))
            }
            ([first, ..], _) => Err(top.fault(format!(
                "two columns are named `{shown}`; give the number of one, such as {}",
                first + 1
            ))),
        }
    }

    /// For messages.
    pub fn shown(&self, place: usize) -> String {
        match self.heading(place) {
            "" => format!("column {}", place + 1),
            heading => format!("`{}`", excerpt(heading)),
        }
    }

    /// How the input names a column: by its heading if that is short and its own.
    pub fn name_of(&self, place: usize) -> String {
        let heading = self.heading(place);
        let is_usable =
            !heading.is_empty() && excerpt(heading) == heading && self.place_of(heading).is_ok();
        if is_usable { heading.to_owned() } else { (place + 1).to_string() }
    }

    /// A refusal that naming these columns would settle.
    pub fn doubt(&self, columns: &[Column], complaint: &str) -> Fault {
        let fault = self.top().fault(complaint);
        if columns.len() < self.roles.len() {
            let names = Vec::from_iter(self.roles.iter().map(|role| role.name)).join(", ");
            return Fault {
                complaint: format!("{complaint}; give a column of numbers for each of: {names}"),
                ..fault
            };
        }
        let claims = columns.iter().map(|column| {
            format!("{} is the {}", self.shown(column.place), self.roles[column.role].name)
        });
        let names = Vec::from_iter(columns.iter().map(|column| self.name_of(column.place)));
        fault.remedy(&format!("if {}", Vec::from_iter(claims).join(" and ")), "columns", names)
    }

    pub fn not_understood(&self, columns: &[Column], k: usize) -> Fault {
        self.doubt(
            columns,
            &format!("the heading {} is not understood", self.shown(columns[k].place)),
        )
    }

    /// Refuses another column of factors, or one that has such a name and varies, unless the input
    /// has named the columns.
    pub fn refuse_modifiers(&self, columns: &[Column], names: &str) -> Parsed<()> {
        let (factors, names) =
            (pattern(r"\b(?:scale|multiplier|factor|exponent)$"), pattern(names));
        let is_modifier = |&place: &usize| {
            let heading = words(self.heading(place).split(['(', '[']).next().unwrap_or(""));
            let is_own = factors.find(&heading).is_some_and(|word| {
                word.start() == 0 || self.roles.iter().any(|role| role.topic.is_match(&heading))
            });
            columns.iter().all(|column| column.place != place)
                && (is_own && self.filled(place).any(|cell| cell.parse() != Ok(1.0))
                    || names.is_match(&heading) && self.varies(place))
        };
        match self.used().into_iter().find(is_modifier).filter(|_| self.declared.columns.is_empty())
        {
            Some(place) => Err(self.doubt(
                columns,
                &format!(
                    "the column {} could change what the others mean, and cannot be used",
                    self.shown(place)
                ),
            )),
            None => Ok(()),
        }
    }
}
