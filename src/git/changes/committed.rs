//! The lines that a branch's commits change, as `git diff --shortstat TARGET...HEAD` counts them.

use gix_hash::ObjectId;

use super::delta::{self, Delta};
use crate::git::diff::DiffRule;
use crate::git::error::{Doubt, Error, Result, or_doubt};
use crate::git::files::WorkTree;
use crate::git::store::{Mode, trees};
use crate::model::status::Lines;
use crate::os::threads::pool;

/// What a branch has done since it left its target.
#[derive(Clone, Copy)]
pub struct Range {
    pub target: ObjectId,
    pub head: ObjectId,
    /// The merge base. `None` where only git can tell which of several merge bases it takes.
    pub base: Option<ObjectId>,
}

/// Remembers the count until an end of the range moves, or the attributes of a changed file do.
#[derive(Default)]
pub struct Committed {
    ends: Option<[ObjectId; 2]>,
    /// The files that differ between the ends, before renames are paired.
    deltas: Vec<Delta>,
    /// The count, and the diff rules of each delta when it was made. A delta that is not shown has
    /// no rules.
    known: Option<(Vec<Option<[DiffRule; 2]>>, Lines)>,
}

impl Committed {
    /// The lines that differ across `range`. `None` if a partial clone lacks something that the
    /// count needs.
    pub fn lines(
        &mut self,
        tree: &WorkTree,
        range: Range,
        is_shown: impl Fn(&Delta) -> Result<bool>,
        ask_git: impl FnOnce(&Doubt) -> Result<Option<Lines>>,
    ) -> Result<Option<Lines>> {
        let ends = [range.base.unwrap_or(range.target), range.head];
        if self.ends != Some(ends) {
            let deltas = match compare(tree, ends) {
                Err(Error::Unfetched(_)) => return Ok(None),
                other => other?,
            };
            *self = Self {
                ends: Some(ends),
                deltas,
                known: None,
            };
        }
        let mut rules = Vec::new();
        let mut shown = Vec::new();
        for delta in &self.deltas {
            let rule = if is_shown(delta)? {
                Some(delta.diff_rules(tree)?)
            } else {
                None
            };
            shown.extend(rule.map(|_| delta));
            rules.push(rule);
        }
        if let Some((_, lines)) = self.known.as_ref().filter(|(known, _)| *known == rules) {
            return Ok(Some(*lines));
        }
        let native = if range.base.is_some() {
            or_doubt(count(tree, &shown))?
        } else {
            Err(Doubt::MergeBase)
        };
        let lines = native.or_else(|doubt| ask_git(&doubt))?;
        self.known = lines.map(|lines| (rules, lines));
        Ok(lines)
    }
}

fn count(tree: &WorkTree, deltas: &[&Delta]) -> Result<Option<Lines>> {
    if tree.repo.is_partial_clone() {
        for blob in deltas
            .iter()
            .flat_map(|delta| [delta.old, delta.new])
            .flatten()
        {
            if blob.mode != Mode::Gitlink && tree.repo.objects()?.blob_size(blob.id)?.is_none() {
                return Ok(None);
            }
        }
    }
    let deltas = deltas.iter().map(|&delta| delta.clone()).collect();
    let mut deltas = delta::with_renames(tree, deltas, tree.settings.diff_renames)?;
    delta::rule_out_copies(&deltas, tree.settings.diff_renames)?;
    deltas.retain(|delta| delta.old != delta.new);
    let threads = deltas.len() / 8;
    pool::map(deltas, threads, |delta| delta.lines(tree))
        .into_iter()
        .sum::<Result<Lines>>()
        .map(Some)
}

fn compare(tree: &WorkTree, ends: [ObjectId; 2]) -> Result<Vec<Delta>> {
    let objects = tree.repo.objects()?;
    let [old, new] = ends.map(|commit| objects.commit(commit));
    let differences = trees::compare(objects, [old?.tree, new?.tree])?;
    Ok(differences
        .into_iter()
        .map(|change| Delta::new(change.path, change.old, change.new))
        .collect())
}
