//! The config that the environment carries: `GIT_CONFIG_COUNT`, and `git -c`'s
//! `GIT_CONFIG_PARAMETERS`.

use std::os::unix::ffi::OsStringExt;

use bstr::ByteSlice;

use super::{Entry, Scope};
use crate::git::error::{Error, Result};

pub fn entries() -> Result<Vec<Entry>> {
    let variable = |name: &str| std::env::var_os(name).map(OsStringExt::into_vec);
    let invalid = |name: &str| Error::BadConfig(format!("{name} is missing or malformed"));
    let mut entries = Vec::new();
    if let Some(count) = variable("GIT_CONFIG_COUNT").filter(|count| !count.is_empty()) {
        for number in 0..count
            .to_str_lossy()
            .parse::<u32>()
            .map_err(|_| invalid("GIT_CONFIG_COUNT"))?
        {
            let part = |name: String| variable(&name).ok_or_else(|| invalid(&name));
            entries.push(entry(
                &part(format!("GIT_CONFIG_KEY_{number}"))?,
                Some(&part(format!("GIT_CONFIG_VALUE_{number}"))?),
            ));
        }
    }
    if let Some(text) = variable("GIT_CONFIG_PARAMETERS") {
        entries.extend(parameters(&text).ok_or_else(|| invalid("GIT_CONFIG_PARAMETERS"))?);
    }
    Ok(entries)
}

fn entry(key: &[u8], value: Option<&[u8]>) -> Entry {
    let mut key = key.to_vec();
    let first_dot = key.find_byte(b'.').unwrap_or(0);
    let last_dot = key.rfind_byte(b'.').unwrap_or(0);
    key[..first_dot].make_ascii_lowercase();
    key[last_dot..].make_ascii_lowercase();
    Entry {
        key: key.into(),
        value: value.map(Into::into),
        scope: Scope::User,
    }
}

/// Parses `GIT_CONFIG_PARAMETERS`, which is a list of `'key'='value'`, `'key'=`, or the older
/// `'key=value'`.
fn parameters(mut rest: &[u8]) -> Option<Vec<Entry>> {
    let mut entries = Vec::new();
    while !rest.trim_ascii_start().is_empty() {
        rest = rest.trim_ascii_start();
        let first = quoted(&mut rest)?;
        entries.push(if let Some(after) = rest.strip_prefix(b"=") {
            rest = after;
            let value = if rest.starts_with(b"'") {
                Some(quoted(&mut rest)?)
            } else {
                None
            };
            entry(&first, value.as_deref())
        } else {
            first.split_once_str("=").map_or_else(
                || entry(&first, None),
                |(key, value)| entry(key, Some(value)),
            )
        });
    }
    Some(entries)
}

/// Takes one single-quoted word, in which `'\''` and `'\!'` stand for a quote and a bang.
fn quoted(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let mut word = Vec::new();
    loop {
        let (part, after) = rest.strip_prefix(b"'")?.split_once_str("'")?;
        word.extend_from_slice(part);
        *rest = after;
        let [b'\\', escaped @ (b'\'' | b'!'), b'\'', ..] = after else {
            return Some(word);
        };
        word.push(*escaped);
        *rest = &after[2..];
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_both_forms_of_parameters() {
        let entries = super::parameters(br"'Core.fileMode'='it'\''s' 'a.B.C'= 'x.y=1=2'").unwrap();
        let pairs: Vec<_> = entries
            .iter()
            .map(|e| (e.key.to_string(), e.value.as_ref().map(ToString::to_string)))
            .collect();
        let expected = [
            ("core.filemode", Some("it's")),
            ("a.B.c", None),
            ("x.y", Some("1=2")),
        ];
        assert_eq!(
            pairs,
            expected.map(|(key, value)| (key.to_owned(), value.map(str::to_owned)))
        );
        assert!(super::parameters(b"'open").is_none());
    }
}
