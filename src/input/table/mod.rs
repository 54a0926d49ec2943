//! A table of measurements, as a spreadsheet, an instrument or a person writes it.
//!
//! This finds the separator, the titles, the header and the units. It converts no unit, and
//! leaves what the numbers may be to the caller.

mod cell;
mod layout;
mod split;

pub use cell::Quantity;
use cell::{is_missing, is_numeric, name_and_unit};
use split::Separator;

use super::text::excerpt;

/// What is wrong, and on which line if it is one line's fault.
#[derive(Debug, PartialEq)]
pub struct Fault {
    pub line: Option<usize>,
    pub complaint: String,
}

pub type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn whole(complaint: impl Into<String>) -> Self {
        Self { line: None, complaint: complaint.into() }
    }
}

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// Empty beyond the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn fault(&self, complaint: impl Into<String>) -> Fault {
        Fault { line: Some(self.line), complaint: complaint.into() }
    }

    /// The cells that hold something.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn excerpt(&self) -> String {
        excerpt(&self.filled().collect::<Vec<_>>().join(", "))
    }
}

/// What tells a table's header from its titles.
#[derive(Clone, Copy)]
pub enum Heading<'a> {
    /// A column has this name.
    Given(&'a str),
    /// A column may have this name, and there may be no header at all.
    Likely(&'a str),
}

pub struct Table {
    pub titles: Vec<Row>,
    pub header: Option<Row>,
    pub units: Option<Row>,
    /// At least one.
    pub rows: Vec<Row>,
    /// The lines between the rows that hold nothing.
    pub empty_rows: usize,
    separator: Separator,
}

impl Table {
    pub fn width(&self) -> usize {
        let widest = || self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        self.header.as_ref().map_or_else(widest, |header| header.cells.len())
    }

    /// Empty without a header.
    pub fn heading(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |header| header.cell(column))
    }

    /// The column of this name, in any letter case, and with or without its unit.
    pub fn column(&self, name: &str) -> Parsed<usize> {
        let shown = excerpt(name);
        let Some(header) = &self.header else {
            return Err(Fault::whole(format!("no header row names the column `{shown}`; add one")));
        };
        let exact = layout::columns_named(header, name, true);
        match (exact.is_empty().then(|| layout::columns_named(header, name, false)))
            .unwrap_or(exact)[..]
        {
            [column] => Ok(column),
            [] => {
                Err(header
                    .fault(format!("there is no column `{shown}`, only: {}", header.excerpt())))
            }
            _ => Err(header.fault(format!("two columns are named `{shown}`; rename one"))),
        }
    }

    /// Whether at least half of what a column holds is numbers, or marks for missing ones.
    pub fn holds_numbers(&self, column: usize) -> bool {
        let cells = || self.rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        let numbers = cells().filter(|cell| is_numeric(cell)).count();
        numbers > 0 && 2 * numbers >= cells().filter(|cell| !is_missing(cell)).count()
    }

    /// Every unit that the table gives for a column, with the row that gives it: in the header,
    /// in the row of units, in a cell, or in a column of units beside it.
    pub fn units_of(&self, column: usize) -> impl Iterator<Item = (&Row, &str)> {
        let named = self
            .header
            .iter()
            .filter_map(move |row| Some((row, name_and_unit(row.cell(column)).1?)));
        let listed = self.units.iter().filter_map(move |row| {
            let unit = cell::bracketed(row.cell(column)).unwrap_or(row.cell(column));
            (!["", "1"].contains(&unit) && !cell::is_dash(unit)).then_some((row, unit))
        });
        let next = self.heading(column + 1).to_lowercase();
        let has_neighbour = next.is_empty() || next.ends_with("unit") || next.ends_with("units");
        let written = self.rows.iter().filter_map(move |row| {
            let beside = || {
                Some(row.cell(column + 1))
                    .filter(|next| has_neighbour && !next.is_empty())
                    .and_then(cell::known_unit)
            };
            Some((row, Quantity::parse(row.cell(column))?.unit.or_else(beside)?))
        });
        named.chain(listed).chain(written)
    }

    /// Refuses a row in which another cell may have slid into a column.
    pub fn check_alignment(&self, column: usize) -> Parsed<()> {
        let width = self.width();
        // The first cell that must be text if the row runs on, as a remark with commas does.
        let remark = (width - 1).max(column + 1);
        let overflows = |row: &&Row| {
            let first = row.cells.iter().skip(remark).find(|cell| !cell.is_empty());
            row.cells.iter().skip(width).any(|cell| !cell.is_empty())
                && first.is_some_and(|cell| is_numeric(cell))
        };
        if let Some(row) = self.rows.iter().find(overflows) {
            return Err(row.fault(
                "there are more cells than columns; with decimal commas or with spaces in a cell, \
                 separate the columns by semicolons",
            ));
        }
        let numeric: Vec<_> = match self.separator.is_blank() {
            true => (0..width).filter(|&column| self.holds_numbers(column)).collect(),
            false => Vec::new(),
        };
        let is_astray = |row: &&Row| match &row.cells[..] {
            // A label alone has only empty cells, unless it is a whole row with other separators.
            [only] if column > 0 => {
                let last = only.rsplit([',', ';', '\t', ' ']).next().unwrap_or_default();
                (self.separator.is_blank() || last != only) && is_numeric(last)
            }
            _ if row.cells.len() == width || !self.separator.is_blank() => {
                // A remark may have filled the place of an empty cell.
                let is_text = |&other: &usize| {
                    other > column && !is_numeric(row.cell(other)) && !is_missing(row.cell(other))
                };
                numeric.iter().any(is_text)
            }
            // Only the last column, of remarks, may be left out or have several words.
            _ => {
                let first = numeric.first().map_or(0, |&first| first);
                !(first..(width - 1).max(column + 1)).all(|other| is_numeric(row.cell(other)))
                    || row.cells.len() < width && numeric.contains(&(width - 1))
            }
        };
        self.rows.iter().find(is_astray).map_or(Ok(()), |row| {
            Err(row.fault(format!(
                "the cells of `{}` do not match the columns; separate all columns by commas or semicolons",
                row.excerpt()
            )))
        })
    }

    /// Refuses a column in which a comma or a point might group thousands.
    pub fn check_decimal_marks(&self, column: usize) -> Parsed<()> {
        let numbers = || {
            self.rows
                .iter()
                .filter_map(|row| Some((row, Quantity::parse(row.cell(column))?.digits)))
        };
        let with = |mark: char| numbers().filter(move |(_, digits)| digits.contains(mark));
        let Some((row, digits)) = with(',').next() else { return Ok(()) };
        let might_group = |digits: &str| {
            digits.split_once(',').is_some_and(|(whole, rest)| {
                (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
            })
        };
        let digits = excerpt(digits);
        let complaint = if with('.').next().is_some() {
            format!("`{digits}` has a comma, but the column also has points; use one decimal mark")
        } else if self.separator != Separator::Semicolon
            && with(',').all(|(_, digits)| might_group(digits))
        {
            format!(
                "the comma in `{digits}` could be decimal or group thousands; use decimal points"
            )
        } else {
            return Ok(());
        };
        Err(row.fault(complaint))
    }

    /// Whether a column of a table without a header may be the decimals of the one before it.
    pub fn may_be_decimals(&self, column: usize) -> bool {
        let is_whole = |row: &Row| row.cell(column).bytes().all(|byte| byte.is_ascii_digit());
        let follows_digit =
            |row: &Row| row.cell(column - 1).ends_with(|c: char| c.is_ascii_digit());
        self.header.is_none()
            && self.separator == Separator::Comma
            && column > 0
            && self.rows.iter().any(|row| is_whole(row) && follows_digit(row))
    }
}
