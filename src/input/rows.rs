//! A key that lists rows of numbers, or names a file of them: the schedule and the joints.

use toml::Value;

use super::kinds::real;
use super::reader::Reader;
use super::table::{Fault, Heading, Parsed, Quantity, Row, Table, clock, with_plain_brackets};
use super::text::{self, excerpt, pattern};
use super::units::{self, Scale, TIME};
use crate::error::{Error, Result};
use crate::parallel::Group;

const LARGEST_FILE: u64 = 64 << 20;
/// The rows stand in the record's input, which must stay small enough to be read as one.
const MOST_ROWS: usize = 100_000;

#[derive(Clone, Copy)]
pub struct Column {
    pub name: &'static str,
    /// Regular expressions for its heading in lower case, the best first.
    pub headings: &'static [&'static str],
    pub scale: Scale,
}

/// In model units. A file's rows take its name's place in the resolved input. A row of a file whose
/// last cell is empty is passed over if `has_gaps`. Collective.
pub fn read<const N: usize>(
    reader: &mut Reader,
    group: &Group,
    key: &str,
    columns: [Column; N],
    has_gaps: bool,
) -> Result<Option<Vec<[f64; N]>>> {
    if reader.is_text(key) {
        let (file, place) = (reader.path(group, key)?, format!("{}: `{key}`", reader.origin(key)));
        let bytes = super::shared::read(group, &file, LARGEST_FILE)
            .map_err(|error| Error::Input(format!("{place}: {error}")))?;
        let (rows, note) = parse(&with_plain_brackets(&text::decode(&bytes)), &columns, has_gaps)
            .map_err(|fault| Error::Input(fault.describe(&place, &file)))?;
        reader.note(key, &note);
        reader.replace(key, rows);
    }
    reader.convert(key, &columns.map(|column| column.scale))?;
    let names = columns.map(|column| column.name).join(", ");
    let kind = real("", |_| true).array::<N>("");
    let rows = reader
        .optional(key, kind.list(&format!("a list of [{names}], or the name of a CSV file")))?;
    let in_model_units = |row: [f64; N]| std::array::from_fn(|k| row[k] / columns[k].scale.model);
    Ok(rows.map(|rows| rows.into_iter().map(in_model_units).collect()))
}

/// The rows as they would stand in an input, and what was read.
fn parse(text: &str, columns: &[Column], has_gaps: bool) -> Parsed<(Value, String)> {
    let table = Table::parse(&without_titles(text, columns), Heading::Likely(columns[0].name))?;
    let places = places(&table, columns)?;
    places.iter().try_for_each(|&place| table.check(place))?;
    let is_gap = |row: &&Row| has_gaps && row.cell(places[places.len() - 1]).is_empty();
    let (gaps, rows): (Vec<_>, Vec<_>) = table.rows.iter().partition(is_gap);
    let cells =
        (columns.iter().zip(&places)).map(|(column, &place)| cells(&table, &rows, place, column));
    let cells: Vec<_> = cells.collect::<Parsed<_>>()?;
    if !(1..=MOST_ROWS).contains(&rows.len()) {
        let count = rows.len();
        return Err(Fault::whole(format!(
            "there are {count} rows with values; give 1 to {MOST_ROWS}"
        )));
    }
    let mut note = format!("gives {} row(s)", rows.len());
    for ((column, &place), cells) in columns.iter().zip(&places).zip(&cells) {
        let heading = Some(table.heading(place)).filter(|heading| !heading.is_empty());
        let heading =
            heading.map_or((place + 1).to_string(), |heading| format!("`{}`", excerpt(heading)));
        let unit = cells.iter().find_map(|cell| units::split(cell.as_str()?));
        let unit = unit.map_or("with no unit".into(), |(_, unit)| format!("in {unit}"));
        note += &format!("; {} is column {heading}, {unit}", column.name);
    }
    if let Some(gap) = gaps.first() {
        note += &format!(
            "; passed over {} row(s) with an empty cell, from line {}",
            gaps.len(),
            gap.line
        );
    }
    let row =
        |index: usize| Value::from(Vec::from_iter(cells.iter().map(|all| all[index].clone())));
    Ok((Vec::from_iter((0..rows.len()).map(row)).into(), note))
}

/// Blanks what stands above the header. A logger's title may hold numbers, which look like a row.
fn without_titles(text: &str, columns: &[Column]) -> String {
    let names = Vec::from_iter(columns.iter().map(|column| pattern(&column.headings.join("|"))));
    let is_header = |line: &str| {
        let cells = line.trim_start_matches(['#', ' ']).to_lowercase().replace(['"', '\''], "");
        let cells = Vec::from_iter(cells.split([',', ';', '\t', ' ']));
        names.iter().all(|name| cells.iter().any(|cell| name.is_match(cell)))
    };
    let is_data = |line: &&str| {
        line.trim_start_matches([' ', '\t', '"', '-', '+', '.']).starts_with(char::is_numeric)
    };
    let lines = Vec::from_iter(text.lines());
    let Some(first) = lines.iter().position(|line| is_header(line)) else { return text.to_owned() };
    if lines[..first].iter().filter(|line| is_data(line)).count() > 1 {
        return text.to_owned();
    }
    // A title may name the columns too.
    let above_data = lines[first..].iter().take_while(|line| !is_data(line)).count();
    let header =
        (first..first + above_data).rfind(|&index| is_header(lines[index])).unwrap_or(first);
    "\n".repeat(header) + lines[header..].join("\n").trim_start_matches(['#', ' '])
}

