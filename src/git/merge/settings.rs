//! The config and the attributes that steer a merge.

use gix_attributes::State;
use gix_glob::pattern::Case;
use gix_hash::ObjectId;

use crate::git::error::Result;
use crate::git::files::{RuleFiles, RuleKind, Rules, Settings};
use crate::git::setup::installation;
use crate::git::store::{Objects, Repo, trees};

const DEFAULT_RENAME_LIMIT: u64 = 7000;

/// All that a merge depends on, besides its commits.
#[derive(Hash)]
pub struct MergeSettings {
    /// The square root of how many pairs of files may be compared. `None` if renames are not
    /// followed.
    pub rename_limit: Option<u64>,
    /// Whether a new file in a folder that the other side has renamed is a conflict.
    pub stops_at_renamed_folders: bool,
    ignores_case: bool,
    /// The text of the attribute files outside the work tree.
    outer_attributes: Vec<Vec<u8>>,
}

impl MergeSettings {
    /// Mirrors `merge_recursive_config`.
    pub fn read(repo: &Repo) -> Result<Self> {
        let config = &repo.config;
        let either = |name: &str| {
            let of = |section: &str| config.get(format!("{section}.{name}"));
            of("merge").or_else(|| of("diff"))
        };
        // The value that is no boolean is `copies`, which a merge takes for true.
        // Before 2.50, git's default strategy does not heed this key.
        let follows_renames = either("renames").is_none_or(|entry| entry.boolean().unwrap_or(true))
            || !installation::is_at_least([2, 50]);
        let limit = either("renamelimit")
            .and_then(|entry| u64::try_from(entry.integer().ok()?).ok())
            .filter(|&limit| limit > 0);
        let files = Settings::read(repo)?;
        Ok(Self {
            rename_limit: follows_renames.then_some(limit.unwrap_or(DEFAULT_RENAME_LIMIT)),
            stops_at_renamed_folders: config
                .get("merge.directoryrenames")
                .is_none_or(|entry| entry.boolean().is_err()),
            ignores_case: files.case == Case::Fold,
            outer_attributes: files.read_rule_files(RuleKind::Attributes, repo.context),
        })
    }
}

/// How a file's text is merged when both sides have changed it.
#[derive(Clone, Copy, PartialEq)]
pub enum MergeDriver {
    Text,
    /// Where the sides disagree, the lines of both are kept.
    Union,
    /// Any two changes conflict.
    Binary,
}

/// The `merge` attribute of each path, as a checkout of one commit would have it.
pub struct Drivers<'a> {
    objects: &'a Objects,
    settings: &'a MergeSettings,
    commit: ObjectId,
    rules: Rules,
}

impl<'a> Drivers<'a> {
    pub fn new(objects: &'a Objects, settings: &'a MergeSettings, commit: ObjectId) -> Self {
        let case = if settings.ignores_case {
            Case::Fold
        } else {
            Case::Sensitive
        };
        Self {
            objects,
            settings,
            commit,
            rules: Rules::new(case),
        }
    }

    /// A driver of the user's is a program, which we do not run. Its files are merged as text.
    pub fn of(&self, path: &[u8]) -> Result<MergeDriver> {
        let level = self.rules.level_of(path, |_| {});
        let attributes = self.rules.attributes(self, &level, path)?;
        Ok(match (attributes.get("merge"), attributes.value("merge")) {
            (State::Unset, _) | (_, Some(b"binary")) => MergeDriver::Binary,
            (_, Some(b"union")) => MergeDriver::Union,
            _ => MergeDriver::Text,
        })
    }
}

impl RuleFiles for Drivers<'_> {
    fn in_folder(&self, kind: RuleKind, folder: &[u8]) -> Result<Vec<u8>> {
        let path = [folder, kind.file_name().as_bytes()].concat();
        let root = self.objects.commit(self.commit)?.tree;
        match trees::find(self.objects, root, &path)? {
            Some(blob) if blob.mode.is_file() => {
                Ok(self.objects.blob(blob.id)?.unwrap_or_default())
            }
            _ => Ok(Vec::new()),
        }
    }

    fn outside(&self, _: RuleKind) -> Vec<Vec<u8>> {
        self.settings.outer_attributes.clone()
    }
}
