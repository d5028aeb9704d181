//! `-dbg`: gitmux's JSON, byte for byte, down to the escapes that Go chooses.

use crate::model::needs::Fact;
use crate::model::status::{Distance, OperationKind, Status, count};

/// The facts that this output needs besides the four counts of files.
pub const FACTS: [Fact; 5] = [
    Fact::ShortHash,
    Fact::Operation,
    Fact::Divergence,
    Fact::Stashes,
    Fact::Lines,
];

pub fn json(status: &Status) -> String {
    let head = &status.head;
    let changes = &status.changes;
    // Before the first commit, gitmux reports no state, stashes or lines, and never a clean tree.
    let is_born = !head.is_unborn();
    let distance = Distance::to(status.upstream.as_ref());
    let lines = changes.lines.filter(|_| is_born).unwrap_or_default();
    let state = match status
        .operation
        .as_ref()
        .filter(|_| is_born)
        .map(|operation| operation.kind)
    {
        None => "default",
        Some(OperationKind::Rebase(_)) => "rebasing",
        Some(OperationKind::Am) => "am",
        Some(OperationKind::AmOrRebase) => "amrebase",
        Some(OperationKind::Merge) => "merging",
        Some(OperationKind::CherryPick { .. }) => "cherrypicking",
        Some(OperationKind::Revert { .. }) => "reverting",
        Some(OperationKind::Bisect) => "bisecting",
    };
    let fields = [
        ("NumModified", count(&changes.modified).to_string()),
        ("NumConflicts", count(&changes.conflicted).to_string()),
        ("NumUntracked", count(&changes.untracked).to_string()),
        ("NumStaged", count(&changes.staged).to_string()),
        ("IsDetached", head.branch().is_none().to_string()),
        ("IsInitial", head.is_unborn().to_string()),
        ("LocalBranch", quoted(head.branch().unwrap_or_default())),
        (
            "RemoteBranch",
            quoted(
                status
                    .upstream
                    .as_ref()
                    .map_or(b"", |upstream| &upstream.name),
            ),
        ),
        ("AheadCount", distance.ahead.to_string()),
        ("BehindCount", distance.behind.to_string()),
        (
            "NumStashed",
            if is_born { status.stashes.len() } else { 0 }.to_string(),
        ),
        ("HEAD", quoted(head.short_hash.as_bytes())),
        ("State", quoted(state.as_bytes())),
        ("IsClean", (is_born && changes.is_clean()).to_string()),
        ("Insertions", lines.insertions.to_string()),
        ("Deletions", lines.deletions.to_string()),
    ];
    format!(
        "{{\n{}\n}}\n",
        fields
            .map(|(key, value)| format!(" \"{key}\": {value}"))
            .join(",\n")
    )
}

fn quoted(bytes: &[u8]) -> String {
    let mut out = String::from('"');
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '"' | '\\' => out.extend(['\\', c]),
                '\0'..' ' | '<' | '>' | '&' | '\u{2028}' | '\u{2029}' => {
                    out += &format!("\\u{:04x}", u32::from(c))
                }
                _ => out.push(c),
            }
        }
        if !chunk.invalid().is_empty() {
            out += "\\ufffd";
        }
    }
    out + "\""
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_as_go_does() {
        assert_eq!(
            super::quoted(b"a<b>&\"\xff\xc3\xa9"),
            r#""a\u003cb\u003e\u0026\"\ufffdé""#
        );
    }
}
