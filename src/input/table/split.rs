//! Cuts text into rows and cells.

use itertools::Itertools;

use super::cell::{is_numeric, unbracketed};
use super::fault::{Fault, Parsed};
use crate::input::text::{excerpt, regex};
use crate::input::units::is_unit;

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// Empty beyond the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn fault(&self, complaint: impl Into<String>) -> Fault {
        Fault::new(Some(self.line), complaint)
    }

    /// The cells that hold something.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn excerpt(&self) -> String {
        excerpt(&self.filled().join(", "))
    }
}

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
    /// Those worth trying, the likeliest first. Commas may be decimal, so others come before them.
    pub fn candidates(text: &str) -> Vec<Self> {
        let has_digit = |line: &&str| line.contains(|c: char| c.is_ascii_digit());
        let lines = text.lines().filter(has_digit).take(1000).collect_vec();
        let most_lines = |test: &dyn Fn(&str) -> bool| {
            2 * lines.iter().filter(|line| test(line)).count() > lines.len()
        };
        let has = |c: char| most_lines(&|line| line.split('"').step_by(2).join("").contains(c));
        match () {
            () if has(';') => vec![Self::Semicolon],
            () if has('\t') => vec![Self::Tab, Self::Comma, Self::Gap, Self::Space],
            () if most_lines(&|line| cut_at_spaces(line).len() > 1) => {
                vec![Self::Comma, Self::Tab, Self::Semicolon, Self::Gap, Self::Space]
            }
            () => vec![Self::Comma, Self::Tab, Self::Semicolon],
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
        let record = record.map_err(|cause| Fault::new(None, cause.to_string()))?;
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
fn cut_at_spaces(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in regex!(r#""[^"]*"|\S+"#).find_iter(line).map(|word| word.as_str()) {
        let is_bracketed = |text: &str| unbracketed(text) != text;
        // A lone letter is more often a label.
        let is_suffix = || word.len() > 1 && (is_unit(word) || ["AM", "PM"].contains(&word));
        let belongs_to = |before: &str| match is_bracketed(word) {
            true => !is_numeric(before) && !is_bracketed(before),
            false => is_numeric(before) && is_suffix(),
        };
        match cells.last_mut() {
            Some(before) if belongs_to(before) => *before += &format!(" {word}"),
            _ => cells.push(clean(word)),
        }
    }
    cells
}
