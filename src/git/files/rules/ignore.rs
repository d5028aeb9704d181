//! Whether a path is ignored. libgit2's matcher drops a `!name` that undoes a rule from another
//! file.

use gix_glob::Pattern;
use gix_glob::pattern::Case;

use super::{Level, RuleFiles, RuleKind, Rules, Subject, lines, prepared};
use crate::git::error::Result;
use crate::git::once;

/// Parses an ignore file. Mirrors `add_patterns_from_buffer`.
fn parse(text: &[u8], case: Case) -> Vec<Pattern> {
    let mut patterns = Vec::new();
    for line in lines(text).filter(|line| !line.starts_with(b"#")) {
        let mut line = trim_trailing_spaces(line).to_vec();
        // `gix-glob` takes a blank name, such as a tab, for no pattern at all.
        let start = usize::from(line.starts_with(b"!"));
        if line.len() > start && line[start..].trim_ascii().is_empty() {
            line.insert(start, b'\\');
        }
        patterns.extend(Pattern::from_bytes(&line).map(|pattern| prepared(pattern, case)));
    }
    patterns
}

/// Removes the spaces at the end of a line, except one that follows a backslash.
fn trim_trailing_spaces(line: &[u8]) -> &[u8] {
    let end = line
        .iter()
        .rposition(|&byte| byte != b' ')
        .map_or(0, |last| last + 1);
    let backslashes = line[..end]
        .iter()
        .rev()
        .take_while(|&&byte| byte == b'\\')
        .count();
    &line[..line.len().min(end + backslashes % 2)]
}

impl Rules {
    /// Whether the folder, or one above it, is ignored. Nothing below such a folder can be let back
    /// in.
    pub fn is_folder_ignored(&self, files: &dyn RuleFiles, level: &Level) -> Result<bool> {
        let unknown: Vec<&Level> = level
            .upwards()
            .take_while(|level| level.is_ignored.get().is_none())
            .collect();
        for level in unknown.into_iter().rev() {
            once(&level.is_ignored, || match &level.parent {
                None => Ok(false),
                Some(parent) if parent.is_ignored.get() == Some(&true) => Ok(true),
                Some(parent) => {
                    self.is_ignored(files, parent, &level.path[..level.path.len() - 1], true)
                }
            })?;
        }
        Ok(level.is_ignored.get() == Some(&true))
    }

    /// Whether `path`, which lies directly in `level`, is ignored. As in git's
    /// `last_matching_pattern`, the nearest file decides.
    pub fn is_ignored(
        &self,
        files: &dyn RuleFiles,
        level: &Level,
        path: &[u8],
        is_folder: bool,
    ) -> Result<bool> {
        for level in level.upwards() {
            let patterns = once(&level.ignores, || {
                Ok(parse(
                    &files.in_folder(RuleKind::Ignore, &level.path)?,
                    self.case,
                ))
            })?;
            if let Some(pattern) =
                self.last_matching(patterns, &path[level.path.len()..], is_folder)
            {
                return Ok(!pattern.is_negative());
            }
        }
        let read = || {
            files
                .outside(RuleKind::Ignore)
                .iter()
                .flat_map(|text| parse(text, self.case))
                .collect()
        };
        let outer = self.outer_ignores.get_or_init(read);
        Ok(self
            .last_matching(outer, path, is_folder)
            .is_some_and(|pattern| !pattern.is_negative()))
    }

    fn last_matching<'a>(
        &self,
        patterns: &'a [Pattern],
        path: &[u8],
        is_folder: bool,
    ) -> Option<&'a Pattern> {
        let subject = Subject::new(path, is_folder, self.case);
        patterns.iter().rfind(|pattern| subject.matches(pattern))
    }
}
