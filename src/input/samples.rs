//! A column of measured values, as a spreadsheet saves it.

use std::path::Path;

use super::document::excerpt;
use super::text;
use crate::error::{Error, Result};
use crate::parallel::Group;

const LARGEST_FILE: u64 = 64 << 20;
/// What spreadsheets and people write for a missing value. It must not pass for a header.
const MISSING: [&str; 10] = ["na", "n/a", "n.a.", "nan", "null", "none", "inf", "-", "--", "?"];

/// Labels of rows that sum the data up, and must not be drawn from.
const SUMMARIES: [&str; 12] = [
    "total", "totals", "subtotal", "sum", "mean", "average", "avg", "median", "min", "max", "std",
    "stdev",
];

struct Row {
    line: usize,
    cells: Vec<String>,
}

/// What is wrong, and on which line if it is one line's fault.
type Fault = (Option<usize>, String);
type Parsed<T> = std::result::Result<T, Fault>;

/// `place` says where the input names the file. Collective.
pub fn load(group: &Group, place: &str, file: &Path, column: Option<&str>) -> Result<Vec<f64>> {
    let bytes = group
        .read_on_root(|| text::read(file, LARGEST_FILE))
        .map_err(|error| Error::Input(format!("{place}: {error}")))?;
    parse(&text::decode(&bytes), column).map_err(|(line, complaint)| {
        let line = line.map_or_else(String::new, |line| format!(", line {line}"));
        Error::Input(format!("{place}: {}{line}: {complaint}", file.display()))
    })
}

fn parse(text: &str, column: Option<&str>) -> Parsed<Vec<f64>> {
    let delimiter = delimiter(text);
    let mut rows = split(text, delimiter)?;
    let mut start = first_data_row(&rows, column)?;
    let named = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
    if delimiter == b',' && start > 0 && rows[start - 1].cells.len() == 1 {
        // One name above the data: its commas can only be decimal ones.
        rows = split(text, b';')?;
        start = first_data_row(&rows, column)?;
    }
    let (header, data) = (rows[..start].last(), &rows[start..]);
    let index = match (column, header) {
        (Some(name), Some(header)) => named_column(header, name)?,
        _ if named(&data[0]).max(header.map_or(0, named)) == 1 => {
            data[0].cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0)
        }
        (_, Some(header)) => {
            let names = excerpt(&header.cells.join(", "));
            return Err((Some(header.line), format!("set `column` to one of: {names}")));
        }
        (_, None) => {
            let complaint = "this could be several columns or a decimal comma; add a header row";
            return Err((Some(data[0].line), complaint.into()));
        }
    };
    let width = header.map_or(index + 1, |header| header.cells.len());
    if let Some(row) = data.iter().find(|row| row.cells.iter().skip(width).any(|c| !c.is_empty())) {
        let complaint = "there are more cells than columns; with decimal commas, \
                         separate the columns by semicolons";
        return Err((Some(row.line), complaint.into()));
    }
    let is_summary = |cell: &String| {
        let label = cell.trim_end_matches([':', '.']).to_lowercase();
        SUMMARIES.contains(&label.trim_start_matches("grand "))
    };
    if let Some(row) = data.iter().find(|row| row.cells.iter().take(1).any(is_summary)) {
        return Err((
            Some(row.line),
            format!("`{}` sums the data up; remove the row", row.cells[0]),
        ));
    }
    let cells: Vec<_> = data
        .iter()
        .map(|row| (row.line, row.cells.get(index).map_or("", String::as_str)))
        .collect();
    check_decimal_marks(&cells, delimiter)?;
    cells.iter().map(|&(line, cell)| positive(cell).map_err(|why| (Some(line), why))).collect()
}

