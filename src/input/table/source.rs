//! A table's file, and the keys beside it that say how it is meant.

use std::path::PathBuf;

use toml::Value;

use super::columns::Column;
use super::fault::{Fault, Parsed};
use super::heading::Role;
use super::layout::{Declared, Table};
use super::numbers::Numbers;
use super::summary;
use crate::error::{Error, Result};
use crate::input::kinds::{Kind, choice, count, real, word};
use crate::input::reader::Reader;
use crate::input::text::{self, setting};
use crate::input::{keys, shared};
use crate::parallel::Group;

const LARGEST_FILE: u64 = 64 << 20;
/// The rows stand in the record's input, which must stay small enough to be read as one.
const MOST_ROWS: usize = 100_000;

pub struct Source<'a> {
    key: &'a str,
    section: &'a str,
    origin: String,
    file: PathBuf,
    text: String,
    roles: &'a [Role],
    declared: Declared,
}

impl<'a> Source<'a> {
    /// `key` names the file. Collective.
    pub fn open(
        reader: &mut Reader,
        group: &Group,
        key: &'a str,
        roles: &'a [Role],
    ) -> Result<Self> {
        let section = key.split('.').next().unwrap_or(key);
        let (file, origin) = (reader.path(group, key)?, reader.origin(key));
        let bytes = shared::read(group, &file, LARGEST_FILE)
            .map_err(|error| Error::Input(format!("{origin}: `{key}`: {error}")))?;
        let own = |name: &str| format!("{section}.{name}");
        let names = Vec::from_iter(roles.iter().map(|role| role.name)).join(", ");
        let mut each = |name: &str, most: usize| -> Result<Vec<String>> {
            let (key, kind) = match roles.len() {
                1 => (own(name), word().map(|one| vec![one])),
                _ => (
                    own(name) + "s",
                    word().list(&format!("a list with a {name} for each of: {names}")),
                ),
            };
            match reader.optional(&key, kind)? {
                Some(list) if !(roles.len()..=most).contains(&list.len()) => {
                    Err(reader.error(&key, &format!("must have a {name} for each of: {names}")))
                }
                list => Ok(list.unwrap_or_default()),
            }
        };
        // A schedule's columns may begin with that of the date.
        let (columns, units) = (
            each("column", roles.len() + usize::from(section == "injection"))?,
            each("unit", roles.len())?,
        );
        let one_or_more: Kind<_> = word().map(|one| vec![one]).or(word().list("a list of them"));
        let declared = Declared {
            columns,
            units,
            decimal_mark: reader
                .optional(&own("decimal_mark"), choice(&[(".", '.'), (",", ',')]))?,
            skip_lines: reader
                .optional(&own("skip_lines"), count(1).list("a list of lines, as in [2, 17]"))?,
            missing: reader.optional(&own("missing"), one_or_more)?.unwrap_or_default(),
        };
        Ok(Self { key, section, origin, file, text: text::decode(&bytes), roles, declared })
    }

    /// Gives the table to `read`, which may add warnings.
    pub fn read<T>(
        &self,
        reader: &mut Reader,
        read: impl FnOnce(&Table, &mut Vec<Fault>) -> Parsed<T>,
    ) -> Result<T> {
        let mut warnings = Vec::new();
        let outcome = Table::parse(&self.text, self.roles, &self.declared)
            .and_then(|table| read(&table, &mut warnings));
        reader.warnings.extend(warnings.into_iter().map(|warning| self.describe(warning)));
        outcome.map_err(|fault| Error::Input(self.describe(fault)))
    }

    fn describe(&self, Fault { line, complaint, remedy }: Fault) -> String {
        let Self { key, section, origin, .. } = self;
        let line = line.map_or_else(String::new, |line| format!(", line {line}"));
        let remedy = remedy.map_or_else(String::new, |remedy| {
            let (name, value) = *remedy;
            let (name, value) = match (name, value) {
                ("columns" | "units", Value::Array(mut list)) if self.roles.len() == 1 => {
                    (&name[..name.len() - 1], list.remove(0))
                }
                ("skip_lines", Value::Array(lines)) => {
                    let earlier = self
                        .declared
                        .skip_lines
                        .iter()
                        .flatten()
                        .map(|&line| Value::from(line as i64));
                    (name, Vec::from_iter(earlier.chain(lines)).into())
                }
                other => other,
            };
            format!(
                ", write `{name} = {value}` under [{section}], or add `{}`",
                setting(&format!("{section}.{name}"), &value)
            )
        });
        format!("{origin}: `{key}`: {}{line}: {complaint}{remedy}", self.file.display())
    }
}

/// A key that lists rows or names a file of them, in model units. `parse` gives a file's rows and
/// says what it read. They take the place of its name and its keys in the resolved input. Collective.
pub fn read_rows<const N: usize>(
    reader: &mut Reader,
    group: &Group,
    (key, roles): (&str, &[Role; N]),
    parse: impl FnOnce(&Table, &mut Vec<Fault>) -> Parsed<([(Column, Numbers); N], String)>,
) -> Result<Option<Vec<[f64; N]>>> {
    let section = key.split('.').next().unwrap_or(key);
    let of_file =
        Vec::from_iter(keys::OF_TABLES.concat().iter().map(|name| format!("{section}.{name}")));
    if reader.is_text(key) {
        let (rows, note) =
            Source::open(reader, group, key, roles)?.read(reader, |table, warnings| {
                summary::refuse_totals(&table.rows)?;
                let (mut columns, remarks) = parse(table, warnings)?;
                let count = columns[0].1.values.len();
                if !(1..=MOST_ROWS).contains(&count) {
                    return Err(Fault::new(
                        None,
                        format!("there are {count} rows with values; give 1 to {MOST_ROWS}"),
                    ));
                }
                let mut note = format!("gives {count} row(s)");
                for (column, numbers) in &mut columns {
                    let unit = if numbers.unit.is_empty() {
                        "with no unit".to_owned()
                    } else {
                        format!("in {}", numbers.unit)
                    };
                    note += &format!(
                        "; {} is {}, {unit}",
                        roles[column.role].name,
                        table.shown(column.place)
                    );
                    warnings.extend(numbers.warning.take());
                }
                let row = |k| {
                    Vec::from_iter(
                        columns.iter().map(|(_, numbers)| numbers.written(numbers.values[k])),
                    )
                };
                Ok((Vec::from_iter((0..count).map(row)), note + &remarks))
            })?;
        reader.note(key, &note);
        reader.replace(key, rows.into());
        of_file.iter().for_each(|key| reader.forget(key));
    } else if let Some(stray) = of_file.iter().find(|key| reader.has(key)) {
        return Err(
            reader.error(stray, &format!("describes a file, but `{key}` names none; remove it"))
        );
    }
    reader.convert(key, &roles.each_ref().map(|role| role.scale))?;
    let names = roles.each_ref().map(|role| role.name).join(", ");
    let kind = real("", |_| true)
        .array::<N>("")
        .list(&format!("a list of [{names}], or the name of a CSV file"));
    let in_model_units = |row: [f64; N]| std::array::from_fn(|k| row[k] / roles[k].scale.model);
    Ok(reader.optional(key, kind)?.map(|rows| rows.into_iter().map(in_model_units).collect()))
}
