//! `overrides`: keys that hold only for some work trees. Matching a path touches nothing on disk but `$HOME`.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use gix_glob::wildmatch::Mode;

use super::decode::decode;
use super::node::{Node, Value};
use super::problem::{Origin, Problem};
use crate::pattern::glob_for;
use crate::sys::{self, bytes_of};

#[derive(Debug)]
pub struct Override {
    pub origin: Origin,
    globs: Vec<Vec<u8>>,
    pub disable: Option<bool>,
    /// The other keys, as a whole config file.
    pub layer: Node,
}

impl Override {
    pub fn parse_all(list: Node) -> Result<Vec<Self>, Problem> {
        match list.value {
            Value::Null => Ok(Vec::new()),
            Value::List(entries) => {
                entries.into_iter().filter(|entry| !entry.is_null()).map(Self::parse).collect()
            }
            _ => Err(list.origin.problem("overrides: expected a list, each entry with a `path`")),
        }
    }

    fn parse(mut entry: Node) -> Result<Self, Problem> {
        let origin = entry.origin.clone();
        let path =
            entry.remove("path").ok_or_else(|| origin.problem("overrides: an entry needs a `path`"))?;
        if let Some(nested) = entry.remove("overrides") {
            return Err(nested
                .origin
                .problem("an override cannot have overrides of its own; list them side by side"));
        }
        let mut globs = Vec::new();
        for node in if let Value::List(nodes) = path.value { nodes } else { vec![path] } {
            match &node.value {
                Value::Scalar(pattern) if !pattern.is_empty() => globs.extend(expanded(pattern)),
                Value::Null => {
                    return Err(node.origin.problem("path: a bare ~ means nothing in YAML; write \"~\""));
                }
                _ => return Err(node.origin.problem("path: expected a glob, or a list of them")),
            }
        }
        let disable = match entry.remove("disable").filter(|node| !node.is_null()) {
            Some(node) => Some(decode(&node).map_err(|problem| problem.about("disable"))?.0),
            None => None,
        };
        Ok(Self { origin, globs, disable, layer: entry.under(&["tmux"]) })
    }

    pub fn matches(&self, root: &Path) -> bool {
        self.globs.iter().any(|glob| is_match(glob, root))
    }

    /// Whether it matches every work tree at or below `dir`.
    pub fn covers(&self, dir: &Path) -> bool {
        self.globs.iter().any(|glob| glob.ends_with(b"/**") && is_match(glob, dir))
    }
}

/// Absolute globs. `~` is the home folder by either of its names, and a relative pattern may start anywhere.
fn expanded(pattern: &str) -> Vec<Vec<u8>> {
    let pattern = if pattern == "/" { pattern } else { pattern.trim_end_matches('/') };
    let Some(rest) = pattern.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with('/')) else {
        return vec![if pattern.starts_with('/') { pattern.into() } else { format!("**/{pattern}").into() }];
    };
    let home = sys::env_path("HOME").map(|home| home.components().collect::<PathBuf>());
    let real = home.as_ref().and_then(|home| home.canonicalize().ok());
    home.into_iter().chain(real).map(|home| [&glob_for(bytes_of(&home)), rest.as_bytes()].concat()).collect()
}

/// A final `/**` also matches the folder itself.
fn is_match(glob: &[u8], path: &Path) -> bool {
    let matches = |glob: &[u8]| {
        gix_glob::wildmatch(glob.as_bstr(), bytes_of(path).as_bstr(), Mode::NO_MATCH_SLASH_LITERAL)
    };
    matches(glob) || glob.strip_suffix(b"/**").is_some_and(matches)
}
