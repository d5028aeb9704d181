//! What the index has that HEAD does not.

use std::collections::HashMap;

use bstr::BString;
use gix_hash::ObjectId;

use super::delta::{self, Delta};
use super::fallback::Fallback;
use crate::git::diff::DiffRule;
use crate::git::error::{Error, OrDoubt, Result, or_doubt};
use crate::git::files::{Renames, WorkTree};
use crate::git::store::{Blob, Child, Entry, Folder, Index, Mode};
use crate::model::status::{Detail, File, Files, Lines};
use crate::os::threads::pool;

/// All that one side of a line count depends on.
type Diffed = (Option<Blob>, DiffRule);

/// The lines of a delta, from `known` if they are there. Also returns their key in that map.
fn lines_of(
    delta: &Delta,
    tree: &WorkTree,
    known: &HashMap<[Diffed; 2], Lines>,
) -> Result<([Diffed; 2], OrDoubt<Lines>)> {
    let [old_rule, new_rule] = delta.diff_rules(tree)?;
    let key = [(delta.old, old_rule), (delta.new, new_rule)];
    match known.get(&key) {
        Some(&lines) => Ok((key, Ok(lines))),
        None => Ok((key, or_doubt(delta.lines(tree))?)),
    }
}

/// Remembers the staged changes until the index or HEAD moves.
#[derive(Default)]
pub struct Staged {
    head_tree: Option<ObjectId>,
    /// The changes against `head_tree`, for each way of pairing renames.
    known: Vec<(Renames, Vec<Delta>)>,
    lines: HashMap<[Diffed; 2], Lines>,
}

impl Staged {
    /// Forgets the staged changes. Line counts are kept, since they depend only on the blobs.
    pub fn forget(&mut self) {
        self.known.clear();
    }

    /// The files that differ between HEAD and the index. With `must_name_copies`, a copy may not
    /// pass for an addition.
    pub fn deltas(
        &mut self,
        tree: &WorkTree,
        head: Option<ObjectId>,
        renames: Renames,
        must_name_copies: bool,
    ) -> Result<&[Delta]> {
        let head_tree = head
            .map(|commit| {
                tree.repo
                    .objects()?
                    .commit(commit)
                    .map(|commit| commit.tree)
            })
            .transpose()?;
        if std::mem::replace(&mut self.head_tree, head_tree) != head_tree {
            self.forget();
        }
        let known = &mut self.known;
        let position = known
            .iter()
            .position(|(known, _)| *known == renames)
            .unwrap_or(known.len());
        if position == known.len() {
            known.push((
                renames,
                delta::with_renames(tree, compare(tree, head_tree)?, renames)?,
            ));
        }
        let deltas = &known[position].1;
        if must_name_copies {
            delta::rule_out_copies(deltas, renames)?;
        }
        Ok(deltas)
    }

    /// The staged lines, as `git diff --cached --shortstat` counts them.
    pub fn lines(
        &mut self,
        tree: &WorkTree,
        head: Option<ObjectId>,
        is_shown: impl Fn(&Delta) -> Result<bool>,
        git: &Fallback,
    ) -> Result<Lines> {
        let known = std::mem::take(&mut self.lines);
        let deltas = self.deltas(tree, head, tree.settings.diff_renames, true)?;
        let mut changed = Vec::new();
        for delta in deltas {
            if delta.old != delta.new && is_shown(delta)? {
                changed.push(delta);
            }
        }
        let threads = changed.len().saturating_sub(known.len()) / 8;
        let mut counted = Vec::new();
        let mut in_doubt = Vec::new();
        for (delta, outcome) in pool::map(changed, threads, |delta| {
            (delta, lines_of(delta, tree, &known))
        }) {
            match outcome? {
                (key, Ok(lines)) => counted.push((key, lines)),
                // git would pair a rename only if it were shown all the other files too.
                (_, Err(doubt)) if delta.from.is_some() => return Err(doubt.into()),
                (key, Err(doubt)) => in_doubt.push((key, &delta.path, doubt)),
            }
        }
        if let Some((_, _, why)) = in_doubt.first() {
            let paths: Vec<&[u8]> = in_doubt
                .iter()
                .map(|(_, path, _)| path.as_slice())
                .collect();
            let lines = git.staged_lines_of(why, &paths)?;
            counted.extend(
                in_doubt
                    .iter()
                    .map(|(key, path, _)| (*key, lines.get(*path).copied().unwrap_or_default())),
            );
        }
        let total = counted.iter().map(|(_, lines)| *lines).sum();
        self.lines = counted.into_iter().collect();
        Ok(total)
    }
}

