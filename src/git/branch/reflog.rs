//! What the messages in a reflog mean.

use bstr::{BStr, ByteSlice};

use crate::git::store::LogEntry;

/// How many entries of a branch's log are read in search of its start.
pub const LONGEST_BRANCH_LOG: usize = 1000;

/// What the user named as the start of a new branch, if this entry made one.
pub fn created_from(entry: &LogEntry) -> Option<&BStr> {
    entry
        .message
        .strip_prefix(b"branch: Created from ")
        .map(ByteSlice::as_bstr)
}

/// The names that HEAD left and went to, if this entry is a checkout. Mirrors `grab_1st_switch`.
pub fn switch(entry: &LogEntry) -> Option<(&BStr, &BStr)> {
    let (from, to) = entry
        .message
        .strip_prefix(b"checkout: moving from ")?
        .split_once_str(" to ")?;
    Some((from.as_bstr(), to.as_bstr()))
}

/// The command that wrote the entry, such as `commit (amend)` or `merge topic`, and what it said.
fn parts(entry: &LogEntry) -> (&[u8], &[u8]) {
    entry
        .message
        .split_once_str(": ")
        .unwrap_or((&entry.message, b""))
}

/// Whether the entry is of a commit that was made on this very branch.
pub fn is_new_commit(entry: &LogEntry) -> bool {
    let (command, text) = parts(entry);
    command.starts_with(b"commit")
        || matches!(command, b"cherry-pick" | b"revert" | b"am")
        || text.starts_with(b"Merge made by")
}

pub fn is_fast_forward(entry: &LogEntry) -> bool {
    !is_new_commit(entry) && parts(entry).1.eq_ignore_ascii_case(b"fast-forward")
}

pub fn is_reset(entry: &LogEntry) -> bool {
    entry.message.starts_with(b"reset: ") || entry.message.starts_with(b"branch: Reset to ")
}

/// Whether the ref is sure to have kept every commit that it had before this entry.
pub fn only_adds_commits(entry: &LogEntry) -> bool {
    is_fast_forward(entry) || (is_new_commit(entry) && parts(entry).0 != b"commit (amend)")
}
