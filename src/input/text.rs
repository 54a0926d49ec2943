//! Text as editors and spreadsheets save it, and as messages show it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use regex_lite::Regex;

use crate::error::{Error, Result};

/// The minus sign, the en dash and the hyphens that typesetting puts for `-`.
pub const MINUS_SIGNS: [char; 5] = ['−', '–', '‐', '‑', '‒'];

/// Reads a file of at most `limit` bytes.
pub fn read(file: &Path, limit: u64) -> Result<Vec<u8>> {
    let refuse = |cause: String| Error::Input(format!("cannot read {}: {cause}", file.display()));
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|opened| opened.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| refuse(format!("{cause}; check the path")))?;
    if bytes.len() as u64 > limit {
        return Err(refuse(format!("it is larger than the limit of {} MiB", limit >> 20)));
    }
    if bytes.starts_with(b"\x89HDF") || bytes.starts_with(b"PK\x03\x04") {
        return Err(refuse("it is an HDF5 file or a workbook, not text; save it as text".into()));
    }
    Ok(bytes)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and gives every line the same ending.
pub fn decode(bytes: &[u8]) -> String {
    // `decode` lets a byte-order mark overrule the guess.
    let (text, ..) = guess_encoding(bytes).decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // Mostly-ASCII UTF-16 has a zero in every other byte.
    let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) > bytes.len() / 4 {
        UTF_16LE
    } else if zeros(0) > bytes.len() / 4 {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Compiles a regular expression that is written in the code.
pub fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the pattern is valid")
}

/// The same, compiled only once.
macro_rules! regex {
    ($source:expr) => {{
        static REGEX: std::sync::LazyLock<regex_lite::Regex> =
            std::sync::LazyLock::new(|| $crate::input::text::pattern(&$source));
        &*REGEX
    }};
}
pub(super) use regex;

/// Divides a list at its commas, but for those in an inner list or in a string.
pub fn items(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote, mut before) = (0, None, ',');
    let divides = move |next: char| {
        match (quote, next) {
            (Some(open), _) if next == open => quote = None,
            (None, '"' | '\'') if matches!(before, ',' | '[' | ' ' | '=') => quote = Some(next),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => (),
        }
        before = next;
        next == ',' && depth == 0 && quote.is_none()
    };
    list.split(divides).map(str::trim)
}

/// Users' text, cut to a length that fits in a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let visible = |character: char| if character.is_control() { ' ' } else { character };
    let shown: String = text.trim().chars().take(LONGEST).map(visible).collect();
    if text.trim().chars().nth(LONGEST).is_some() { shown + "…" } else { shown }
}

/// A `--set` argument, quoted for a shell.
pub fn setting(key: &str, value: &toml::Value) -> String {
    format!("--set '{key}={}'", value.to_string().replace('\'', r"'\''"))
}

/// A number for a message: four significant digits at most, in a form that TOML reads.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if (1e-2..1e5).contains(&rounded) { format!("{rounded}") } else { format!("{rounded:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let clean = "# grès\nseed = 1\n";
        let windows = clean.replace('\n', "\r\n");
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        let marked = format!("\u{feff}{windows}");
        for bytes in [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&windows, u16::to_le_bytes),
            utf16(&windows, u16::to_be_bytes),
            WINDOWS_1252.encode(&windows).0.into_owned(),
        ] {
            assert_eq!(decode(&bytes), clean);
        }
    }
}
