//! The model: plain data, and the only thing that passes from collecting to showing.
//!
//! A fact that [`Needs`](crate::model::needs::Needs) did not ask for keeps its default.

use std::collections::HashSet;
use std::path::Path;

use bstr::{BStr, BString, ByteSlice};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::os::path_of;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub place: Place,
    pub head: Head,
    pub operation: Option<Operation>,
    pub upstream: Option<Tracking>,
    pub target: Option<Tracking>,
    /// git's `@{push}`, if that ref exists.
    pub push: Option<Tracking>,
    /// Whether there is a remote, and yet the branch has no upstream and no copy on any.
    pub is_never_pushed: bool,
    pub tag: Option<BString>,
    /// A branch at the commit of a detached HEAD. It is looked for only if there is no tag.
    pub branch_here: Option<BString>,
    /// For a detached HEAD: the branch that it is fewest commits ahead of, and their number.
    pub nearest_branch: Option<(BString, usize)>,
    pub commit: Option<CommitSummary>,
    /// The message of each stash, newest first.
    pub stashes: Vec<BString>,
    pub changes: Changes,
    pub work: BranchWork,
    pub branches: Vec<Branch>,
    pub worktrees: Vec<Worktree>,
    /// True for a repository without a single ref.
    pub is_empty: bool,
    /// True when time ran out before every fact was known.
    pub is_partial: bool,
}

impl Status {
    pub fn is_upstream_gone(&self) -> bool {
        self.upstream
            .as_ref()
            .is_some_and(|upstream| upstream.is_gone)
    }

    /// This status with the slow facts of another. `None` if that is of another HEAD.
    pub fn with_work_of(&self, slow: &Self) -> Option<Self> {
        let is_same_head = self.head.trail == slow.head.trail && self.head.hash == slow.head.hash;
        is_same_head.then(|| Self {
            work: slow.work.clone(),
            ..self.clone()
        })
    }
}

/// The [slow facts](crate::model::needs::SlowFact). `None` means not known.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BranchWork {
    /// How many commits are on no remote.
    pub unpushed: Option<usize>,
    /// How many of those are the branch's own. It is 0 once the branch has landed.
    pub own_unpushed: Option<usize>,
    pub is_merged: Option<bool>,
    pub would_conflict: Option<bool>,
    pub is_safe_to_remove: Option<bool>,
    /// The time of the last work in the worktree, in seconds since 1970. It is 0 if there is no
    /// trace of any.
    pub active_time: Option<u64>,
    /// The lines that differ between HEAD and where the branch departs from its target.
    pub target_lines: Option<Lines>,
    /// The lines that differ between HEAD and the work tree, those of untracked files too.
    pub changed_lines: Option<Tally>,
    /// The same, but from where the branch departs from its target, if it has one.
    pub whole_lines: Option<Tally>,
}

/// A count of lines that has a limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub lines: Lines,
    /// Whether some new files were not counted, so that there are more insertions.
    pub is_cut_short: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Worktree {
    /// The root of its work tree.
    pub path: BString,
    pub git_dir: BString,
    pub is_main: bool,
    pub is_current: bool,
    pub is_locked: bool,
    /// The tmux window that is in it. The caller fills this in, not the collector.
    pub window: Option<String>,
    pub state: WorktreeState,
}

impl Worktree {
    pub fn status(&self) -> Option<&Status> {
        match &self.state {
            WorktreeState::Known(status) => Some(status),
            _ => None,
        }
    }

    /// Whether `git worktree prune` would forget it. `None` if that is not known.
    pub fn is_prunable(&self) -> Option<bool> {
        match self.state {
            WorktreeState::Known(_) => Some(false),
            WorktreeState::Missing => Some(!self.is_locked && !self.is_main),
            WorktreeState::Unknown | WorktreeState::Failed(_) => None,
        }
    }

