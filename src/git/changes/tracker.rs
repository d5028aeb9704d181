//! The changes in one work tree, and what is worth keeping from one collection for the next.
//!
//! This is the one place that chooses between the native answer and git's.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use bstr::BString;
use gix_hash::ObjectId;

use super::fallback::Fallback;
use super::scan::{Goal, Scan};
use super::staged::{self, Delta, Staged};
use super::submodule::{self, IgnoreRules};
use crate::git::error::{Doubt, Error, Result, or_doubt};
use crate::git::files::{RuleKind, Settings, WorkTree};
use crate::git::once;
use crate::git::setup::Location;
use crate::git::store::{Index, Repo, Rewrites};
use crate::needs::{Engine, Fact, IgnoreSubmodules, Needs, Untracked};
use crate::status::{Changes, Files};

/// Configs that look for different things each have a scan. Beyond this many, the least recently used goes.
const MOST_SCANS: usize = 6;

#[derive(Default)]
pub struct Tracker {
    basis: Option<Basis>,
    index: Option<Index>,
    scans: Vec<Scan>,
    staged: Staged,
    submodules: BTreeMap<BString, Tracker>,
}

/// Whatever can change any verdict at once.
#[derive(PartialEq)]
struct Basis {
    location: Location,
    settings: Settings,
    /// These two are read only when live.
    rule_files: Vec<Vec<u8>>,
    rewrites: Rewrites,
}

impl Basis {
    fn read(repo: &Repo) -> Result<Self> {
        let settings = Settings::read(repo)?;
        let (rule_files, rewrites) = if repo.context.is_live() {
            let read = |kind| settings.read_rule_files(kind, repo.context);
            ([read(RuleKind::Ignore), read(RuleKind::Attributes)].concat(), repo.rewrites()?.clone())
        } else {
            Default::default()
        };
        Ok(Self { location: repo.location.clone(), settings, rule_files, rewrites })
    }
}

impl Tracker {
    pub const FACTS: [Fact; 6] =
        [Fact::Staged, Fact::Conflicted, Fact::Modified, Fact::Untracked, Fact::Lines, Fact::StagedLines];

