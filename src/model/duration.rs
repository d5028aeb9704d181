//! Go's durations: `500ms`, `1.5s`, `1m30s`, and a bare `0`.

use std::time::Duration;

const UNITS: [(&str, u128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("μs", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("m", 60_000_000_000),
    ("h", 3_600_000_000_000),
];

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("expected a duration with a unit, such as 500ms, 1.5s or 1m30s")]
pub struct BadDuration;

/// Parses a duration as Go's `time.ParseDuration` does. A negative duration has run out already, so
/// it becomes the shortest one that is not "none".
pub fn parse(text: &str) -> Result<Duration, BadDuration> {
    let nanos = nanos(text.strip_prefix(['-', '+']).unwrap_or(text)).ok_or(BadDuration)?;
    Ok(Duration::from_nanos(if text.starts_with('-') {
        nanos.min(1)
    } else {
        nanos
    }))
}

fn nanos(mut rest: &str) -> Option<u64> {
    if rest == "0" {
        return Some(0);
    }
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let mut total: u128 = 0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c| !is_numeric(c))?);
        let (unit, tail) = tail.split_at(tail.find(is_numeric).unwrap_or(tail.len()));
        let &(_, scale) = UNITS.iter().find(|(name, _)| *name == unit)?;
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if fraction.contains('.') {
            return None;
        }
        let fraction = &fraction[..fraction.len().min(18)];
        let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
        total =
            total.checked_add(digits.checked_mul(scale)? / 10u128.pow(fraction.len() as u32))?;
        rest = tail;
        if rest.is_empty() {
            return i64::try_from(total).ok().map(i64::unsigned_abs);
        }
    }
}

/// A length of time in the largest unit that it fills, such as `3h`.
pub fn age(seconds: u64) -> String {
    const DAY: u64 = 24 * 3600;
    let units = [
        (365 * DAY, "y"),
        (30 * DAY, "mo"),
        (7 * DAY, "w"),
        (DAY, "d"),
        (3600, "h"),
        (60, "m"),
    ];
    let (length, unit) = units
        .into_iter()
        .find(|&(length, _)| seconds >= length)
        .unwrap_or((1, "s"));
    format!("{}{unit}", seconds / length)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn go_spellings() {
        for (text, micros) in [
            ("0", 0),
            ("-0", 0),
            ("500ms", 500_000),
            ("1.5s", 1_500_000),
            ("+.5s", 500_000),
            ("1.s", 1_000_000),
            ("1m30s", 90_000_000),
            ("7µs", 7),
        ] {
            assert_eq!(parse(text), Ok(Duration::from_micros(micros)), "{text}");
        }
        assert_eq!(parse("-5s"), Ok(Duration::from_nanos(1)));
        for text in [
            "", "5", "s", ".s", "1d", "1 s", "1s5", "1.2.3s", "--1s", "1S", "9999999h",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    proptest! {
        #[test]
        fn parts_add_up(hours in 0..1000u64, seconds in 0..1000u64, thousandths in 0..1000u64, nanos in 0..5000u64) {
            let expected = Duration::from_secs(hours * 3600 + seconds) + Duration::from_nanos(thousandths * 1_000_000 + nanos);
            prop_assert_eq!(parse(&format!("{hours}h{seconds}.{thousandths:03}s{nanos}ns")), Ok(expected));
        }

        #[test]
        fn only_zero_needs_no_unit(text in "[-+0-9.µmsh]{0,40}") {
            if parse(&text).is_ok() {
                prop_assert!(text.ends_with(['s', 'm', 'h']) || text.trim_start_matches(['-', '+']) == "0");
            }
        }
    }
}
