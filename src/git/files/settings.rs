//! The part of git's config that decides what counts as changed. While it is equal, old results
//! hold.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bstr::BString;
use gix_glob::pattern::Case;

use super::compose;
use super::rules::RuleKind;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::setup::config::{Entry, GitConfig, env_flag};
use crate::git::setup::{Filter, installation};
use crate::git::store::{CheckStat, Repo};
use crate::model::needs::Untracked;
use crate::os::env;

const DEFAULT_RENAME_LIMIT: u64 = 1000;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub trusts_executable_bit: bool,
    pub has_symlinks: bool,
    pub case: Case,
    /// The filesystem may list a name in another Unicode form than the index has.
    pub decomposes_names: bool,
    pub check_stat: CheckStat,
    pub auto_crlf: bool,
    /// In a sparse checkout, a file that is there despite its skip-worktree bit is compared as
    /// usual.
    pub compares_present_sparse_files: bool,
    /// `status.showUntrackedFiles`. It is never `Auto`.
    pub untracked: Untracked,
    pub status_renames: Renames,
    pub diff_renames: Renames,
    pub algorithm: Algorithm,
    pub big_file_threshold: u64,
    pub filters: BTreeMap<BString, Filter>,
    /// `diff.autoRefreshIndex`, with which `git diff` reads some files that it would otherwise call
    /// too big.
    pub auto_refresh_index: bool,
    pub drivers: BTreeMap<BString, Driver>,
    pub has_attribute_source: bool,
    pub outer_ignores: OuterIgnores,
    /// The attribute files outside the work tree, in order of rising precedence. Only the last,
    /// `info/attributes`, ranks above the files in the work tree.
    pub attribute_files: Vec<PathBuf>,
}

/// The ignore files outside the work tree. Both rank below those inside.
#[derive(Clone, Debug, PartialEq)]
pub struct OuterIgnores {
    /// `core.excludesFile`, or the user's default one.
    pub excludes_file: Option<PathBuf>,
    pub info_exclude: PathBuf,
}

/// The text of a rule file. One that cannot be read counts as empty, since git warns of it and goes
/// on.
pub fn read_rule_file(path: &Path, context: Context) -> Vec<u8> {
    context.read(path).ok().flatten().unwrap_or_default()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Renames {
    pub detection: Detection,
    /// The square root of how many pairs may be compared. 0 is no limit.
    pub limit: u64,
}

impl Renames {
    pub const OFF: Self = Self {
        detection: Detection::Off,
        limit: 0,
    };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detection {
    Off,
    Renames,
    Copies,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Algorithm {
    Myers,
    Minimal,
    Patience,
    Histogram,
}

impl Algorithm {
    /// Whether git must count the lines. On real changes, `histogram` and `minimal` have counted
    /// differently in libgit2 1.9 and git 2.47.
    pub fn is_left_to_git(self) -> bool {
        matches!(self, Self::Histogram | Self::Minimal)
    }
}

/// A `diff.NAME` section.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Driver {
    pub is_binary: Option<bool>,
    pub algorithm: Option<Algorithm>,
}

impl Settings {
    /// These settings, without those that have git overlook a difference.
    pub fn strict(&self) -> Self {
        Self {
            trusts_executable_bit: true,
            case: Case::Sensitive,
            check_stat: CheckStat::All,
            compares_present_sparse_files: true,
            ..self.clone()
        }
    }

    /// A name or path from the disk, as git spells it.
    pub fn spelled<'a>(&self, on_disk: &'a [u8]) -> Cow<'a, [u8]> {
        if self.decomposes_names {
            compose::composed(on_disk)
        } else {
            on_disk.into()
        }
    }

    /// The rule files outside the work tree, in order of rising precedence.
    pub fn read_rule_files(&self, kind: RuleKind, context: Context) -> Vec<Vec<u8>> {
        let OuterIgnores {
            excludes_file,
            info_exclude,
        } = &self.outer_ignores;
        let paths: Vec<&PathBuf> = match kind {
            RuleKind::Ignore => excludes_file.iter().chain([info_exclude]).collect(),
            RuleKind::Attributes => self.attribute_files.iter().collect(),
        };
        paths
            .into_iter()
            .map(|path| read_rule_file(path, context))
            .collect()
    }

    pub fn read(repo: &Repo) -> Result<Self> {
        let config = &repo.config;
        let location = repo.location;
        let outer_ignores = OuterIgnores {
            excludes_file: user_file(repo, "core.excludesfile", "ignore")?,
            info_exclude: location.common_dir.join("info/exclude"),
        };
        let mut attribute_files = Vec::new();
        if !env_flag("GIT_ATTR_NOSYSTEM") {
            attribute_files.extend(installation::apple_file("gitattributes"));
            attribute_files.push(installation::system_file("gitattributes"));
        }
        attribute_files.extend(user_file(repo, "core.attributesfile", "attributes")?);
        attribute_files.push(location.common_dir.join("info/attributes"));
        let is_word = |key: &str, word: &str| {
            config
                .get(key)
                .is_some_and(|entry| entry.text().eq_ignore_ascii_case(word.as_bytes()))
        };
        let check_stat = match config.boolean("core.trustctime", true)? {
            _ if is_word("core.checkstat", "minimal") => CheckStat::Minimal,
            true => CheckStat::All,
            false => CheckStat::AllButChangeTime,
        };
        Ok(Self {
            trusts_executable_bit: config.boolean("core.filemode", true)?,
            has_symlinks: config.boolean("core.symlinks", true)?,
            case: if config.boolean("core.ignorecase", false)? {
                Case::Fold
            } else {
                Case::Sensitive
            },
            decomposes_names: compose::IS_HONOURED
                && config.boolean("core.precomposeunicode", false)?,
            check_stat,
            auto_crlf: is_word("core.autocrlf", "input")
                || config.boolean("core.autocrlf", false)?,
            compares_present_sparse_files: config.boolean("core.sparsecheckout", false)?
                && !config.boolean("sparse.expectfilesoutsideofpatterns", false)?,
            untracked: config
                .get("status.showuntrackedfiles")
                .map_or(Ok(Untracked::Normal), untracked)?,
            status_renames: status_renames(config)?,
            diff_renames: diff_renames(config)?,
            algorithm: config
                .get("diff.algorithm")
                .map_or(Ok(Algorithm::Myers), algorithm)?,
            big_file_threshold: config
                .get("core.bigfilethreshold")
                .map_or(Ok(512 << 20), Entry::integer)?
                .unsigned_abs(),
            filters: filters(config, repo.context),
            auto_refresh_index: config.boolean("diff.autorefreshindex", true)?,
            drivers: drivers(config)?,
            has_attribute_source: config.get("attr.tree").is_some()
                || std::env::var_os("GIT_ATTR_SOURCE").is_some(),
            outer_ignores,
            attribute_files,
        })
    }
}

