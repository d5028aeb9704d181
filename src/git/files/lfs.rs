//! What git-lfs's clean filter makes of a file, without the copy that it would put into `.git/lfs`.
//!
//! When git must be asked, [`serve_filter`] takes git-lfs's place there too.

use std::io::{self, ErrorKind};

use bstr::ByteSlice;
use gix_hash::{Hasher, Kind};

use crate::git::setup::pkt_line::{read_until_flush, write_and_flush};

/// git-lfs takes nothing this large for a pointer.
const POINTER_LIMIT: usize = 1024;

const CURRENT_VERSION: &str = "https://git-lfs.github.com/spec/v1";
const VERSIONS: [&str; 3] = [
    CURRENT_VERSION,
    "https://hawser.github.com/spec/v1",
    "http://git-media.io/v/2",
];

/// Takes a file in chunks, and gives its pointer.
pub struct Cleaner {
    hasher: Hasher,
    size: u64,
    start: Vec<u8>,
}

impl Cleaner {
    pub fn new() -> Self {
        Self {
            hasher: gix_hash::hasher(Kind::Sha256),
            size: 0,
            start: Vec::new(),
        }
    }

    pub fn feed(&mut self, chunk: &[u8]) {
        self.hasher.update(chunk);
        self.size += chunk.len() as u64;
        self.start
            .extend_from_slice(&chunk[..chunk.len().min(POINTER_LIMIT - self.start.len())]);
    }

    /// Returns the pointer. An empty file, or one that is a pointer already, passes through.
    pub fn finish(self) -> Option<Vec<u8>> {
        if self.start.is_empty() || (self.start.len() < POINTER_LIMIT && is_pointer(&self.start)) {
            return Some(self.start);
        }
        let digest = self.hasher.try_finalize().ok()?;
        Some(
            format!(
                "version {CURRENT_VERSION}\noid sha256:{digest}\nsize {}\n",
                self.size
            )
            .into(),
        )
    }
}

/// Whether `text` is a pointer. Like git-lfs, this accepts blank lines, CRLF, an old version and
/// extensions.
fn is_pointer(text: &[u8]) -> bool {
    let is_digest = |value: &[u8]| {
        let is_digit = |byte: &u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
        value
            .strip_prefix(b"sha256:")
            .is_some_and(|hex| hex.len() == 64 && hex.iter().all(is_digit))
    };
    let mut known_keys = 0;
    for line in text.trim_ascii().lines().filter(|line| !line.is_empty()) {
        let Some((key, value)) = line.split_once_str(" ") else {
            return false;
        };
        let is_valid = match (known_keys, key) {
            (0, b"version") => VERSIONS.iter().any(|version| value == version.as_bytes()),
            (1, b"oid") => is_digest(value),
            (2, b"size") => value
                .to_str_lossy()
                .parse::<i64>()
                .is_ok_and(|size| size >= 0),
            (0..=2, [b'e', b'x', b't', b'-', b'0'..=b'9', b'-', _, ..]) if is_digest(value) => {
                continue;
            }
            _ => false,
        };
        if !is_valid {
            return false;
        }
        known_keys += 1;
    }
    known_keys == 3
}

/// Speaks git's long-running filter protocol on stdin and stdout, until git closes them.
pub fn serve_filter() -> io::Result<()> {
    let mut input = io::stdin().lock();
    let mut output = io::stdout().lock();
    read_until_flush(&mut input, |_welcome| ())?;
    write_and_flush(&mut output, &[b"git-filter-server\n", b"version=2\n"])?;
    read_until_flush(&mut input, |_capability| ())?;
    write_and_flush(&mut output, &[b"capability=clean\n"])?;
    loop {
        match read_until_flush(&mut input, |_command_or_path| ()) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(()),
            other => other?,
        }
        let mut cleaner = Cleaner::new();
        read_until_flush(&mut input, |chunk| cleaner.feed(chunk))?;
        let pointer = cleaner.finish().ok_or(ErrorKind::InvalidData)?;
        write_and_flush(&mut output, &[b"status=success\n"])?;
        write_and_flush(&mut output, &[&pointer])?;
        // An empty list confirms the status that was sent before the content.
        write_and_flush(&mut output, &[])?;
    }
}
