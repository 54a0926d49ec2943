//! Finds a table's separator, and which rows are its titles, header, units and data.

use super::cell::{bracketed, is_dash, is_missing, is_numeric, known_unit, name_and_unit};
use super::split::{Separator, cut_at_spaces, is_empty, most_lines};
use super::{Fault, Heading, Parsed, Quantity, Row, Table};

impl Table {
    pub fn parse(text: &str, heading: Heading) -> Parsed<Self> {
        let table = Self::with_any_separator(text, heading);
        if table.as_ref().is_ok_and(|table| table.fits(heading)) {
            return table;
        }
        // NumPy and gnuplot write the header as the last comment above the data.
        let comments = text.lines().take_while(|line| line.starts_with("# "));
        let Some(start) = comments.map(|line| line.len() + 1).reduce(|sum, length| sum + length)
        else {
            return table;
        };
        let start = text[..(start - 1).min(text.len())].rfind('\n').map_or(0, |end| end + 1);
        let uncommented = text[..start].to_owned() + &text[start + 2..];
        let other = Self::with_any_separator(&uncommented, heading);
        if other.as_ref().is_ok_and(|other| other.fits(heading)) { other } else { table }
    }

    fn with_any_separator(text: &str, heading: Heading) -> Parsed<Self> {
        let separator = Separator::of(text);
        let mut table = Self::with(separator, text, heading);
        if separator != Separator::Comma {
            return table;
        }
        // One name above the data: a comma before a digit can only be within a number.
        let is_cut = |row: &Row| {
            row.cell(1)
                .trim_start_matches(['e', 'E', '+', '-'])
                .starts_with(|c: char| c.is_ascii_digit())
        };
        if table.as_ref().is_ok_and(|table| {
            let has_remarks = table.rows.iter().any(|row| !row.cell(1).is_empty());
            table.header.is_some()
                && table.width() == 1
                && (!has_remarks || table.rows.iter().any(is_cut))
        }) {
            table = Self::with(Separator::None, text, heading);
        }
        if table.as_ref().is_ok_and(|table| table.fits(heading)) {
            return table;
        }
        // Where the last column is mostly empty, few lines have a tab between two cells.
        let mut others = vec![Separator::Tab];
        if most_lines(text, |line| cut_at_spaces(line).len() > 1) {
            others.extend([Separator::Gap, Separator::Space]);
        }
        let is_sound = |table: &Self| {
            let width = table.width();
            table.fits(heading)
                && width > 1
                && table.rows.iter().any(|row| row.cells.len() >= width)
        };
        let mut tables =
            others.into_iter().filter_map(|separator| Self::with(separator, text, heading).ok());
        tables.find(is_sound).map_or(table, Ok)
    }

    /// Whether the separator has brought out the column that is sought, with numbers in it.
    fn fits(&self, heading: Heading) -> bool {
        let has_number =
            |column| self.rows.iter().any(|row| Quantity::parse(row.cell(column)).is_some());
        match heading {
            Heading::Given(name) => self.column(name).is_ok_and(has_number),
            Heading::Likely(_) => {
                (0..self.width()).any(|column| has_number(column) && self.holds_numbers(column))
            }
        }
    }

    fn with(separator: Separator, text: &str, heading: Heading) -> Parsed<Self> {
        let mut titles = separator.rows(text)?;
        let start = match heading {
            Heading::Given(name) => after_named_header(&titles, name),
            Heading::Likely(_) => None,
        };
        let (Heading::Given(name) | Heading::Likely(name)) = heading;
        let start = start.or_else(|| after_likely_header(&titles, name)).unwrap_or(titles.len());
        let mut rows = titles.split_off(start);
        let header = titles.pop();
        let has_units = header.is_some() && is_units_row(&rows, separator);
        let units = has_units.then(|| rows.remove(0));
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return Err(Fault::whole("there are no values; give one number in each row"));
        };
        let between = text.lines().take(last.line).skip(first.line);
        let empty_rows = between.filter(|line| is_empty(line)).count();
        let mut table = Self { titles, header, units, rows, empty_rows, separator };
        table.align_units();
        Ok(table)
    }

    /// Between spaces, a row of units has cells only for the columns of numbers.
    fn align_units(&mut self) {
        let width = self.width();
        if let Some(mut units) =
            self.units.take_if(|units| self.separator.is_blank() && units.cells.len() < width)
        {
            let count = units.cells.len();
            let columns: Vec<_> = (0..width).filter(|&column| self.holds_numbers(column)).collect();
            let mut cells = vec![String::new(); width];
            // A first column that numbers the rows has no unit.
            for (unit, &column) in
                units.cells.drain(..).zip(&columns[columns.len().saturating_sub(count)..])
            {
                cells[column] = unit;
            }
            self.units = Some(Row { line: units.line, cells });
        }
    }
}

