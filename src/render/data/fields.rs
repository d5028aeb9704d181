//! The named values of a status: the keys of `-output json`, the placeholders of `-format`, and the
//! variables of `-exec`. git-status-watch's come first.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use serde_json::Value;

use crate::model::needs::{Fact, Needs};
use crate::model::status::{Distance, OperationKind, Status, Tracking, known_count};
use crate::os::printable;

pub struct Field {
    pub key: &'static str,
    pub fact: Option<Fact>,
    /// Reads the value from a status. Null stands for a value that is not known.
    value: fn(&Status) -> Value,
}

const fn field(key: &'static str, fact: Option<Fact>, value: fn(&Status) -> Value) -> Field {
    Field { key, fact, value }
}

static FIELDS: [Field; 27] = [
    field("branch", None, |s| {
        s.head
            .branch()
            .map_or(s.head.short_hash.as_str().into(), |name| {
                name.to_str_lossy().into()
            })
    }),
    field("staged", Some(Fact::Staged), |s| {
        known_count(&s.changes.staged).into()
    }),
    field("modified", Some(Fact::Modified), |s| {
        known_count(&s.changes.modified).into()
    }),
    field("untracked", Some(Fact::Untracked), |s| {
        known_count(&s.changes.untracked).into()
    }),
    field("conflicted", Some(Fact::Conflicted), |s| {
        known_count(&s.changes.conflicted).into()
    }),
    field("ahead", Some(Fact::Divergence), |s| {
        distance(s, &s.upstream).map(|to| to.ahead).into()
    }),
    field("behind", Some(Fact::Divergence), |s| {
        distance(s, &s.upstream).map(|to| to.behind).into()
    }),
    field("stash", Some(Fact::Stashes), |s| s.stashes.len().into()),
    field("state", Some(Fact::Operation), |s| state(s).into()),
    field("upstream", Some(Fact::Upstream), |s| {
        name(s.upstream.as_ref().map(|upstream| &upstream.name))
    }),
    field("detached", None, |s| s.head.branch().is_none().into()),
    field("hash", Some(Fact::ShortHash), |s| {
        s.head.short_hash.as_str().into()
    }),
    field("tag", Some(Fact::Tag), |s| name(s.tag.as_ref())),
    field("repo", None, |s| name(Some(&s.place.repo_name))),
    field("worktree", None, |s| name(s.place.linked_worktree.as_ref())),
    field("insertions", Some(Fact::Lines), |s| {
        s.changes.lines.map(|lines| lines.insertions).into()
    }),
    field("deletions", Some(Fact::Lines), |s| {
        s.changes.lines.map(|lines| lines.deletions).into()
    }),
    field("target", Some(Fact::Target), |s| {
        name(s.target.as_ref().map(|target| &target.name))
    }),
    field("target_ahead", Some(Fact::TargetDivergence), |s| {
        distance(s, &s.target).map(|to| to.ahead).into()
    }),
    field("target_behind", Some(Fact::TargetDivergence), |s| {
        distance(s, &s.target).map(|to| to.behind).into()
    }),
    field("push", Some(Fact::Push), |s| {
        name(s.push.as_ref().map(|push| &push.name))
    }),
    field("push_ahead", Some(Fact::PushDivergence), |s| {
        distance(s, &s.push).map(|to| to.ahead).into()
    }),
    field("push_behind", Some(Fact::PushDivergence), |s| {
        distance(s, &s.push).map(|to| to.behind).into()
    }),
    field("subject", Some(Fact::Commit), |s| {
        name(s.commit.as_ref().map(|commit| &commit.subject))
    }),
    field("commit_time", Some(Fact::Commit), |s| {
        s.commit.as_ref().map_or(0, |commit| commit.time).into()
    }),
    field("upstream_gone", Some(Fact::UpstreamGone), |s| {
        s.is_upstream_gone().into()
    }),
    field("rebased_branch", Some(Fact::Operation), |s| {
        name(
            s.operation
                .as_ref()
                .and_then(|operation| operation.branch.as_ref()),
        )
    }),
];

