//! What to write instead, for a line, a key or a value that cannot be read.

use itertools::Itertools;
use toml::Value;
use toml::de::DeValue;

use super::keys;
use super::text::{excerpt, items, regex};
use super::units;

/// For a line that is not TOML. `cause` is the parser's own.
pub fn for_line(line: &str, cause: &str) -> String {
    let code = line.split('#').next().unwrap_or_default().trim();
    let value = code.split_once('=').map(|(_, value)| value.trim());
    let has_colon = regex!(r"^[\w.]+\s*:").is_match(code);
    let known = match value {
        _ if cause.contains("duplicate") => Some("it is given twice; give it once".to_owned()),
        _ if code.starts_with([';', '%', '!', '/']) => Some("a comment starts with #".to_owned()),
        None if has_colon => Some("write = after a key, and not a colon".to_owned()),
        Some("") => Some("the value is missing; give one, or remove the line".to_owned()),
        Some(value) if DeValue::parse(value).is_err() => {
            for_number(value).or(for_units(value)).or(for_words(value))
        }
        _ => None,
    };
    known.unwrap_or(format!("{cause}; write TOML, as in `key = 0.5` or `key = \"word\"`"))
}

/// For a value that is TOML, but not of the kind that its key holds.
pub fn for_value(value: &Value) -> Option<String> {
    let text = value.as_str()?.trim();
    if text.parse::<f64>().is_ok_and(f64::is_finite) {
        return Some("write a number without quotes".into());
    } else if let Some(unit) = units::unit_of(text) {
        return Some(format!("this key takes no unit; leave out `{}`", excerpt(unit)));
    }
    let with_unit = text.rsplit_once(' ').filter(|(_, unit)| units::is_unit(unit));
    for_number(with_unit.map_or(text, |(number, _)| number))
}

/// For a value with a unit and no quotes, alone or in a list.
fn for_units(value: &str) -> Option<String> {
    let item = value.split(['[', ']', ',']).find(|item| units::unit_of(item).is_some())?;
    Some(format!("a value with a unit needs quotes; write \"{}\"", excerpt(item)))
}

fn for_number(value: &str) -> Option<String> {
    let may_be_decimal = regex!(r"^[+-]?\d+,\d+([eE][+-]?\d+)?$").is_match(value);
    let may_be_grouped = regex!(r"^[1-9]\d{0,2}([ ,.']\d{3})+$").is_match(value);
    let is_power = regex!(r"^[\d.+-]+\s*([×x*·]\s*10|\^|\*\*|⁻|[dD][+-]?\d)").is_match(value);
    let point = excerpt(&value.replace(',', "."));
    let whole = excerpt(&value.replace([' ', ',', '.', '\''], ""));
    Some(match (may_be_decimal, may_be_grouped) {
        (true, true) => format!("a number has no comma; write {point} or {whole}"),
        (true, _) => format!("write a decimal point, as in {point}, or brackets round a list"),
        (_, true) => format!("digits are not grouped; write {whole}"),
        _ if is_power => "write a power of ten with e, as in 1.5e-3".to_owned(),
        _ => return None,
    })
}

fn for_words(value: &str) -> Option<String> {
    let is_word = |text: &str| {
        let text = text.trim_start_matches([' ', '.', '/', '\\']);
        text.starts_with(char::is_alphabetic) && !text.contains(['"', '\'', '=', ',', '[', ']'])
    };
    let quoted = |word: &str| format!("\"{word}\"");
    let written = match value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(all) if items(all).all(is_word) => format!("[{}]", items(all).map(quoted).join(", ")),
        None if is_word(value) => quoted(value),
        _ => return None,
    };
    Some(format!("a word needs quotes; write {}", excerpt(&written)))
}

/// For a key that no input has. Only in a file does a key's place matter.
pub fn for_key(key: &str, is_in_file: bool) -> String {
    if keys::is_section(key) {
        return format!("it is a section, so write its keys under [{key}]");
    }
    let (section, name) = key.split_once('.').unwrap_or(("", key));
    if is_in_file && keys::is_section(section) && keys::is_key(name) {
        return format!(
            "every key after [{section}] belongs to it, so move `{name}` above the first section"
        );
    }
    let key = excerpt(key);
    let last = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
    // A key under the wrong section is as likely as a slip of the finger.
    let likeness = |known: &str| {
        let whole = strsim::normalized_damerau_levenshtein(&key, known);
        if last(known) == last(&key) { whole.max(0.8 + whole / 10.0) } else { whole }
    };
    let nearest = keys::all()
        .map(|known| (likeness(&known), known))
        .max_by(|first, second| first.0.total_cmp(&second.0))
        .filter(|(likeness, _)| *likeness > 0.55);
    let Some((_, known)) = nearest else {
        return "`beamfrac example case-2` shows the keys of a run".to_owned();
    };
    let is_misplaced = is_in_file && (section.is_empty() || keys::is_section(section));
    match known.split_once('.') {
        Some((home, _)) if is_misplaced && home != section => {
            format!("did you mean `{known}`? It goes under [{home}]")
        }
        _ => format!("did you mean `{known}`?"),
    }
}