pub fn conflicts(index: &Index, detail: Detail) -> Files {
    let entries: Vec<Entry> = index.unmerged().collect();
    Files::gather(
        entries.chunk_by(|a, b| a.path() == b.path()),
        detail,
        |stages| {
            let has = |stage| stages.iter().any(|entry| entry.stage() == stage);
            let letters = match (has(1), has(2), has(3)) {
                (true, false, false) => "DD",
                (true, true, false) => "UD",
                (true, false, true) => "DU",
                (false, true, false) => "AU",
                (false, false, true) => "UA",
                (false, true, true) => "AA",
                _ => "UU",
            };
            File::new(letters, stages[0].path())
        },
    )
}

/// The files that differ between `head_tree` and the index. Mirrors `run_diff_index`. It reads only
/// the trees that the index's cache tree cannot vouch for.
pub fn compare(tree: &WorkTree, head_tree: Option<ObjectId>) -> Result<Vec<Delta>> {
    let index = tree.index;
    if let Some(root) = head_tree.filter(|&root| Some(root) == index.cached_root()) {
        // Nothing is staged. The root tree is still read, because git would fail if it were
        // damaged.
        return match tree.repo.objects()?.tree(root, b"") {
            Ok(_) | Err(Error::Unfetched(_)) => Ok(Vec::new()),
            Err(error) => Err(error),
        };
    }
    let cached = index.cached_trees();
    let threads = if cached.is_empty() {
        index.len() / 2000
    } else {
        1
    };
    let root = Subtree {
        path: BString::default(),
        old: head_tree,
        new: Some(index.root()),
    };
    let results = pool::run(
        vec![root],
        threads,
        |subtree, queue, (deltas, failure): &mut (Vec<Delta>, Option<Error>)| {
            let is_vouched_for = |below: &Subtree| {
                below.old.is_some()
                    && below.old.as_ref() == cached.get(&*below.path)
                    && below
                        .new
                        .as_ref()
                        .is_some_and(|new| index.is_cache_trusted_for(new))
            };
            match subtree.compare(tree, deltas) {
                Ok(below) => queue.extend(below.into_iter().filter(|below| !is_vouched_for(below))),
                Err(error) => *failure = Some(error),
            }
        },
    );
    let mut all = Vec::new();
    for (deltas, failure) in results {
        if let Some(error) = failure {
            return Err(error);
        }
        all.extend(deltas);
    }
    all.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(all)
}

/// A directory that HEAD's tree, the index or both have.
struct Subtree<'a> {
    path: BString,
    old: Option<ObjectId>,
    new: Option<Folder<'a>>,
}

impl<'a> Subtree<'a> {
    /// Adds the differences among the files directly in this directory to `deltas`, and returns its
    /// subdirectories.
    fn compare(self, tree: &WorkTree<'a>, deltas: &mut Vec<Delta>) -> Result<Vec<Self>> {
        if let Some(id) = self
            .new
            .as_ref()
            .and_then(|folder| tree.index.sparse_tree(folder))
        {
            return if Some(id) == self.old {
                Ok(Vec::new())
            } else {
                Err(Error::Unexpanded)
            };
        }
        let olds = match self.old {
            Some(id) => tree.repo.objects()?.tree(id, &self.path)?,
            None => Vec::new(),
        };
        let mut olds = olds.into_iter().peekable();
        let mut below = Vec::new();
        let mut differ = |path: BString, old: Option<Blob>, new: Option<Child<'a>>| match (old, new)
        {
            (_, Some(Child::Folder(folder))) => below.push(Self {
                path,
                old: old.map(|old| old.id),
                new: Some(folder),
            }),
            (
                Some(Blob {
                    mode: Mode::Tree,
                    id,
                }),
                None,
            ) => below.push(Self {
                path,
                old: Some(id),
                new: None,
            }),
            (_, Some(Child::File(entry))) if entry.stage() != 0 => {}
            (_, new) => {
                let new = match new {
                    // `git add -N` promises a file, and stages nothing.
                    Some(Child::File(entry)) if !entry.is_intent_to_add() => Some(entry.blob()),
                    _ => None,
                };
                if old != new {
                    deltas.push(Delta::new(path, old, new));
                }
            }
        };
        for child in self
            .new
            .iter()
            .flat_map(|folder| tree.index.children(folder))
        {
            let path = child.path();
            while let Some((gone, old)) = olds.next_if(|(old, _)| &old[..] < path) {
                differ(gone, Some(old), None);
            }
            match olds.next_if(|(old, _)| old == path) {
                Some((path, old)) => differ(path, Some(old), Some(child)),
                None => differ(path.into(), None, Some(child)),
            }
        }
        for (gone, old) in olds {
            differ(gone, Some(old), None);
        }
        Ok(below)
    }
}