/// The fields that only `-format` has. They are too costly for JSON and `-exec`, which compute
/// every field.
static ONLY_PLACEHOLDERS: [Field; 12] = [
    field("target_insertions", Some(Fact::TargetLines), |s| {
        s.work.target_lines.map(|lines| lines.insertions).into()
    }),
    field("target_deletions", Some(Fact::TargetLines), |s| {
        s.work.target_lines.map(|lines| lines.deletions).into()
    }),
    field("unpushed", Some(Fact::Unpushed), |s| s.work.unpushed.into()),
    field(
        "changed_insertions",
        Some(Fact::ChangedLines),
        |s| match s.work.changed_lines {
            Some(tally) if tally.is_cut_short => format!("{}+", tally.lines.insertions).into(),
            tally => tally.map(|tally| tally.lines.insertions).into(),
        },
    ),
    field("changed_deletions", Some(Fact::ChangedLines), |s| {
        s.work
            .changed_lines
            .map(|tally| tally.lines.deletions)
            .into()
    }),
    field("work_insertions", Some(Fact::WholeLines), |s| {
        match s.work.whole_lines {
            Some(tally) if tally.is_cut_short => format!("{}+", tally.lines.insertions).into(),
            tally => tally.map(|tally| tally.lines.insertions).into(),
        }
    }),
    field("work_deletions", Some(Fact::WholeLines), |s| {
        s.work.whole_lines.map(|tally| tally.lines.deletions).into()
    }),
    field("own_unpushed", Some(Fact::OwnUnpushed), |s| {
        s.work.own_unpushed.into()
    }),
    field("merged", Some(Fact::Merged), |s| s.work.is_merged.into()),
    field("safe_to_remove", Some(Fact::SafeToRemove), |s| {
        s.work.is_safe_to_remove.into()
    }),
    field("would_conflict", Some(Fact::WouldConflict), |s| {
        s.work.would_conflict.into()
    }),
    field("active_time", Some(Fact::Activity), |s| {
        s.work.active_time.into()
    }),
];

pub fn placeholders() -> impl Iterator<Item = &'static Field> {
    FIELDS.iter().chain(&ONLY_PLACEHOLDERS)
}

/// Other names for two placeholders, which are the layout's words for the same things.
const ALIASES: [(&str, &str); 2] = [("stashed", "stash"), ("conflict", "conflicted")];

/// The field that a template's placeholder names.
pub fn placeholder(name: &str) -> Option<&'static Field> {
    let key = ALIASES
        .iter()
        .find(|(alias, _)| *alias == name)
        .map_or(name, |(_, key)| key);
    placeholders().find(|field| field.key == key)
}

fn name(name: Option<&BString>) -> Value {
    name.map(|name| name.to_str_lossy())
        .unwrap_or_default()
        .into()
}

fn distance(status: &Status, tracking: &Option<Tracking>) -> Option<Distance> {
    tracking
        .as_ref()
        .and_then(|tracking| tracking.distance)
        .or((!status.is_partial).then_some(Distance::default()))
}

pub fn state(status: &Status) -> &'static str {
    match status.operation.as_ref().map(|operation| operation.kind) {
        None => "clean",
        Some(OperationKind::Rebase(_) | OperationKind::Am | OperationKind::AmOrRebase) => "rebase",
        Some(OperationKind::Merge) => "merge",
        Some(OperationKind::CherryPick { .. }) => "cherry_pick",
        Some(OperationKind::Revert { .. }) => "revert",
        Some(OperationKind::Bisect) => "bisect",
    }
}

impl Field {
    /// The value as text to show.
    pub fn text(&self, status: &Status) -> String {
        match (self.value)(status) {
            Value::Null => String::new(),
            Value::String(state) if self.key == "state" => {
                state.replace("clean", "").replace('_', "-")
            }
            Value::String(text) => printable(text.as_bytes()),
            other => other.to_string(),
        }
    }
}

/// The key and the value of each field that `needs` covers. The value is null while it is not known.
pub fn values(
    needs: &Needs,
    status: Option<&Status>,
) -> impl Iterator<Item = (&'static str, Value)> {
    let covered = placeholders().filter(|field| field.fact.is_none_or(|fact| needs.has(fact)));
    covered.map(move |field| {
        // A status that has only its names seems to have no target.
        let is_known = |status: &&Status| {
            field.fact != Some(Fact::Target) || status.changes.modified.is_some()
        };
        (
            field.key,
            status.filter(is_known).map_or(Value::Null, field.value),
        )
    })
}

pub fn all_facts() -> BTreeSet<Fact> {
    FIELDS.iter().filter_map(|field| field.fact).collect()
}

pub fn json(status: &Status) -> String {
    let members: Vec<String> = FIELDS
        .iter()
        .map(|field| format!("\"{}\":{}", field.key, (field.value)(status)))
        .collect();
    format!("{{{}}}\n", members.join(","))
}

/// `GITMUX_BRANCH` and the rest, each with its value. `GITMUX_ROOT` is a path to use and not text to
/// show, so it has the work tree's own bytes.
pub fn environment(status: Option<&Status>) -> Vec<(String, BString)> {
    let variable = |field: &Field| {
        (
            format!("GITMUX_{}", field.key.to_ascii_uppercase()),
            status
                .map(|status| field.text(status))
                .unwrap_or_default()
                .into(),
        )
    };
    let root = status.and_then(|status| status.place.work_tree.clone());
    let root = ("GITMUX_ROOT".to_owned(), root.unwrap_or_default());
    FIELDS.iter().map(variable).chain([root]).collect()
}