/// By their headings, or else in order if there are no others.
fn places(table: &Table, columns: &[Column]) -> Parsed<Vec<usize>> {
    let is_used = |&place: &usize| table.rows.iter().any(|row| !row.cell(place).is_empty());
    let used = Vec::from_iter((0..table.width()).filter(is_used));
    let names = Vec::from_iter(columns.iter().map(|column| column.name)).join(", ");
    let find = |column: &Column| {
        let matching = |heading: &&str| {
            let heading = pattern(heading);
            Vec::from_iter(used.iter().copied().filter(|&place| {
                let text = table.heading(place).to_lowercase();
                heading.is_match(&text) && !text.ends_with("unit") && !text.ends_with("units")
            }))
        };
        column.headings.iter().map(matching).find(|places| !places.is_empty()).unwrap_or_default()
    };
    let found = Vec::from_iter(columns.iter().map(find));
    let first = table.header.as_ref().unwrap_or(&table.rows[0]);
    if let Some((column, _)) = columns.iter().zip(&found).find(|(_, places)| places.len() > 1) {
        let (name, all) = (column.name, first.excerpt());
        return Err(first.fault(format!(
            "several columns could be the {name}, of: {all}; name one of them `{name}`"
        )));
    }
    let named = Vec::from_iter(found.iter().flatten().copied());
    let is_in_order =
        found.iter().zip(&used).all(|(own, place)| own.iter().all(|own| own == place));
    if named.len() == columns.len() && (1..named.len()).all(|k| !named[..k].contains(&named[k])) {
        Ok(named)
    } else if used.len() == columns.len() && is_in_order {
        Ok(used)
    } else {
        Err(first.fault(format!(
            "the columns cannot be told from `{}`; add a header that names them: {names}",
            first.excerpt()
        )))
    }
}

/// Numbers, or texts of a number and its unit.
fn cells(table: &Table, rows: &[&Row], place: usize, column: &Column) -> Parsed<Vec<Value>> {
    let with_unit = |number: f64, unit: &str| Value::from(format!("{number:?} {unit}"));
    if column.scale.dimension == TIME
        && let Some(seconds) = clock::seconds(rows, place)?
    {
        return Ok(seconds.into_iter().map(|time| with_unit(time, "s")).collect());
    }
    let (above, written): (Vec<_>, Vec<_>) =
        table.units_of(place).partition(|(row, _)| row.line < table.rows[0].line);
    let named = table.unit_in_heading(place, |unit| column.scale.factor(unit).is_ok());
    // A remark in brackets is no unit if the row below has one.
    let named = named.filter(|(_, unit)| units::is_unit(unit) || above.is_empty());
    let others = above
        .into_iter()
        .filter(|(row, _)| named.as_ref().is_none_or(|own| own.0.line != row.line));
    let above = Vec::from_iter(named.iter().map(|(row, unit)| (*row, &unit[..])).chain(others));
    let is_dated =
        ["date", "stamp"].iter().any(|word| table.heading(place).to_lowercase().contains(word));
    if let Some(header) =
        table.header.as_ref().filter(|_| is_dated && above.is_empty() && written.is_empty())
    {
        let complaint = "holds plain numbers, which could count days or seconds; add their unit to it, or save them as dates";
        return Err(
            header.fault(format!("the column `{}` {complaint}", excerpt(table.heading(place))))
        );
    }
    let mut sizes = Vec::new();
    for &(row, unit) in &above {
        sizes.push(
            column
                .scale
                .factor(unit)
                .map_err(|fault| row.fault(format!("the {} {fault}", column.name)))?,
        );
        if sizes[0] != sizes[sizes.len() - 1] {
            return Err(row.fault(format!("the {} has two units; give one", column.name)));
        }
    }
    let cell = |row: &&Row| {
        let text = row.cell(place);
        let (number, own) = (Quantity::parse(text).map(|quantity| (quantity.value, quantity.unit)))
            .or_else(|| {
                units::split(text)
                    .filter(|(_, unit)| units::is_unit(unit))
                    .map(|(n, unit)| (n, Some(unit)))
            })
            .ok_or_else(|| {
                row.fault(format!(
                    "the {} `{}` is not a number; mend the row or remove it",
                    column.name,
                    excerpt(text)
                ))
            })?;
        let beside = written.binary_search_by_key(&row.line, |(row, _)| row.line).ok();
        match own.or(beside.map(|index| written[index].1)).or(above.first().map(|pair| pair.1)) {
            Some(unit) => Ok(with_unit(number, unit)),
            None if written.is_empty() || number == 0.0 => Ok(number.into()),
            None => Err(row.fault(format!(
                "`{}` has no unit, but other cells have; give it one",
                excerpt(text)
            ))),
        }
    };
    rows.iter().map(cell).collect()
}
