//! Redraws a whole terminal in place, for `-summary -watch`.

use bstr::ByteSlice;

use crate::os::terminal_size;

/// The bytes that replace what the terminal shows with `text`, cut to its height.
pub fn screenful(text: &[u8]) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = text.lines().collect();
    // More rows would scroll.
    let room = terminal_size().map_or(usize::MAX, |size| size.rows.max(2) - 1);
    let rest = format!("… {} more lines", lines.len().saturating_sub(room - 1));
    if lines.len() > room {
        lines.truncate(room - 1);
        lines.push(rest.as_bytes());
    }
    // Overwriting in place does not flicker, as clearing first would. Each line is cleared before
    // it is written, because clearing after a full one would take its last cell.
    [
        b"\x1b[H\x1b[K",
        &lines.join(&b"\n\x1b[K"[..])[..],
        b"\n\x1b[J",
    ]
    .concat()
}