    /// The position of the innermost of `worktrees` that `dir` is in.
    pub fn holding(dir: &Path, worktrees: &[Self]) -> Option<usize> {
        let around = (0..worktrees.len())
            .filter(|&position| dir.starts_with(path_of(&worktrees[position].path)));
        around.max_by_key(|&position| worktrees[position].path.len())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum WorktreeState {
    /// The status, which is partial if the worktree was slow.
    Known(Box<Status>),
    /// It has not answered at all.
    Unknown,
    /// Its folder is not there, or has lost its `.git`.
    Missing,
    Failed(String),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Place {
    /// The root of the work tree. `None` in a bare repository.
    pub work_tree: Option<BString>,
    pub repo_name: BString,
    /// The name of the work tree's folder, unless this is the main worktree.
    pub linked_worktree: Option<BString>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Head {
    /// The full name of each ref that HEAD leads through. Empty when detached.
    pub trail: Vec<BString>,
    /// The full id of HEAD's commit. `None` before the first commit.
    pub hash: Option<String>,
    pub short_hash: String,
}

impl Head {
    pub fn branch(&self) -> Option<&BStr> {
        self.trail
            .last()
            .map(|name| name.strip_prefix(b"refs/heads/").unwrap_or(name).as_bstr())
    }

    pub fn is_unborn(&self) -> bool {
        self.hash.is_none()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CommitSummary {
    pub subject: BString,
    /// The committer's date, in seconds since 1970.
    pub time: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    pub kind: OperationKind,
    /// The current step and the number of steps.
    pub progress: Option<(u32, u32)>,
    /// The branch that is being rebased.
    pub branch: Option<BString>,
    /// Whether a bisect is in progress. Any other operation may be stopped within one.
    pub is_bisecting: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum OperationKind {
    Rebase(RebaseBackend),
    Am,
    AmOrRebase,
    Merge,
    CherryPick { sequence: bool },
    Revert { sequence: bool },
    Bisect,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum RebaseBackend {
    Apply,
    Merge,
    Interactive,
}

/// A branch that another is measured against: its upstream, its merge target or its push
/// destination.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tracking {
    pub name: BString,
    /// The name without its remote.
    pub branch: BString,
    /// The commits that each side has and the other lacks. `None` when either side has no commit,
    /// or the distance was not asked for.
    pub distance: Option<Distance>,
    /// Whether this branch's ref does not exist. If `UpstreamGone` or a distance was asked for, a
    /// ref that names no commit counts as gone too.
    pub is_gone: bool,
    /// Whether this is an upstream with the same branch name as the local branch.
    pub has_same_name: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Distance {
    pub ahead: usize,
    pub behind: usize,
}

impl Distance {
    /// The distance to `tracking`, or zero where there is none.
    pub fn to(tracking: Option<&Tracking>) -> Self {
        tracking
            .and_then(|tracking| tracking.distance)
            .unwrap_or_default()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Branch {
    pub name: BString,
    pub upstream: Option<Tracking>,
    pub target: Option<Tracking>,
}

/// How HEAD, the index and the work tree differ. `None` means not known.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Changes {
    pub staged: Option<Files>,
    pub conflicted: Option<Files>,
    pub modified: Option<Files>,
    pub untracked: Option<Files>,
    pub lines: Option<Lines>,
    pub staged_lines: Option<Lines>,
}

impl Changes {
    fn groups(&self) -> [&Option<Files>; 4] {
        [
            &self.staged,
            &self.conflicted,
            &self.modified,
            &self.untracked,
        ]
    }

    /// True only when all four counts are known, and zero.
    pub fn is_clean(&self) -> bool {
        self.groups()
            .iter()
            .all(|group| group.as_ref().is_some_and(|files| files.count == 0))
    }

    /// How many files are both staged and modified, in one of `kinds` each time. This needs the
    /// files' names to have been collected.
    pub fn staged_and_modified(&self, kinds: Option<&[ChangeKind]>) -> usize {
        let [staged, modified] = [&self.staged, &self.modified].map(|group| {
            let files = group.iter().flat_map(|files| &files.list);
            let wanted =
                files.filter(|file| kinds.is_none_or(|kinds| kinds.contains(&file.kind())));
            wanted.map(|file| &file.path).collect::<HashSet<_>>()
        });
        staged.intersection(&modified).count()
    }

    pub fn is_dirty(&self) -> bool {
        self.groups().into_iter().any(|group| count(group) > 0)
    }
}

/// The size of a group of files, or zero where it is not known.
pub fn count(group: &Option<Files>) -> usize {
    known_count(group).unwrap_or(0)
}

/// The size of a group of files, or `None` while it is not known.
pub fn known_count(group: &Option<Files>) -> Option<usize> {
    group.as_ref().map(|files| files.count)
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Files {
    pub count: usize,
    /// The count for each [`ChangeKind`]. It is filled only when kinds or names were asked for.
    by_kind: [usize; 5],
    /// The files, sorted by path. It is filled only when names were asked for.
    pub list: Vec<File>,
}

/// How much is found out about a group of files.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    Count,
    Kinds,
    Names,
}

impl Files {
    /// Counts `items`, and describes them too as far as `detail` asks.
    pub fn gather<T>(
        items: impl Iterator<Item = T>,
        detail: Detail,
        describe: impl Fn(T) -> File,
    ) -> Self {
        if detail == Detail::Count {
            return Self {
                count: items.count(),
                ..Self::default()
            };
        }
        let mut files = Self::default();
        for file in items.map(describe) {
            files.count += 1;
            files.by_kind[file.kind() as usize] += 1;
            if detail == Detail::Names {
                files.list.push(file);
            }
        }
        files.list.sort_by(|a, b| a.path.cmp(&b.path));
        files
    }

    pub fn append(&mut self, other: Self) {
        self.count += other.count;
        for (own, more) in self.by_kind.iter_mut().zip(other.by_kind) {
            *own += more;
        }
        self.list.extend(other.list);
        self.list.sort_by(|a, b| a.path.cmp(&b.path));
    }

    pub fn count_of(&self, kinds: &[ChangeKind]) -> usize {
        let is_wanted = |position: usize| kinds.iter().any(|&kind| kind as usize == position);
        self.by_kind
            .iter()
            .enumerate()
            .filter(|(position, _)| is_wanted(*position))
            .map(|(_, count)| count)
            .sum()
    }
}

/// How a staged or modified file has changed. A copy counts as added.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    Added,
    Deleted,
    Renamed,
    Modified,
    TypeChange,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct File {
    /// git's status letters, such as `M`, `UU` or `?`.
    pub letters: String,
    pub path: BString,
    /// The source of a rename or copy.
    pub from: Option<BString>,
}

impl File {
    fn kind(&self) -> ChangeKind {
        match self.letters.as_str() {
            "A" | "C" => ChangeKind::Added,
            "D" => ChangeKind::Deleted,
            "R" => ChangeKind::Renamed,
            "T" => ChangeKind::TypeChange,
            _ => ChangeKind::Modified,
        }
    }

    pub fn new(letters: impl Into<String>, path: &[u8]) -> Self {
        Self {
            letters: letters.into(),
            path: path.into(),
            from: None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lines {
    pub insertions: usize,
    pub deletions: usize,
}

impl std::ops::Add for Lines {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            insertions: self.insertions + other.insertions,
            deletions: self.deletions + other.deletions,
        }
    }
}

impl std::iter::Sum for Lines {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), std::ops::Add::add)
    }
}
