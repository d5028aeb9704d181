//! What an output shows, and so what the collector computes. Nothing else is.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pattern::Pattern;
use super::status::Detail;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Needs {
    pub facts: BTreeSet<Fact>,
    pub policy: Policy,
    /// The user's rules for merge targets. The first that matches a branch names its target.
    pub targets: Vec<TargetRule>,
}

impl Needs {
    /// These needs, without the facts that are slow, or take the index or the work tree.
    pub fn without_changes(&self) -> Self {
        let (mut needs, _) = self.by_speed();
        needs
            .facts
            .retain(|fact| !Fact::CHANGES.contains(fact) && *fact != Fact::CountsIfUnborn);
        needs
    }

    /// These needs without the [slow](Fact::SLOW) facts, and with only those, if there are any.
    pub fn by_speed(&self) -> (Self, Option<Self>) {
        let (slow, quick): (BTreeSet<Fact>, _) = self
            .facts
            .iter()
            .partition(|fact| Fact::SLOW.contains(fact));
        let with = |facts| Self {
            facts,
            policy: self.policy,
            targets: self.targets.clone(),
        };
        (with(quick), (!slow.is_empty()).then(|| with(slow)))
    }

    pub fn has(&self, fact: Fact) -> bool {
        self.facts.contains(&fact)
    }

    pub fn detail(&self) -> Detail {
        if self.has(Fact::FileNames) {
            Detail::Names
        } else if self.has(Fact::Kinds) {
            Detail::Kinds
        } else {
            Detail::Count
        }
    }

    pub fn has_any(&self, facts: &[Fact]) -> bool {
        facts.iter().any(|&fact| self.has(fact))
    }
}

/// Something that the collector can be asked to find out. The branch, or the short hash of a
/// detached HEAD, is always collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Fact {
    ShortHash,
    Operation,
    Upstream,
    Divergence,
    /// Whether the upstream names a commit.
    UpstreamGone,
    Target,
    TargetDivergence,
    /// The lines that the branch's commits change, against its target.
    TargetLines,
    /// Whether the target has had all of the branch's changes.
    Merged,
    /// The commits that are on no remote.
    Unpushed,
    /// Whether the branch has no upstream, and no copy on a remote.
    NeverPushed,
    Push,
    PushDivergence,
    Tag,
    /// For a detached HEAD: a tag, else a branch at its commit.
    NameOfDetached,
    /// For a detached HEAD: the branch that it is fewest commits ahead of.
    NearestBranch,
    /// The subject and time of HEAD's commit.
    Commit,
    Stashes,
    Staged,
    Conflicted,
    Modified,
    Untracked,
    Lines,
    StagedLines,
    /// The lines that differ between HEAD and the work tree, those of untracked files too.
    ChangedLines,
    /// The same, but counted from where the branch departs from its target.
    WholeLines,
    /// The paths of the files in whichever counts are asked for.
    FileNames,
    /// The counts that are asked for, split by the kind of change.
    Kinds,
    /// The staged, conflicted, modified and untracked counts, if the branch has no commit yet.
    CountsIfUnborn,
    Branches,
    Worktrees,
    /// Whether the repository is empty. Asking this also makes a bare repository a valid subject.
    Emptiness,
}

impl Fact {
    pub const COUNTS: [Self; 4] = [
        Self::Staged,
        Self::Conflicted,
        Self::Modified,
        Self::Untracked,
    ];
    /// The quick facts that need the index or the work tree.
    pub const CHANGES: [Self; 6] = [
        Self::Staged,
        Self::Conflicted,
        Self::Modified,
        Self::Untracked,
        Self::Lines,
        Self::StagedLines,
    ];
    /// The facts that need HEAD's merge target.
    pub const TARGET: [Self; 5] = [
        Self::Target,
        Self::TargetDivergence,
        Self::TargetLines,
        Self::Merged,
        Self::WholeLines,
    ];
    /// Those of them that start from the target's commit.
    pub const FROM_TARGET: [Self; 3] = [Self::TargetLines, Self::Merged, Self::WholeLines];
    /// The facts whose cost grows with the branch's work, as a rule the cheapest first. No other fact
    /// waits for them. They go into [`BranchWork`](super::status::BranchWork).
    pub const SLOW: [Self; 6] = [
        Self::Unpushed,
        Self::ChangedLines,
        Self::Merged,
        Self::TargetLines,
        Self::WholeLines,
        Self::Worktrees,
    ];
}

/// The options that change what the numbers are, or how they are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub untracked: Untracked,
    pub ignore_submodules: IgnoreSubmodules,
    pub trust_repo_filters: bool,
    pub engine: Engine,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Untracked {
    /// Follow git's `status.showUntrackedFiles`.
    #[default]
    Auto,
    /// Do not look for untracked files.
    #[serde(alias = "false", alias = "off")]
    No,
    /// Count an untracked directory once.
    Normal,
    /// Count each file in an untracked directory.
    All,
}

/// Ordered by how much is ignored.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum IgnoreSubmodules {
    /// Follow git's settings.
    #[default]
    Auto,
    /// Any change in a submodule counts.
    #[serde(alias = "false")]
    None,
    /// Untracked files in a submodule do not count.
    Untracked,
    /// Only a different commit counts.
    Dirty,
    /// Submodules never count.
    #[serde(alias = "true")]
    All,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    /// Answer natively where that is certain, and ask git elsewhere.
    #[default]
    Auto,
    /// Always ask git for the file and line counts.
    Git,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TargetRule {
    /// A regular expression, searched for in the branch's name.
    #[serde(alias = "name")]
    pub branch: Pattern,
    /// The branch that it will be merged into. Empty means none.
    #[serde(default)]
    pub target: String,
}
