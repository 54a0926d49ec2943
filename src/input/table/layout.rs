//! Finds a table's separator, and which rows are its titles, header, units and data.

use std::cell::RefCell;

use itertools::Itertools;

use super::cell::{Unit, is_dash, is_number, is_numeric, is_value, unbracketed};
use super::fault::{Fault, Parsed};
use super::heading::{Heading, Role, words};
use super::split::{Row, Separator, is_empty};
use crate::input::text::regex;

/// The header is sought among so many rows.
const MOST_TITLES: usize = 200;

/// What the input says about a file.
#[derive(Default)]
pub struct Declared {
    /// Headings, or numbers from 1.
    pub columns: Vec<String>,
    /// Empty where the file's own holds.
    pub units: Vec<String>,
    pub decimal_mark: Option<char>,
    pub skip_lines: Option<Vec<usize>>,
    /// The texts that stand for an empty cell.
    pub missing: Vec<String>,
}

pub struct Table<'a> {
    /// What its columns are sought for.
    pub roles: &'a [Role],
    pub declared: &'a Declared,
    /// The titles and the comments, each with its line.
    pub remarks: Vec<(usize, String)>,
    /// The titles that may head groups of columns.
    groups: Vec<Row>,
    pub header: Option<Row>,
    pub units: Option<Row>,
    /// At least one.
    pub rows: Vec<Row>,
    pub separator: Separator,
    pub warnings: RefCell<Vec<Fault>>,
}

impl<'a> Table<'a> {
    pub fn parse(text: &str, roles: &'a [Role], declared: &'a Declared) -> Parsed<Self> {
        let mut lines = Vec::from_iter(text.lines());
        for &line in declared.skip_lines.iter().flatten() {
            lines.get_mut(line - 1).into_iter().for_each(|line| *line = "");
        }
        let table = Self::with_any_separator(&lines.join("\n"), roles, declared);
        // NumPy and gnuplot write the header as a comment above the data.
        let comments =
            lines.iter().take_while(|line| line.starts_with('#') || line.is_empty()).count();
        if comments == 0 || table.as_ref().is_ok_and(|table| table.header.is_some()) {
            return table;
        }
        lines[..comments].iter_mut().for_each(|line| *line = line.trim_start_matches(['#', ' ']));
        let is_headed = |table: &Self| {
            let Some(header) = &table.header else { return false };
            let is_in_place = (0..roles.len()).any(|k| table.names(k, header.cell(k)));
            table.rows[0].line > comments
                && (table.roles_in(header) == roles.len()
                    || is_in_place && header.cells.len() == table.rows[0].cells.len())
        };
        let uncommented = Self::with_any_separator(&lines.join("\n"), roles, declared);
        if uncommented.as_ref().is_ok_and(is_headed) { uncommented } else { table }
    }

    fn with_any_separator(text: &str, roles: &'a [Role], declared: &'a Declared) -> Parsed<Self> {
        let with = |separator| Self::with(separator, text, roles, declared);
        let separators = Separator::candidates(text);
        let mut table = with(separators[0]);
        // One name above the data: a comma before a digit can only be within a number.
        let is_cut = |row: &Row| row.cell(1).starts_with(|c: char| c.is_ascii_digit());
        if table.as_ref().is_ok_and(|table| {
            let has_remarks = table.rows.iter().any(|row| !row.cell(1).is_empty());
            (table.separator, table.header.is_some(), table.width()) == (Separator::Comma, true, 1)
                && (!has_remarks || table.rows.iter().any(is_cut))
        }) {
            table = with(Separator::None);
        }
        if table.as_ref().is_ok_and(Self::has_its_numbers) {
            return table;
        }
        let is_full = |table: &Self| table.rows.iter().any(|row| row.cells.len() >= table.width());
        let is_sound = |own: &Self| own.has_its_numbers() && own.width() > 1 && is_full(own);
        let mut others = separators[1..].iter().flat_map(|&separator| with(separator));
        others.find(is_sound).map_or(table, Ok)
    }

    /// Whether the separator has brought out the columns that are sought, with numbers in them.
    fn has_its_numbers(&self) -> bool {
        let is_headed = self.roles_in(self.top()) > 0;
        let has_numbers = |column| {
            self.filled(column).any(is_number) && (is_headed || self.holds_numbers(column))
        };
        let is_found = |name: &String| {
            is_number(name) || self.top().filled().any(|heading| self.is_called(heading, name))
        };
        self.width() >= self.roles.len()
            && (0..self.width()).any(has_numbers)
            && self.declared.columns.iter().all(is_found)
    }

