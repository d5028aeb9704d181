//! The commit that `git diff THEIRS...OURS` compares with.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use gix_hash::ObjectId;

use super::commits::{Commits, Pair};
use crate::git::error::Result;

const OURS: u8 = 1;
const THEIRS: u8 = 2;
const BOTH: u8 = OURS | THEIRS;
/// Marks a commit that lies below a common ancestor, and so cannot be a merge base.
const STALE: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MergeBase {
    /// The histories are unrelated, or cut off before they meet.
    None,
    /// The merge base. Of several, git takes the newest.
    Commit(ObjectId),
    /// There are several merge bases of one date, so git's choice depends on the order of its walk.
    /// This is one of them.
    Tied(ObjectId),
}

impl MergeBase {
    /// Chooses among `bases`, which come with their dates, newest first.
    pub fn among(bases: &[(ObjectId, u64)]) -> Self {
        match *bases {
            [] => Self::None,
            [(first, newest), (_, next), ..] if next == newest => Self::Tied(first),
            [(first, _), ..] => Self::Commit(first),
        }
    }
}

/// How far a search for merge bases goes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Extent {
    /// As far as git's. Where one side has merged an old history, that can be years back.
    LikeGit,
    /// Until no base is left to find if the dates are right. If they are not, a base that is found
    /// may be an ancestor of the true one.
    ByDates,
}

/// The merge bases of two commits with their dates, newest first. Mirrors
/// `get_merge_bases_many_0`.
pub fn find(
    commits: &mut Commits,
    (ours, theirs): Pair,
    extent: Extent,
) -> Result<Vec<(ObjectId, u64)>> {
    let ours = commits.by_id(ours)?;
    let theirs = commits.by_id(theirs)?;
    let found = common_ancestors(commits, ours, theirs, extent)?;
    let mut best = Vec::new();
    for &candidate in &found {
        let mut is_redundant = false;
        for &other in found.iter().filter(|&&other| other != candidate) {
            is_redundant |=
                common_ancestors(commits, candidate, other, extent)?.contains(&candidate);
        }
        if !is_redundant {
            best.push((commits.id(candidate), commits.all[candidate].time));
        }
    }
    best.sort_by_key(|&(_, time)| Reverse(time));
    Ok(best)
}

/// Mirrors `paint_down_to_common`: every merge base, and with wrong dates perhaps some of their
/// ancestors.
fn common_ancestors(
    commits: &mut Commits,
    ours: usize,
    theirs: usize,
    extent: Extent,
) -> Result<Vec<usize>> {
    let mut walk = Walk::default();
    walk.mark(commits, ours, OURS);
    walk.mark(commits, theirs, THEIRS);
    let mut found = Vec::new();
    let mut parents = Vec::new();
    while let Some(next) = walk.next() {
        let mut marks = walk.marks[next];
        if marks == BOTH {
            found.push(next);
            marks |= STALE;
        }
        commits.parents(next, &mut parents)?;
        for &parent in &parents {
            walk.mark(commits, parent, marks);
        }
        // Once all that is left of one side is stale, so is every commit that it has yet to reach.
        let is_below = |&base: &usize| commits.all[next].rank() < commits.all[base].rank();
        if extent == Extent::ByDates
            && found.last().is_some_and(is_below)
            && walk.has_spent_a_side()
        {
            break;
        }
    }
    found.retain(|&commit| walk.marks[commit] & STALE == 0);
    Ok(found)
}

/// The state of one search for common ancestors. Commits are known by their numbers in [`Commits`].
#[derive(Default)]
struct Walk {
    marks: Vec<u8>,
    is_queued: Vec<bool>,
    /// The commits to visit: the highest generation first, then the newest.
    queue: BinaryHeap<(u32, u64, usize)>,
    /// How many of the queued commits are not stale.
    fresh: usize,
}

impl Walk {
    /// Adds marks to a commit, and queues it when that is news.
    fn mark(&mut self, commits: &Commits, number: usize, marks: u8) {
        self.marks.resize(commits.all.len(), 0);
        self.is_queued.resize(commits.all.len(), false);
        let old = self.marks[number];
        let new = self.marks[number] | marks;
        if new == old {
            return;
        }
        if self.is_queued[number] {
            self.fresh -= usize::from(old & STALE == 0);
        } else {
            self.queue.push((
                commits.all[number].generation,
                commits.all[number].time,
                number,
            ));
        }
        self.fresh += usize::from(new & STALE == 0);
        self.marks[number] = new;
        self.is_queued[number] = true;
    }

    fn has_spent_a_side(&self) -> bool {
        let marks = self.queue.iter().map(|&(_, _, number)| self.marks[number]);
        marks
            .filter(|marks| marks & STALE == 0)
            .fold(0, |all, marks| all | marks)
            != BOTH
    }

    /// The next commit to visit, or `None` once only stale commits are left.
    fn next(&mut self) -> Option<usize> {
        let (_, _, number) = self.queue.pop().filter(|_| self.fresh > 0)?;
        self.is_queued[number] = false;
        self.fresh -= usize::from(self.marks[number] & STALE == 0);
        Some(number)
    }
}
