//! `-summary -output json`: one object, with a key for each section.

use bstr::ByteSlice;
use serde_json::{Map, Value, json};

use super::Section;
use crate::model::needs::Needs;
use crate::model::status::{Branch, Files, Status, Tracking, Worktree, WorktreeState};
use crate::render::data::fields;

pub fn object(sections: &[Section], status: &Status) -> String {
    let changes = &status.changes;
    let member = |section: &Section| match section {
        Section::State => (
            "state",
            status
                .operation
                .as_ref()
                .map(|operation| {
                    json!({
                        "operation": fields::state(status),
                        "step": operation.progress.map(|(step, _)| step),
                        "steps": operation.progress.map(|(_, steps)| steps),
                        "branch": operation.branch.as_ref().map(|name| name.to_str_lossy()),
                    })
                })
                .into(),
        ),
        Section::Stashes => (
            "stashes",
            status
                .stashes
                .iter()
                .map(|message| message.to_str_lossy())
                .collect(),
        ),
        Section::Staged => ("staged", files(&changes.staged)),
        Section::Modified => ("modified", files(&changes.modified)),
        Section::Unmerged => ("unmerged", files(&changes.conflicted)),
        Section::Untracked => ("untracked", files(&changes.untracked)),
        Section::Branches => (
            "branches",
            status
                .branches
                .iter()
                .map(|listed| branch(listed, status))
                .collect(),
        ),
        Section::Branch => (
            "branch",
            status
                .head
                .branch()
                .map(|name| {
                    let (upstream, target) = (status.upstream.clone(), status.target.clone());
                    branch(
                        &Branch {
                            name: name.into(),
                            upstream,
                            target,
                        },
                        status,
                    )
                })
                .into(),
        ),
        Section::Worktrees => ("worktrees", status.worktrees.iter().map(worktree).collect()),
    };
    let members = sections
        .iter()
        .map(member)
        .map(|(key, value)| (key.to_owned(), value));
    format!("{}\n", Value::Object(members.collect()))
}

fn files(group: &Option<Files>) -> Value {
    let Some(files) = group else {
        return Value::Null;
    };
    let objects = files.list.iter().map(|file| {
        let from = file.from.as_ref().map(|path| path.to_str_lossy());
        json!({"status": file.letters, "path": file.path.to_str_lossy(), "from": from})
    });
    objects.collect()
}

fn branch(branch: &Branch, status: &Status) -> Value {
    let name =
        |tracking: &Option<Tracking>| tracking.as_ref().map(|tracking| tracking.name.to_string());
    let [upstream, target] =
        [&branch.upstream, &branch.target].map(|tracking| tracking.as_ref()?.distance);
    json!({
        "branch": branch.name.to_str_lossy(),
        "current": status.head.branch() == Some(branch.name.as_bstr()),
        "upstream": name(&branch.upstream),
        "upstream_gone": branch.upstream.as_ref().is_some_and(|upstream| upstream.is_gone),
        "ahead": upstream.map(|distance| distance.ahead),
        "behind": upstream.map(|distance| distance.behind),
        "target": name(&branch.target),
        "target_ahead": target.map(|distance| distance.ahead),
        "target_behind": target.map(|distance| distance.behind),
    })
}

fn worktree(worktree: &Worktree) -> Value {
    let error = match &worktree.state {
        WorktreeState::Failed(cause) => Some(cause),
        _ => None,
    };
    let own = [
        ("path", worktree.path.to_str_lossy().into()),
        ("current", worktree.is_current.into()),
        ("locked", worktree.is_locked.into()),
        ("prunable", worktree.is_prunable().into()),
        ("window", worktree.window.clone().into()),
        ("error", error.cloned().into()),
    ];
    let needs = Needs::default().for_row();
    let facts = fields::values(&needs, worktree.status());
    let members: Map<String, Value> = facts
        .chain(own)
        .map(|(key, value)| (key.to_owned(), value))
        .collect();
    members.into()
}
