//! Asks git about the single files that the walk could not judge. The daemon then remembers what
//! git said.

use super::Scan;
use super::compare::{ChangedFile, Verdict};
use crate::git::changes::fallback::Fallback;
use crate::git::error::{Doubt, Result};
use crate::model::status::Lines;
use crate::os::env::variables::Variables;

impl Scan {
    /// Forgets what git said in another environment, where a filter may have been missing or have
    /// acted otherwise.
    pub fn use_variables(&mut self, variables: &Variables) {
        if self.variables.as_ref() == Some(variables) {
            return;
        }
        self.variables = Some(variables.clone());
        for (folder, report) in &mut self.reports {
            let count = report.memos.len();
            report.memos.retain(|_, memo| !memo.is_from_git);
            if report.memos.len() < count {
                self.stale.folders.insert(folder.clone());
            }
        }
    }

    /// Has the next update run the filters again, in case they now act otherwise.
    pub fn distrust_filters(&mut self) {
        self.variables = None;
    }

    pub fn settle_doubts(&mut self, git: &Fallback) -> Result<()> {
        // If a whole folder is in doubt, git will be asked about the whole work tree anyway.
        if self.certain().is_err() {
            return Ok(());
        }
        if let Some((why, paths)) = self.in_doubt(|verdict| {
            if let Verdict::Unsure(why) = verdict {
                Some(why)
            } else {
                None
            }
        }) {
            let modified = git.modified_among(why, &paths)?;
            let counts_lines = self.goal.lines;
            self.revise(|change| match &change.verdict {
                Verdict::Unsure(_) if !modified.contains(&change.path) => Some(Verdict::Unchanged),
                Verdict::Unsure(why) if counts_lines => Some(Verdict::Uncounted(why.clone())),
                Verdict::Unsure(_) => Some(Verdict::Changed(Lines::default())),
                _ => None,
            });
        }
        if let Some((why, paths)) = self.in_doubt(|verdict| {
            if let Verdict::Uncounted(why) = verdict {
                Some(why)
            } else {
                None
            }
        }) {
            let lines = git.lines_of(why, &paths)?;
            self.revise(|change| match change.verdict {
                Verdict::Uncounted(_) => Some(Verdict::Changed(
                    lines.get(&change.path).copied().unwrap_or_default(),
                )),
                _ => None,
            });
        }
        Ok(())
    }

    /// The paths for which `doubt_of` finds a doubt, and the first of those doubts.
    fn in_doubt(&self, doubt_of: fn(&Verdict) -> Option<&Doubt>) -> Option<(&Doubt, Vec<&[u8]>)> {
        let mut first = None;
        let mut paths = Vec::new();
        for change in self.reports.values().flat_map(|report| &report.changes) {
            if let Some(doubt) = doubt_of(&change.verdict) {
                first.get_or_insert(doubt);
                paths.push(&change.path[..]);
            }
        }
        Some((first?, paths))
    }

    fn revise(&mut self, new_verdict: impl Fn(&ChangedFile) -> Option<Verdict>) {
        for report in self.reports.values_mut() {
            for change in &mut report.changes {
                let Some(verdict) = new_verdict(change) else {
                    continue;
                };
                if let Some(memo) = report.memos.get_mut(&change.path) {
                    memo.set_from_git(verdict.clone());
                }
                change.verdict = verdict;
            }
            report
                .changes
                .retain(|change| !matches!(change.verdict, Verdict::Unchanged));
        }
    }
}
