//! Whether a path is ignored. libgit2's matcher drops a `!name` that undoes a rule from another file.

use gix_glob::Pattern;

use super::{Level, is_match, name_start};
use crate::git::error::Result;
use crate::git::files::work_tree::WorkTree;
use crate::git::once;
use crate::git::store::Entry;

fn parse(text: &[u8]) -> impl Iterator<Item = Pattern> {
    gix_ignore::parse(text, false).map(|(pattern, ..)| pattern)
}

impl WorkTree<'_> {
    /// Whether the folder, or one above it, is ignored. Nothing below such a folder can be let back in.
    pub fn is_folder_ignored(&self, level: &Level) -> Result<bool> {
        let unknown: Vec<&Level> =
            level.upwards().take_while(|level| level.is_ignored.get().is_none()).collect();
        for level in unknown.into_iter().rev() {
            once(&level.is_ignored, || match &level.parent {
                None => Ok(false),
                Some(parent) if parent.is_ignored.get() == Some(&true) => Ok(true),
                Some(parent) => self.is_ignored(parent, &level.path[..level.path.len() - 1], true),
            })?;
        }
        Ok(level.is_ignored.get() == Some(&true))
    }

    /// For a `path` directly in `level`. The last matching rule of the nearest file decides.
    pub fn is_ignored(&self, level: &Level, path: &[u8], is_folder: bool) -> Result<bool> {
        let verdict = |patterns: &[Pattern], path: &[u8]| {
            let name_start = name_start(path);
            let last = patterns
                .iter()
                .rfind(|pattern| is_match(pattern, path, name_start, is_folder, self.settings.case));
            last.map(|pattern| !pattern.is_negative())
        };
        for level in level.upwards() {
            let read = || {
                Ok(parse(&self.read_rule_file(level, ".gitignore", |entry: &Entry| entry.skips_worktree())?)
                    .collect())
            };
            if let Some(is_ignored) = verdict(once(&level.ignores, read)?, &path[level.path.len()..]) {
                return Ok(is_ignored);
            }
        }
        let outer = self.rules.outer_ignores.get_or_init(|| {
            Self::read_outer_files(self.repo.context, &self.settings.ignore_files)
                .iter()
                .flat_map(|text| parse(text))
                .collect()
        });
        Ok(verdict(outer, path).unwrap_or(false))
    }
}
