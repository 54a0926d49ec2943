//! A column of measured values, from which each beam draws one.

use crate::error::Result;
use crate::input::reader::Reader;
use crate::input::table::{
    Basis, Fault, Numbers, Parsed, Role, Source, Table, Unit, is_scaled, summary,
};
use crate::input::text::{excerpt, figure};
use crate::input::units::{Reading, Scale, rounded};
use crate::parallel::Group;

/// A message names no more rows than this.
const MOST_NAMED: usize = 5;

fn role(property: &'static str, scale: Scale) -> Role {
    let (unit, nouns, qualifiers) = match property {
        "strength" => (
            "MPa",
            "strengths?|ucs|bts",
            "tensile|brazilian|indirect|direct|splitting|peak|uniaxial|unconfined|compressive",
        ),
        "stiffness" => ("GPa", "stiffness|modulus|e", "young|s|elastic|static|dynamic|factor"),
        _ => (
            "mD",
            "permeability|perm|k",
            "intrinsic|absolute|gas|air|klinkenberg|horizontal|vertical|h|v|factor",
        ),
    };
    let name = Role::phrase(nouns, &format!("{qualifiers}|rock|core|measured|values?"));
    let other = r"\b(?:err|error|sd|std|stdev|deviation|uncertainty|confining|depth|porosity|density|id|ratio)\b";
    Role::new((property, scale, unit), &[property, &name], [&format!(r"\b(?:{nouns})\b"), other])
}

/// As bare numbers. Without `[rock]` no unit is converted. Collective.
pub fn samples(
    reader: &mut Reader,
    group: &Group,
    property: &'static str,
    scale: Scale,
) -> Result<Vec<f64>> {
    let (key, roles, has_rock) =
        (format!("{property}.file"), [role(property, scale)], reader.has_section("rock"));
    let source = Source::open(reader, group, &key, &roles)?;
    let (Numbers { mut values, unit, .. }, note) =
        source.read(reader, |table, warnings| parse(table, has_rock, warnings))?;
    reader.note(&key, &note);
    let factor = scale
        .factor_as(&unit, reader.reading)
        .ok()
        .filter(|_| reader.reading != Reading::BareSamples);
    if let Some(factor) = factor {
        values.iter_mut().for_each(|value| *value = rounded(*value * factor));
        reader.units.push((key.clone(), unit));
    }
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    reader.check_range(&key, 0, scale, (mean, factor.is_some()));
    Ok(values)
}

fn parse(table: &Table, has_rock: bool, warnings: &mut Vec<Fault>) -> Parsed<(Numbers, String)> {
    let mut columns = table.choose(&table.used())?;
    // Where no unit is converted, it need not be known.
    let heading = &mut columns[0].heading;
    if let Some(symbols) = heading.leftover.take_if(|text| !has_rock && !is_scaled(text)) {
        heading.unit = Some(Unit { multiplier: 1.0, symbols });
    }
    let (column, place) = (&columns[0], columns[0].place);
    // The only column of numbers may have any name. But beside a known word, an unknown one that
    // has no unit after it may be the unit itself.
    let may_be_unit = has_rock
        && column.heading.unit.is_none()
        && table.roles[0].topic.is_match(&column.heading.name);
    if column.basis == Basis::Topic || column.basis == Basis::Position && table.is_other(column) {
        return Err(table.not_understood(&columns, 0));
    } else if column.basis == Basis::Position
        && may_be_unit
        && table.declared.units.is_empty()
        && column.heading.leftover.is_none()
    {
        let fault = table
            .top()
            .fault(format!("the heading {} has an unknown word, and no unit", table.shown(place)));
        return Err(table.ask_unit(column, fault, ""));
    }
    table.refuse_modifiers(
        &columns,
        "^(?:property|quantity|parameter|variable|count|frequency|probability)$",
    )?;
    let (empty, rows): (Vec<_>, Vec<_>) =
        table.rows.iter().partition(|row| row.cell(place).is_empty());
    let mut numbers =
        if has_rock { table.measured(column, &rows) } else { table.numbers(column, &rows) }?;
    let wrong = Vec::from_iter(
        rows.iter()
            .zip(&numbers.values)
            .filter(|(_, value)| !value.is_normal() || **value < 0.0)
            .map(|(row, _)| row),
    );
    if let Some(first) = wrong.first() {
        let fault =
            first.fault(format!("`{}` is not a positive number", excerpt(first.cell(place))));
        return Err(fault.skipping("to leave out each such row", wrong.iter().map(|row| row.line)));
    } else if rows.is_empty() {
        return Err(Fault::new(None, "the column is empty; choose another with `column`"));
    }
    let mut suspects = summary::suspects(&rows, place);
    let sure = Vec::from_iter(
        suspects.iter().filter(|(_, is_sure)| *is_sure).filter_map(|(fault, _)| fault.line),
    );
    // Whoever lists the lines to skip has looked at them.
    if let Some(first) = suspects
        .iter()
        .position(|(_, is_sure)| *is_sure)
        .filter(|_| table.declared.skip_lines.is_none())
    {
        let condition =
            "it is kept only with `skip_lines = []`. To leave out what sums the data up";
        return Err(suspects.swap_remove(first).0.skipping(condition, sure));
    }
    for (fault, _) in suspects.into_iter().take(MOST_NAMED) {
        let line = fault.line;
        warnings.push(fault.skipping("it is drawn as a sample. If it sums the data up", line));
    }
    warnings.extend(numbers.warning.take());
    if !has_rock && !numbers.unit.is_empty() {
        let unit = excerpt(&std::mem::take(&mut numbers.unit));
        let complaint = format!(
            "the values are in {unit}, but they are not converted without [rock]: \
             each is taken as it stands, in model units"
        );
        warnings.push(Fault::new(Some(numbers.line), complaint));
    }
    let [least, most] = [f64::min, f64::max]
        .map(|pick| figure(numbers.values.iter().copied().fold(numbers.values[0], pick)));
    let range = format!("from {least} to {most} {}", numbers.unit);
    let mut note =
        format!("gives {} sample(s) {}, in {}", rows.len(), range.trim_end(), table.shown(place));
    note.extend(
        empty.first().map(|row| {
            format!("; passed over {} empty cell(s), from line {}", empty.len(), row.line)
        }),
    );
    Ok((numbers, note))
}