    /// Takes note that something happened to `path`, which is relative to the root. Returns whether that
    /// can matter; if not, nothing else in its directory can.
    pub fn notice(&mut self, path: &[u8]) -> bool {
        let Some(index) = &self.index else { return false };
        let mut matters = false;
        for (root, tracker) in &mut self.submodules {
            if let Some(inside) = path.strip_prefix(&root[..]).and_then(|rest| rest.strip_prefix(b"/")) {
                matters |= tracker.notice(inside);
            } else if root.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/")) {
                tracker.distrust();
            }
        }
        self.scans.iter_mut().fold(matters, |matters, scan| scan.notice(path, index) | matters)
    }

    /// For when events may have been missed.
    pub fn distrust(&mut self) {
        self.staged.forget();
        self.scans.iter_mut().for_each(Scan::distrust);
        self.submodules.values_mut().for_each(Self::distrust);
    }

    pub fn changes(&mut self, repo: &Repo, head: Option<ObjectId>, needs: &Needs) -> Result<Changes> {
        let basis = Basis::read(repo)?;
        if self.basis.as_ref() != Some(&basis) {
            *self = Self { basis: Some(basis), ..Self::default() };
        }
        let read = || Index::read_if_changed(repo.location, repo.context, self.index.as_ref());
        if let Some(index) = repo.context.timed("index", read)? {
            self.replace_index(index);
        }
        match (self.compare(repo, head, needs), &self.index) {
            (Err(Error::Unexpanded), Some(sparse)) => {
                self.replace_index(sparse.expanded(|id, path| repo.objects()?.tree(id, path))?);
                self.compare(repo, head, needs)
            }
            (result, _) => result,
        }
    }

    fn compare(&mut self, repo: &Repo, head: Option<ObjectId>, needs: &Needs) -> Result<Changes> {
        let (context, policy) = (repo.context, needs.policy);
        let Self { basis: Some(Basis { settings, .. }), index: Some(index), scans, staged, submodules } =
            self
        else {
            return Ok(Changes::default());
        };
        let tree = WorkTree::new(repo, settings, index, policy.trust_repo_filters)?;

        let untracked =
            if policy.untracked == Untracked::Auto { settings.untracked } else { policy.untracked };
        let goal = Goal {
            untracked: if needs.has(Fact::Untracked) { untracked } else { Untracked::No },
            modified: needs.has_any(&[Fact::Modified, Fact::Lines]),
            lines: needs.has(Fact::Lines),
            trusts_repo_filters: policy.trust_repo_filters,
        };
        let doubt = (repo.location.format.unknown.clone())
            .or((policy.engine == Engine::Git).then_some(Doubt::Requested))
            .or(settings.has_attribute_source.then_some(Doubt::AttributeSource));
        let scan = scan_for(scans, goal);
        // Even when git is to answer, the daemon needs the walk to learn what to watch.
        if (goal.modified || goal.untracked != Untracked::No) && (doubt.is_none() || context.is_live()) {
            context.timed("work tree", || scan.update(&tree))?;
        }

        let (with_names, hides_submodules) =
            (needs.has(Fact::FileNames), policy.ignore_submodules == IgnoreSubmodules::All);
        let choice = Choice { tree: &tree, doubt, fallback: OnceLock::new() };
        let native_files = || {
            let mut count_staged = || {
                let deltas = staged.deltas(&tree, head, settings.status_renames, with_names)?.iter();
                Ok(Files::gather(
                    deltas.filter(|delta| !(hides_submodules && delta.is_submodule())),
                    with_names,
                    Delta::describe,
                ))
            };
            Ok(Changes {
                modified: only_if(needs.has(Fact::Modified), || scan.modified(&tree, with_names))?,
                untracked: only_if(needs.has(Fact::Untracked), || scan.untracked(with_names))?,
                staged: only_if(needs.has(Fact::Staged), || context.timed("staged", &mut count_staged))?,
                conflicted: needs.has(Fact::Conflicted).then(|| staged::conflicts(tree.index, with_names)),
                ..Changes::default()
            })
        };
        let asked = |git: &Fallback| git.files(goal.untracked, hides_submodules, with_names);
        let mut changes =
            only_if(needs.has_any(&Fact::COUNTS), || choice.answer(native_files, asked))?.unwrap_or_default();
        changes.lines = only_if(goal.lines, || choice.answer(|| scan.lines(&tree), |git| git.lines()))?;

        let has_submodules = tree.index.gitlinks().next().is_some();
        let rules = only_if(has_submodules || needs.has(Fact::StagedLines), || {
            IgnoreRules::read(&tree, policy, untracked)
        })?;
        let Some(rules) = rules else { return Ok(changes) };
        let is_shown =
            |delta: &Delta| !delta.is_submodule() || rules.of(&delta.path) != IgnoreSubmodules::All;
        changes.staged_lines = only_if(needs.has(Fact::StagedLines), || {
            choice.answer(|| staged.lines(&tree, head, is_shown), |git| git.staged_lines())
        })?;
        if has_submodules && goal.modified {
            let found = context.timed("submodules", || {
                submodule::differences(&tree, submodules, policy, &rules, needs.has(Fact::Modified))
            })?;
            changes.lines =
                changes.lines.map(|lines| lines + found.iter().map(|difference| difference.lines).sum());
            if let Some(modified) = &mut changes.modified {
                modified.append(Files::gather(
                    found.into_iter().filter_map(|difference| difference.file),
                    with_names,
                    |file| file,
                ));
            }
        }
        Ok(changes)
    }

    fn replace_index(&mut self, new: Index) {
        if let Some(old) = &self.index {
            let differences: Vec<&[u8]> = old.differences(&new).collect();
            self.scans.iter_mut().for_each(|scan| scan.notice_new_index(old, &new, &differences));
            if !differences.is_empty() {
                self.staged.forget();
            }
        }
        self.index = Some(new);
    }
}

fn only_if<T>(is_needed: bool, compute: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    is_needed.then(compute).transpose()
}

/// Moves the scan with this goal to the front, making it if there is none.
fn scan_for(scans: &mut Vec<Scan>, goal: Goal) -> &mut Scan {
    let scan = scans
        .iter()
        .position(|scan| scan.goal == goal)
        .map_or_else(|| Scan::new(goal), |at| scans.remove(at));
    scans.truncate(MOST_SCANS - 1);
    scans.insert(0, scan);
    &mut scans[0]
}

struct Choice<'a> {
    tree: &'a WorkTree<'a>,
    /// A reason that rules the native code out from the start.
    doubt: Option<Doubt>,
    fallback: OnceLock<Fallback<'a>>,
}

impl Choice<'_> {
    /// The native answer, unless it ends in a doubt.
    fn answer<T>(
        &self,
        native: impl FnOnce() -> Result<T>,
        asked: impl FnOnce(&Fallback) -> Result<T>,
    ) -> Result<T> {
        match self.doubt.clone().map_or_else(|| or_doubt(native()), |doubt| Ok(Err(doubt)))? {
            Ok(answer) => Ok(answer),
            Err(doubt) => self
                .tree
                .repo
                .context
                .timed("git", || asked(once(&self.fallback, || Fallback::new(self.tree, doubt))?)),
        }
    }
}
