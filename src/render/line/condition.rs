//! Each condition: the facts that it needs, and whether it holds.
//!
//! While a fact is not known, nothing is shown on the strength of it, by `when` or by `unless`.

use bstr::ByteSlice;

use crate::config::{Condition, Mapping, Test};
use crate::model::needs::Fact;
use crate::model::status::{Distance, OperationKind, Status, Tracking, count};

pub fn facts(test: &Test) -> Vec<Fact> {
    match test {
        Test::Word(word) => facts_of_word(*word).to_vec(),
        Test::Branch(_) => vec![Fact::Operation],
        Test::Any(tests) => tests.iter().flat_map(facts).collect(),
    }
}

fn facts_of_word(condition: Condition) -> &'static [Fact] {
    use Condition::*;
    match condition {
        Clean | Dirty => &Fact::COUNTS,
        Staged => &[Fact::Staged],
        Modified => &[Fact::Modified],
        Untracked => &[Fact::Untracked],
        Conflict => &[Fact::Conflicted],
        Changed => &[Fact::Staged, Fact::Modified],
        Stashed => &[Fact::Stashes],
        NeverPushed => &[Fact::NeverPushed],
        Unpushed => &[Fact::Unpushed],
        PushAhead | PushBehind => &[Fact::PushDivergence],
        TargetAhead | TargetBehind => &[Fact::TargetDivergence],
        Merged => &[Fact::Merged],
        SafeToRemove => &[Fact::SafeToRemove],
        WouldConflict => &[Fact::WouldConflict],
        Insertions | Deletions => &[Fact::Lines],
        StagedInsertions | StagedDeletions => &[Fact::StagedLines],
        ChangedInsertions | ChangedDeletions => &[Fact::ChangedLines],
        TargetInsertions | TargetDeletions => &[Fact::TargetLines],
        Ahead | Behind | Diverged | InStep => &[Fact::Divergence],
        Gone => &[Fact::UpstreamGone],
        NoUpstream | SameName => &[Fact::Upstream],
        Detached | NoCommits => &[],
        Operation | Rebase | Am | AmRebase | Merge | CherryPick | Revert | Bisect => {
            &[Fact::Operation]
        }
    }
}

/// Whether an item's or a case's `when` and `unless` are met.
pub fn are_met(keys: &Mapping, status: &Status) -> bool {
    let is_ruled_out = |test: &Test| !holds(test, status) && is_known(test, status);
    keys.when.iter().all(|test| holds(test, status)) && keys.unless.iter().all(is_ruled_out)
}

/// Whether the facts that `test` needs are known. Only a partial status can lack some.
fn is_known(test: &Test, status: &Status) -> bool {
    let Status { changes, work, .. } = status;
    let is_measured = |tracking: &Tracking| tracking.is_gone || tracking.distance.is_some();
    let has = |fact: Fact| match fact {
        Fact::Staged => changes.staged.is_some(),
        Fact::Conflicted => changes.conflicted.is_some(),
        Fact::Modified => changes.modified.is_some(),
        Fact::Untracked => changes.untracked.is_some(),
        Fact::Lines => changes.lines.is_some(),
        Fact::StagedLines => changes.staged_lines.is_some(),
        Fact::Divergence => status.upstream.as_ref().is_none_or(is_measured),
        Fact::PushDivergence => status.push.as_ref().is_none_or(is_measured),
        // Until its contest is over, a branch seems to have no target.
        Fact::TargetDivergence => status.target.as_ref().is_some_and(is_measured),
        other => other.slow().is_none_or(|slow| slow.is_known_in(work)),
    };
    !status.is_partial || facts(test).into_iter().all(has)
}

pub fn holds(test: &Test, status: &Status) -> bool {
    match test {
        Test::Word(word) => word_holds(*word, status),
        Test::Branch(pattern) => {
            let rebased = || Some(status.operation.as_ref()?.branch.as_ref()?.as_bstr());
            status
                .head
                .branch()
                .or_else(rebased)
                .is_some_and(|name| pattern.0.is_match(&name.to_str_lossy()))
        }
        Test::Any(tests) => tests.iter().any(|test| holds(test, status)),
    }
}

fn word_holds(condition: Condition, status: &Status) -> bool {
    let changes = &status.changes;
    let work = &status.work;
    let changed = work.changed_lines.unwrap_or_default();
    let upstream = status.upstream.as_ref();
    let distance = Distance::to(upstream);
    let operation = status.operation.as_ref().map(|operation| operation.kind);
    match condition {
        Condition::Clean => changes.is_clean(),
        Condition::Dirty => changes.is_dirty(),
        Condition::Staged => count(&changes.staged) > 0,
        Condition::Modified => count(&changes.modified) > 0,
        Condition::Untracked => count(&changes.untracked) > 0,
        Condition::Conflict => count(&changes.conflicted) > 0,
        Condition::Changed => count(&changes.staged) + count(&changes.modified) > 0,
        Condition::NeverPushed => status.is_never_pushed,
        Condition::Unpushed => work.unpushed > Some(0),
        Condition::PushAhead => Distance::to(status.push.as_ref()).ahead > 0,
        Condition::PushBehind => Distance::to(status.push.as_ref()).behind > 0,
        Condition::TargetAhead => Distance::to(status.target.as_ref()).ahead > 0,
        Condition::TargetBehind => Distance::to(status.target.as_ref()).behind > 0,
        Condition::Merged => work.is_merged == Some(true),
        Condition::SafeToRemove => work.is_safe_to_remove == Some(true),
        Condition::WouldConflict => work.would_conflict == Some(true),
        Condition::Insertions => changes.lines.unwrap_or_default().insertions > 0,
        Condition::Deletions => changes.lines.unwrap_or_default().deletions > 0,
        Condition::StagedInsertions => changes.staged_lines.unwrap_or_default().insertions > 0,
        Condition::StagedDeletions => changes.staged_lines.unwrap_or_default().deletions > 0,
        Condition::ChangedInsertions => changed.lines.insertions > 0 || changed.is_cut_short,
        Condition::ChangedDeletions => changed.lines.deletions > 0,
        Condition::TargetInsertions => work.target_lines.unwrap_or_default().insertions > 0,
        Condition::TargetDeletions => work.target_lines.unwrap_or_default().deletions > 0,
        Condition::Stashed => !status.stashes.is_empty(),
        Condition::Ahead => distance.ahead > 0,
        Condition::Behind => distance.behind > 0,
        Condition::Diverged => distance.ahead > 0 && distance.behind > 0,
        Condition::InStep => {
            upstream.is_some_and(|upstream| upstream.distance == Some(Distance::default()))
        }
        Condition::Gone => status.is_upstream_gone(),
        Condition::NoUpstream => upstream.is_none(),
        Condition::SameName => upstream.is_some_and(|upstream| upstream.has_same_name),
        Condition::Detached => status.head.branch().is_none(),
        Condition::NoCommits => status.head.is_unborn(),
        Condition::Operation => operation.is_some(),
        Condition::Rebase => matches!(operation, Some(OperationKind::Rebase(_))),
        Condition::Am => operation == Some(OperationKind::Am),
        Condition::AmRebase => operation == Some(OperationKind::AmOrRebase),
        Condition::Merge => operation == Some(OperationKind::Merge),
        Condition::CherryPick => matches!(operation, Some(OperationKind::CherryPick { .. })),
        Condition::Revert => matches!(operation, Some(OperationKind::Revert { .. })),
        Condition::Bisect => status
            .operation
            .as_ref()
            .is_some_and(|operation| operation.is_bisecting),
    }
}
