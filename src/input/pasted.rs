//! Turns what a paper or a word processor makes of TOML back into TOML.

use regex_lite::Captures;
use toml::de::DeValue;

use super::text::{MINUS_SIGNS, regex};

const SPACES: &str = "\u{a0}\u{2000}-\u{200a}\u{202f}\u{205f}\u{3000}";
const INVISIBLE: &str = "\u{ad}\u{200b}-\u{200f}\u{2060}\u{feff}";

/// Every line keeps its number, and every valid token its meaning.
pub fn mend(text: &str) -> String {
    // Comments and strings are tokens of their own, so that what they hold is never touched.
    let tokens = regex!(
        [
            r#"(?s:""".*?"""|'''.*?''')|#.*"#,
            r#"(?<basic>"(?:[^"\\\n]|\\.)*")"#,
            r#"["“”„«](?<double>.*?)["“”»]"#,
            r"'[^'\n]*'",
            // An apostrophe inside a word does not close the string.
            r"['‘’‚](?<single>.*?)['‘’]\B",
            &format!("(?<space>[{SPACES}])|(?<invisible>[{INVISIBLE}])"),
            &format!(r#"(?<word>[^\s=,\[\]{{}}#"'“”„«‘’‚{SPACES}{INVISIBLE}]+)"#),
        ]
        .join("|")
    );
    let mended = tokens.replace_all(text, |token: &Captures| {
        let part = |name| token.name(name).map(|found| found.as_str());
        // Backslashes that are no escapes are those of a Windows path.
        let path = part("basic").filter(|string| DeValue::parse(string).is_err());
        let path = path.map(|string| &string[1..string.len() - 1]);
        if let Some(inner) = path.or(part("double")).or(part("single")) {
            format!("\"{}\"", inner.replace('\\', r"\\").replace('"', "\\\""))
        } else if part("space").is_some() {
            " ".to_owned()
        } else if part("invisible").is_some() {
            String::new()
        } else {
            part("word").and_then(mend_word).unwrap_or_else(|| token[0].to_owned())
        }
    });
    mended.into_owned()
}

fn mend_word(word: &str) -> Option<String> {
    if ["true", "false"].iter().any(|flag| flag.eq_ignore_ascii_case(word)) {
        return Some(word.to_lowercase());
    }
    let word = word.replace(MINUS_SIGNS, "-");
    word.parse::<f64>().ok()?;
    let decimal = regex!(r"^([+-]?)(\d*)\.(\d*)([eE][+-]?\d+)?$");
    let Some(parts) = decimal.captures(&word) else { return Some(word) };
    let digits = |index: usize| if parts[index].is_empty() { "0" } else { &parts[index] };
    let exponent = parts.get(4).map_or("", |found| found.as_str());
    Some(format!("{}{}.{}{exponent}", &parts[1], digits(2), digits(3)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_values_become_toml() {
        for (pasted, clean) in [
            ("a = [“free”, ‘free’, „free“, \"free”]", r#"a = ["free", "free", "free", "free"]"#),
            ("a\u{a0}=\u{202f}−.5\u{200b}", "a = -0.5"),
            ("a = {b = 5., c = 1.e–3, d = TRUE}", "a = {b = 5.0, c = 1.0e-3, d = true}"),
            ("a = ‘O’Brien’s #1 −\u{a0}.5.csv’ # “x”", "a = \"O’Brien’s #1 −\u{a0}.5.csv\" # “x”"),
            (r#"a = "C:\data\new.csv""#, r#"a = "C:\\data\\new.csv""#),
        ] {
            assert_eq!(mend(pasted), clean);
        }
    }

    #[test]
    fn valid_toml_is_left_alone() {
        let valid = "a.b = \"“True” \\\" −.5\\t\" # it's 5.\nc = '‘x’\u{a0}\\'\nd = \"\"\"\n.5 \"“\"\"\"\n\
                     e = [1_000, -0.5e3, +inf, 1979-05-27]\n";
        assert!(valid.parse::<toml::Table>().is_ok());
        assert_eq!(mend(valid), valid);
    }
}
