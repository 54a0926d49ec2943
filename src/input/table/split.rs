//! Cuts text into rows and cells.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::cell::{bracketed, is_numeric, known_unit};
use super::{Fault, Parsed, Row};
use crate::input::text::pattern;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Comma,
    Semicolon,
    Tab,
    /// One column, so that a comma can only be within a number.
    None,
    /// Two spaces or more, so that a cell may hold single ones.
    Gap,
    Space,
}

impl Separator {
    /// A tab or a semicolon if most lines have one, since commas may be decimal. Otherwise a comma.
    pub fn of(text: &str) -> Self {
        let has = |mark: char| {
            most_lines(text, |line| line.split('"').step_by(2).any(|part| part.contains(mark)))
        };
        match () {
            () if has(';') => Self::Semicolon,
            () if has('\t') => Self::Tab,
            () => Self::Comma,
        }
    }

    /// Spaces cannot mark an empty cell, so the cells after one slide to the left.
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Gap | Self::Space)
    }

    /// The rows that hold something, without comment lines.
    pub fn rows(self, text: &str) -> Parsed<Vec<Row>> {
        let by_line = |cut: fn(&str) -> Vec<String>| {
            (1..).zip(text.lines()).map(|(line, text)| Row { line, cells: cut(text) }).collect()
        };
        let mut rows: Vec<Row> = match self {
            Self::Comma => delimited(text, b',')?,
            Self::Semicolon | Self::None => delimited(text, b';')?,
            Self::Tab => delimited(text, b'\t')?,
            Self::Gap => by_line(cut_at_gaps),
            Self::Space => by_line(cut_at_spaces),
        };
        let lines: Vec<_> = text.lines().collect();
        let is_comment = |row: &Row| {
            let line = lines.get(row.line - 1).unwrap_or(&"");
            line.trim_start().starts_with("# ") || row.cell(0).starts_with("# ")
        };
        rows.retain(|row| !row.cells.iter().all(|cell| is_empty(cell)) && !is_comment(row));
        Ok(rows)
    }
}

/// Whether most of the lines with a digit pass a test.
pub fn most_lines(text: &str, test: impl Fn(&str) -> bool) -> bool {
    let lines = || text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
    2 * lines().filter(|line| test(line.trim())).count() > lines().count()
}

/// Whether a line or a cell holds only separators, or a rule such as underlines a header.
pub fn is_empty(text: &str) -> bool {
    let is_rule = |part: &str| part.len() >= 3 && part.chars().all(|c| "-=_".contains(c));
    text.split(|c: char| c.is_whitespace() || ";,\"".contains(c))
        .all(|part| part.is_empty() || is_rule(part))
}

fn clean(cell: &str) -> String {
    const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];
    let is_padding = |c: char| c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}';
    cell.trim_matches(is_padding).trim_matches(QUOTES).trim().to_owned()
}

fn delimited(text: &str, delimiter: u8) -> Parsed<Vec<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(delimiter).has_headers(false).flexible(true);
    let row = |record: csv::Result<csv::StringRecord>| {
        let record = record.map_err(|cause| Fault::whole(cause.to_string()))?;
        // A record's position is that of the empty lines before it.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte()));
        let skipped = text.as_bytes()[byte as usize..].iter().take_while(|&&b| b == b'\n').count();
        Ok(Row { line: line as usize + skipped, cells: record.iter().map(clean).collect() })
    };
    reader.from_reader(text.as_bytes()).records().map(row).collect()
}

fn cut_at_gaps(line: &str) -> Vec<String> {
    line.replace('\t', "  ").split("  ").map(clean).filter(|cell| !cell.is_empty()).collect()
}

/// A unit stays with the number or the name before it.
pub fn cut_at_spaces(line: &str) -> Vec<String> {
    static WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r#""[^"]*"|\S+"#));
    let mut cells: Vec<String> = Vec::new();
    for word in WORD.find_iter(line).map(|word| word.as_str()) {
        let belongs_to = |before: &str| match bracketed(word) {
            Some(_) => !is_numeric(before) && bracketed(before).is_none(),
            // A lone letter is more often a label.
            None => is_numeric(before) && word.len() > 1 && known_unit(word).is_some(),
        };
        match cells.last_mut() {
            Some(before) if belongs_to(before) => *before += &format!(" {word}"),
            _ => cells.push(clean(word)),
        }
    }
    cells
}
