//! Lengths of time, spelt as for `sbatch --time`.

use std::time::Duration;

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// Zero means no limit, as it does to SLURM.
pub fn parse(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    if ["infinite", "unlimited"].contains(&text.to_lowercase().as_str()) {
        return Ok(Duration::ZERO);
    }
    seconds(text).map(Duration::from_secs).ok_or_else(|| {
        "expected MINUTES, MINUTES:SECONDS, HOURS:MINUTES:SECONDS or DAYS-HOURS[:MINUTES[:SECONDS]]".into()
    })
}

fn seconds(text: &str) -> Option<u64> {
    let number = |part: &str| {
        let digits = Some(part).filter(|part| part.bytes().all(|byte| byte.is_ascii_digit()))?;
        digits.parse::<u32>().ok().map(u64::from)
    };
    let (days, clock) =
        text.split_once('-').map_or((None, text), |(days, rest)| (Some(days), rest));
    let parts: Vec<_> = clock.split(':').map(number).collect::<Option<_>>()?;
    let units: &[u64] = match (days, parts.len()) {
        (None, 1 | 2) => &[MINUTE, 1],
        (_, ..=3) => &[HOUR, MINUTE, 1],
        _ => return None,
    };
    let within_day: u64 = parts.iter().zip(units).map(|(part, unit)| part * unit).sum();
    Some(days.map_or(Some(0), number)? * DAY + within_day)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_sbatch_is_read() {
        for (text, expected) in [
            ("90", 5400),
            ("0:05", 5),
            ("1:30:00", 5400),
            ("2-12", 216_000),
            ("1-0:30", 88_200),
            ("1-02:03:04", 93_784),
            ("UNLIMITED", 0),
        ] {
            assert_eq!(parse(text), Ok(Duration::from_secs(expected)), "{text}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded(3000))]

        #[test]
        fn any_text_gives_a_time_or_an_error(bytes in crate::input::fuzz::mangled("4294967295-23:59:59")) {
            let text = String::from_utf8_lossy(&bytes);
            if let Ok(time) = parse(&text) {
                proptest::prop_assert!(text.trim().bytes().all(|byte| b"0123456789:-".contains(&byte)));
                proptest::prop_assert!(std::time::Instant::now().checked_add(time).is_some());
            }
        }
    }

    #[test]
    fn other_forms_are_refused() {
        for text in
            ["", "1h", "1.5", "-5", "+5", "1:", "1-", "1:2:3:4", "1-2-3", "99999999999999999999"]
        {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
