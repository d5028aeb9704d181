//! The facts that each component requires.

use crate::config::Component;
use crate::model::needs::Fact;

pub fn facts(component: Component) -> &'static [Fact] {
    match component {
        Component::Branch | Component::State => &[Fact::Operation],
        Component::Remote | Component::Divergence | Component::Ahead | Component::Behind => {
            &[Fact::Divergence]
        }
        Component::RemoteBranch => &[Fact::Upstream],
        Component::Flags => &[
            Fact::Staged,
            Fact::Conflicted,
            Fact::Modified,
            Fact::Untracked,
            Fact::Stashes,
        ],
        Component::Stats => &[Fact::Lines],
        Component::Staged => &[Fact::Staged],
        Component::Conflict => &[Fact::Conflicted],
        Component::Modified => &[Fact::Modified],
        Component::Untracked => &[Fact::Untracked],
        Component::Stashed => &[Fact::Stashes],
        Component::Clean | Component::Dirty => &Fact::COUNTS,
        Component::Repo | Component::Worktree => &[],
        Component::WouldConflict => &[Fact::WouldConflict],
        Component::SafeToRemove => &[Fact::SafeToRemove],
        Component::Tag => &[Fact::Tag],
        Component::Hash => &[Fact::ShortHash],
        Component::StagedStats => &[Fact::StagedLines],
        Component::Target => &[Fact::Target],
        Component::TargetDivergence => &[Fact::TargetDivergence],
        Component::Push => &[Fact::Push],
        Component::PushDivergence => &[Fact::PushDivergence],
        Component::Age | Component::Subject => &[Fact::Commit],
        Component::Active => &[Fact::Activity],
        Component::TargetStats => &[Fact::TargetLines],
        // The item's `only` and `from` decide, which `parts` knows.
        Component::Unpushed | Component::ChangedStats => &[],
        Component::Changed => &[Fact::Staged, Fact::Modified],
        Component::NearestBranch => &[Fact::Operation, Fact::NearestBranch],
        Component::Head => &[Fact::Operation, Fact::NameOfDetached],
    }
}
