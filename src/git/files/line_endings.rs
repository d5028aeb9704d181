//! CRLF in a stream of chunks: counting it, judging whether the stream is text, and removing it.

use bstr::ByteSlice;

#[derive(Default)]
pub struct TextStats {
    returns: u64,
    pairs: u64,
    feeds: u64,
    controls: u64,
    total: u64,
    has_nul: bool,
    last: u8,
}

impl TextStats {
    pub fn feed(&mut self, chunk: &[u8]) {
        let count =
            |wanted: fn(u8) -> bool| chunk.iter().filter(|&&byte| wanted(byte)).count() as u64;
        self.returns += count(|byte| byte == b'\r');
        self.feeds += count(|byte| byte == b'\n');
        // Backspace, tab, form feed and escape pass for printable.
        self.controls += count(|byte| matches!(byte, 0..=7 | 11 | 14..=26 | 28..=31 | 127));
        self.pairs += chunk.find_iter("\r\n").count() as u64
            + u64::from(self.last == b'\r' && chunk.starts_with(b"\n"));
        self.total += chunk.len() as u64;
        self.has_nul |= chunk.contains(&0);
        self.last = chunk.last().copied().unwrap_or(self.last);
    }

    pub fn pairs(&self) -> u64 {
        self.pairs
    }

    /// Whether the stream is text by git's rule: no NUL, no lone CR, and at most one control
    /// character in 128, a final Ctrl-Z aside.
    pub fn is_text(&self) -> bool {
        let printable = self.total - self.returns - self.feeds - self.controls;
        !self.has_nul
            && self.returns == self.pairs
            && printable / 128 >= self.controls - u64::from(self.last == 0x1a)
    }
}

/// Turns each CRLF into LF.
#[derive(Default)]
pub struct Stripper {
    /// The last chunk ended in a CR, which is dropped if the next starts with an LF.
    holds_return: bool,
}

impl Stripper {
    pub fn feed(&mut self, chunk: &[u8], take: &mut impl FnMut(&[u8])) {
        if self.holds_return && !chunk.starts_with(b"\n") {
            take(b"\r");
        }
        self.holds_return = chunk.ends_with(b"\r");
        take(&chunk[..chunk.len() - usize::from(self.holds_return)].replace("\r\n", "\n"));
    }

    pub fn finish(self, take: &mut impl FnMut(&[u8])) {
        if self.holds_return {
            take(b"\r");
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn where_chunks_end_makes_no_difference(text in "[a\r\n]{0,20}", size in 1..6usize) {
            let mut stats = TextStats::default();
            let mut stripper = Stripper::default();
            let mut out = Vec::new();
            let mut take = |bytes: &[u8]| out.extend_from_slice(bytes);
            for chunk in text.as_bytes().chunks(size) {
                stats.feed(chunk);
                stripper.feed(chunk, &mut take);
            }
            stripper.finish(&mut take);
            prop_assert_eq!(out, text.replace("\r\n", "\n").into_bytes());
            prop_assert_eq!(stats.pairs(), text.matches("\r\n").count() as u64);
            prop_assert_eq!(stats.is_text(), !text.replace("\r\n", "").contains('\r'));
        }
    }
}
