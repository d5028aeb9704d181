//! The attributes of a path.

use gix_attributes::parse::Kind;
use gix_attributes::{AssignmentRef, State};
use gix_glob::Pattern;
use gix_glob::pattern::Case;

use super::{Level, RuleFiles, RuleKind, Rules, Subject, lines, prepared};
use crate::git::error::Result;
use crate::git::once;

const BUILT_IN: &[u8] = b"[attr]binary -diff -merge -text";

/// git skips a line that is this long.
const LONGEST_LINE: usize = 2048;

type Assignments = Vec<(String, State)>;

#[derive(Default)]
pub struct RuleFile {
    rules: Vec<(Pattern, Assignments)>,
    macros: Vec<(String, Assignments)>,
}

impl RuleFile {
    /// Parses an attributes file. Like git, this skips each line that has a mistake.
    fn parse(text: &[u8], case: Case) -> Self {
        let mut file = Self::default();
        let lines = lines(text).filter(|line| line.len() < LONGEST_LINE);
        for (kind, assignments, _) in lines.flat_map(gix_attributes::parse).flatten() {
            let own =
                |found: AssignmentRef| (found.name.as_str().to_owned(), found.state.to_owned());
            let Ok(assignments) = assignments.map(|found| found.map(own)).collect() else {
                continue;
            };
            match kind {
                Kind::Pattern(pattern) => file.rules.push((prepared(pattern, case), assignments)),
                Kind::Macro(name) => file.macros.push((name.as_str().to_owned(), assignments)),
            }
        }
        file
    }
}

/// Every attribute that some rule mentions, with the state that won.
#[derive(Default)]
pub struct Attributes<'a>(Vec<&'a (String, State)>);

impl<'a> Attributes<'a> {
    pub fn get(&self, name: &str) -> &'a State {
        self.0
            .iter()
            .find(|(known, _)| known == name)
            .map_or(&State::Unspecified, |(_, state)| state)
    }

    pub fn value(&self, name: &str) -> Option<&'a [u8]> {
        if let State::Value(value) = self.get(name) {
            Some(value.as_ref().as_bstr())
        } else {
            None
        }
    }

    /// Adds the assignments of one rule, and expands their macros. Rules come in order of falling
    /// precedence, so the first assignment to an attribute stands.
    fn take(&mut self, assignments: &'a Assignments, macro_files: &[&'a RuleFile]) {
        let mut pending: Vec<_> = assignments.iter().collect();
        while let Some(assignment @ (name, state)) = pending.pop() {
            if self.0.iter().all(|(known, _)| known != name) {
                self.0.push(assignment);
                let mut macros = macro_files.iter().flat_map(|file| file.macros.iter().rev());
                if *state == State::Set
                    && let Some((_, expansion)) = macros.find(|(known, _)| known == name)
                {
                    pending.extend(expansion);
                }
            }
        }
    }
}

impl Rules {
    /// The attributes of `path`, which lies directly in `level`. Mirrors `collect_some_attrs`.
    pub fn attributes<'a>(
        &'a self,
        source: &dyn RuleFiles,
        level: &'a Level,
        path: &[u8],
    ) -> Result<Attributes<'a>> {
        let outer = self.outer_attributes.get_or_init(|| {
            let texts = source.outside(RuleKind::Attributes);
            [BUILT_IN]
                .into_iter()
                .chain(texts.iter().map(Vec::as_slice))
                .map(|text| RuleFile::parse(text, self.case))
                .collect()
        });
        let mut outer = outer.iter().rev().map(|file| (file, 0));
        // Each file, with how much of the path lies above it.
        let mut files: Vec<(&RuleFile, usize)> = outer.next().into_iter().collect();
        for level in level.upwards() {
            let read = || {
                Ok(RuleFile::parse(
                    &source.in_folder(RuleKind::Attributes, &level.path)?,
                    self.case,
                ))
            };
            files.push((once(&level.attributes, read)?, level.path.len()));
        }
        files.extend(outer);
        // Only files at the top may define macros.
        let macro_files: Vec<&RuleFile> = files
            .iter()
            .filter(|(_, depth)| *depth == 0)
            .map(|(file, _)| *file)
            .collect();
        let mut attributes = Attributes::default();
        for (file, depth) in files {
            let subject = Subject::new(&path[depth..], false, self.case);
            for (pattern, assignments) in file.rules.iter().rev() {
                if subject.matches(pattern) {
                    attributes.take(assignments, &macro_files);
                }
            }
        }
        Ok(attributes)
    }
}
