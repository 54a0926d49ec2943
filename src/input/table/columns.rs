//! Chooses a column for each role.

use itertools::Itertools;

use super::cell::{Unit, is_numeric, unbracketed};
use super::clock;
use super::fault::{Fault, Parsed};
use super::heading::{Heading, Role, words};
use super::layout::Table;
use super::split::{Row, Separator};
use crate::input::text::{excerpt, pattern, regex};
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
    /// With what the row of units adds to it, and its group if that makes it another quantity.
    pub fn column(&self, role: usize, place: usize, basis: Basis) -> Column {
        let unit = self.units.as_ref().map_or("", |units| unbracketed(units.cell(place)));
        let text = format!("{} ({unit})", self.heading(place));
        let mut heading = Heading::parse(&text, self.roles[role].scale);
        let group = self.group(place);
        if self.roles[role].other.is_match(&group) {
            heading.name = format!("{group} {}", heading.name);
        }
        Column { role, place, heading, basis }
    }

    /// The places of the columns that hold something, but for units.
    pub fn used(&self) -> Vec<usize> {
        let is_used = |&place: &usize| !self.first(place).is_empty() && !self.holds_units(place);
        (0..self.width()).filter(is_used).collect()
    }

    pub fn holds_units(&self, place: usize) -> bool {
        let heading = self.heading(place).to_lowercase();
        let is_named = heading.contains("unit") || heading.is_empty() && place > 0;
        // Elsewhere, `1000 psi` is a value, and a lone letter is more often a label.
        let is_unit = |cell: &str| {
            (heading.contains("unit") || !is_numeric(cell) && (is_named || cell.len() > 1))
                && Unit::parse(cell).is_some()
        };
        !self.first(place).is_empty() && self.filled(place).take(20).all(is_unit)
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
        if in_order.len() == places.len().max(1) && in_order.iter().all(|own| self.is_known(own)) {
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
            Some(header) => format!("of: {}", header.filled().take(20).map(excerpt).join(", ")),
            None => "and a comma may be decimal; add a header or number the columns".to_owned(),
        };
        Err(self.doubt(&chosen, &format!("{complaint}, {context}")))
    }

    /// The columns in the order of the roles, if there are no others. One role may have labels.
    fn in_order(&self, places: &[usize]) -> Option<Vec<Column>> {
        let mut places = places.to_vec();
        if self.roles.len() == 1 && places.len() > 1 {
            places.retain(|&place| self.holds_numbers(place));
            // Whole numbers may be those of the cores, or the decimals of the column before.
            let first = *places.first()?;
            let is_whole = |row: &Row| row.cell(first).parse::<u64>().is_ok();
            let is_cut =
                |row: &Row| is_whole(row) && row.cell(first - 1).ends_with(char::is_numeric);
            let is_doubtful = match (&self.header, first, self.separator) {
                (Some(_), 0, _) => self.rows.iter().all(is_whole),
                (None, 1.., Separator::Comma) => self.rows.iter().any(is_cut),
                _ => false,
            };
            places.retain(|_| !is_doubtful);
        }
        let column = |(k, place): (usize, usize)| {
            let column = self.column(k, place, Basis::Position);
            if self.is_known(&column) { Column { basis: Basis::Name, ..column } } else { column }
        };
        (places.len() == self.roles.len())
            .then(|| places.into_iter().enumerate().map(column).collect())
    }

    /// Whether its name is known, or the headings say nothing and only count, as `a,b` does.
    pub fn is_known(&self, column: &Column) -> bool {
        let counting = regex!(r"^(?:a b(?: c d)?|x y|(?:(?:col|column|field|var|v) \d ?)+)$");
        let is_nameless = |header: &Row| counting.is_match(&words(&header.cells.join(" ")));
        self.header.as_ref().is_none_or(is_nameless)
            || self.roles[column.role].rank(&column.heading).is_some()
    }

    /// Whether a word makes it another quantity: a sum, a difference or the opposite direction.
    pub fn is_other(&self, column: &Column) -> bool {
        let texts = [&column.heading.name, &words(self.heading(column.place))];
        texts.iter().any(|text| self.roles[column.role].other.is_match(text))
    }

    /// Lets unknown words pass as labels, as in `Oil rate`, if no other column could be meant and
    /// no word makes it another quantity.
    pub fn accept_labels(&self, columns: &[Column], k: usize) -> Parsed<()> {
        let (column, topic) = (&columns[k], &self.roles[k].topic);
        let name = &column.heading.name;
        // A factor, as in `Rate k (bbl/d)`, unless k is the quantity itself.
        let has_prefix = regex!(r" (?:k|mm?)$").is_match(name) && !topic.is_match("k");
        let is_sole = column.basis == Basis::Position || topic.is_match(name);
        match column.basis == Basis::Name || is_sole && !has_prefix && !self.is_other(column) {
            true => Ok(()),
            false => Err(self.not_understood(columns, k)),
        }
    }

    /// The columns with the best name for a role and, unless that is plain, any that rival them.
    pub fn candidates(&self, k: usize, places: &[usize]) -> Vec<Column> {
        let role: &Role = &self.roles[k];
        let all = Vec::from_iter(places.iter().map(|&place| self.column(k, place, Basis::Topic)));
        let is_time = role.scale.dimension == TIME;
        let has_clock = |column: &Column| is_time && clock::is_clock(self.first(column.place));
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
            // A setpoint counts only where nothing was measured.
            let is_planned = regex!("set ?point|target").is_match(name);
            let is_beaten = best.is_some_and(|best| best < role.general_rank() || is_planned);
            is_alike
                && !is_beaten
                && rank(column).is_none()
                && self.header.is_some()
                && self.holds_numbers(column.place)
                && !self.is_other(column)
        });
        [named, rivals].concat()
    }

    /// Of a heading, with or without its unit, or of a number from 1.
    pub fn place_of(&self, name: &str) -> Parsed<usize> {
        let headings = (0..self.width()).map(|place| self.heading(place));
        let (whole, shown, top) = (name.trim().to_lowercase(), excerpt(name), self.top());
        let mut places =
            headings.clone().positions(|own| own.to_lowercase() == whole).collect_vec();
        if places.is_empty() {
            places = headings.positions(|own| self.is_called(own, name)).collect();
        }
        Err(top.fault(match (&places[..], name.parse::<usize>()) {
            (&[place], _) => return Ok(place),
            ([], Ok(number)) if (1..=self.width()).contains(&number) => return Ok(number - 1),
            ([], _) => format!("there is no column `{shown}`, only: {}", top.excerpt()),
            ([k, ..], _) => {
                format!("two columns are named `{shown}`; give a number, such as {}", k + 1)
            }
        }))
    }

    /// For messages.
    pub fn shown(&self, place: usize) -> String {
        let group = self.group(place);
        let matters = self.roles.iter().any(|role| role.other.is_match(&group));
        match excerpt(self.heading(place)) {
            heading if heading.is_empty() => format!("column {}", place + 1),
            heading if matters => format!("`{heading}` under `{}`", excerpt(&group)),
            heading => format!("`{heading}`"),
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
        if columns.len() < self.roles.len() {
            let needed = self.roles.iter().map(|role| role.name).join(", ");
            return self.top().fault(format!("{complaint}; give a column for each of: {needed}"));
        }
        let claim = |own: &Column| {
            format!("{} is the {}", self.shown(own.place), self.roles[own.role].name)
        };
        let condition = format!("if {}", columns.iter().map(claim).join(" and "));
        let names = columns.iter().map(|column| self.name_of(column.place)).collect_vec();
        self.top().fault(complaint).remedy(&condition, "columns", names)
    }

    pub fn not_understood(&self, columns: &[Column], k: usize) -> Fault {
        let shown = self.shown(columns[k].place);
        self.doubt(columns, &format!("the heading {shown} is not understood"))
    }

    /// Refuses another column of factors, or one that has such a name and varies, unless the input
    /// has named the columns.
    pub fn refuse_modifiers(&self, columns: &[Column], names: &str) -> Parsed<()> {
        let (factors, names) = (regex!(r"\b(?:scale|multiplier|factor|exponent)$"), pattern(names));
        let is_modifier = |&place: &usize| {
            let heading = words(self.heading(place).split(['(', '[']).next().unwrap_or(""));
            let is_own = factors.find(&heading).is_some_and(|word| {
                word.start() == 0 || self.roles.iter().any(|role| role.topic.is_match(&heading))
            });
            columns.iter().all(|column| column.place != place)
                && (is_own && self.filled(place).any(|cell| cell.parse() != Ok(1.0))
                    || names.is_match(&heading) && self.varies(place))
        };
        let found = self.used().into_iter().find(is_modifier);
        let Some(place) = found.filter(|_| self.declared.columns.is_empty()) else { return Ok(()) };
        let complaint = "could change what the others mean, and cannot be used";
        Err(self.doubt(columns, &format!("the column {} {complaint}", self.shown(place))))
    }
}
