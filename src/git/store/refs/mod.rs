//! Refs, from whichever [`Backend`] holds them: names resolved, listed, expanded and shortened.
//!
//! Like git, we pass over a ref that is broken, and take it for missing. Only HEAD must be sound.

mod files;
mod listed;
mod packed;
mod reflog;
mod reftable;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use self::files::FileRefs;
use self::listed::ListedRefs;
pub use self::reflog::LogEntry;
use self::reftable::Reftable;
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::git::setup::{Location, RefFormat};

/// git's `ref_rev_parse_rules`: each is a prefix and a suffix for a short name, and the first that
/// exists wins.
const SHORT_NAME_RULES: [(&str, &str); 6] = [
    ("", ""),
    ("refs/", ""),
    ("refs/tags/", ""),
    ("refs/heads/", ""),
    ("refs/remotes/", ""),
    ("refs/remotes/", "/HEAD"),
];

const SYMREF_MAXDEPTH: usize = 5;

const TAGS: &str = "refs/tags/";

/// How many tags are checked for a missing peeled value. Each costs the lookup of an object.
const SAMPLED_TAGS: usize = 64;

const SHORTEST_LOG_SEARCH: usize = 32;
const LONGEST_LOG_SEARCH: usize = 16_384;

#[derive(Clone)]
enum Value {
    Direct(ObjectId),
    Symbolic(BString),
    /// The ref's file cannot be read, or names no ref or object.
    Broken,
}

/// The values of refs, by their full names.
type Values = BTreeMap<BString, Value>;

/// One way of storing refs.
trait Backend: Sync {
    /// The value of the ref `name`, which must be a valid name.
    fn read(&self, name: &[u8]) -> Result<Option<Value>>;
    /// Every ref below `prefix`, which ends in a slash.
    fn list(&self, prefix: &str) -> Result<Values>;
    /// Every tag that leads to `commit`, and perhaps others.
    fn tag_candidates(&self, commit: ObjectId) -> Result<Values>;
    /// Among the first `count` tags, the objects of those that are stored without a peeled value.
    fn unpeeled_among_first_tags(&self, count: usize) -> Result<Vec<ObjectId>>;
    /// The newest entries of a ref's log, newest first. No more of it is read than these take.
    fn log(&self, name: &[u8], most: usize) -> Result<Vec<LogEntry>>;
}

/// Where the refs are: a linked worktree has a folder of its own beside the common one.
struct Folders {
    own: PathBuf,
    common: PathBuf,
}

impl Folders {
    /// The folders that hold the refs of `location`. Mirrors `refs_compute_filesystem_location`.
    fn of(location: &Location) -> Self {
        let Some(folder) = &location.format.refs.folder else {
            return Self {
                own: location.git_dir.clone(),
                common: location.common_dir.clone(),
            };
        };
        let common = location.common_dir.join(folder);
        match location
            .git_dir
            .file_name()
            .filter(|_| location.git_dir != location.common_dir)
        {
            Some(worktree) => Self {
                own: common.join("worktrees").join(worktree),
                common,
            },
            None => Self {
                own: common.clone(),
                common,
            },
        }
    }
}

/// Whether all worktrees have the same ref of this name. The opposite of `is_current_worktree_ref`.
fn is_shared(name: &[u8]) -> bool {
    let is_per_worktree = ["refs/bisect/", "refs/worktree/", "refs/rewritten/"]
        .iter()
        .any(|own| name.starts_with_str(own));
    name.starts_with(b"refs/") && !is_per_worktree
}

/// Whether git accepts `name` as a ref's. A valid name cannot lead out of the git directory.
fn is_valid_name(name: &[u8]) -> bool {
    gix_validate::reference::name_partial(name.as_bstr()).is_ok()
}

pub struct Resolved {
    /// The names that symbolic refs led to, in order.
    pub trail: Vec<BString>,
    /// The object that the ref leads to. `None` if the last ref on the way does not exist, or is
    /// broken.
    pub id: Option<ObjectId>,
    damage: Option<&'static str>,
}

pub struct Refs<'a> {
    backend: Box<dyn Backend + 'a>,
    git_dir: &'a Path,
    context: Context<'a>,
}

impl<'a> Refs<'a> {
    pub fn new(location: &'a Location, context: Context<'a>) -> Self {
        let folders = Folders::of(location);
        let hash = location.format.hash;
        let backend: Box<dyn Backend> =
            match (&location.format.unknown, location.format.refs.format) {
                (Some(why), _) => Box::new(ListedRefs::new(location, context, why.clone())),
                (None, RefFormat::Files) => Box::new(FileRefs::new(folders, hash, context)),
                (None, RefFormat::Reftable) => Box::new(Reftable::new(folders, hash, context)),
            };
        Self {
            backend,
            git_dir: &location.git_dir,
            context,
        }
    }

    /// Follows symbolic refs from `name` to an object. Mirrors `refs_resolve_ref_unsafe`.
    fn follow(&self, name: &[u8]) -> Result<Resolved> {
        let mut trail: Vec<BString> = Vec::new();
        while trail.len() < SYMREF_MAXDEPTH {
            let current = trail.last().map_or(name, |last| last);
            let value = match is_valid_name(current) {
                true => self.backend.read(current)?,
                false if trail.is_empty() => None,
                false => {
                    return Ok(Resolved {
                        trail,
                        id: None,
                        damage: Some("that is not a valid name"),
                    });
                }
            };
            match value {
                Some(Value::Symbolic(next)) => trail.push(next),
                Some(Value::Direct(id)) => {
                    return Ok(Resolved {
                        trail,
                        id: Some(id),
                        damage: None,
                    });
                }
                Some(Value::Broken) => {
                    return Ok(Resolved {
                        trail,
                        id: None,
                        damage: Some("it names no ref or object"),
                    });
                }
                None => {
                    return Ok(Resolved {
                        trail,
                        id: None,
                        damage: None,
                    });
                }
            }
        }
        Ok(Resolved {
            trail,
            id: None,
            damage: Some("its symbolic refs go in a circle"),
        })
    }

