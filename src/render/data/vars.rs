//! `-output vars`: assignments for `eval` in any sh, under the names that git-status-vars uses.

use bstr::ByteSlice;

use crate::model::needs::Fact;
use crate::model::status::{OperationKind, RebaseBackend, Status, count};

/// The facts that this output needs besides the four counts of files.
pub const FACTS: [Fact; 4] = [
    Fact::Emptiness,
    Fact::Operation,
    Fact::Divergence,
    Fact::Stashes,
];

struct Script<'a> {
    prefix: &'a str,
    text: Vec<u8>,
}

impl<'a> Script<'a> {
    fn new(prefix: &'a str) -> Self {
        Self {
            prefix,
            text: Vec::new(),
        }
    }

    fn set(&mut self, name: &str, value: impl AsRef<[u8]>) {
        let value = value.as_ref();
        let is_word = !value.is_empty()
            && value
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"/._-".contains(byte));
        let quoted = if is_word {
            value.to_vec()
        } else {
            [b"'", &*value.replace("'", r"'\''"), b"'"].concat()
        };
        self.text.extend(
            [
                self.prefix.as_bytes(),
                name.as_bytes(),
                b"=",
                &quoted,
                b"\n",
            ]
            .concat(),
        );
    }

    /// Ends the script. `repo_state` comes last, so that it is set only if all the rest was.
    fn finish(mut self, state: &str) -> Vec<u8> {
        self.set("repo_state", state);
        self.text
    }
}

pub fn not_found(prefix: &str) -> Vec<u8> {
    Script::new(prefix).finish("NotFound")
}

pub fn error(cause: &str, prefix: &str) -> Vec<u8> {
    let mut script = Script::new(prefix);
    script.set("repo_error", cause);
    script.finish("Error")
}

pub fn assignments(status: &Status, prefix: &str) -> Vec<u8> {
    let head = &status.head;
    let changes = &status.changes;
    let work_tree = status.place.work_tree.as_ref();
    let mut script = Script::new(prefix);
    let with_slash = |path: &[u8]| [path.strip_suffix(b"/").unwrap_or(path), b"/"].concat();
    script.set(
        "repo_workdir",
        work_tree.map(|path| with_slash(path)).unwrap_or_default(),
    );
    script.set("repo_empty", status.is_empty.to_string());
    script.set("repo_bare", work_tree.is_none().to_string());

    script.set("head_ref_length", head.trail.len().to_string());
    for (number, name) in (1..).zip(&head.trail) {
        let (kind, error) = match (number == head.trail.len(), head.is_unborn()) {
            (false, _) => ("symbolic", String::new()),
            (true, false) => ("direct", String::new()),
            (true, true) => ("", format!("reference '{name}' not found")),
        };
        let short = name
            .strip_prefix(b"refs/heads/")
            .or_else(|| name.strip_prefix(b"refs/tags/"));
        script.set(&format!("head_ref{number}_name"), name);
        script.set(&format!("head_ref{number}_short"), short.unwrap_or(name));
        script.set(&format!("head_ref{number}_kind"), kind);
        script.set(&format!("head_ref{number}_error"), error);
    }
    script.set("head_hash", head.hash.as_deref().unwrap_or_default());

    let distance = status
        .upstream
        .as_ref()
        .and_then(|upstream| upstream.distance);
    script.set(
        "head_ahead",
        distance.map(|to| to.ahead.to_string()).unwrap_or_default(),
    );
    script.set(
        "head_behind",
        distance.map(|to| to.behind.to_string()).unwrap_or_default(),
    );
    let upstream_error = match &status.upstream {
        _ if distance.is_some() || status.is_partial => String::new(),
        _ if head.is_unborn() => "the branch has no commits".to_owned(),
        Some(upstream) => format!("the upstream '{}' is gone", upstream.name),
        None => "no upstream is configured".to_owned(),
    };
    script.set("head_upstream_error", upstream_error);

    script.set("stash_count", status.stashes.len().to_string());
    if status.is_partial {
        script.set("repo_error", "timed out");
        return script.finish("Error");
    }
    script.set("untracked_count", count(&changes.untracked).to_string());
    script.set("unstaged_count", count(&changes.modified).to_string());
    // A treeless clone may lack what it takes to know. A bare repository has nothing staged.
    let is_known = changes.staged.is_some() || work_tree.is_none();
    script.set(
        "staged_count",
        if is_known {
            count(&changes.staged).to_string()
        } else {
            String::new()
        },
    );
    script.set("conflicted_count", count(&changes.conflicted).to_string());
    script.finish(state(status))
}

/// The operation in progress, by libgit2's name for it.
fn state(status: &Status) -> &'static str {
    match status.operation.as_ref().map(|operation| operation.kind) {
        None => "Clean",
        Some(OperationKind::Rebase(RebaseBackend::Apply)) => "Rebase",
        Some(OperationKind::Rebase(RebaseBackend::Merge)) => "RebaseMerge",
        Some(OperationKind::Rebase(RebaseBackend::Interactive)) => "RebaseInteractive",
        Some(OperationKind::Am) => "ApplyMailbox",
        Some(OperationKind::AmOrRebase) => "ApplyMailboxOrRebase",
        Some(OperationKind::Merge) => "Merge",
        Some(OperationKind::CherryPick { sequence: false }) => "CherryPick",
        Some(OperationKind::CherryPick { sequence: true }) => "CherryPickSequence",
        Some(OperationKind::Revert { sequence: false }) => "Revert",
        Some(OperationKind::Revert { sequence: true }) => "RevertSequence",
        Some(OperationKind::Bisect) => "Bisect",
    }
}
