//! What is worth keeping of one work tree from one collection to the next.

use std::path::PathBuf;

use gix_hash::ObjectId;

use super::committed::Range;
use super::event_filter::EventFilter;
use super::results::Results;
use super::submodule::Submodule;
use super::wt_status::WtStatus;
use crate::git::error::{Error, Result};
use crate::git::files::{RuleKind, Rules, Settings, WorkTree, folder_of};
use crate::git::setup::Location;
use crate::git::store::{Index, Monitor, Repo, Rewrites};
use crate::model::needs::Needs;
use crate::model::status::{Changes, Lines, Tally};
use crate::os::events::ChangeAtPath;

/// What a change at some path means for the status, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relevance {
    /// No change in that path's directory can matter, so it need not be watched.
    Elsewhere,
    /// The change does not matter, though another in the same directory could.
    Ignorable,
    Matters,
}

#[derive(Default)]
pub struct Tracker {
    environment: Option<Environment>,
    index: Option<Index>,
    monitor: Option<Monitor>,
    results: Results<Tracker>,
    /// The rules that say whether a changed path is ignored. They are read when first needed.
    ignore_rules: Option<Rules>,
    /// Whether the lines or times of untracked files have been asked for, so that a write to one matters.
    reads_untracked_files: bool,
}

/// Whatever can change any verdict at once. When it differs, nothing is kept. A collector that is
/// not live has nothing to keep, and reads only the location and the settings.
#[derive(PartialEq)]
struct Environment {
    location: Location,
    settings: Settings,
    /// The text of the ignore files outside the work tree.
    ignore_files: Vec<Vec<u8>>,
    attribute_files: Vec<Vec<u8>>,
    rewrites: Rewrites,
    /// The packs of a partial clone, and otherwise empty. A new pack may bring a blob that an
    /// earlier verdict had to do without.
    packs: Vec<PathBuf>,
}

impl Environment {
    fn read(repo: &Repo) -> Result<Self> {
        let mut environment = Self {
            // How the git directory was spelled matters only to `includeIf`, whose effect is in the
            // settings.
            location: Location {
                spelled_git_dir: None,
                ..repo.location.clone()
            },
            settings: Settings::read(repo)?,
            ignore_files: Vec::new(),
            attribute_files: Vec::new(),
            rewrites: Rewrites::default(),
            packs: Vec::new(),
        };
        if repo.context.is_live() {
            environment.ignore_files = environment
                .settings
                .read_rule_files(RuleKind::Ignore, repo.context);
            environment.attribute_files = environment
                .settings
                .read_rule_files(RuleKind::Attributes, repo.context);
            environment.rewrites = repo.rewrites()?.clone();
            if repo.is_partial_clone() {
                environment.packs = repo.pack_indexes();
            }
        }
        Ok(environment)
    }
}

impl Submodule for Tracker {
    fn is_dirty(&mut self, repo: &Repo, head: Option<ObjectId>, needs: &Needs) -> Result<bool> {
        Ok(self.changes(repo, head, needs)?.is_dirty())
    }
}

impl Tracker {
    /// Takes note of a change at `path`, which is relative to the root. With a trailing slash, it
    /// is a change among the names in that folder.
    pub fn notice(&mut self, path: &[u8], change: ChangeAtPath) -> Relevance {
        let (Some(environment), Some(index)) = (&self.environment, &self.index) else {
            return Relevance::Elsewhere;
        };
        let path = &*environment.settings.spelled(path);
        let mut relevance = Relevance::Elsewhere;
        for (root, tracker) in &mut self.results.submodules {
            if let Some(inside) = path
                .strip_prefix(&root[..])
                .and_then(|rest| rest.strip_prefix(b"/"))
            {
                relevance = relevance.max(tracker.notice(inside, change));
            } else if root
                .strip_prefix(path)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/"))
            {
                tracker.distrust();
            }
        }
        let scans = &mut self.results.scans.0;
        if !scans
            .iter()
            .any(|scan| scan.looks_into(folder_of(path), index))
        {
            return relevance;
        }
        let case = environment.settings.case;
        let filter = EventFilter {
            root: environment.location.base(),
            index,
            case,
            ignore_files: &environment.ignore_files,
        };
        let change = if change == ChangeAtPath::Written && self.reads_untracked_files {
            ChangeAtPath::File
        } else {
            change
        };
        if filter.is_ignorable(
            self.ignore_rules.get_or_insert_with(|| Rules::new(case)),
            path,
            change,
        ) {
            return relevance.max(Relevance::Ignorable);
        }
        // The path may be a `.gitignore`, or a folder that holds one.
        self.ignore_rules = None;
        for scan in scans {
            scan.notice(path, index);
        }
        Relevance::Matters
    }

