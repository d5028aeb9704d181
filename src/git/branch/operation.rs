//! The operation in progress, from the markers that git leaves in the git directory.

use bstr::ByteSlice;

use crate::git::error::Result;
use crate::git::store::Repo;
use crate::status::{Operation, OperationKind, RebaseBackend};

/// Mirrors `wt_status_get_state`.
pub fn in_progress(repo: &Repo) -> Result<Option<Operation>> {
    let git_dir = &repo.location.git_dir;
    let has = |name: &str| repo.context.inputs.exists(&git_dir.join(name));
    let read = |name: &str| repo.context.read(&git_dir.join(name)).map(Option::unwrap_or_default);
    let stepped = |kind, [step, steps, head]: [&str; 3]| {
        let number = |name| read(name).map(|text| text.trim_ascii().to_str_lossy().parse::<u32>().ok());
        let branch = read(head)?.trim_ascii_end().strip_prefix(b"refs/heads/").map(Into::into);
        Ok(Some(Operation { kind, progress: number(step)?.zip(number(steps)?), branch }))
    };
    if has("rebase-merge") {
        let backend =
            if has("rebase-merge/interactive") { RebaseBackend::Interactive } else { RebaseBackend::Merge };
        return stepped(
            OperationKind::Rebase(backend),
            ["rebase-merge/msgnum", "rebase-merge/end", "rebase-merge/head-name"],
        );
    }
    if has("rebase-apply") {
        let kind = match (has("rebase-apply/rebasing"), has("rebase-apply/applying")) {
            (true, _) => OperationKind::Rebase(RebaseBackend::Apply),
            (false, true) => OperationKind::Am,
            (false, false) => OperationKind::AmOrRebase,
        };
        return stepped(kind, ["rebase-apply/next", "rebase-apply/last", "rebase-apply/head-name"]);
    }
    // These two are refs, and so are not files in a reftable repository.
    let has_ref = |name: &str| {
        if repo.location.format.is_reftable {
            repo.refs.id(name.as_bytes()).map(|id| id.is_some())
        } else {
            Ok(has(name))
        }
    };
    let kind = if has("MERGE_HEAD") {
        OperationKind::Merge
    } else if has_ref("CHERRY_PICK_HEAD")? {
        OperationKind::CherryPick { sequence: has("sequencer/todo") }
    } else if has_ref("REVERT_HEAD")? {
        OperationKind::Revert { sequence: has("sequencer/todo") }
    } else if has("BISECT_LOG") {
        OperationKind::Bisect
    } else {
        return Ok(None);
    };
    Ok(Some(Operation { kind, progress: None, branch: None }))
}
