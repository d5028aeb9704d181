//! A ref's log, and the file in which the `files` backend keeps one.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use bstr::{BString, ByteSlice};
use gix_hash::{Kind, ObjectId};

use crate::os::files::inputs::LARGEST_INPUT;

/// How many bytes are read at first for each entry that is wanted.
const USUAL_LINE: u64 = 256;

/// One change of a ref.
pub struct LogEntry {
    /// The object that the ref named afterwards.
    pub id: ObjectId,
    /// In seconds since 1970.
    pub time: u64,
    pub message: BString,
}

/// The last entries in the file, newest first. A log can have a million, so it is read from its end.
pub fn read_end(path: &Path, most: usize, hash: Kind) -> io::Result<Vec<LogEntry>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let longest = size.min(LARGEST_INPUT);
    let mut length = USUAL_LINE.saturating_mul(most as u64).min(longest);
    loop {
        let mut end = vec![0; length as usize];
        file.read_exact_at(&mut end, size - length)?;
        // Unless this is the whole file, its first line may be cut.
        let mut lines = end.lines_with_terminator();
        if length < size {
            lines.next();
        }
        let entries: Vec<LogEntry> = lines
            .rev()
            .filter_map(|line| entry(line, hash))
            .take(most)
            .collect();
        if entries.len() == most || length == longest {
            return Ok(entries);
        }
        length = longest.min(length * 4);
    }
}

/// Parses one line. Mirrors `show_one_reflog_ent`, which skips what is not a whole
/// `OLD NEW WHO <MAIL> TIME ZONE\tMESSAGE` line.
fn entry(line: &[u8], hash: Kind) -> Option<LogEntry> {
    // git reads the line as a C string, which ends at a NUL.
    let mut rest = line.strip_suffix(b"\n")?.split_str("\0").next()?;
    let mut next_id = || {
        let (hex, after) = rest.split_at_checked(hash.len_in_hex())?;
        rest = after.strip_prefix(b" ")?;
        ObjectId::from_hex(hex).ok()
    };
    let _old = next_id()?;
    let id = next_id()?;
    let (time, after) = rest
        .split_once_str(">")?
        .1
        .strip_prefix(b" ")?
        .split_once_str(" ")?;
    let time = time.to_str().ok()?.parse().ok().filter(|&time| time > 0)?;
    let (zone, message) = after.split_at_checked(5)?;
    let is_zone = matches!(zone[0], b'+' | b'-') && zone[1..].iter().all(u8::is_ascii_digit);
    let message = message
        .strip_prefix(b"\t")
        .unwrap_or(message)
        .trim_ascii_end();
    is_zone.then(|| LogEntry {
        id,
        time,
        message: message.into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_entries_is_read_from_the_end_however_long_the_lines() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let id = "1".repeat(40);
        let line = |time: usize| {
            format!(
                "{id} {id} t <t> {time} +0000\t{}\n",
                "x".repeat(time * time)
            )
        };
        std::fs::write(file.path(), (1..=60).map(line).collect::<String>()).unwrap();
        for most in [0, 1, 2, 7, 59, 60, usize::MAX] {
            let entries = read_end(file.path(), most, Kind::Sha1).unwrap();
            let times: Vec<u64> = entries.iter().map(|entry| entry.time).collect();
            assert_eq!(times, Vec::from_iter((1..=60).rev().take(most)));
        }
    }
}
