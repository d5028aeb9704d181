//! What merging one commit into another would do. Each answer is remembered by its commits.

use std::collections::BTreeSet;

use bstr::BString;
use gix_hash::ObjectId;

use super::history::{Asked, Pair, Walks, digest};
use crate::git::error::{Error, Result};
use crate::git::merge::{MergeSettings, Merger};
use crate::git::store::trees;

/// The answer to `asked`, from `find` unless it is known. `find` is given a merger into `target`.
pub fn remembered(
    walks: &mut Walks,
    asked: Asked,
    target: ObjectId,
    find: impl FnOnce(&mut Walks, &mut Merger) -> Result<bool>,
) -> Result<bool> {
    let repo = walks.repo;
    let settings = MergeSettings::read(repo)?;
    let key = (asked, digest(&settings));
    if let Some(&known) = walks.history()?.answers.get(&key) {
        return Ok(known);
    }
    let answer = find(walks, &mut Merger::new(repo.objects()?, &settings, target));
    match answer {
        Ok(answer) => drop(walks.history()?.answers.insert(key, answer)),
        // This has the packs watched, since a new one may bring what is missing.
        Err(Error::Unfetched(_)) => drop(repo.pack_indexes()),
        Err(_) => {}
    }
    answer
}

/// Whether merging `ours` into `theirs` would stop at a conflict. `None` if the two have no commit
/// in common, as in a shallow clone, or a partial clone lacks something that the merge needs.
pub fn would_conflict(walks: &mut Walks, (ours, theirs): Pair) -> Result<Option<bool>> {
    let bases = walks.merge_bases((ours, theirs))?;
    match bases[..] {
        [] => return Ok(None),
        [base] if base == ours || base == theirs => return Ok(Some(false)),
        _ => {}
    }
    let answer = remembered(
        walks,
        Asked::Conflict([ours, theirs]),
        theirs,
        |_, merger| {
            // git merges several bases into one. Against any single one, what the others brought looks
            // like the work of both sides, so a conflict counts only if it arises against each.
            let mut conflicts: BTreeSet<BString> =
                merger.commits(bases[0], ours, theirs)?.conflicts;
            for &base in &bases[1..] {
                if !conflicts.is_empty() {
                    conflicts = &conflicts & &merger.commits(base, ours, theirs)?.conflicts;
                }
            }
            Ok(!conflicts.is_empty())
        },
    );
    match answer {
        Err(Error::Unfetched(_)) => Ok(None),
        answer => answer.map(Some),
    }
}

/// Whether `merge`, whose parents are `ours` and `theirs`, has no work of its own: it differs from
/// `theirs` only where git's merge of the two does.
pub fn adds_nothing(walks: &mut Walks, merge: ObjectId, (ours, theirs): Pair) -> Result<bool> {
    let asked = Asked::PlainMerge([merge, theirs]);
    remembered(walks, asked, theirs, |walks, merger| {
        let objects = merger.objects;
        let ends = [objects.commit(theirs)?.tree, objects.commit(merge)?.tree];
        let changes = trees::compare(objects, ends)?;
        if changes.is_empty() {
            return Ok(true);
        }
        let Some(&base) = walks.merge_bases((ours, theirs))?.first() else {
            return Ok(false);
        };
        let plain = merger.commits(base, ours, theirs)?;
        Ok(changes.iter().all(|change| {
            !plain.conflicts.contains(&change.path)
                && plain.files.get(&change.path) == Some(&change.new)
        }))
    })
}