/// A tab or a semicolon if most lines have one, since commas may be decimal. Otherwise a comma.
fn delimiter(text: &str) -> u8 {
    let lines = || text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
    let unquoted = |line: &str, mark| line.split('"').step_by(2).any(|part| part.contains(mark));
    let common = |&mark: &u8| {
        2 * lines().filter(|line| unquoted(line.trim(), char::from(mark))).count() > lines().count()
    };
    [b';', b'\t'].into_iter().find(common).unwrap_or(b',')
}

/// The rows that hold something, without comment lines.
fn split(text: &str, delimiter: u8) -> Parsed<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|cause| (None, cause.to_string()))?;
        // A record's position is that of the empty lines before it.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte()));
        let skipped = text.as_bytes()[byte as usize..].iter().take_while(|&&b| b == b'\n').count();
        let clean = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_owned();
        let cells: Vec<_> = record.iter().map(clean).collect();
        let blank = |cell: &String| cell.trim_matches([';', ',', '\t']).is_empty();
        if !cells.iter().all(blank) && !cells[0].starts_with("# ") {
            rows.push(Row { line: line as usize + skipped, cells });
        }
    }
    Ok(rows)
}

/// Skips titles and the header.
fn first_data_row(rows: &[Row], column: Option<&str>) -> Parsed<usize> {
    let is_header = |row: &Row| column.is_some_and(|name| named_column(row, name).is_ok());
    let has_data = |row: &Row| row.cells.iter().any(|cell| is_data(cell));
    let header = rows.iter().enumerate().find(|(index, row)| {
        // A title may repeat the column's name.
        is_header(row) && !rows.get(index + 1).is_some_and(is_header)
    });
    // Below a name, `about 12` is a spoilt first value and not a second header.
    let is_spoilt = |index: usize| {
        let last_word = rows[index].cells[0].split_whitespace().next_back().unwrap_or_default();
        let follows_name = index > 0 && rows[index - 1].line + 1 == rows[index].line;
        rows[index].cells.len() == 1
            && positive(last_word).is_ok()
            && (follows_name || last_word.contains('.'))
    };
    let first_value = rows
        .iter()
        .position(has_data)
        .map(|first| first - usize::from(first > 0 && is_spoilt(first - 1)));
    let start = header.map(|(index, _)| index + 1).or(first_value);
    match (start.filter(|&start| start < rows.len()), column) {
        (None, _) => Err((None, "there are no values".into())),
        (Some(0), Some(name)) => Err((None, format!("no header row names the column `{name}`"))),
        (Some(start), _) => Ok(start),
    }
}

/// Whether a cell is a value, or a failed attempt at one, and not a name or a title.
fn is_data(cell: &str) -> bool {
    let body = cell.trim_start_matches(['+', '-', '−', '.', ',', '<', '>', '~']);
    let letters = cell.chars().filter(|character| character.is_alphabetic()).count();
    body.starts_with(|character: char| character.is_numeric()) && letters <= 3
        || cell.starts_with('#') && (cell.ends_with(['!', '?']) || cell == "#N/A")
        || MISSING.contains(&cell.to_lowercase().as_str())
}

fn named_column(header: &Row, name: &str) -> Parsed<usize> {
    let wanted = name.trim().to_lowercase();
    let mut matching =
        (0..header.cells.len()).filter(|&k| header.cells[k].to_lowercase() == wanted);
    let complaint = match (matching.next(), matching.next()) {
        (Some(index), None) => return Ok(index),
        (Some(_), Some(_)) => format!("two columns are named `{name}`; rename one"),
        (None, _) => {
            format!("there is no column `{name}`, only: {}", excerpt(&header.cells.join(", ")))
        }
    };
    Err((Some(header.line), complaint))
}

