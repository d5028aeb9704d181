//! What is worth keeping of one work tree from one collection to the next.

use std::collections::BTreeMap;

use bstr::BString;
use gix_hash::ObjectId;

use super::scan::{Goal, Scan};
use super::staged::Staged;
use super::wt_status::WtStatus;
use crate::git::error::{Error, Result};
use crate::git::files::{RuleKind, Settings, WorkTree};
use crate::git::setup::Location;
use crate::git::store::{Index, Repo, Rewrites};
use crate::needs::{Fact, Needs};
use crate::status::Changes;

/// Configs that look for different things each have a scan. Beyond this many, the least recently used goes.
const MOST_SCANS: usize = 6;

#[derive(Default)]
pub struct Tracker {
    environment: Option<Environment>,
    index: Option<Index>,
    results: Results,
}

/// Whatever can change any verdict at once. When it differs, nothing is kept.
#[derive(PartialEq)]
struct Environment {
    location: Location,
    settings: Settings,
    /// The rest is read only when live.
    ignore_files: Vec<Vec<u8>>,
    attribute_files: Vec<Vec<u8>>,
    rewrites: Rewrites,
}

impl Environment {
    fn read(repo: &Repo) -> Result<Self> {
        let mut environment = Self {
            location: repo.location.clone(),
            settings: Settings::read(repo)?,
            ignore_files: Vec::new(),
            attribute_files: Vec::new(),
            rewrites: Rewrites::default(),
        };
        if repo.context.is_live() {
            environment.ignore_files = environment.settings.read_rule_files(RuleKind::Ignore, repo.context);
            environment.attribute_files =
                environment.settings.read_rule_files(RuleKind::Attributes, repo.context);
            environment.rewrites = repo.rewrites()?.clone();
        }
        Ok(environment)
    }
}

/// What earlier collections found, as far as it still holds.
#[derive(Default)]
pub struct Results {
    pub scans: Scans,
    pub staged: Staged,
    pub submodules: BTreeMap<BString, Tracker>,
}

#[derive(Default)]
pub struct Scans(Vec<Scan>);

impl Scans {
    /// Moves the scan with this goal to the front, making it if there is none.
    pub fn with_goal(&mut self, goal: Goal) -> &mut Scan {
        let scan = match self.0.iter().position(|scan| scan.goal == goal) {
            Some(position) => self.0.remove(position),
            None => Scan::new(goal),
        };
        self.0.truncate(MOST_SCANS - 1);
        self.0.insert(0, scan);
        &mut self.0[0]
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
        for (root, tracker) in &mut self.results.submodules {
            if let Some(inside) = path.strip_prefix(&root[..]).and_then(|rest| rest.strip_prefix(b"/")) {
                matters |= tracker.notice(inside);
            } else if root.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/")) {
                tracker.distrust();
            }
        }
        for scan in &mut self.results.scans.0 {
            matters |= scan.notice(path, index);
        }
        matters
    }

    /// For when events may have been missed.
    pub fn distrust(&mut self) {
        self.results.staged.forget();
        for scan in &mut self.results.scans.0 {
            scan.distrust();
        }
        for tracker in self.results.submodules.values_mut() {
            tracker.distrust();
        }
    }

    pub fn changes(&mut self, repo: &Repo, head: Option<ObjectId>, needs: &Needs) -> Result<Changes> {
        let environment = Environment::read(repo)?;
        if self.environment.as_ref() != Some(&environment) {
            *self = Self { environment: Some(environment), ..Self::default() };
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
        let (Some(environment), Some(index)) = (&self.environment, &self.index) else {
            return Ok(Changes::default());
        };
        let tree = WorkTree::new(repo, &environment.settings, index, needs.policy.trust_repo_filters)?;
        WtStatus::new(&tree, head, needs).collect(&mut self.results)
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
