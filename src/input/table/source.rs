//! A table's file, and the keys beside it that say how it is meant.

use itertools::Itertools;
use toml::Value;

use super::fault::{Fault, Parsed};
use super::heading::Role;
use super::layout::{Declared, Table};
use super::numbers::Numbers;
use super::summary;
use crate::error::{Error, Result};
use crate::input::kinds::{choice, count, real, word};
use crate::input::reader::Reader;
use crate::input::text::{self, setting};
use crate::input::{keys, shared};
use crate::parallel::Group;

const LARGEST_FILE: u64 = 64 << 20;
/// The rows stand in the record's input, which must stay small enough to be read as one.
const MOST_ROWS: usize = 100_000;

/// Gives the table that `key` names to `read`, and passes its warnings on. Collective.
pub fn read_table<T>(
    reader: &mut Reader,
    group: &Group,
    (key, roles): (&str, &[Role]),
    read: impl FnOnce(&Table) -> Parsed<T>,
) -> Result<T> {
    let section = key.split('.').next().unwrap_or(key);
    let (file, origin) = (reader.path(group, key)?, reader.origin(key));
    let bytes = shared::read(group, &file, LARGEST_FILE)
        .map_err(|error| Error::Input(format!("{origin}: `{key}`: {error}")))?;
    let declared = declared(reader, section, roles)?;
    let describe = |Fault { line, complaint, remedy }| {
        let line = line.map_or_else(String::new, |line| format!(", line {line}"));
        let remedy =
            remedy.map_or_else(String::new, |remedy| to_write(section, &declared, *remedy));
        format!("{origin}: `{key}`: {}{line}: {complaint}{remedy}", file.display())
    };
    let outcome = Table::parse(&text::decode(&bytes), roles, &declared).and_then(|table| {
        let outcome = read(&table);
        reader.warnings.extend(table.warnings.take().into_iter().map(describe));
        outcome
    });
    outcome.map_err(|fault| Error::Input(describe(fault)))
}

fn declared(reader: &mut Reader, section: &str, roles: &[Role]) -> Result<Declared> {
    let own = |name: &str| format!("{section}.{name}");
    let names = roles.iter().map(|role| role.name).join(", ");
    let mut each = |name: &str, spare: usize| -> Result<Vec<String>> {
        if roles.len() == 1 {
            return Ok(Vec::from_iter(reader.optional(&own(name), word())?));
        }
        let (key, expected) =
            (own(name) + "s", format!("a list with a {name} for each of: {names}"));
        match reader.optional(&key, word().list(&expected))? {
            Some(list) if !(roles.len()..=roles.len() + spare).contains(&list.len()) => {
                Err(reader.error(&key, &format!("must be {expected}")))
            }
            list => Ok(list.unwrap_or_default()),
        }
    };
    let marks = choice(&[(".", '.'), (",", ',')]);
    let lines = count(1).list("a list of lines, as in [2, 17]");
    let texts = word().map(|one| vec![one]).or(word().list("a list of them"));
    Ok(Declared {
        // A schedule's columns may begin with that of the date.
        columns: each("column", usize::from(section == "injection"))?,
        units: each("unit", 0)?,
        decimal_mark: reader.optional(&own("decimal_mark"), marks)?,
        skip_lines: reader.optional(&own("skip_lines"), lines)?,
        missing: reader.optional(&own("missing"), texts)?.unwrap_or_default(),
    })
}

/// A remedy as a line of the input and as an option.
fn to_write(section: &str, declared: &Declared, (mut name, mut value): (&str, Value)) -> String {
    match (name, &mut value) {
        ("columns" | "units", Value::Array(list)) if list.len() == 1 => {
            (name, value) = (name.trim_end_matches('s'), list.remove(0));
        }
        ("skip_lines", Value::Array(lines)) => {
            lines.splice(..0, declared.skip_lines.iter().flatten().map(|&k| (k as i64).into()));
        }
        _ => (),
    }
    let option = setting(&format!("{section}.{name}"), &value);
    format!(", write `{name} = {value}` under [{section}], or add `{option}`")
}

/// The columns as the rows of an input, and what was read.
fn as_rows(table: &Table, columns: &[Numbers]) -> Parsed<(Value, String)> {
    let count = columns[0].values.len();
    if !(1..=MOST_ROWS).contains(&count) {
        let complaint = format!("there are {count} rows with values; give 1 to {MOST_ROWS}");
        return Err(Fault::new(None, complaint));
    }
    let mut note = format!("gives {count} row(s)");
    for (role, Numbers { place, unit, .. }) in table.roles.iter().zip(columns) {
        let unit = if unit.is_empty() { "with no unit".to_owned() } else { format!("in {unit}") };
        note += &format!("; {} is {}, {unit}", role.name, table.shown(*place));
    }
    let cell = |Numbers { values, unit, .. }: &Numbers, row: usize| match unit.is_empty() {
        true => Value::from(values[row]),
        false => format!("{:?} {unit}", values[row]).into(),
    };
    let row = |row| columns.iter().map(|column| cell(column, row)).collect_vec();
    Ok(((0..count).map(row).collect_vec().into(), note))
}

/// A key that lists rows or names a file of them, in model units. `parse` gives a file's columns and
/// any remarks. The rows take the place of its name and its keys in the resolved input. Collective.
pub fn read_rows<const N: usize>(
    reader: &mut Reader,
    group: &Group,
    (key, roles): (&str, &[Role; N]),
    parse: impl Fn(&Table) -> Parsed<([Numbers; N], String)>,
) -> Result<Option<Vec<[f64; N]>>> {
    let section = key.split('.').next().unwrap_or(key);
    let of_file = keys::dotted(section, &keys::OF_TABLES.join(" "));
    if reader.is_text(key) {
        let (rows, note) = read_table(reader, group, (key, roles), |table| {
            summary::refuse_totals(&table.rows)?;
            let (columns, remarks) = parse(table)?;
            as_rows(table, &columns).map(|(rows, note)| (rows, note + &remarks))
        })?;
        reader.note(key, &note);
        reader.replace(key, rows);
        reader.resolved.retain(|key, _| !of_file.iter().any(|own| own == key));
    } else if let Some(stray) = of_file.iter().find(|key| reader.has(key)) {
        let complaint = format!("describes a file, but `{key}` names none; remove it");
        return Err(reader.error(stray, &complaint));
    }
    reader.convert(key, &roles.each_ref().map(|role| role.scale))?;
    let names = roles.each_ref().map(|role| role.name).join(", ");
    let expected = format!("a list of [{names}], or the name of a CSV file");
    let kind = real("", |_| true).array::<N>("").list(&expected);
    let in_model_units = |row: [f64; N]| std::array::from_fn(|k| row[k] / roles[k].scale.model);
    Ok(reader.optional(key, kind)?.map(|rows| rows.into_iter().map(in_model_units).collect()))
}
