//! From a file, as people save it, to text.

use std::fs::File;
use std::path::Path;

use super::problem::{NO_SUCH_FILE, Origin, Problem};
use crate::sys;

const LARGEST_FILE: u64 = 1 << 20;

pub fn read(path: &Path, origin: &Origin) -> Result<String, Problem> {
    let bytes = File::open(path).and_then(|file| sys::read_at_most(file, LARGEST_FILE)).map_err(|error| {
        origin.problem(if sys::is_absent(&error) { NO_SUCH_FILE.to_owned() } else { error.to_string() })
    })?;
    decode(&bytes, origin)
}

/// Accepts UTF-8 and UTF-16. A legacy code page cannot be told from another, so it is refused.
fn decode(bytes: &[u8], origin: &Origin) -> Result<String, Problem> {
    // Without a byte-order mark, YAML tells encodings apart by the zeros around the first, ASCII, character.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [1..=255, 0, 0, 0, ..] | [0, 0, 0, 1..=255, ..] => {
            return Err(origin.at(1).problem("the encoding is UTF-32; save the file as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    match text {
        Ok(text) => Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")),
        Err(readable) => Err(origin
            .at(readable.matches('\n').count() + 1)
            .problem("the encoding is not UTF-8 or UTF-16; save the file as UTF-8")),
    }
}

/// On failure, these two return the text up to the bad byte.
fn utf8(bytes: &[u8]) -> Result<String, String> {
    match bytes.utf8_chunks().next() {
        Some(chunk) if !chunk.invalid().is_empty() => Err(chunk.valid().to_owned()),
        chunk => Ok(chunk.map_or("", |chunk| chunk.valid()).to_owned()),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let Ok(character) = character else { return Err(text) };
        text.push(character);
    }
    if rest.is_empty() { Ok(text) } else { Err(text) }
}
