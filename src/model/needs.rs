//! What an output shows, and so what the collector computes. Nothing else is.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pattern::Pattern;
use super::status::{BranchWork, Detail};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Needs {
    pub facts: BTreeSet<Fact>,
    pub policy: Policy,
    /// The user's rules for merge targets. The first that matches a branch names its target.
    pub targets: Vec<TargetRule>,
}

impl Needs {
    /// What one lane of the daemon is asked for.
    pub fn part(&self, part: Part) -> Self {
        match part {
            Part::Names => self.with(self.facts.iter().filter_map(|fact| fact.without_walks())),
            Part::Quick => self.only(|fact| fact.slow().is_none()),
            Part::Slow => self.only(|fact| fact.slow().is_some()),
        }
    }

    /// Ever larger parts of these needs, for a collector that may run out of time. The last is the
    /// whole.
    pub fn stages(&self) -> Vec<Self> {
        let mut stages = vec![
            self.part(Part::Names),
            self.only(|fact| fact.cost() == Cost::Refs),
            self.part(Part::Quick),
        ];
        for last in self.slow_facts() {
            stages.push(self.only(|fact| fact.slow() <= Some(last)));
        }
        stages.dedup();
        stages
    }

    /// What a worktree's row in the list of worktrees needs.
    pub fn for_row(&self) -> Self {
        let facts = [
            Fact::Link,
            Fact::Operation,
            Fact::Upstream,
            Fact::UpstreamGone,
            Fact::Target,
            Fact::TargetDivergence,
            Fact::Unpushed,
            Fact::OwnUnpushed,
            Fact::Activity,
            Fact::Merged,
            Fact::SafeToRemove,
            Fact::WouldConflict,
            Fact::WholeLines,
        ];
        self.with(facts.into_iter().chain(Fact::COUNTS))
    }

    fn only(&self, is_wanted: impl Fn(Fact) -> bool) -> Self {
        self.with(self.facts.iter().copied().filter(|&fact| is_wanted(fact)))
    }

    fn with(&self, facts: impl Iterator<Item = Fact>) -> Self {
        Self {
            facts: facts.collect(),
            policy: self.policy,
            targets: self.targets.clone(),
        }
    }

    /// The slow facts among these, in the order in which they are computed.
    pub fn slow_facts(&self) -> BTreeSet<SlowFact> {
        self.facts.iter().filter_map(|fact| fact.slow()).collect()
    }

    /// Whether any of the quick facts takes the index or the work tree.
    pub fn has_changes(&self) -> bool {
        self.facts.iter().any(|fact| fact.cost() == Cost::Files)
    }

