//! The syntax of a config file. It mirrors `git_parse_source`, down to what git makes of stray
//! bytes.
//!
//! `gix-config` refuses some files that git reads, such as one whose lines end in two CRs.

use bstr::ByteSlice;

use super::{Entry, Scope};

struct Parser<'a> {
    rest: &'a [u8],
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

fn is_key_char(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'-'
}

/// Cuts `text` at its first NUL, because git keeps keys and values as C strings.
fn until_nul(mut text: Vec<u8>) -> Vec<u8> {
    text.truncate(text.find_byte(0).unwrap_or(text.len()));
    text
}

/// Adds the entries of `text`, up to any bad line. The error is that line's number.
pub fn parse(text: &[u8], scope: Scope, entries: &mut Vec<Entry>) -> Result<(), usize> {
    let mut parser = Parser {
        rest: text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text),
    };
    parser
        .entries(scope, entries)
        .ok_or_else(|| text[..text.len() - parser.rest.len()].lines().count())
}

/// A method that returns an `Option` returns `None` for a mistake in the syntax.
impl Parser<'_> {
    /// Takes the next byte. A CRLF, and the end of the file, read as a newline.
    fn next(&mut self) -> u8 {
        if self.rest.starts_with(b"\r\n") {
            self.rest = &self.rest[1..];
        }
        self.rest.split_off_first().map_or(b'\n', |&byte| byte)
    }

    fn skip_line(&mut self) {
        self.rest = self
            .rest
            .split_once_str("\n")
            .map_or(b"", |(_, after)| after);
    }

    fn entries(&mut self, scope: Scope, entries: &mut Vec<Entry>) -> Option<()> {
        let mut section = Vec::new();
        while !self.rest.is_empty() {
            match self.next() {
                byte if is_space(byte) => {}
                b'#' | b';' => self.skip_line(),
                b'[' => section = self.section()?,
                first if first.is_ascii_alphabetic() => {
                    let mut key = [&section[..], &[first.to_ascii_lowercase()]].concat();
                    let value = self.assignment(&mut key)?;
                    entries.push(Entry {
                        key: until_nul(key).into(),
                        value: value.map(|value| until_nul(value).into()),
                        scope,
                    });
                }
                _ => return None,
            }
        }
        Some(())
    }

    /// Reads the section header that follows a `[`, and returns it as the start of a key.
    fn section(&mut self) -> Option<Vec<u8>> {
        let mut name = Vec::new();
        loop {
            match self.next() {
                b']' if !name.is_empty() => break,
                b'\n' => return None,
                byte if is_space(byte) => {
                    self.subsection(&mut name)?;
                    break;
                }
                byte if is_key_char(byte) || byte == b'.' => name.push(byte.to_ascii_lowercase()),
                _ => return None,
            }
        }
        name.push(b'.');
        Some(name)
    }

    fn subsection(&mut self, name: &mut Vec<u8>) -> Option<()> {
        loop {
            match self.next() {
                b'"' => break,
                b' ' | b'\t' | b'\r' => {}
                _ => return None,
            }
        }
        name.push(b'.');
        loop {
            let byte = match self.next() {
                b'"' => return if self.next() == b']' { Some(()) } else { None },
                b'\\' => self.next(),
                byte => byte,
            };
            if byte == b'\n' {
                return None;
            }
            name.push(byte);
        }
    }

    /// Completes `key`, and returns its value if it has one.
    fn assignment(&mut self, key: &mut Vec<u8>) -> Option<Option<Vec<u8>>> {
        let mut byte = self.next();
        while is_key_char(byte) {
            key.push(byte.to_ascii_lowercase());
            byte = self.next();
        }
        while matches!(byte, b' ' | b'\t') {
            byte = self.next();
        }
        match byte {
            b'\n' => Some(None),
            b'=' => Some(Some(self.value()?)),
            _ => None,
        }
    }

    fn value(&mut self) -> Option<Vec<u8>> {
        let mut value = Vec::new();
        let mut is_quoted = false;
        // The length without the unquoted spaces at the end.
        let mut kept = 0;
        loop {
            match self.next() {
                b'\n' if is_quoted => return None,
                b'\n' => break,
                b'#' | b';' if !is_quoted => {
                    self.skip_line();
                    break;
                }
                byte if is_space(byte) && !is_quoted => {
                    if !value.is_empty() {
                        value.push(byte);
                    }
                    continue;
                }
                b'"' => is_quoted = !is_quoted,
                b'\\' => match self.next() {
                    b'\n' => {}
                    b't' => value.push(b'\t'),
                    b'b' => value.push(8),
                    b'n' => value.push(b'\n'),
                    byte @ (b'\\' | b'"') => value.push(byte),
                    _ => return None,
                },
                byte => value.push(byte),
            }
            kept = value.len();
        }
        value.truncate(kept);
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use proptest::prelude::*;

    use super::*;

    const PIECES: [&str; 24] = [
        "[a]",
        "[A.b]",
        "[a \"B\\\"c\"]",
        "[a \r\"\"]",
        "[",
        "]",
        "k",
        "K-1",
        "=",
        " = ",
        "\nk=",
        "\nk=",
        "\n",
        "\n",
        "\r",
        "\r\n",
        " ",
        "\"",
        "\"x y\"",
        "\\",
        "\\n",
        "#",
        ";",
        "\0",
    ];

    proptest! {
        #![proptest_config(ProptestConfig { cases: 600, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn it_reads_what_git_reads(pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..9)) {
            let text = format!("[s]\nk = v{}", pieces.concat());
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, &text).unwrap();
            let mut git = Command::new("git");
            git.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path))).current_dir("/");
            let listed = git.args(["config", "--list", "-z", "-f"]).arg(file.path()).output().unwrap();
            let mut entries = Vec::new();
            prop_assert_eq!(parse(text.as_bytes(), Scope::User, &mut entries).is_ok(), listed.status.success());
            let line = |entry: &Entry| match &entry.value {
                // Before 2.45, git made a space of each unquoted tab or CR within a value.
                Some(value) => format!("{}\n{value}\0", entry.key).replace('\r', " "),
                None => format!("{}\0", entry.key),
            };
            if listed.status.success() {
                prop_assert_eq!(entries.iter().map(line).collect::<String>(), listed.stdout.to_str_lossy().replace('\r', " "));
            }
        }
    }
}
