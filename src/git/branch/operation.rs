//! The operation in progress, from the markers that git leaves in the git directory.

use bstr::ByteSlice;

use crate::git::error::Result;
use crate::git::store::Repo;
use crate::model::status::{Operation, OperationKind, RebaseBackend};

/// Whether an operation is in progress that detaches HEAD.
pub fn has_detached_head(repo: &Repo) -> Result<bool> {
    Ok(in_progress(repo)?.is_some_and(|operation| {
        operation.is_bisecting
            || matches!(
                operation.kind,
                OperationKind::Rebase(_) | OperationKind::AmOrRebase
            )
    }))
}

/// The operation in progress, if any. Mirrors `wt_status_get_state`.
pub fn in_progress(repo: &Repo) -> Result<Option<Operation>> {
    let git_dir = &repo.location.git_dir;
    let has = |name: &str| repo.context.inputs.exists(&git_dir.join(name));
    let is_bisecting = has("BISECT_LOG");
    // git takes a file that it cannot read for missing.
    let read = |name: &str| {
        repo.context
            .read(&git_dir.join(name))
            .ok()
            .flatten()
            .unwrap_or_default()
    };
    let stepped = |kind, [step, steps, head]: [&str; 3]| {
        let number = |name| read(name).trim_ascii().to_str_lossy().parse::<u32>().ok();
        let branch = read(head)
            .trim_ascii_end()
            .strip_prefix(b"refs/heads/")
            .map(Into::into);
        Ok(Some(Operation {
            kind,
            progress: number(step).zip(number(steps)),
            branch,
            is_bisecting,
        }))
    };
    if has("rebase-merge") {
        let backend = if has("rebase-merge/interactive") {
            RebaseBackend::Interactive
        } else {
            RebaseBackend::Merge
        };
        return stepped(
            OperationKind::Rebase(backend),
            [
                "rebase-merge/msgnum",
                "rebase-merge/end",
                "rebase-merge/head-name",
            ],
        );
    }
    if has("rebase-apply") {
        let kind = match (has("rebase-apply/rebasing"), has("rebase-apply/applying")) {
            (true, _) => OperationKind::Rebase(RebaseBackend::Apply),
            (false, true) => OperationKind::Am,
            (false, false) => OperationKind::AmOrRebase,
        };
        return stepped(
            kind,
            [
                "rebase-apply/next",
                "rebase-apply/last",
                "rebase-apply/head-name",
            ],
        );
    }
    // A pick or revert of several commits is still in progress between two of them, with only this
    // list to show it.
    let todo = read("sequencer/todo");
    let todo = todo.trim_ascii_start();
    // A command counts only if something follows it on its line.
    let command_end = todo.iter().position(|byte| matches!(byte, b' ' | b'\t'));
    let next_command = &todo[..command_end.unwrap_or(0)];
    let has_ref = |name| repo.refs.has(name);
    let kind = if has("MERGE_HEAD") {
        OperationKind::Merge
    } else if has_ref("CHERRY_PICK_HEAD")? {
        OperationKind::CherryPick {
            sequence: has("sequencer/todo"),
        }
    } else if has_ref("REVERT_HEAD")? {
        OperationKind::Revert {
            sequence: has("sequencer/todo"),
        }
    } else if matches!(next_command, b"pick" | b"p") {
        OperationKind::CherryPick { sequence: true }
    } else if next_command == b"revert" {
        OperationKind::Revert { sequence: true }
    } else if is_bisecting {
        OperationKind::Bisect
    } else {
        return Ok(None);
    };
    Ok(Some(Operation {
        kind,
        progress: None,
        branch: None,
        is_bisecting,
    }))
}