    /// git's monitor if it is configured, and its token in the index, as of the last collection.
    pub fn monitor(&self) -> Option<(&Monitor, &[u8])> {
        Some((
            self.monitor.as_ref()?,
            self.index.as_ref()?.fsmonitor_token().unwrap_or_default(),
        ))
    }

    /// Has the next collection look at everything again. Call this when events may have been
    /// missed.
    pub fn distrust(&mut self) {
        self.ignore_rules = None;
        self.results.staged.forget();
        for scan in &mut self.results.scans.0 {
            scan.distrust();
        }
        for tracker in self.results.submodules.values_mut() {
            tracker.distrust();
        }
    }

    /// Has the next collection run the filters again, even for files that have not changed.
    pub fn distrust_filters(&mut self) {
        for scan in &mut self.results.scans.0 {
            scan.distrust_filters();
        }
        for tracker in self.results.submodules.values_mut() {
            tracker.distrust_filters();
        }
    }

    /// Compares HEAD, the index and the work tree, as far as `needs` asks.
    pub fn changes(
        &mut self,
        repo: &Repo,
        head: Option<ObjectId>,
        needs: &Needs,
    ) -> Result<Changes> {
        self.compare(repo, head, needs, |status, results| status.collect(results))
    }

    /// The lines that the commits in `range` change.
    pub fn committed_lines(
        &mut self,
        repo: &Repo,
        range: Range,
        needs: &Needs,
    ) -> Result<Option<Lines>> {
        self.compare(repo, Some(range.head), needs, |status, results| {
            status.target_lines(range, &mut results.committed)
        })
    }

    /// The lines by which the work tree differs from `base`, those of untracked files too.
    pub fn uncommitted_lines(
        &mut self,
        repo: &Repo,
        head: Option<ObjectId>,
        base: Option<ObjectId>,
        needs: &Needs,
    ) -> Result<Option<Tally>> {
        self.reads_untracked_files = true;
        self.compare(repo, head, needs, |status, results| {
            status.uncommitted_lines(base, results)
        })
    }

    /// When a changed file was last written, in seconds since 1970. It is 0 if none has changed.
    pub fn last_write(
        &mut self,
        repo: &Repo,
        head: Option<ObjectId>,
        needs: &Needs,
    ) -> Result<u64> {
        self.reads_untracked_files = true;
        self.compare(repo, head, needs, |status, results| {
            status.last_write(results)
        })
    }

    /// False only if it is certain that the index and the work tree have nothing that `head` lacks,
    /// other than ignored files.
    pub fn may_hold_work(
        &mut self,
        repo: &Repo,
        head: Option<ObjectId>,
        needs: &Needs,
    ) -> Result<bool> {
        let holds_none = self.compare(repo, head, needs, |status, results| {
            status.holds_no_work(results)
        });
        match holds_none {
            Err(Error::Unsure(_) | Error::Unfetched(_)) => Ok(true),
            known => Ok(!known?),
        }
    }

    /// Brings the settings and the index up to date, and runs `work` on them.
    fn compare<T: Default>(
        &mut self,
        repo: &Repo,
        head: Option<ObjectId>,
        needs: &Needs,
        work: impl Fn(WtStatus, &mut Results<Tracker>) -> Result<T>,
    ) -> Result<T> {
        // A `.gitignore` in a folder that was not watched may have changed since these rules were
        // read.
        self.ignore_rules = None;
        let environment = Environment::read(repo)?;
        if self.environment.as_ref() != Some(&environment) {
            *self = Self {
                environment: Some(environment),
                reads_untracked_files: self.reads_untracked_files,
                ..Self::default()
            };
        }
        self.monitor = Monitor::configured(repo);
        let read = || Index::read_if_changed(repo.location, repo.context, self.index.as_ref());
        if let Some(index) = repo.context.timed("index", read)? {
            self.replace_index(index);
        }
        let run = |tracker: &mut Self| {
            let (Some(environment), Some(index)) = (&tracker.environment, &tracker.index) else {
                return Ok(T::default());
            };
            let tree = WorkTree::new(
                repo,
                &environment.settings,
                index,
                needs.policy.trust_repo_filters,
            )?;
            work(WtStatus::new(&tree, head, needs), &mut tracker.results)
        };
        match (run(self), &self.index) {
            (Err(Error::Unexpanded), Some(sparse)) => {
                self.replace_index(sparse.expanded(|id, path| repo.objects()?.tree(id, path))?);
                run(self)
            }
            (result, _) => result,
        }
    }

    fn replace_index(&mut self, new: Index) {
        if let Some(old) = &self.index {
            let differences: Vec<&[u8]> = old.differences(&new).collect();
            for scan in &mut self.results.scans.0 {
                scan.notice_new_index(old, &new, &differences);
            }
            if !differences.is_empty() {
                self.results.staged.forget();
            }
        }
        self.index = Some(new);
    }
}