/// Refuses a column in which a comma or a point might group thousands.
fn check_decimal_marks(cells: &[(usize, &str)], delimiter: u8) -> Parsed<()> {
    let with = |mark: char| cells.iter().filter(move |(_, cell)| cell.contains(mark));
    let Some(&(line, cell)) = with(',').next() else { return Ok(()) };
    let might_group = |cell: &str| {
        cell.split_once(',').is_some_and(|(whole, rest)| {
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
        })
    };
    let cell = excerpt(cell);
    let complaint = if with('.').next().is_some() {
        format!("`{cell}` has a comma, but the column also has points; use one decimal mark")
    } else if delimiter != b';' && with(',').all(|(_, cell)| might_group(cell)) {
        format!("the comma in `{cell}` could be decimal or group thousands; use decimal points")
    } else {
        return Ok(());
    };
    Err((Some(line), complaint))
}

fn positive(cell: &str) -> std::result::Result<f64, String> {
    match cell.replace(',', ".").replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() && value > 0.0 => Ok(value),
        _ if cell.is_empty() => Err("the cell is empty; fill it or remove the row".into()),
        _ => Err(format!("`{}` is not a positive number; mend or remove it", excerpt(cell))),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::fuzz::mangled;

    proptest! {
        #![proptest_config(crate::seeded(3000))]

        #[test]
        fn any_bytes_give_positive_values_or_a_fault(
            bytes in mangled("Cores\n\ncore;strength\n\"A\";1,5\nB;0,25\n;\nC;3\n"),
            column in prop::option::of(Just("strength")),
        ) {
            if let Ok(values) = parse(&text::decode(&bytes), column) {
                prop_assert!(!values.is_empty() && values.iter().all(|&value| value > 0.0 && value.is_finite()));
            }
        }
    }

    #[test]
    fn spreadsheet_forms_give_the_same_values() {
        for (text, column) in [
            ("1.5\n0.25\n3\n", None),
            ("strength\n1,5\n0,25\n3\n", None),
            ("strength\n\"1,5\"\n\"0,25\"\n3\n", Some("strength")),
            ("Cores of 2024, well 7\n\nstrength\n1.5\n\n0.25\n3e0", None),
            ("# measured\ncore,Strength\nA,1.5\nB, 0.25\n,\nC,3\n", Some("strength")),
            ("sep=;\nWell;12\ncore;strength\n1;1,5\n2;0,25\n;\n3;3\n", Some("strength")),
            ("Strength\ncore\tstrength\t\n1\t1,5\t\n2\t0,25\t\n3\t3\t\n", Some("strength")),
            ("strength;\n1,5;\n0,25;\n3;\n", None),
        ] {
            assert_eq!(parse(text, column), Ok(vec![1.5, 0.25, 3.0]), "{text}");
        }
    }

    #[test]
    fn faults_name_their_line() {
        for (text, column, line, words) in [
            ("strength\n1.5\n\n\n-2\n", None, 5, "not a positive number"),
            ("strength\nn/a\n2\n", None, 2, "not a positive number"),
            ("strength\n1.5 MPa\n2\n", None, 2, "not a positive number"),
            ("core,strength\nA,1\nB,\n", Some("strength"), 3, "empty"),
            ("strength\nabout 12\n2\n", None, 2, "not a positive number"),
            ("strength\n１２\n2\n", None, 2, "not a positive number"),
            ("core,strength\nA,1\nB,2\nTotal,3\n", Some("strength"), 4, "sums the data up"),
            ("core,strength\nA,1\n", None, 1, "set `column`"),
            ("core,strength\nA,1\n", Some("load"), 1, "no column `load`"),
            ("core,strength\nA,1,5\n", Some("strength"), 2, "more cells"),
            ("1,5\n2,5\n", None, 1, "several columns or a decimal comma"),
            ("strength\n980\n1,250\n", None, 3, "thousands"),
            ("a;strength\n1;1.250\n2;2,5\n", Some("strength"), 3, "one decimal mark"),
        ] {
            let (found, complaint) = parse(text, column).unwrap_err();
            assert!(
                found == Some(line) && complaint.contains(words),
                "{text}: {found:?} {complaint}"
            );
        }
    }
}