    fn with(
        separator: Separator,
        text: &str,
        roles: &'a [Role],
        declared: &'a Declared,
    ) -> Parsed<Self> {
        let mut rows = separator.rows(text)?;
        rows.iter_mut().flat_map(|row| &mut row.cells).for_each(|cell| declared.apply(cell));
        let (remarks, groups, header, units, warnings) = Default::default();
        let mut table =
            Self { roles, declared, remarks, groups, header, units, rows, separator, warnings };
        let start = table.after_named_header().unwrap_or_else(|| table.after_likely_header());
        table.groups = table.rows.drain(..start).collect();
        table.header = table.groups.pop();
        if table.header.is_some() && is_units_row(&table.rows) {
            table.units = Some(table.rows.remove(0));
            table.align_units();
        }
        if table.rows.is_empty() {
            return Err(Fault::new(None, "there are no values; give one number in each row"));
        }
        let top = table.top().line;
        let lines = (1..).zip(text.lines().map(str::to_owned));
        let is_remark = |line, text: &str| line < top && !is_empty(text) || text.starts_with("# ");
        table.remarks = lines.filter(|(line, text)| is_remark(*line, text)).collect();
        for row in &mut table.groups {
            // Between spaces, an indented title may stand above any column but the first.
            let line = text.lines().nth(row.line - 1).unwrap_or_default();
            if separator.is_blank() && line.starts_with(' ') {
                row.cells = vec![String::new(), row.cells.join(" ")];
            }
        }
        let is_attached = |row: &Row| row.line + 1 == top || row.cell(0).is_empty();
        table.groups.retain(|row| is_attached(row) && !row.filled().any(is_value));
        Ok(table)
    }

    /// The words of the titles above a heading, as `Flow back` may stand above `Rate`. A title
    /// spans the empty cells after it, but one in the first column is the whole table's.
    pub fn group(&self, column: usize) -> String {
        let titles = self.groups.iter().filter_map(|row| match column {
            0 => Some(row.cell(0)).filter(|cell| words(cell).split(' ').count() <= 2),
            _ => (1..=column).map(|left| row.cell(left)).rfind(|cell| !cell.is_empty()),
        });
        titles.map(words).join(" ")
    }

    pub fn warn(&self, warning: Fault) {
        self.warnings.borrow_mut().push(warning);
    }

    /// Whether a heading is this name, in any letter case, and with or without its unit.
    pub fn is_called(&self, heading: &str, name: &str) -> bool {
        let (text, start) = (heading.to_lowercase(), name.trim().to_lowercase());
        let is_bare_name = |role: &Role| Heading::parse(heading, role.scale).name == words(name);
        text == start || text.starts_with(&start) && self.roles.iter().any(is_bare_name)
    }

    /// Whether a cell names a role, by more than a unit.
    fn names(&self, role: usize, cell: &str) -> bool {
        match self.declared.columns.iter().nth_back(self.roles.len() - 1 - role) {
            Some(name) if name.parse::<u8>().is_err() => self.is_called(cell, name),
            _ if is_numeric(cell) => false,
            _ => {
                let heading = Heading::parse(cell, self.roles[role].scale);
                !heading.name.is_empty() && self.roles[role].rank(&heading).is_some()
            }
        }
    }

    fn roles_in(&self, row: &Row) -> usize {
        let is_named = |&role: &usize| row.filled().any(|cell| self.names(role, cell));
        (0..self.roles.len()).filter(is_named).count()
    }

    /// A logger's titles may hold numbers, so the header is the row that names the most roles.
    fn after_named_header(&self) -> Option<usize> {
        let (wanted, width) = (self.roles.len(), |row: &Row| row.filled().count());
        let has_value = |row: &Row| row.filled().any(is_value);
        let has_unit = |cell| {
            let heading = Heading::parse(cell, self.roles[0].scale);
            heading.unit.is_some() && !heading.name.is_empty()
        };
        let (mut best, mut most, mut data_rows) = (None, 0, 0);
        for (index, row) in self.rows.iter().enumerate().take(MOST_TITLES) {
            let (named, below) = (self.roles_in(row), &self.rows[index + 1..]);
            // A title may name the columns too, but a wider row or a heading stands below it.
            let is_title = || {
                below.iter().take_while(|next| !has_value(next)).any(|next| {
                    width(next) > width(row)
                        || self.roles_in(next) >= named
                        || next.filled().any(has_unit)
                })
            };
            // A row with a number among its headings must name every role, and span the data.
            let is_whole = named == wanted
                && below.first().is_some_and(|next| width(next) <= width(row))
                && (wanted > 1 || !self.declared.columns.is_empty());
            if named > most && width(row) >= wanted && (is_whole || !has_value(row)) && !is_title()
            {
                (best, most) = (Some(index + 1), named);
            }
            data_rows += usize::from(width(row) >= wanted && row.filled().all(is_numeric));
            if most == wanted || data_rows > 1 {
                break;
            }
        }
        best
    }

