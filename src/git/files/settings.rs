//! The part of git's config that decides what counts as changed. While it is equal, old results hold.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bstr::{BString, ByteSlice};
use gix_glob::pattern::Case;

use super::rules::RuleKind;
use crate::git::context::Context;
use crate::git::error::Result;
use crate::git::setup::config::{Entry, GitConfig, Scope, env_flag, expand_path};
use crate::git::setup::installation;
use crate::git::store::{CheckStat, Repo};
use crate::needs::Untracked;
use crate::sys;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub trusts_executable_bit: bool,
    pub has_symlinks: bool,
    pub case: Case,
    /// The filesystem may list a name in another Unicode form than the index has.
    pub decomposes_names: bool,
    pub check_stat: CheckStat,
    pub auto_crlf: bool,
    /// In a sparse checkout, a file that is there despite its skip-worktree bit is compared as usual.
    pub compares_present_sparse_files: bool,
    /// Never `Auto`.
    pub untracked: Untracked,
    pub status_renames: Renames,
    pub diff_renames: Renames,
    pub algorithm: Algorithm,
    pub big_file_threshold: u64,
    pub filters: BTreeMap<BString, Filter>,
    pub has_lfs_extensions: bool,
    pub drivers: BTreeMap<BString, Driver>,
    pub has_attribute_source: bool,
    /// These two are in order of rising precedence, and all rank below the files in the work tree,
    /// except for the last attribute file.
    pub ignore_files: Vec<PathBuf>,
    pub attribute_files: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Renames {
    pub detection: Detection,
    /// The square root of how many pairs may be compared. 0 is no limit.
    pub limit: u64,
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

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    /// As the user's own config has it.
    pub users: FilterCommands,
    /// With the repository's config on top.
    pub all: FilterCommands,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FilterCommands {
    clean: Option<BString>,
    process: Option<BString>,
}

impl FilterCommands {
    fn set(&mut self, key: &[u8], entry: &Entry) {
        let slot = if key == b"clean" { &mut self.clean } else { &mut self.process };
        *slot = Some(entry.text().to_owned());
    }

    /// The one that git would run.
    pub fn command(&self) -> Option<&BString> {
        self.process.as_ref().or(self.clean.as_ref()).filter(|command| !command.is_empty())
    }
}

/// A `diff.NAME` section.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Driver {
    pub is_binary: Option<bool>,
    pub algorithm: Option<Algorithm>,
}

impl Settings {
    /// The rule files outside the work tree. git warns of one that it cannot read, and goes on without it.
    pub fn read_rule_files(&self, kind: RuleKind, context: Context) -> Vec<Vec<u8>> {
        let paths = match kind {
            RuleKind::Ignore => &self.ignore_files,
            RuleKind::Attributes => &self.attribute_files,
        };
        paths.iter().map(|path| context.read(path).ok().flatten().unwrap_or_default()).collect()
    }

    pub fn read(repo: &Repo) -> Result<Self> {
        let (config, location) = (&repo.config, repo.location);
        let user_file = |key: &str, name: &str| match config.get(key) {
            Some(entry) => expand_path(entry.text()).map(|path| location.base().join(path)),
            None => sys::config_home().map(|home| home.join("git").join(name)),
        };
        let system_attributes =
            (!env_flag("GIT_ATTR_NOSYSTEM")).then(|| installation::system_file("gitattributes"));
        let info = |name| Some(location.common_dir.join("info").join(name));
        let is_word = |key: &str, word: &str| {
            config.get(key).is_some_and(|entry| entry.text().eq_ignore_ascii_case(word.as_bytes()))
        };
        let diff_renames = renames(config, "diff", Renames { detection: Detection::Renames, limit: 1000 })?;
        let check_stat = match config.boolean("core.trustctime", true)? {
            _ if is_word("core.checkstat", "minimal") => CheckStat::Minimal,
            true => CheckStat::All,
            false => CheckStat::AllButChangeTime,
        };
        Ok(Self {
            trusts_executable_bit: config.boolean("core.filemode", true)?,
            has_symlinks: config.boolean("core.symlinks", true)?,
            case: if config.boolean("core.ignorecase", false)? { Case::Fold } else { Case::Sensitive },
            decomposes_names: cfg!(target_os = "macos") && config.boolean("core.precomposeunicode", false)?,
            check_stat,
            auto_crlf: is_word("core.autocrlf", "input") || config.boolean("core.autocrlf", false)?,
            compares_present_sparse_files: config.boolean("core.sparsecheckout", false)?
                && !config.boolean("sparse.expectfilesoutsideofpatterns", false)?,
            untracked: config.get("status.showuntrackedfiles").map_or(Ok(Untracked::Normal), untracked)?,
            status_renames: renames(config, "status", diff_renames)?,
            diff_renames,
            algorithm: config.get("diff.algorithm").map_or(Ok(Algorithm::Myers), algorithm)?,
            big_file_threshold: config
                .get("core.bigfilethreshold")
                .map_or(Ok(512 << 20), Entry::integer)?
                .unsigned_abs(),
            filters: filters(config),
            has_lfs_extensions: config
                .entries
                .iter()
                .any(|entry| entry.key.starts_with_str("lfs.extension.")),
            drivers: drivers(config)?,
            has_attribute_source: config.get("attr.tree").is_some()
                || std::env::var_os("GIT_ATTR_SOURCE").is_some(),
            ignore_files: [user_file("core.excludesfile", "ignore"), info("exclude")]
                .into_iter()
                .flatten()
                .collect(),
            attribute_files: [
                system_attributes,
                user_file("core.attributesfile", "attributes"),
                info("attributes"),
            ]
            .into_iter()
            .flatten()
            .collect(),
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

fn renames(config: &GitConfig, section: &str, default: Renames) -> Result<Renames> {
    let detection = match config.get(format!("{section}.renames")) {
        None => default.detection,
        Some(entry) if matches!(&*entry.text().to_ascii_lowercase(), b"copy" | b"copies") => {
            Detection::Copies
        }
        Some(entry) if entry.boolean()? => Detection::Renames,
        Some(_) => Detection::Off,
    };
    let limit = config.get(format!("{section}.renamelimit")).map(Entry::integer).transpose()?;
    Ok(Renames { detection, limit: limit.and_then(|limit| limit.try_into().ok()).unwrap_or(default.limit) })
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

fn filters(config: &GitConfig) -> BTreeMap<BString, Filter> {
    let mut filters = BTreeMap::<BString, Filter>::new();
    for entry in &config.entries {
        let Some((name, key @ (b"clean" | b"process"))) = entry.within("filter") else { continue };
        let Filter { users, all } = filters.entry(name.into()).or_default();
        all.set(key, entry);
        if entry.scope == Scope::User {
            users.set(key, entry);
        }
    }
    filters
}

fn drivers(config: &GitConfig) -> Result<BTreeMap<BString, Driver>> {
    let mut drivers = BTreeMap::<BString, Driver>::new();
    for entry in &config.entries {
        match entry.within("diff") {
            Some((name, b"binary")) => {
                let is_auto = entry.text().eq_ignore_ascii_case(b"auto");
                drivers.entry(name.into()).or_default().is_binary =
                    if is_auto { None } else { Some(entry.boolean()?) };
            }
            Some((name, b"algorithm")) => {
                drivers.entry(name.into()).or_default().algorithm = algorithm(entry).ok()
            }
            _ => {}
        }
    }
    Ok(drivers)
}
