//! `.gitsummaryconfig`: merge targets and branch order, in the format of the gitsummary tool.

use std::path::Path;

use serde::Deserialize;

use super::problem::{Origin, Problem};
use crate::config::syntax::text;
use crate::model::needs::TargetRule;
use crate::model::pattern::Pattern;
use crate::os::files::inputs::Inputs;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct GitSummary {
    branches: Vec<TargetRule>,
    default_target: Option<String>,
    pub branch_order: Vec<Pattern>,
}

impl GitSummary {
    /// Reads the nearest usable file in `dir` or above it. Without one, the result is empty. Also
    /// returns what was wrong with each that was passed over: it may have come with a repository,
    /// and must not cost its status.
    pub fn find(
        dir: &Path,
        inputs: &Inputs,
        is_trusted: impl Fn(&Path) -> bool,
    ) -> (Self, Vec<Problem>) {
        let dir = dir.canonicalize().unwrap_or_default();
        let mut problems = Vec::new();
        let candidates = dir
            .ancestors()
            .filter(|_| dir.is_absolute())
            .map(|folder| folder.join(".gitsummaryconfig"));
        for path in candidates.filter(|path| inputs.exists(path) && path.is_file()) {
            let origin = Origin::new(&path.to_string_lossy());
            let untrusted = || Err(origin.problem("it or its folder belongs to another user"));
            match if is_trusted(&path) {
                Self::read(&path, &origin)
            } else {
                untrusted()
            } {
                Ok(found) => return (found, problems),
                Err(problem) => problems.push(problem),
            }
        }
        (Self::default(), problems)
    }

    fn read(path: &Path, origin: &Origin) -> Result<Self, Problem> {
        let text = text::read(path, origin)?;
        // Comments become empty lines, so that line numbers stay true.
        let lines: Vec<&str> = text
            .lines()
            .map(|line| {
                if line.trim_start().starts_with("//") {
                    ""
                } else {
                    line
                }
            })
            .collect();
        serde_json::from_str(&lines.join("\n"))
            .map_err(|error| origin.at(error.line().max(1)).syntax_problem(&error))
    }

    pub fn target_rules(&self) -> Vec<TargetRule> {
        let otherwise = self.default_target.clone().and_then(|target| {
            Some(TargetRule {
                branch: String::new().try_into().ok()?,
                target,
            })
        });
        self.branches.iter().cloned().chain(otherwise).collect()
    }
}
