//! Patterns under `core.ignoreCase`.
//!
//! git's `wildmatch` lowers the path and the pattern's plain letters, but not a letter in brackets
//! or behind a backslash, so `*.[CH]` matches nothing. `gix-glob` lowers them all. We rewrite the
//! pattern so that it matches a lowered path exactly, just when git's would.

use bstr::ByteSlice;

pub fn folded(mut rest: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(rest.len());
    while let Some(&byte) = rest.split_off_first() {
        out.push(byte.to_ascii_lowercase());
        match byte {
            b'\\' => out.extend(rest.split_off_first()),
            b'[' => fold_class(&mut rest, &mut out),
            _ => {}
        }
    }
    out
}

/// Copies what follows a `[`, up to its `]`. Only ranges and `[:upper:]` also match the other case.
fn fold_class(rest: &mut &[u8], out: &mut Vec<u8>) {
    if matches!(rest.first(), Some(b'!' | b'^')) {
        out.extend(rest.split_off_first());
    }
    let start = out.len();
    // The last member, if it could start a range.
    let mut previous = None;
    while let Some(&byte) = rest.split_off_first() {
        out.push(byte);
        previous = match (byte, previous) {
            (b']', _) if out.len() > start + 1 => return,
            (b'\\', _) => take(rest, out),
            (b'-', Some(low)) if !matches!(rest.first(), None | Some(b']')) => {
                let high = match take(rest, out) {
                    Some(b'\\') => take(rest, out),
                    other => other,
                };
                let capitals = low.max(b'A')..=high.unwrap_or(0).min(b'Z');
                if !capitals.is_empty() {
                    out.extend([
                        capitals.start().to_ascii_lowercase(),
                        b'-',
                        capitals.end().to_ascii_lowercase(),
                    ]);
                }
                None
            }
            (b'[', _) if let Some(name) = class_name(rest) => {
                out.extend_from_slice(if name == b":upper:]" {
                    b":alpha:]"
                } else {
                    name
                });
                *rest = &rest[name.len()..];
                None
            }
            _ => Some(byte),
        };
    }
}

fn take(rest: &mut &[u8], out: &mut Vec<u8>) -> Option<u8> {
    let byte = *rest.split_off_first()?;
    out.push(byte);
    Some(byte)
}

/// `:name:]`, if `text` starts with one.
fn class_name(text: &[u8]) -> Option<&[u8]> {
    let name = &text[..=text.find_byte(b']')?];
    if name.len() > 2 && name.starts_with(b":") && name.ends_with(b":]") {
        Some(name)
    } else {
        None
    }
}