    /// Without a known name, the header is the row above the first value or above its units.
    fn after_likely_header(&self) -> usize {
        let has_value =
            |row: &Row| row.filled().any(is_value) || row.cells.len() == 1 && is_dash(row.cell(0));
        let first = self.rows.iter().position(has_value).unwrap_or(self.rows.len());
        first - usize::from(first > 1 && is_units_row(&self.rows[first - 1..]))
    }

    /// Between spaces, a row of units has cells only for the last columns of numbers.
    fn align_units(&mut self) {
        let width = self.width();
        let columns = Vec::from_iter((0..width).filter(|&column| self.holds_numbers(column)));
        let is_short = |units: &&mut Row| self.separator.is_blank() && units.cells.len() < width;
        if let Some(units) = self.units.as_mut().filter(is_short) {
            let given = std::mem::replace(&mut units.cells, vec![String::new(); width]);
            for (unit, &column) in given.into_iter().rev().zip(columns.iter().rev()) {
                units.cells[column] = unit;
            }
        }
    }

    pub fn width(&self) -> usize {
        let widest = || self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        self.header.as_ref().map_or_else(widest, |header| header.cells.len())
    }

    /// The header, or else the first row.
    pub fn top(&self) -> &Row {
        self.header.as_ref().unwrap_or(&self.rows[0])
    }

    /// Empty without a header.
    pub fn heading(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |header| header.cell(column))
    }

    /// The cells of a column that hold something.
    pub fn filled(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
    }

    /// The first of them, if there is any.
    pub fn first(&self, column: usize) -> &str {
        self.filled(column).next().unwrap_or("")
    }

    pub fn varies(&self, column: usize) -> bool {
        !self.filled(column).all_equal()
    }

    /// Whether at least half of what a column holds is numbers, or marks for missing ones.
    pub fn holds_numbers(&self, column: usize) -> bool {
        let values = || self.filled(column).filter(|cell| is_value(cell) || is_dash(cell)).count();
        self.filled(column).any(is_numeric) && 2 * values() >= self.filled(column).count()
    }
}

impl Declared {
    /// Empties a cell that is missing, and takes the marks between thousands out of a number.
    fn apply(&self, cell: &mut String) {
        if self.missing.iter().any(|mark| mark.eq_ignore_ascii_case(cell)) {
            cell.clear();
        }
        let Some(mark) = self.decimal_mark else { return };
        let (whole, rest) = cell.split_at(cell.find(mark).unwrap_or(cell.len()));
        if regex!(r"^[-+−]?[1-9]\d{0,2}(?:[,.'’ \x{a0}\x{202f}]\d{3})+$").is_match(whole) {
            *cell = whole.replace(|c: char| !c.is_ascii_digit() && !"-−".contains(c), "") + rest;
        }
    }
}

/// Whether the first row has no number, and only dashes or a unit above a column of numbers.
fn is_units_row(rows: &[Row]) -> bool {
    let Some((row, below)) = rows.split_first() else { return false };
    let is_unit = |cell: &str| Unit::parse(cell).is_some();
    // Alone, `1000 psi` is a value.
    let is_plain = |cell: &str| (is_unit(cell) || unbracketed(cell) != cell) && !is_number(cell);
    let heads_numbers = |column| below.iter().any(|row| is_numeric(row.cell(column)));
    let has_only_units = row.cells.len() > 1
        && row.filled().all(|cell| is_dash(cell) || is_plain(cell) && cell.len() > 1);
    has_only_units
        || row.filled().all(|cell| !is_value(cell) || is_unit(cell))
            && (0..row.cells.len())
                .any(|column| is_plain(row.cell(column)) && heads_numbers(column))
}
