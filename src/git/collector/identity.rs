//! The facts that say which repository and which commit this is.

use std::path::Path;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use crate::git::branch::{describe, operation};
use crate::git::error::{Doubt, Error, Result};
use crate::git::setup::{Git, Location};
use crate::git::store::{Repo, short_hash, worktrees};
use crate::model::needs::{Fact, Needs};
use crate::model::status::{CommitSummary, Head, Place, Status, Worktree, WorktreeState};
use crate::os::bytes_of;

/// Collects the facts that take only a few small files. Also returns HEAD's commit.
pub fn find(repo: &Repo, needs: &Needs) -> Result<(Status, Option<ObjectId>)> {
    if needs.has(Fact::Link) {
        repo.location.check_link(repo.context)?;
    }
    let resolved = repo.refs.head()?;
    let head = Head {
        trail: resolved.trail,
        hash: resolved.id.map(|id| id.to_string()),
        short_hash: String::new(),
    };
    let mut status = Status {
        place: place(repo.location),
        head,
        ..Status::default()
    };
    if let Some(id) = resolved.id {
        if needs.has(Fact::ShortHash) || status.head.branch().is_none() {
            status.head.short_hash = short_hash(repo, id)?;
        }
        let needs_a_name = needs.has(Fact::NameOfDetached) && status.head.branch().is_none();
        if needs.has(Fact::Tag) || needs_a_name {
            status.tag = describe::tag_at(repo, id)?;
        }
        if needs_a_name && status.tag.is_none() {
            status.branch_here = describe::branch_at(repo, id)?;
        }
        if needs.has(Fact::Commit) {
            status.commit = Some(commit_summary(repo, id)?);
        }
    } else if needs.has(Fact::Emptiness) {
        status.is_empty = repo.refs.list("refs/")?.is_empty();
    }
    if needs.has(Fact::Operation) {
        status.operation = operation::in_progress(repo)?;
    }
    if needs.has(Fact::Stashes) {
        let log = repo.refs.log(b"refs/stash", usize::MAX)?;
        status.stashes = log.into_iter().map(|entry| entry.message).collect();
    }
    if needs.has(Fact::Worktrees) {
        let row = |listed: worktrees::Listed| Worktree {
            path: bytes_of(&listed.root).into(),
            git_dir: bytes_of(&listed.git_dir).into(),
            is_main: listed.git_dir == repo.location.common_dir,
            is_current: listed.git_dir == repo.location.git_dir
                && repo.location.work_tree.is_some(),
            is_locked: repo.context.inputs.exists(&listed.git_dir.join("locked")),
            window: None,
            state: WorktreeState::Unknown,
        };
        status.worktrees = worktrees::all(repo)?.into_iter().map(row).collect();
    }
    Ok((status, resolved.id))
}

/// git converts a subject that is in an older encoding, since a static program cannot load the
/// system's converters. Where git fails, the bytes stay as they are.
fn commit_summary(repo: &Repo, id: ObjectId) -> Result<CommitSummary> {
    let (mut summary, encoding) = repo.objects()?.commit_summary(id)?;
    let is_plain = summary
        .subject
        .iter()
        .all(|byte| matches!(byte, b' '..=b'~'));
    if let Some(encoding) = encoding.filter(|_| !is_plain) {
        let git = Git::new(repo.location, repo.context, Doubt::Encoding(encoding));
        match git.run(&[
            "log",
            "-1",
            "--encoding=UTF-8",
            "--format=%s",
            &id.to_string(),
            "--",
        ]) {
            Ok(line) => summary.subject = line.trim_ascii_end().into(),
            Err(Error::TimedOut) => return Err(Error::TimedOut),
            Err(error) => log::warn!("the subject is not converted: {error}"),
        }
    }
    Ok(summary)
}

fn place(location: &Location) -> Place {
    let name = |path: &Path| {
        BString::from(bytes_of(
            path.file_name().unwrap_or(path.as_os_str()).as_ref(),
        ))
    };
    let is_linked = location.git_dir != location.common_dir;
    let repo_name = match (&location.work_tree, name(&location.common_dir)) {
        (Some(work_tree), _) if !is_linked => name(work_tree),
        // `.git`, or the `.bare` beside a set of worktrees, says nothing: its parent does.
        (_, own) if own.starts_with(b".") => location.common_dir.parent().map_or(own, name),
        (_, own) => own
            .strip_suffix(b".git")
            .unwrap_or(&own)
            .as_bstr()
            .to_owned(),
    };
    Place {
        work_tree: location
            .work_tree
            .as_deref()
            .map(|path| bytes_of(path).into()),
        repo_name,
        linked_worktree: is_linked.then(|| name(location.base())),
    }
}
