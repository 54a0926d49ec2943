//! A column of measured values, from which each beam draws one.

mod summary;
#[cfg(test)]
mod tests;

use std::path::Path;

use summary::Sample;

use super::table::{Fault, Heading, Parsed, Quantity, Row, Table};
use super::text::{self, excerpt, figure};
use super::units::Scale;
use crate::error::{Error, Result};
use crate::parallel::Group;

const LARGEST_FILE: u64 = 64 << 20;
/// A message names no more cells or lines than this.
const MOST_NAMED: usize = 5;

pub struct Samples {
    /// As the file has them.
    pub values: Vec<f64>,
    /// Their unit, and the bare number that one of it comes to.
    pub unit: Option<(String, f64)>,
    /// The count and the range, and what was passed over.
    pub note: String,
    pub warnings: Vec<String>,
}

impl Samples {
    /// `place` says where the input names the file. Without a scale no unit is converted. Collective.
    pub fn load(
        group: &Group,
        place: &str,
        file: &Path,
        (property, column): (&str, Option<&str>),
        scale: Option<Scale>,
    ) -> Result<Self> {
        let bytes = super::shared::read(group, file, LARGEST_FILE)
            .map_err(|error| Error::Input(format!("{place}: {error}")))?;
        let describe = |fault: Fault| fault.describe(place, file);
        let heading = column.map_or(Heading::Likely(property), Heading::Given);
        Self::parse(&text::decode(&bytes), heading, scale, describe)
            .map_err(|fault| Error::Input(describe(fault)))
    }

    fn parse(
        text: &str,
        heading: Heading,
        scale: Option<Scale>,
        describe: impl Fn(Fault) -> String,
    ) -> Parsed<Self> {
        let table = Table::parse(text, heading)?;
        let column = match heading {
            Heading::Given(name) => table.column(name)?,
            Heading::Likely(name) => likely_column(&table, name)?,
        };
        table.check(column)?;
        let (empty, filled): (Vec<_>, Vec<_>) =
            table.rows.iter().partition(|row| row.cell(column).is_empty());
        let samples = positive(&filled, column)?;
        let fits = |unit: &str| scale.is_some_and(|scale| scale.factor(unit).is_ok());
        let named = table.unit_in_heading(column, fits).filter(|(_, unit)| fits(unit));
        let (mut warnings, mut converted) = (Vec::new(), None);
        match (unit(&table, column, &samples)?.or(named), scale) {
            (None, _) => (),
            (Some((row, unit)), Some(scale)) => {
                let refuse = |complaint| row.fault(format!("the column {complaint}"));
                converted = Some((unit.clone(), scale.factor(&unit).map_err(refuse)?));
            }
            (Some((row, unit)), None) => warnings.push(row.fault(format!(
                "the values are in {}, but they are not converted without [rock]: each is taken as it stands, in model units",
                excerpt(&unit)
            ))),
        }
        if let Heading::Likely(name) = heading {
            warnings.extend(doubtful_header(&table, name));
        }
        warnings.extend(summary::review(&samples, column)?.into_iter().take(MOST_NAMED));
        let values: Vec<_> = samples.iter().map(|sample| sample.quantity.value).collect();
        let note =
            note(&table, column, (&values, converted.as_ref().map(|unit| &unit.0[..])), &empty);
        Ok(Self {
            values,
            unit: converted,
            note,
            warnings: warnings.into_iter().map(describe).collect(),
        })
    }
}

/// The column that has the property's name, or else the only one with numbers.
fn likely_column(table: &Table, name: &str) -> Parsed<usize> {
    if let Ok(column) = table.column(name) {
        return Ok(column);
    }
    let first = &table.rows[0];
    let is_used =
        |&column: &usize| !table.heading(column).is_empty() || !first.cell(column).is_empty();
    if let [column] = (0..table.width()).filter(is_used).collect::<Vec<_>>()[..]
        && (table.header.is_some() || table.width() == column + 1)
    {
        return Ok(column);
    }
    let numeric: Vec<_> =
        (0..table.width()).filter(|&column| table.holds_numbers(column)).take(2).collect();
    // Where the values are spoilt, the only numbers may be those of the cores.
    let is_whole = |column| table.rows.iter().all(|row| row.cell(column).parse::<u64>().is_ok());
    match (&numeric[..], &table.header) {
        (&[0], Some(_)) if !is_whole(0) => Ok(0),
        (&[column], header)
            if (column > 0 || header.is_none()) && !table.may_be_decimals(column) =>
        {
            Ok(column)
        }
        (_, Some(header)) => {
            Err(header.fault(format!("set `column` to one of: {}", header.excerpt())))
        }
        (_, None) => {
            Err(first.fault("this could be several columns or a decimal comma; add a header row"))
        }
    }
}

