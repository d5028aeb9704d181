//! `overrides`: keys that hold only for some work trees.
//!
//! tmux knows a directory only by its real path, while a pattern may lead through a link. So a path
//! is also matched by the names that the pattern's own links give it. No mount is entered for that
//! but those of `$HOME` and the work tree.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use bstr::ByteSlice;
use gix_glob::wildmatch::Mode;

use crate::config::problem::{Origin, Problem};
use crate::config::syntax::decode::decode;
use crate::config::syntax::node::{Node, Value};
use crate::model::pattern::glob_for;
use crate::os::files::links;
use crate::os::{bytes_of, env, path_of};

#[derive(Debug)]
pub struct Override {
    pub origin: Origin,
    /// The values of `path`, as they were typed.
    pub patterns: Vec<String>,
    globs: Vec<Vec<u8>>,
    pub disable: Option<bool>,
    /// The keys other than `path` and `disable`, in the shape of a whole config file.
    pub layer: Node,
}

impl Override {
    pub fn parse_all(list: Node) -> Result<Vec<Self>, Problem> {
        match list.value {
            Value::Null => Ok(Vec::new()),
            Value::List(entries) => entries
                .into_iter()
                .filter(|entry| !entry.is_null())
                .map(Self::parse)
                .collect(),
            _ => Err(list
                .origin
                .problem("overrides: expected a list, each entry with a `path`")),
        }
    }

    fn parse(mut entry: Node) -> Result<Self, Problem> {
        let origin = entry.origin.clone();
        let path = entry
            .remove("path")
            .ok_or_else(|| origin.problem("overrides: an entry needs a `path`"))?;
        if let Some(nested) = entry.remove("overrides") {
            let problem = nested
                .origin
                .problem("an override cannot have overrides of its own");
            return Err(problem.with_advice("list them side by side"));
        }
        let mut patterns = Vec::new();
        for node in if let Value::List(nodes) = path.value {
            nodes
        } else {
            vec![path]
        } {
            match &node.value {
                Value::Scalar(pattern) if !pattern.is_empty() => patterns.push(pattern.clone()),
                Value::Null => {
                    let problem = node.origin.problem("path: a bare ~ means nothing in YAML");
                    return Err(problem.with_advice("write \"~\""));
                }
                _ => {
                    return Err(node
                        .origin
                        .problem("path: expected a glob, or a list of them"));
                }
            }
        }
        let disable = match entry.remove("disable").filter(|node| !node.is_null()) {
            Some(node) => Some(decode(&node).map_err(|problem| problem.about("disable"))?.0),
            None => None,
        };
        let globs = patterns
            .iter()
            .flat_map(|pattern| expanded(pattern))
            .collect();
        Ok(Self {
            origin,
            patterns,
            globs,
            disable,
            layer: entry.under(&["tmux"]),
        })
    }

    /// Whether the override applies to the work tree at `root`, which is a real path that has just
    /// been read.
    pub fn matches(&self, root: &Path) -> bool {
        self.globs
            .iter()
            .any(|glob| is_match_by_any_name(glob, root, Some(root)))
    }

    /// Like [`Override::matches`], for a path that must not be touched because its mount may be
    /// dead.
    pub fn matches_unseen(&self, dir: &Path) -> bool {
        self.globs
            .iter()
            .any(|glob| is_match_by_any_name(glob, dir, None))
    }

    /// Whether it matches every work tree at or below `dir`, which is not touched.
    pub fn covers(&self, dir: &Path) -> bool {
        self.globs
            .iter()
            .any(|glob| glob.ends_with(b"/**") && is_match_by_any_name(glob, dir, None))
    }
}

fn real_home() -> Option<&'static Path> {
    static HOME: OnceLock<Option<PathBuf>> = OnceLock::new();
    HOME.get_or_init(|| env::path_in("HOME")?.canonicalize().ok())
        .as_deref()
}

/// Whether the glob matches `path`, either as it is or as reached through a link. The links tried
/// are those in the glob's part before its first wildcard, and those in the folder where that part
/// ends. `alive` is a path whose mount answers.
fn is_match_by_any_name(glob: &[u8], path: &Path, alive: Option<&Path>) -> bool {
    if is_match(glob, path) {
        return true;
    }
    let wildcard = glob.find_byteset(br"*?[\");
    let folder =
        path_of(wildcard.map_or(glob, |at| &glob[..glob[..at].rfind_byte(b'/').unwrap_or(0)]));
    if !folder.is_absolute() {
        return false;
    }
    let alive: Vec<&Path> = real_home().into_iter().chain(alive).collect();
    let matches_through = |name: &Path, real: &Path| {
        path.strip_prefix(real).is_ok_and(|below| {
            is_match(
                glob,
                &name
                    .components()
                    .chain(below.components())
                    .collect::<PathBuf>(),
            )
        })
    };
    let real = links::resolve(folder, &alive);
    if matches_through(folder, &real.path) {
        return true;
    }
    if wildcard.is_none() || !real.is_safe {
        return false;
    }
    let entries = real.path.read_dir().into_iter().flatten().flatten();
    let mut links = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()));
    links.any(|link| {
        matches_through(
            &folder.join(link.file_name()),
            &links::resolve(&link.path(), &alive).path,
        )
    })
}

/// The absolute globs that a `path` stands for. `~` is the home folder by either of its names, and
/// a relative pattern may start anywhere.
fn expanded(pattern: &str) -> Vec<Vec<u8>> {
    let pattern = if pattern == "/" {
        pattern
    } else {
        pattern.trim_end_matches('/')
    };
    let Some(rest) = pattern
        .strip_prefix('~')
        .filter(|rest| rest.is_empty() || rest.starts_with('/'))
    else {
        return vec![if pattern.starts_with('/') {
            pattern.into()
        } else {
            format!("**/{pattern}").into()
        }];
    };
    let home = env::path_in("HOME").map(|home| home.components().collect::<PathBuf>());
    let real = real_home().map(Path::to_owned);
    home.into_iter()
        .chain(real)
        .map(|home| [&glob_for(bytes_of(&home)), rest.as_bytes()].concat())
        .collect()
}

/// Whether `glob` matches `path`. A final `/**` also matches the folder itself.
fn is_match(glob: &[u8], path: &Path) -> bool {
    let matches = |glob: &[u8]| {
        gix_glob::wildmatch(
            glob.as_bstr(),
            bytes_of(path).as_bstr(),
            Mode::NO_MATCH_SLASH_LITERAL,
        )
    };
    matches(glob) || glob.strip_suffix(b"/**").is_some_and(matches)
}
