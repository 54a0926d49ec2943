//! Refuses tables in which a column's numbers might not be the ones that were meant.

use super::cell::{is_missing, is_numeric};
use super::split::Separator;
use super::{Parsed, Quantity, Row, Table};
use crate::input::text::excerpt;

const SEPARATORS: [char; 3] = [',', ';', '\t'];

impl Table {
    /// Call this before reading a column's numbers.
    pub fn check(&self, column: usize) -> Parsed<()> {
        let width = self.width();
        let numeric: Vec<_> = match self.separator.is_blank() {
            true => (0..width).filter(|&column| self.holds_numbers(column)).collect(),
            false => Vec::new(),
        };
        let next = self.heading(column + 1).to_lowercase();
        let precedes_remarks = self.separator == Separator::Comma
            && ["remark", "note", "comment"].iter().any(|word| next.starts_with(word))
            && !self.rows.iter().any(|row| row.cell(column).contains('.'));
        for row in &self.rows {
            let is_cut =
                precedes_remarks && is_whole(row.cell(column)) && is_whole(row.cell(column + 1));
            if is_cut || overflows(row, column, width) {
                return Err(row.fault(
                    "there are more cells with numbers than columns for them; with decimal commas \
                     or with spaces in a cell, separate the columns by semicolons",
                ));
            }
            if swallows_rows(row, column) {
                return Err(row.fault("a quote runs on over the next rows; close it or remove it"));
            }
            if self.is_uncut(row, column)
                || self.separator.is_blank() && has_slid(row, column, width, &numeric)
            {
                return Err(row.fault(format!(
                    "the cells of `{}` do not match the columns; separate all columns by commas \
                     or semicolons, or start a line of remarks with `# `",
                    row.excerpt()
                )));
            }
        }
        self.check_decimal_marks(column)
    }

    /// A label alone has only empty cells, unless it is a whole row with other separators.
    fn is_uncut(&self, row: &Row, column: usize) -> bool {
        let [only] = &row.cells[..] else { return false };
        let last = only.rsplit(|c| c == ' ' || SEPARATORS.contains(&c)).next().unwrap_or_default();
        column > 0 && (self.separator.is_blank() || last != only) && is_numeric(last)
    }

    /// Refuses a column in which a comma or a point might group thousands.
    fn check_decimal_marks(&self, column: usize) -> Parsed<()> {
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
        let follows_digit =
            |row: &Row| row.cell(column - 1).ends_with(|c: char| c.is_ascii_digit());
        self.header.is_none()
            && self.separator == Separator::Comma
            && column > 0
            && self.rows.iter().any(|row| is_whole(row.cell(column)) && follows_digit(row))
    }
}

fn is_whole(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// A row may run on only as a remark with commas does: with text, and after the column.
fn overflows(row: &Row, column: usize, width: usize) -> bool {
    let first_from = |start| row.cells.iter().skip(start).find(|cell| !cell.is_empty());
    first_from(width).is_some()
        && first_from((width - 1).max(column + 1)).is_some_and(|cell| is_numeric(cell))
}

/// Whether a quoted cell of several lines has one that reads as a row.
fn swallows_rows(row: &Row, column: usize) -> bool {
    let mut lines = row.cells.iter().flat_map(|cell| cell.lines().skip(1));
    lines.any(|line| {
        line.split(SEPARATORS).nth(column).and_then(|cell| Quantity::parse(cell.trim())).is_some()
    })
}

/// Between spaces, whether an empty cell or a name of two words may have moved the cells.
fn has_slid(row: &Row, column: usize, width: usize, numeric: &[usize]) -> bool {
    let has_number = |other: usize| is_numeric(row.cell(other)) || is_missing(row.cell(other));
    match row.cells.len() {
        1 if column > 0 => false,
        length if length == width => {
            !numeric.iter().all(|&other| other <= column || has_number(other))
        }
        // Only the last column, of remarks, may be left out or have several words.
        length => {
            let first = numeric.first().map_or(0, |&first| first);
            !(first..(width - 1).max(column + 1)).all(has_number)
                || length < width && numeric.contains(&(width - 1))
        }
    }
}