    /// The most that any fact needs of HEAD's merge target.
    pub fn target_use(&self) -> TargetUse {
        let uses = self.facts.iter().map(|fact| fact.properties().1);
        uses.max().unwrap_or(TargetUse::None)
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
    /// Whether a merge of the branch into its target would stop.
    WouldConflict,
    /// Whether this is a linked worktree whose removal would lose nothing.
    SafeToRemove,
    /// The time of the last work in this worktree.
    Activity,
    /// The commits that are on no remote.
    Unpushed,
    /// Those of them that are the branch's own, unless it has landed.
    OwnUnpushed,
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
    /// The list of worktrees. The daemon's server adds the status of each. Asking this also makes a bare
    /// repository a valid subject.
    Worktrees,
    /// That a linked worktree's folder still leads to it. Otherwise there is no status.
    Link,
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

    /// What the fact costs, and what it needs of HEAD's merge target.
    fn properties(self) -> (Cost, TargetUse) {
        match self {
            Self::ShortHash
            | Self::Operation
            | Self::Upstream
            | Self::Divergence
            | Self::UpstreamGone
            | Self::NeverPushed
            | Self::Push
            | Self::PushDivergence
            | Self::Tag
            | Self::NameOfDetached
            | Self::NearestBranch
            | Self::Commit
            | Self::Stashes
            | Self::FileNames
            | Self::Kinds
            | Self::Branches
            | Self::Worktrees
            | Self::Link
            | Self::Emptiness => (Cost::Refs, TargetUse::None),
            Self::Target | Self::TargetDivergence => (Cost::Refs, TargetUse::Name),
            Self::Staged
            | Self::Conflicted
            | Self::Modified
            | Self::Untracked
            | Self::Lines
            | Self::StagedLines => (Cost::Files, TargetUse::None),
            Self::CountsIfUnborn => (Cost::FilesIfUnborn, TargetUse::None),
            Self::Unpushed => (Cost::Slow(SlowFact::Unpushed), TargetUse::None),
            Self::Activity => (Cost::Slow(SlowFact::Activity), TargetUse::None),
            Self::ChangedLines => (Cost::Slow(SlowFact::ChangedLines), TargetUse::None),
            Self::Merged => (Cost::Slow(SlowFact::Merged), TargetUse::Commit),
            Self::OwnUnpushed => (Cost::Slow(SlowFact::OwnUnpushed), TargetUse::Commit),
            Self::SafeToRemove => (Cost::Slow(SlowFact::SafeToRemove), TargetUse::Commit),
            Self::WouldConflict => (Cost::Slow(SlowFact::WouldConflict), TargetUse::Commit),
            Self::TargetLines => (Cost::Slow(SlowFact::TargetLines), TargetUse::Commit),
            Self::WholeLines => (Cost::Slow(SlowFact::WholeLines), TargetUse::Commit),
        }
    }

    fn cost(self) -> Cost {
        self.properties().0
    }

    /// As much of the fact as takes neither the work tree nor a walk through history.
    fn without_walks(self) -> Option<Self> {
        match self {
            Self::Divergence => Some(Self::UpstreamGone),
            Self::PushDivergence => Some(Self::Push),
            Self::NearestBranch | Self::Branches => None,
            _ => (self.properties() == (Cost::Refs, TargetUse::None)).then_some(self),
        }
    }

    pub fn slow(self) -> Option<SlowFact> {
        match self.cost() {
            Cost::Slow(fact) => Some(fact),
            Cost::Refs | Cost::Files | Cost::FilesIfUnborn => None,
        }
    }
}

/// A part of a status that can be found, and shown, before the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Part {
    /// What a few small files tell, such as the branch. The quick part has that too.
    Names,
    Quick,
    Slow,
}

/// What it takes to find a fact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cost {
    /// Only refs, config and commits.
    Refs,
    /// The index or the work tree.
    Files,
    /// The index and the work tree, but only before the branch's first commit.
    FilesIfUnborn,
    /// The cost grows with the branch's work. No quicker fact waits for such a one, and it goes
    /// into [`BranchWork`].
    Slow(SlowFact),
}

/// The slow facts in the order in which they are computed, which as a rule is the cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SlowFact {
    Unpushed,
    Activity,
    ChangedLines,
    Merged,
    OwnUnpushed,
    SafeToRemove,
    WouldConflict,
    TargetLines,
    WholeLines,
}

impl SlowFact {
    pub fn is_known_in(self, work: &BranchWork) -> bool {
        match self {
            Self::Unpushed => work.unpushed.is_some(),
            Self::OwnUnpushed => work.own_unpushed.is_some(),
            Self::Activity => work.active_time.is_some(),
            Self::ChangedLines => work.changed_lines.is_some(),
            Self::Merged => work.is_merged.is_some(),
            Self::SafeToRemove => work.is_safe_to_remove.is_some(),
            Self::WouldConflict => work.would_conflict.is_some(),
            Self::TargetLines => work.target_lines.is_some(),
            Self::WholeLines => work.whole_lines.is_some(),
        }
    }
}

/// What a fact needs of HEAD's merge target, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TargetUse {
    None,
    /// The target must be chosen.
    Name,
    /// The fact starts from the target's commit.
    Commit,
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
