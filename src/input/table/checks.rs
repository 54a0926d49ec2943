//! Refuses tables in which a column's numbers might not be the ones that were meant.

use super::cell::{Quantity, is_dash, is_number, is_numeric, is_value};
use super::fault::Parsed;
use super::layout::Table;
use super::split::{Row, Separator};
use crate::input::text::{excerpt, regex};

const SEPARATORS: [char; 3] = [',', ';', '\t'];

impl Table<'_> {
    /// Refuses a column in which a comma or a point might group thousands.
    pub fn check_decimal_marks(&self, place: usize) -> Parsed<()> {
        let grouped = regex!(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$");
        let with = |mark: char, place: usize| {
            let cells = self.rows.iter().filter(move |row| row.cell(place).contains(mark));
            cells.filter_map(move |row| Some((row, Quantity::parse(row.cell(place))?.digits)))
        };
        let is_decimal_in =
            |mark, place| with(mark, place).any(|(_, digits)| !grouped.is_match(digits));
        let is_decimal = |mark| (0..self.width()).any(|place| is_decimal_in(mark, place));
        for (mark, other) in [(',', '.'), ('.', ',')] {
            let Some((row, digits)) = with(mark, place).next() else { continue };
            let fault = |cause| row.fault(format!("`{}` has a `{mark}`, {cause}", excerpt(digits)));
            let is_usual =
                mark == '.' || self.separator == Separator::Semicolon || is_decimal(mark);
            let has_rival = with(other, place).next().is_some() || is_decimal(other);
            match (self.declared.decimal_mark, is_decimal_in(mark, place)) {
                (Some(declared), _) if declared != mark => {
                    return Err(fault("which is not the decimal mark; mend the cell"));
                }
                (None, true) if is_decimal_in(other, place) => {
                    return Err(fault("but the column has both; use one decimal mark"));
                }
                (None, false) if !is_usual || has_rival => {
                    let fault = fault("which could be decimal or not");
                    let condition = format!("if it groups thousands, and `{other}` is decimal");
                    return Err(fault.remedy(&condition, "decimal_mark", other.to_string()));
                }
                _ => (),
            }
        }
        Ok(())
    }

    /// Refuses a row whose cell in this column may be another column's.
    pub fn check_alignment(&self, place: usize) -> Parsed<()> {
        let (width, is_blank) = (self.width(), self.separator.is_blank());
        let numeric =
            Vec::from_iter((0..width).filter(|&other| is_blank && self.holds_numbers(other)));
        let next = self.heading(place + 1).to_lowercase();
        let precedes_remarks = self.separator == Separator::Comma
            && ["remark", "note", "comment"].iter().any(|word| next.starts_with(word))
            && !self.filled(place).any(|cell| cell.contains('.'));
        for row in &self.rows {
            let is_whole = |place| row.cell(place).parse::<u64>().is_ok();
            // A row may run on only as a remark with commas does: with text, and after the column.
            let first_from = |start| row.cells.iter().skip(start).find(|cell| !cell.is_empty());
            let overflows = first_from(width).is_some()
                && first_from((width - 1).max(place + 1)).is_some_and(|cell| is_numeric(cell));
            let quoted = row.cells.iter().flat_map(|cell| cell.lines().skip(1));
            let holds_number = |cell: &str| is_number(cell.trim());
            let last =
                row.cell(0).rsplit(|c| c == ' ' || SEPARATORS.contains(&c)).next().unwrap_or("");
            let is_uncut = row.cells.len() == 1
                && place > 0
                && (is_blank || last != row.cell(0))
                && is_numeric(last);
            let cause = if overflows || precedes_remarks && is_whole(place) && is_whole(place + 1) {
                "there are more cells with numbers than columns for them; with decimal commas or \
                 with spaces in a cell, separate the columns by semicolons"
            } else if quoted.filter_map(|line| line.split(SEPARATORS).nth(place)).any(holds_number)
            {
                "a quote runs on over the next rows; close it"
            } else if is_uncut || is_blank && has_slid(row, place, width, &numeric) {
                "the cells do not match the columns; separate all columns by commas or semicolons"
            } else {
                continue;
            };
            let fault = row.fault(format!("in `{}`, {cause}", row.excerpt()));
            return Err(fault.skipping("or, to leave the row out", [row.line]));
        }
        Ok(())
    }
}

/// Between spaces, whether an empty cell or a name of two words may have moved the cells.
fn has_slid(row: &Row, place: usize, width: usize, numeric: &[usize]) -> bool {
    let may_be_number = |cell: &String| is_value(cell) || is_dash(cell) || cell.is_empty();
    let has_number = |other: usize| row.cells.get(other).is_some_and(may_be_number);
    match row.cells.len() {
        1 if place > 0 => false,
        length if length == width => {
            !numeric.iter().all(|&other| other <= place || has_number(other))
        }
        // Only the last column, of remarks, may be left out or have several words.
        length => {
            let first = numeric.first().map_or(0, |&first| first);
            !(first..(width - 1).max(place + 1)).all(has_number)
                || length < width && numeric.contains(&(width - 1))
        }
    }
}