fn untracked(entry: &Entry) -> Result<Untracked> {
    Ok(match &**entry.text() {
        b"all" => Untracked::All,
        b"normal" => Untracked::Normal,
        _ if entry.boolean()? => Untracked::Normal,
        _ => Untracked::No,
    })
}

/// The file that `key` names, else the one in the user's config folder. `None` if it is set to
/// nothing.
fn user_file(repo: &Repo, key: &str, name: &str) -> Result<Option<PathBuf>> {
    let base = repo.location.base();
    for entry in repo.config.all(key).rev() {
        if let Some(path) = entry.path(base, repo.context)? {
            return Ok(if entry.text().is_empty() {
                None
            } else {
                Some(base.join(path))
            });
        }
    }
    Ok(env::config_home().map(|home| home.join("git").join(name)))
}

/// Parses `diff.renames` or `status.renames`. Mirrors `git_config_rename`.
fn detection(entry: &Entry) -> Result<Detection> {
    Ok(match &*entry.text().to_ascii_lowercase() {
        b"copy" | b"copies" => Detection::Copies,
        _ if entry.boolean()? => Detection::Renames,
        _ => Detection::Off,
    })
}

fn diff_renames(config: &GitConfig) -> Result<Renames> {
    let limit = config
        .get("diff.renamelimit")
        .map(Entry::integer)
        .transpose()?;
    Ok(Renames {
        detection: config
            .get("diff.renames")
            .map_or(Ok(Detection::Renames), detection)?,
        limit: limit.map_or(DEFAULT_RENAME_LIMIT, |limit| limit.try_into().unwrap_or(0)),
    })
}

/// How `git status` looks for renames. Mirrors `git_status_config`, in which a `diff.` key counts
/// only while nothing else has set the value.
fn status_renames(config: &GitConfig) -> Result<Renames> {
    const UNSET: i64 = -1;
    let mut chosen = None;
    let mut limit = UNSET;
    for entry in config.entries() {
        match &entry.key[..] {
            b"status.renames" => chosen = Some(detection(entry)?),
            b"diff.renames" if chosen.is_none() => chosen = Some(detection(entry)?),
            b"status.renamelimit" => limit = entry.integer()?,
            b"diff.renamelimit" if limit == UNSET => limit = entry.integer()?,
            _ => {}
        }
    }
    Ok(Renames {
        detection: chosen.unwrap_or(Detection::Renames),
        limit: limit.try_into().unwrap_or(DEFAULT_RENAME_LIMIT),
    })
}

fn algorithm(entry: &Entry) -> Result<Algorithm> {
    match &*entry.text().to_ascii_lowercase() {
        b"myers" | b"default" => Ok(Algorithm::Myers),
        b"minimal" => Ok(Algorithm::Minimal),
        b"patience" => Ok(Algorithm::Patience),
        b"histogram" => Ok(Algorithm::Histogram),
        _ => Err(entry.invalid()),
    }
}

fn filters(config: &GitConfig, context: Context) -> BTreeMap<BString, Filter> {
    let mut filters = BTreeMap::<BString, Filter>::new();
    for entry in config.entries() {
        if let Some((name, key)) = entry.within("filter") {
            filters.entry(name.into()).or_default().set(key, entry);
        }
    }
    filters
        .values_mut()
        .for_each(|filter| filter.look_for_lfs(context));
    filters
}

fn drivers(config: &GitConfig) -> Result<BTreeMap<BString, Driver>> {
    let mut drivers = BTreeMap::<BString, Driver>::new();
    for entry in config.entries() {
        match entry.within("diff") {
            Some((name, b"binary")) => {
                let is_auto = entry.text().eq_ignore_ascii_case(b"auto");
                drivers.entry(name.into()).or_default().is_binary = if is_auto {
                    None
                } else {
                    Some(entry.boolean()?)
                };
            }
            Some((name, b"algorithm")) => {
                drivers.entry(name.into()).or_default().algorithm = algorithm(entry).ok()
            }
            // Any key makes the driver exist.
            Some((name, _)) => {
                drivers.entry(name.into()).or_default();
            }
            None => {}
        }
    }
    Ok(drivers)
}
