//! Whether a target has had all of a branch's work. People delete worktrees on this word, so in any
//! doubt it is no.

use std::collections::{BTreeMap, HashMap};

use bstr::{BStr, BString, ByteSlice};
use git2::MergeFileInput;
use gix_hash::ObjectId;

use super::history::Walks;
use super::reflog::{self, LONGEST_BRANCH_LOG};
use super::tracking::local_ref;
use crate::git::error::{Error, Result};
use crate::git::store::{Blob, Repo, trees};
use crate::os::threads::pool;

/// How many of the target's newest commits are searched for a squash or a rebase of the branch, and
/// how many commits that branch may have.
const MOST_COMMITS: usize = 5000;

/// Commits are searched this many at a time. Neighbouring trees are stored as differences from each
/// other, so each thread takes a run of them.
const BATCH: usize = 256;
const RUN: usize = 32;

/// A larger file counts only if the target has had exactly the branch's version of it.
const LARGEST_MERGED_FILE: u64 = 4 << 20;

/// For a branch whose every commit is in the target: whether that is because it was merged, and not
/// because it is new. `copies` are the target's.
pub fn had_commits_of_its_own(
    walks: &mut Walks,
    branch: Option<&BStr>,
    ours: ObjectId,
    copies: &[ObjectId],
) -> Result<bool> {
    if let Some(branch) = branch {
        let log = walks
            .repo
            .refs
            .log(&local_ref(branch), LONGEST_BRANCH_LOG)?;
        if log
            .iter()
            .take_while(|entry| !reflog::is_reset(entry))
            .any(reflog::is_new_commit)
        {
            return Ok(true);
        }
        // A branch that was made from its own copy on a remote starts with that copy's work.
        let is_own_copy = |source: &BStr| {
            source
                .strip_suffix(&**branch)
                .is_some_and(|rest| rest.ends_with(b"/"))
        };
        let is_unmoved = log.iter().all(|entry| entry.id == ours);
        if is_unmoved
            && log
                .last()
                .and_then(reflog::created_from)
                .is_some_and(|source| !is_own_copy(source))
        {
            return Ok(false);
        }
    }
    // The commits were not made here. Those of a branch that a merge commit has joined lie beside
    // the target's own line.
    for &copy in copies {
        if walks.is_on_first_parent_line((ours, copy))? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether some commit of `theirs` has every change between `base` and `ours`, as one does after a
/// squash or a rebase.
pub fn has_had_changes(
    walks: &mut Walks,
    ours: ObjectId,
    base: ObjectId,
    theirs: ObjectId,
) -> Result<bool> {
    let key = [ours, base, theirs];
    if let Some(&known) = walks.history()?.searches.get(&key) {
        return Ok(known);
    }
    let result = match search(walks, ours, base, theirs) {
        Err(Error::Unfetched(_)) => return Ok(false),
        result => result?,
    };
    walks.history()?.searches.insert(key, result);
    Ok(result)
}

fn search(walks: &mut Walks, ours: ObjectId, base: ObjectId, theirs: ObjectId) -> Result<bool> {
    let repo = walks.repo;
    let commits = walks.list((theirs, ours), MOST_COMMITS)?;
    if commits.is_empty() {
        return Ok(false);
    }
    let mut changes = changes_since(repo, ours, &[base])?;
    // Commits that change nothing cannot be found again.
    if changes.is_empty() {
        return Ok(false);
    }
    // Most searches fail, and a new file fails soonest: no version of it need be read.
    changes.sort_by_key(|change| (change.in_base.is_some(), change.path.find_iter("/").count()));
    let Some(found) = first_with_all(repo, &commits, &mut changes)? else {
        return Ok(false);
    };

    // A later commit of the branch may have taken back part of what was merged. So the target must
    // also have the changes since each of the branch's commits.
    let mut states = vec![base];
    states.extend(earlier_commits(repo, ours, base)?);
    if states.len() > MOST_COMMITS {
        return Ok(false);
    }
    let mut changes = changes_since(repo, ours, &states)?;
    let Some(position) = first_with_all(repo, &commits[found..], &mut changes)? else {
        return Ok(false);
    };
    // After a rebase, the target may have had this state only on its way to one that the branch has
    // since left.
    let Some(next) = (found + position).checked_sub(1) else {
        return Ok(true);
    };
    let next_tree = repo.objects()?.commit(commits[next])?.tree;
    for change in &mut changes {
        let version = trees::find(repo.objects()?, next_tree, &change.path, &mut change.found)?;
        if version != change.ours && version != change.in_base && change.earlier.contains(&version)
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The first parents of `ours`, back to `base` or to a merge, oldest first. States from before a
/// merge lack the target's own changes, and so cannot be compared with it.
fn earlier_commits(repo: &Repo, ours: ObjectId, base: ObjectId) -> Result<Vec<ObjectId>> {
    let mut commits = Vec::new();
    let mut next = ours;
    while let [parent] = repo.grafted_commit(next)?.parents[..]
        && parent != base
        && commits.len() < MOST_COMMITS
    {
        commits.push(parent);
        next = parent;
    }
    commits.reverse();
    Ok(commits)
}

/// What the branch has done to one file.
struct Change {
    path: BString,
    ours: Option<Blob>,
    in_base: Option<Blob>,
    /// The other versions that the file has had.
    earlier: Vec<Option<Blob>>,
    found: trees::Found,
    /// Whether each version that the target has had includes this change.
    verdicts: HashMap<Option<Blob>, bool>,
}

/// The files that change on the way from the first of `states`, through the others, to `ours`.
fn changes_since(repo: &Repo, ours: ObjectId, states: &[ObjectId]) -> Result<Vec<Change>> {
    let mut versions = BTreeMap::<BString, Vec<Option<Blob>>>::new();
    for (&old, &new) in states.iter().zip(states[1..].iter().chain([&ours])) {
        for (path, old, new) in trees::compare(repo.objects()?, [old, new])? {
            versions.entry(path).or_insert_with(|| vec![old]).push(new);
        }
    }
    let change = |(path, mut earlier): (BString, Vec<Option<Blob>>)| {
        let in_base = earlier[0];
        let ours = earlier.pop().flatten();
        earlier.retain(|version| *version != ours);
        Change {
            path,
            ours,
            in_base,
            earlier,
            found: HashMap::new(),
            verdicts: HashMap::new(),
        }
    };
    Ok(versions.into_iter().map(change).collect())
}

/// The position of the first of `commits` that has all of `changes`.
fn first_with_all(
    repo: &Repo,
    commits: &[ObjectId],
    changes: &mut [Change],
) -> Result<Option<usize>> {
    for (number, batch) in commits.chunks(BATCH).enumerate() {
        let trees = look_ahead(repo, batch, &mut changes[0])?;
        for (position, commit) in batch.iter().enumerate() {
            if has_all(repo, trees[commit], changes)? {
                return Ok(Some(number * BATCH + position));
            }
        }
    }
    Ok(None)
}

fn has_all(repo: &Repo, tree: ObjectId, changes: &mut [Change]) -> Result<bool> {
    for at in 0..changes.len() {
        if !changes[at].is_in(repo, tree)? {
            // The next commit most likely lacks the same one.
            changes.swap(0, at);
            return Ok(false);
        }
    }
    Ok(true)
}

/// Finds one change's file in each of `commits` on all cores, since reading their trees is nearly
/// all of the work. Returns the tree of each commit.
fn look_ahead(
    repo: &Repo,
    commits: &[ObjectId],
    change: &mut Change,
) -> Result<HashMap<ObjectId, ObjectId>> {
    let objects = repo.objects()?;
    let look = |run: &[ObjectId]| {
        let mut found = trees::Found::new();
        let mut roots = Vec::new();
        for &commit in run {
            let tree = objects.commit(commit)?.tree;
            trees::find(objects, tree, &change.path, &mut found)?;
            roots.push((commit, tree));
        }
        Result::Ok((roots, found))
    };
    let runs: Vec<&[ObjectId]> = commits.chunks(RUN).collect();
    let threads = runs.len();
    let mut all = HashMap::new();
    for result in pool::map(runs, threads, look) {
        let (roots, found) = result?;
        all.extend(roots);
        change.found.extend(found);
    }
    Ok(all)
}

impl Change {
    fn is_in(&mut self, repo: &Repo, tree: ObjectId) -> Result<bool> {
        let theirs = trees::find(repo.objects()?, tree, &self.path, &mut self.found)?;
        if let Some(&known) = self.verdicts.get(&theirs) {
            return Ok(known);
        }
        let mut verdict = true;
        for &earlier in &self.earlier {
            verdict =
                verdict && (theirs == self.ours || includes(repo, theirs, [earlier, self.ours])?);
        }
        self.verdicts.insert(theirs, verdict);
        Ok(verdict)
    }
}

/// Whether `theirs` has the change from `old` to `new`, so that to merge that into it changes
/// nothing.
fn includes(repo: &Repo, theirs: Option<Blob>, [old, new]: [Option<Blob>; 2]) -> Result<bool> {
    let (Some(theirs), Some(old), Some(new)) = (theirs, old, new) else {
        return Ok(false);
    };
    let are_files = [theirs, old, new].iter().all(|blob| blob.mode.is_file());
    if !are_files || (old.mode != new.mode && theirs.mode != new.mode) {
        return Ok(false);
    }
    if new.id == old.id || new.id == theirs.id || theirs.id == old.id {
        return Ok(new.id == old.id || new.id == theirs.id);
    }
    let objects = repo.objects()?;
    let text = |blob: Blob| match objects.blob_size(blob.id)? {
        Some(size) if size <= LARGEST_MERGED_FILE => {
            Ok(objects.blob(blob.id)?.filter(|bytes| !bytes.contains(&0)))
        }
        _ => Result::Ok(None),
    };
    let (Some(theirs), Some(old), Some(new)) = (text(theirs)?, text(old)?, text(new)?) else {
        return Ok(false);
    };
    // A merge is slow, and there is no need for one if they lack a line that we have added.
    let first_change = new
        .lines()
        .zip(old.lines())
        .find(|(new, old)| new != old)
        .map(|(new, _)| new);
    if first_change.is_some_and(|line| !theirs.contains_str(line) && !old.contains_str(line)) {
        return Ok(false);
    }
    let [ancestor, ours, other] = [&old, &theirs, &new].map(|text| {
        let mut input = MergeFileInput::new();
        input.content(text);
        input
    });
    let merged = git2::merge_file(&ancestor, &ours, &other, None).map_err(Error::Diff)?;
    Ok(merged.is_automergeable() && merged.content() == theirs)
}
