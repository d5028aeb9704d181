//! What the messages in a reflog mean.

use bstr::{BStr, ByteSlice};
use gix_hash::ObjectId;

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
    let text = parts(entry).1.to_ascii_lowercase();
    !is_new_commit(entry) && text.starts_with(b"fast-forward")
}

fn reset_to(entry: &LogEntry) -> Option<&[u8]> {
    let after = |start: &str| entry.message.strip_prefix(start.as_bytes());
    after("reset: moving to ").or_else(|| after("branch: Reset to "))
}

pub fn is_reset(entry: &LogEntry) -> bool {
    entry.message.starts_with(b"reset: ") || reset_to(entry).is_some()
}

/// The commit that a rebase put the branch on, if this entry is the end of one.
pub fn rebased_onto(entry: &LogEntry) -> Option<ObjectId> {
    let (command, text) = parts(entry);
    let (_, onto) = text.rsplit_once_str(" onto ")?;
    ObjectId::from_hex(onto)
        .ok()
        .filter(|_| command.contains_str("finish"))
}

/// Where a branch was sent to, as the user named it.
pub enum Source<'a> {
    Upstream,
    Named(&'a [u8]),
}

/// Where the entry took the branch, if it made, reset or fast-forwarded it.
pub fn source(entry: &LogEntry) -> Option<Source<'_>> {
    let name = if is_fast_forward(entry) {
        let words = parts(entry).0.split_str(" ");
        let words: Vec<&[u8]> = words.filter(|word| !word.starts_with(b"-")).collect();
        match words[..] {
            [b"pull"] | [b"pull", _] => return Some(Source::Upstream),
            [b"pull", _, name] | [b"merge", name] => name,
            _ => return None,
        }
    } else {
        reset_to(entry).or(created_from(entry).map(|name| name.as_bytes()))?
    };
    Some(match name {
        b"@{u}" | b"@{upstream}" => Source::Upstream,
        name => Source::Named(name),
    })
}

/// Whether the ref is sure to have kept every commit that it had before this entry.
pub fn only_adds_commits(entry: &LogEntry) -> bool {
    is_fast_forward(entry) || (is_new_commit(entry) && parts(entry).0 != b"commit (amend)")
}