/// The columns of a header that have a name, either exactly or once their unit is left out.
pub fn columns_named(header: &Row, name: &str, exactly: bool) -> Vec<usize> {
    let wanted = name.trim().to_lowercase();
    let matches = |&column: &usize| {
        let heading = header.cell(column).to_lowercase();
        let bare = || name_and_unit(header.cell(column)).0.to_lowercase();
        heading == wanted || !exactly && heading.starts_with(&wanted) && bare() == wanted
    };
    (0..header.cells.len()).filter(matches).collect()
}

fn after_named_header(rows: &[Row], name: &str) -> Option<usize> {
    let names = |index: usize, exactly| {
        rows.get(index).is_some_and(|row| !columns_named(row, name, exactly).is_empty())
    };
    // A title may repeat the column's name.
    let find =
        |exactly| (0..rows.len()).find(|&index| names(index, exactly) && !names(index + 1, false));
    let exact = || (0..rows.len()).find(|&index| names(index, true));
    Some(find(true).or_else(|| find(false)).or_else(exact)? + 1)
}

/// The header is the row above the first value, but for a row of units and for spoilt values.
fn after_likely_header(rows: &[Row], name: &str) -> Option<usize> {
    let has_value =
        |row: &Row| row.filled().any(is_value) || row.cells.len() == 1 && is_dash(row.cell(0));
    let first = rows.iter().position(has_value)?;
    let follows_row = |index: usize| index > 0 && rows[index - 1].line + 1 == rows[index].line;
    let Some(above) = first.checked_sub(1) else { return Some(0) };

    // Text in the column below its very name is no second header, unless it says as much.
    let block = (0..=above).rev().find(|&index| !follows_row(index)).unwrap_or(0);
    let is_heading = |row: &Row| {
        let tells = |cell: &str| {
            let words = [name, "unit", "dimension", "pascal", "darc"];
            words.iter().any(|word| cell.to_lowercase().contains(word))
                || name_and_unit(cell).1.is_some() && known_unit(cell).is_none()
        };
        row.filled().any(tells)
    };
    if let Some(named) =
        (block..above).rfind(|&index| !columns_named(&rows[index], name, false).is_empty())
        && rows[named + 1..first]
            .iter()
            .all(|row| !is_heading(row) && row.filled().count() <= rows[named].filled().count())
    {
        return Some(named + 1);
    }
    // Below a name, `about 12` is a spoilt first value.
    let last_word = rows[above].cell(0).split_whitespace().next_back().unwrap_or_default();
    let is_spoilt = rows[above].cells.len() == 1
        && Quantity::parse(last_word).is_some_and(|last| last.value > 0.0)
        && (follows_row(above) || last_word.contains('.'));
    let is_units = above > 0 && is_units_row(&rows[above..], Separator::Comma);
    Some(if is_spoilt || is_units { above } else { first })
}

/// Whether the first row has no number, and only dashes or a unit above a column of numbers.
fn is_units_row(rows: &[Row], separator: Separator) -> bool {
    let Some((row, below)) = rows.split_first() else { return false };
    let is_unit = |cell: &str| known_unit(cell).or(bracketed(cell)).is_some();
    let heads_numbers = |column| below.iter().any(|row| is_numeric(row.cell(column)));
    let has_none = row.cells.len() > 1 && row.filled().all(is_dash);
    let all_units = has_none || separator.is_blank() && row.filled().all(is_unit);
    !row.filled().any(is_value)
        && (all_units
            || (0..row.cells.len())
                .any(|column| is_unit(row.cell(column)) && heads_numbers(column)))
}

/// A dash also stands for no unit, so it alone makes no row of values.
fn is_value(cell: &str) -> bool {
    is_numeric(cell) || is_missing(cell) && !is_dash(cell)
}