/// Refuses the first cell that is no positive number, and names the next ones too.
fn positive<'a>(rows: &[&'a Row], column: usize) -> Parsed<Vec<Sample<'a>>> {
    let read = |row: &&'a Row| {
        let quantity = Quantity::parse(row.cell(column)).filter(|quantity| quantity.value > 0.0)?;
        Some(Sample { row, quantity })
    };
    let spoilt: Vec<_> = rows.iter().filter(|row| read(row).is_none()).collect();
    let Some((first, others)) = spoilt.split_first() else {
        let samples: Vec<_> = rows.iter().filter_map(read).collect();
        return if samples.is_empty() {
            Err(Fault::whole("the column is empty; choose another with `column`"))
        } else {
            Ok(samples)
        };
    };
    let cell = first.cell(column);
    let name = |row: &&&Row| format!("`{}` on line {}", excerpt(row.cell(column)), row.line);
    let also =
        if others.is_empty() { String::new() } else { format!(", nor is {}", list(others, name)) };
    let remedy = if is_grouped(cell) {
        "write numbers with no mark between the thousands"
    } else {
        "mend or empty each such cell"
    };
    Err(first.fault(format!("`{}` is not a positive number{also}; {remedy}", excerpt(cell))))
}

/// As in `1,234.5` or `1 234`.
fn is_grouped(cell: &str) -> bool {
    let groups: Vec<_> = cell.split(|c: char| c.is_whitespace() || ".,'’".contains(c)).collect();
    groups.get(1).is_some_and(|group| group.len() == 3)
        && groups.iter().all(|group| group.parse::<u64>().is_ok())
}

/// The column's unit, and the row that gives it. It refuses a column with more than one.
fn unit<'a>(
    table: &'a Table,
    column: usize,
    samples: &[Sample],
) -> Parsed<Option<(&'a Row, String)>> {
    let units: Vec<_> = table.units_of(column).collect();
    let Some(&(first, unit)) = units.first() else { return Ok(None) };
    let (shown, line) = (excerpt(unit), first.line);
    let symbols = |unit: &str| unit.split_whitespace().collect::<String>();
    if let Some((row, other)) =
        units.iter().find(|(_, other)| *other != unit && symbols(other) != symbols(unit))
    {
        let other = excerpt(other);
        return Err(row
            .fault(format!("the unit is {other} here, and {shown} on line {line}; use one unit")));
    }
    // Unless the unit stands above the whole column, a bare number may be in another.
    let has_none = |sample: &&Sample| {
        units.binary_search_by_key(&sample.row.line, |(row, _)| row.line).is_err()
    };
    if let Some(bare) = samples.iter().find(has_none).filter(|_| line >= table.rows[0].line) {
        return Err(bare.row.fault(format!(
            "`{}` has no unit, but line {line} has {shown}; give the unit in every cell or in none",
            excerpt(bare.quantity.digits)
        )));
    }
    Ok(Some((first, unit.to_owned())))
}

/// In one column, text right above the values may be a header below a title, or a spoilt value.
fn doubtful_header(table: &Table, name: &str) -> Option<Fault> {
    let (header, title) = table.header.as_ref().zip(table.titles.last())?;
    let is_single = header.filled().count() == 1 && title.filled().count() == 1;
    let is_named = header.excerpt().to_lowercase().contains(name);
    (is_single && !is_named && title.line + 1 == header.line).then(|| {
        header.fault(format!(
            "`{}` is taken for the header, and {} for a title; remove any of them that stands for a value",
            header.excerpt(),
            list(&table.titles, |row| format!("`{}`", row.excerpt()))
        ))
    })
}

fn note(
    table: &Table,
    column: usize,
    (values, unit): (&[f64], Option<&str>),
    empty: &[&Row],
) -> String {
    let [least, most] =
        [f64::min, f64::max].map(|pick| figure(values.iter().copied().fold(values[0], pick)));
    let mut note = format!("gives {} sample(s) from {least} to {most}", values.len());
    note.extend(unit.map(|unit| format!(" {unit}")));
    if !table.heading(column).is_empty() {
        note += &format!(", in the column `{}`", excerpt(table.heading(column)));
    }
    if !empty.is_empty() {
        let lines = list(empty, |row| row.line.to_string());
        note += &format!("; passed over {} empty cell(s), on line {lines}", empty.len());
    }
    if table.empty_rows > 0 {
        note += &format!("; passed over {} empty row(s)", table.empty_rows);
    }
    if let Some(units) = &table.units {
        note += &format!("; line {} is a row of units", units.line);
    }
    if let Some(title) = table.titles.last() {
        note += &format!("; the title ends on line {}", title.line);
    }
    note
}

fn list<T>(items: &[T], name: impl Fn(&T) -> String) -> String {
    let named = items.iter().take(MOST_NAMED).map(name).collect::<Vec<_>>().join(", ");
    match items.len().saturating_sub(MOST_NAMED) {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}
