//! One collection of a work tree's changes, in the steps of git's `wt_status_collect`.
//!
//! This is the one place that chooses between the native answer and git's.

use std::sync::OnceLock;

use gix_hash::ObjectId;

use super::fallback::Fallback;
use super::scan::{Goal, Scan};
use super::staged::{self, Delta, Staged};
use super::submodule::{self, Difference, IgnoreRules};
use super::tracker::Results;
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::WorkTree;
use crate::git::once;
use crate::needs::{Engine, Fact, IgnoreSubmodules, Needs, Untracked};
use crate::status::{Changes, Files, Lines};

pub struct WtStatus<'a> {
    tree: &'a WorkTree<'a>,
    head: Option<ObjectId>,
    needs: &'a Needs,
    /// A reason that rules the native code out from the start.
    doubt: Option<Doubt>,
    fallback: OnceLock<Fallback<'a>>,
}

fn doubt_from_the_start(tree: &WorkTree, engine: Engine) -> Option<Doubt> {
    if let Some(unknown_extension) = &tree.repo.location.format.unknown {
        Some(unknown_extension.clone())
    } else if tree.settings.has_attribute_source {
        Some(Doubt::AttributeSource)
    } else if engine == Engine::Git {
        Some(Doubt::Requested)
    } else {
        None
    }
}

impl<'a> WtStatus<'a> {
    pub fn new(tree: &'a WorkTree<'a>, head: Option<ObjectId>, needs: &'a Needs) -> Self {
        let doubt = doubt_from_the_start(tree, needs.policy.engine);
        Self { tree, head, needs, doubt, fallback: OnceLock::new() }
    }

    pub fn collect(&self, results: &mut Results) -> Result<Changes> {
        let Self { tree, needs, .. } = *self;
        let (context, goal) = (tree.repo.context, self.goal());
        let scan = results.scans.with_goal(goal);
        let looks_at_files = goal.modified || goal.untracked != Untracked::No;
        // Even when git is to answer, the daemon needs the walk to learn what to watch.
        if looks_at_files && (self.doubt.is_none() || context.is_live()) {
            context.timed("work tree", || scan.update(tree))?;
        }

        let mut changes = Changes::default();
        if needs.has_any(&Fact::COUNTS) {
            changes = self.answer(
                || self.files(scan, &mut results.staged),
                |git| git.files(goal.untracked, self.hides_submodules(), self.with_names()),
            )?;
        }
        if goal.lines {
            changes.lines = Some(self.answer(|| scan.lines(tree), Fallback::lines)?);
        }
        if needs.has(Fact::StagedLines) {
            changes.staged_lines =
                Some(self.answer(|| self.staged_lines(&mut results.staged), Fallback::staged_lines)?);
        }
        if goal.modified && tree.index.gitlinks().next().is_some() {
            let rules = self.submodule_rules()?;
            let looks_inside = needs.has(Fact::Modified);
            let compare =
                || submodule::differences(tree, &mut results.submodules, needs.policy, &rules, looks_inside);
            self.add_submodules(&mut changes, context.timed("submodules", compare)?);
        }
        Ok(changes)
    }

    /// The native answer, unless it ends in a doubt.
    fn answer<T>(
        &self,
        native: impl FnOnce() -> Result<T>,
        asked: impl FnOnce(&Fallback<'a>) -> Result<T>,
    ) -> Result<T> {
        let doubt = match &self.doubt {
            Some(doubt) => doubt.clone(),
            None => match native() {
                Err(Error::Unsure(doubt)) => doubt,
                certain => return certain,
            },
        };
        self.tree
            .repo
            .context
            .timed("git", || asked(once(&self.fallback, || Fallback::new(self.tree, doubt))?))
    }

    fn untracked_mode(&self) -> Untracked {
        match self.needs.policy.untracked {
            Untracked::Auto => self.tree.settings.untracked,
            chosen => chosen,
        }
    }

    fn goal(&self) -> Goal {
        let needs = self.needs;
        Goal {
            untracked: if needs.has(Fact::Untracked) { self.untracked_mode() } else { Untracked::No },
            modified: needs.has_any(&[Fact::Modified, Fact::Lines]),
            lines: needs.has(Fact::Lines),
            trusts_repo_filters: needs.policy.trust_repo_filters,
        }
    }

    fn with_names(&self) -> bool {
        self.needs.has(Fact::FileNames)
    }

    fn hides_submodules(&self) -> bool {
        self.needs.policy.ignore_submodules == IgnoreSubmodules::All
    }

    fn submodule_rules(&self) -> Result<IgnoreRules> {
        IgnoreRules::read(self.tree, self.needs.policy, self.untracked_mode())
    }

    fn files(&self, scan: &Scan, staged: &mut Staged) -> Result<Changes> {
        let Self { tree, needs, .. } = *self;
        let mut changes = Changes::default();
        if needs.has(Fact::Modified) {
            changes.modified = Some(scan.modified(tree, self.with_names())?);
        }
        if needs.has(Fact::Untracked) {
            changes.untracked = Some(scan.untracked(self.with_names())?);
        }
        if needs.has(Fact::Staged) {
            changes.staged = Some(tree.repo.context.timed("staged", || self.staged_files(staged))?);
        }
        if needs.has(Fact::Conflicted) {
            changes.conflicted = Some(staged::conflicts(tree.index, self.with_names()));
        }
        Ok(changes)
    }

    fn staged_files(&self, staged: &mut Staged) -> Result<Files> {
        let deltas =
            staged.deltas(self.tree, self.head, self.tree.settings.status_renames, self.with_names())?;
        let shown = deltas.iter().filter(|delta| !(self.hides_submodules() && delta.is_submodule()));
        Ok(Files::gather(shown, self.with_names(), Delta::describe))
    }

    fn staged_lines(&self, staged: &mut Staged) -> Result<Lines> {
        let rules = self.submodule_rules()?;
        let is_shown =
            |delta: &Delta| !delta.is_submodule() || rules.of(&delta.path) != IgnoreSubmodules::All;
        staged.lines(self.tree, self.head, is_shown)
    }

    fn add_submodules(&self, changes: &mut Changes, differences: Vec<Difference>) {
        if let Some(lines) = &mut changes.lines {
            *lines = *lines + differences.iter().map(|difference| difference.lines).sum();
        }
        if let Some(modified) = &mut changes.modified {
            let files = differences.into_iter().filter_map(|difference| difference.file);
            modified.append(Files::gather(files, self.with_names(), |file| file));
        }
    }
}
