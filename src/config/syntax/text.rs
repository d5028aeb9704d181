//! From a file, as people save it, to text.

use std::fs::File;
use std::path::Path;

use crate::config::problem::{Origin, Problem};
use crate::os::files;

const LARGEST_FILE: u64 = 1 << 20;

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

pub fn read(path: &Path, origin: &Origin) -> Result<String, Problem> {
    let bytes = File::open(path)
        .and_then(|file| files::read_at_most(file, LARGEST_FILE))
        .map_err(|error| {
            if files::is_absent(&error) {
                origin.missing_file()
            } else {
                origin.problem(error.to_string())
            }
        })?;
    decode(&bytes, origin)
}

/// Decodes UTF-8 or UTF-16, and makes every line end in a plain newline. A legacy code page cannot
/// be told from another, so it is refused.
fn decode(bytes: &[u8], origin: &Origin) -> Result<String, Problem> {
    // Without a byte-order mark, YAML tells encodings apart by the zeros around the first, ASCII,
    // character.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=255, 0, 0, 0, ..]
        | [0, 0, 0, 1..=255, ..] => {
            return Err(origin
                .at(1)
                .problem("the encoding is UTF-32")
                .with_advice(SAVE_AS_UTF8));
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    };
    match text {
        Ok(text) if text.starts_with('\u{feff}') || text.contains('\r') => Ok(text
            .trim_start_matches('\u{feff}')
            .replace("\r\n", "\n")
            .replace('\r', "\n")),
        Ok(text) => Ok(text),
        Err(BadEncoding { readable }) => Err(origin
            .at(readable.matches('\n').count() + 1)
            .problem("the encoding is not UTF-8 or UTF-16")
            .with_advice(SAVE_AS_UTF8)),
    }
}

/// Bytes that are no text in the encoding that was tried.
struct BadEncoding {
    /// The text before the first of them.
    readable: String,
}

fn utf8(bytes: &[u8]) -> Result<String, BadEncoding> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(text.to_owned()),
        Err(error) => Err(BadEncoding {
            readable: String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned(),
        }),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, BadEncoding> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let Ok(character) = character else {
            return Err(BadEncoding { readable: text });
        };
        text.push(character);
    }
    if rest.is_empty() {
        Ok(text)
    } else {
        Err(BadEncoding { readable: text })
    }
}
