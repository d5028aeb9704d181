//! One collection of a work tree's changes, in the steps of git's `wt_status_collect`.
//!
//! This is the one place that chooses between the native answer and git's.

use std::sync::OnceLock;

use gix_hash::ObjectId;

use super::committed::{Committed, Range};
use super::delta::Delta;
use super::fallback::Fallback;
use super::gitmodules::IgnoreRules;
use super::results::Results;
use super::scan::{Goal, Scan};
use super::staged::{self, Staged};
use super::submodule::{self, Submodule, SubmoduleChange};
use super::uncommitted::MOST_NEW_FILES;
use crate::git::context::Note;
use crate::git::error::{Doubt, Error, Result};
use crate::git::files::{Renames, WorkTree};
use crate::git::once;
use crate::git::setup::Cleaning;
use crate::model::needs::{Engine, Fact, IgnoreSubmodules, Needs, Policy, Untracked};
use crate::model::status::{Changes, File, Files, Lines, Tally};

pub struct WtStatus<'a> {
    tree: &'a WorkTree<'a>,
    head: Option<ObjectId>,
    needs: &'a Needs,
    /// A reason that rules the native code out from the start.
    doubt: Option<Doubt>,
    git: Fallback<'a>,
    most_untracked: usize,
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
        Self {
            tree,
            head,
            needs,
            doubt,
            git: Fallback::new(tree),
            most_untracked: usize::MAX,
        }
    }

    pub fn collect(mut self, results: &mut Results<impl Submodule>) -> Result<Changes> {
        let Self { tree, needs, .. } = self;
        let context = tree.repo.context;
        let goal = self.goal();
        // Without HEAD's trees, `git status` fails outright. The rest can still be counted here.
        if self.doubt == Some(Doubt::Requested) && self.lacks_trees(&mut results.staged) {
            self.doubt = None;
        }
        let scan = results.scans.with_goal(goal);
        if let Some(variables) = context.variables.filter(|_| self.may_run_filters()) {
            context.inputs.note_variables();
            scan.use_variables(variables);
        }
        let looks_at_files = goal.modified || goal.untracked != Untracked::No;
        // Even when git is to answer, the daemon needs the walk to learn what to watch.
        if looks_at_files && (self.doubt.is_none() || context.is_live()) {
            context.timed("work tree", || scan.update(tree))?;
        }
        if self.doubt.is_none() {
            scan.settle_doubts(&self.git)?;
        }

        let mut changes = Changes::default();
        if needs.has_any(&Fact::COUNTS) {
            changes = self.answer(
                || self.files(scan, &mut results.staged),
                |why| {
                    self.git.files(
                        why,
                        goal.untracked,
                        self.hides_submodules(),
                        self.needs.detail(),
                    )
                },
            )?;
        }
        if goal.lines {
            changes.lines = Some(self.answer(|| scan.lines(tree), |why| self.git.lines(why))?);
        }
        if needs.has(Fact::StagedLines) {
            let lines = self.answer(
                || self.staged_lines(&mut results.staged),
                |why| self.git.staged_lines(why),
            );
            changes.staged_lines = self.unless_unfetched(lines)?;
        }
        if goal.modified && tree.index.gitlinks().next().is_some() {
            let rules = self.submodule_rules()?;
            let looks_inside = needs.has(Fact::Modified);
            let compare = || {
                submodule::differences(
                    tree,
                    &mut results.submodules,
                    needs.policy,
                    &rules,
                    looks_inside,
                )
            };
            self.add_submodules(&mut changes, context.timed("submodules", compare)?)?;
        }
        Ok(changes)
    }

    /// Returns the answer of `native`, or that of `asked`, which asks git, if there is a doubt.
    fn answer<T>(
        &self,
        native: impl FnOnce() -> Result<T>,
        asked: impl FnOnce(&Doubt) -> Result<T>,
    ) -> Result<T> {
        match &self.doubt {
            Some(doubt) => asked(doubt),
            None => match native() {
                Err(Error::Unsure(doubt)) => asked(&doubt),
                certain => certain,
            },
        }
    }

    fn may_run_filters(&self) -> bool {
        let mut filters = self.tree.settings.filters.values();
        filters.any(|filter| filter.cleaning(self.tree.trusts_repo_filters) == Cleaning::Run)
    }

    fn lacks_trees(&self, staged: &mut Staged) -> bool {
        self.tree.repo.is_partial_clone()
            && matches!(self.staged_files(staged), Err(Error::Unfetched(_)))
    }

    /// Turns the error for a tree that a partial clone lacks into `None`, so that the other facts
    /// are still shown.
    fn unless_unfetched<T>(&self, fact: Result<T>) -> Result<Option<T>> {
        let Err(Error::Unfetched(tree)) = fact else {
            return fact.map(Some);
        };
        self.tree.repo.context.record(|| Note::UnfetchedTree(tree));
        Ok(None)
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
            untracked: if needs.has(Fact::Untracked) {
                self.untracked_mode()
            } else {
                Untracked::No
            },
            most_untracked: self.most_untracked,
            modified: needs.has_any(&[Fact::Modified, Fact::Lines]),
            lines: needs.has(Fact::Lines),
            trusts_repo_filters: needs.policy.trust_repo_filters,
            is_strict: false,
        }
    }

    fn hides_submodules(&self) -> bool {
        self.needs.policy.ignore_submodules == IgnoreSubmodules::All
    }

    fn submodule_rules(&self) -> Result<IgnoreRules> {
        IgnoreRules::read(
            self.tree,
            self.head,
            self.needs.policy,
            self.untracked_mode(),
        )
    }

    fn files(&self, scan: &Scan, staged: &mut Staged) -> Result<Changes> {
        let Self { tree, needs, .. } = *self;
        let mut changes = Changes::default();
        if needs.has(Fact::Modified) {
            changes.modified = Some(scan.modified(tree, self.needs.detail())?);
        }
        if needs.has(Fact::Untracked) {
            changes.untracked = Some(scan.untracked(self.needs.detail())?);
        }
        if needs.has(Fact::Staged) {
            changes.staged = self.unless_unfetched(
                tree.repo
                    .context
                    .timed("staged", || self.staged_files(staged)),
            )?;
        }
        if needs.has(Fact::Conflicted) {
            changes.conflicted = Some(staged::conflicts(tree.index, self.needs.detail()));
        }
        Ok(changes)
    }

    fn staged_files(&self, staged: &mut Staged) -> Result<Files> {
        let with_names = self.needs.has(Fact::FileNames);
        let deltas = staged.deltas(
            self.tree,
            self.head,
            self.tree.settings.status_renames,
            with_names,
        )?;
        let shown = deltas
            .iter()
            .filter(|delta| !(self.hides_submodules() && delta.is_submodule()));
        Ok(Files::gather(shown, self.needs.detail(), Delta::describe))
    }

    /// Whether `git diff` shows a delta, which it does not for a submodule that is ignored.
    fn is_shown(&self) -> impl Fn(&Delta) -> Result<bool> {
        let rules = OnceLock::new();
        move |delta| {
            Ok(!delta.is_submodule()
                || once(&rules, || self.submodule_rules())?.of(&delta.path)
                    != IgnoreSubmodules::All)
        }
    }

    fn staged_lines(&self, staged: &mut Staged) -> Result<Lines> {
        staged.lines(self.tree, self.head, self.is_shown(), &self.git)
    }

    pub fn target_lines(&self, range: Range, committed: &mut Committed) -> Result<Option<Lines>> {
        let ask_git = |why: &Doubt| {
            self.git
                .committed_lines(why, range, self.hides_submodules())
        };
        self.answer(
            || committed.lines(self.tree, range, self.is_shown(), ask_git),
            ask_git,
        )
    }

    /// The lines by which the work tree differs from `base`. `None` if a partial clone lacks a tree
    /// that the count needs.
    pub fn uncommitted_lines(
        self,
        base: Option<ObjectId>,
        results: &mut Results<impl Submodule>,
    ) -> Result<Option<Tally>> {
        let files = self.unstaged_files(results)?;
        self.unless_unfetched(results.uncommitted.lines(
            self.tree,
            base,
            &files,
            self.is_shown(),
            &self.git,
        ))
    }

    /// When a changed file was last written, in seconds since 1970.
    pub fn last_write(self, results: &mut Results<impl Submodule>) -> Result<u64> {
        let unstaged = self.unstaged_files(results)?;
        let staged = results
            .staged
            .deltas(self.tree, self.head, Renames::OFF, false);
        let staged = self.unless_unfetched(staged)?.unwrap_or_default();
        let tracked = [&unstaged.modified, &unstaged.conflicted]
            .into_iter()
            .flatten();
        let untracked = unstaged.untracked.iter().flat_map(|group| &group.list);
        let files = tracked
            .flat_map(|group| &group.list)
            .chain(untracked.take(MOST_NEW_FILES));
        let paths = files
            .map(|file| &file.path)
            .chain(staged.iter().map(|delta| &delta.path));
        let times =
            paths.filter_map(|path| u64::try_from(self.tree.stamp(path)?.modified.seconds).ok());
        Ok(times.max().unwrap_or(0))
    }

    /// Whether the index and the work tree have nothing that HEAD lacks, whatever any config hides.
    /// git would heed that config, so it is not asked, and a doubt is an error.
    pub fn holds_no_work(self, results: &mut Results<impl Submodule>) -> Result<bool> {
        if let Some(doubt) = doubt_from_the_start(self.tree, Engine::Auto) {
            return Err(doubt.into());
        }
        let WorkTree {
            repo,
            index,
            trusts_repo_filters,
            ..
        } = *self.tree;
        let staged = results
            .staged
            .deltas(self.tree, self.head, Renames::OFF, false)?;
        if !staged.is_empty() || index.unmerged().next().is_some() {
            return Ok(false);
        }
        let settings = self.tree.settings.strict();
        let scan = results.scans.with_goal(Goal {
            untracked: Untracked::Normal,
            most_untracked: 0,
            modified: true,
            lines: false,
            trusts_repo_filters,
            is_strict: true,
        });
        scan.update(&WorkTree::new(repo, &settings, index, trusts_repo_filters)?)?;
        Ok(!scan.has_findings())
    }

    /// The names of the modified, conflicted and untracked files, each untracked one by itself.
    fn unstaged_files(&self, results: &mut Results<impl Submodule>) -> Result<Changes> {
        // Someone who has turned off the search for untracked files may have millions of them.
        let untracked = if self.untracked_mode() == Untracked::No {
            Untracked::No
        } else {
            Untracked::All
        };
        let needs = Needs {
            facts: [
                Fact::Modified,
                Fact::Conflicted,
                Fact::Untracked,
                Fact::FileNames,
            ]
            .into(),
            policy: Policy {
                untracked,
                ..self.needs.policy
            },
            targets: Vec::new(),
        };
        let status = WtStatus {
            most_untracked: MOST_NEW_FILES,
            ..WtStatus::new(self.tree, self.head, &needs)
        };
        status.collect(results)
    }

    fn add_submodules(
        &self,
        changes: &mut Changes,
        differences: Vec<SubmoduleChange>,
    ) -> Result<()> {
        if let Some(total) = &mut changes.lines {
            for SubmoduleChange { path, lines, .. } in &differences {
                let lines = match lines {
                    Ok(lines) => *lines,
                    Err(why) => self
                        .git
                        .lines_of(why, &[path])?
                        .remove(path)
                        .unwrap_or_default(),
                };
                *total = *total + lines;
            }
        }
        if let Some(modified) = &mut changes.modified {
            let files = differences
                .iter()
                .filter(|difference| !difference.is_conflicted);
            modified.append(Files::gather(files, self.needs.detail(), |found| {
                File::new(found.letter, &found.path)
            }));
        }
        Ok(())
    }
}