    pub fn resolve(&self, name: &[u8]) -> Result<Resolved> {
        let resolved = self.follow(name)?;
        if let Some(cause) = resolved.damage {
            let last = resolved.trail.last().map_or(name, |last| last).as_bstr();
            self.context
                .pass_over(|| format!("the ref {last} of {}: {cause}", self.git_dir.display()));
        }
        Ok(resolved)
    }

    /// Resolves HEAD. Unlike any other ref, a broken HEAD is an error: there is nothing to compare
    /// with.
    pub fn head(&self) -> Result<Resolved> {
        let resolved = self.follow(b"HEAD")?;
        match (resolved.damage, resolved.trail.last()) {
            (Some(cause), Some(last)) => Err(Error::damaged(format!("HEAD's ref {last}"), cause)),
            (Some(cause), None) => Err(Error::damaged("HEAD", cause)),
            (None, None) if resolved.id.is_none() => {
                Err(Error::damaged("HEAD", "it is missing from the refs"))
            }
            (None, _) => Ok(resolved),
        }
    }

    pub fn id(&self, name: &[u8]) -> Result<Option<ObjectId>> {
        Ok(self.resolve(name)?.id)
    }

    /// Whether anything is stored under this name, sound or not.
    pub fn has(&self, name: &str) -> Result<bool> {
        Ok(self.backend.read(name.as_bytes())?.is_some())
    }

    /// Every ref below `prefix`, which ends in a slash, by the rest of its name and in order.
    pub fn list(&self, prefix: &str) -> Result<Vec<(BString, ObjectId)>> {
        self.resolve_all(self.backend.list(prefix)?, prefix)
    }

    /// Every tag that leads to `commit`, and perhaps others, as [`Refs::list`] gives them.
    ///
    /// Beside an annotated tag, git stores what it leads to, so that no tag need be read. But
    /// `git refs migrate` leaves that out. Where the first tags show this, all are candidates.
    pub fn tag_candidates(
        &self,
        commit: ObjectId,
        is_annotated: impl Fn(ObjectId) -> bool,
    ) -> Result<Vec<(BString, ObjectId)>> {
        if self
            .backend
            .unpeeled_among_first_tags(SAMPLED_TAGS)?
            .into_iter()
            .any(is_annotated)
        {
            return self.list(TAGS);
        }
        self.resolve_all(self.backend.tag_candidates(commit)?, TAGS)
    }

    fn resolve_all(&self, values: Values, prefix: &str) -> Result<Vec<(BString, ObjectId)>> {
        let mut listed = Vec::new();
        for (name, value) in values {
            if !is_valid_name(&name) {
                self.context
                    .pass_over(|| format!("the ref {name}: that is not a valid name"));
                continue;
            }
            let id = if let Value::Direct(id) = value {
                Some(id)
            } else {
                self.id(&name)?
            };
            if let Some(id) = id {
                listed.push((name[prefix.len()..].into(), id));
            }
        }
        Ok(listed)
    }

    /// The newest entries of a ref's log, newest first.
    pub fn log(&self, name: &[u8], most: usize) -> Result<Vec<LogEntry>> {
        if is_valid_name(name) {
            self.backend.log(name, most)
        } else {
            Ok(Vec::new())
        }
    }

    /// The newest entries of a ref's log, at least as far back as one that `is_far_enough`. It gives
    /// up after [`LONGEST_LOG_SEARCH`] entries.
    pub fn log_until(
        &self,
        name: &[u8],
        is_far_enough: impl Fn(&LogEntry) -> bool,
    ) -> Result<Vec<LogEntry>> {
        let mut most = SHORTEST_LOG_SEARCH;
        loop {
            let entries = self.log(name, most)?;
            if entries.len() < most
                || most >= LONGEST_LOG_SEARCH
                || entries.iter().any(&is_far_enough)
            {
                return Ok(entries);
            }
            most *= 8;
        }
    }

    /// The full names that the first `rules` rules find for `short`.
    fn candidates(&self, short: &[u8], rules: usize) -> Result<Vec<BString>> {
        let mut found = Vec::new();
        for (prefix, suffix) in &SHORT_NAME_RULES[..rules] {
            let name = BString::from([prefix.as_bytes(), short, suffix.as_bytes()].concat());
            // A branch may share its name with a file such as `config`, which is no damage.
            if self.follow(&name)?.id.is_some() {
                found.push(name);
            }
        }
        Ok(found)
    }

    /// The full names that `short` can mean, best first. Mirrors `expand_ref`.
    pub fn expand(&self, short: &[u8]) -> Result<Vec<BString>> {
        self.candidates(short, SHORT_NAME_RULES.len())
    }

    /// The shortest form of `name` that git would read back as `name`. Mirrors
    /// `shorten_unambiguous_ref`.
    pub fn shorten(&self, name: &[u8]) -> Result<BString> {
        for (rule, (prefix, suffix)) in SHORT_NAME_RULES.iter().enumerate().skip(1).rev() {
            if let Some(short) = name
                .strip_prefix(prefix.as_bytes())
                .and_then(|rest| rest.strip_suffix(suffix.as_bytes()))
                && self.candidates(short, rule)?.is_empty()
            {
                return Ok(short.into());
            }
        }
        Ok(name.into())
    }
}
