//! Keeps text from a repository from acting on the terminal that shows it.

use bstr::ByteSlice;

/// Makes any bytes safe to print. Bytes that are not UTF-8 become U+FFFD. A character that would
/// act on the terminal, or reorder the text around it, becomes a visible escape such as `\n` or
/// `\u{1b}`.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for c in bytes.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            text.extend(c.escape_default());
        } else {
            text.push(c);
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn nothing_printable_is_a_control_character(bytes in prop::collection::vec(any::<u8>(), 0..40)) {
            prop_assert!(!printable(&bytes).chars().any(char::is_control));
        }
    }
}
