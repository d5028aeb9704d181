//! Ahead and behind, for any number of pairs of commits, in one walk.
//!
//! Each commit is painted with the set of tips that reach it. A commit counts for a pair when
//! exactly one of the two reaches it, and the walk ends once no commit that counts for any pair can
//! still be found.

mod commits;
mod merge_base;
mod paints;

use std::collections::{BinaryHeap, HashMap};

use gix_hash::ObjectId;

use self::commits::{Commit, Commits, NO_GENERATION};
pub use self::merge_base::MergeBase;
use self::paints::Paints;
use crate::git::error::Result;
use crate::git::store::{Repo, Rewrites};
use crate::model::status::Distance;

/// Two commits: ours and theirs.
pub type Pair = (ObjectId, ObjectId);

/// How many commits are visited past the point where the dates say that all is done, as in git.
/// Without generation numbers the order is by date, and dates can be wrong.
const SLOP: usize = 5;

const MOST_REMEMBERED: usize = 4096;

/// Remembers distances and merge bases, which for two given commits change only with the
/// [`Rewrites`].
#[derive(Default)]
pub struct History {
    rewrites: Rewrites,
    known: HashMap<Pair, Distance>,
    bases: HashMap<Pair, MergeBase>,
}

impl History {
    fn drop_outdated(&mut self, repo: &Repo) -> Result<()> {
        if self.rewrites != *repo.rewrites()?
            || self.known.len() + self.bases.len() > MOST_REMEMBERED
        {
            *self = Self {
                rewrites: repo.rewrites()?.clone(),
                ..Self::default()
            };
        }
        Ok(())
    }

    pub fn merge_base(&mut self, repo: &Repo, pair: Pair) -> Result<MergeBase> {
        self.drop_outdated(repo)?;
        if let Some(&base) = self.bases.get(&pair) {
            return Ok(base);
        }
        let base = merge_base::find(repo, pair)?;
        self.bases.insert(pair, base);
        Ok(base)
    }

    pub fn measure(&mut self, repo: &Repo, pairs: &[Pair]) -> Result<Vec<Distance>> {
        if pairs.iter().any(|(ours, theirs)| ours != theirs) {
            self.drop_outdated(repo)?;
            let new: Vec<Pair> = pairs
                .iter()
                .copied()
                .filter(|pair| pair.0 != pair.1 && !self.known.contains_key(pair))
                .collect();
            if !new.is_empty() {
                let distances = walk(repo, &new)?;
                self.known.extend(new.into_iter().zip(distances));
            }
        }
        Ok(pairs
            .iter()
            .map(|pair| self.known.get(pair).copied().unwrap_or_default())
            .collect())
    }
}

fn walk(repo: &Repo, pairs: &[Pair]) -> Result<Vec<Distance>> {
    let mut commits = Commits::new(repo)?;
    let mut tip = |id| commits.by_id(id);
    let pairs = pairs
        .iter()
        .map(|&(ours, theirs)| Ok((tip(ours)?, tip(theirs)?)))
        .collect::<Result<Vec<_>>>()?;
    // The tips are the first commits, so a tip's number is also its bit.
    let mut paints = Paints::new(commits.all.len(), pairs);
    let mut queue = Queue::default();
    for tip in 0..commits.all.len() {
        queue.paint(&mut commits.all, tip, paints.of_tip(tip), &mut paints);
    }

    let mut stop_rule = StopRule {
        oldest_counting: u64::MAX,
        slop: SLOP,
    };
    let mut parents = Vec::new();
    while let Some((_, time, _, next)) = queue.heap.pop() {
        if !stop_rule.still_interesting(&commits.all[next], queue.counting) {
            break;
        }
        let paint = commits.all[next].paint;
        commits.all[next].is_queued = false;
        if paints.counts[paint] {
            queue.counting -= 1;
            stop_rule.oldest_counting = stop_rule.oldest_counting.min(time);
        }
        commits.parents(next, &mut parents)?;
        for &parent in &parents {
            queue.paint(&mut commits.all, parent, paint, &mut paints);
        }
    }
    Ok(paints.distances(commits.all.iter().map(|commit| commit.paint)))
}

/// Decides when the walk may end.
struct StopRule {
    /// The date of the oldest commit that has counted so far.
    oldest_counting: u64,
    slop: usize,
}

impl StopRule {
    /// Whether the walk must go on to `next`. Mirrors git's `still_interesting`. `counting` is how
    /// many queued commits count, `next` among them.
    fn still_interesting(&mut self, next: &Commit, counting: usize) -> bool {
        if counting > 0 {
            self.slop = SLOP;
            return true;
        }
        // Generation numbers cannot be wrong: nothing that is still queued leads back to a counted
        // commit.
        if next.generation != NO_GENERATION {
            return false;
        }
        if next.time >= self.oldest_counting {
            self.slop = SLOP;
            return true;
        }
        if self.slop == 0 {
            return false;
        }
        self.slop -= 1;
        true
    }
}

#[derive(Default)]
struct Queue {
    /// The commits to visit: the highest generation first, then the newest, then the first to be
    /// queued.
    heap: BinaryHeap<(u32, u64, std::cmp::Reverse<usize>, usize)>,
    arrivals: usize,
    /// How many of the queued commits count for some pair.
    counting: usize,
}

impl Queue {
    /// Adds `paint` to a commit, and queues it (again, if it was visited too early) when that is
    /// news.
    fn paint(&mut self, commits: &mut [Commit], number: usize, paint: usize, paints: &mut Paints) {
        let commit = &mut commits[number];
        let mixed = paints.mix(commit.paint, paint);
        if mixed == commit.paint {
            return;
        }
        if commit.is_queued {
            self.counting -= usize::from(paints.counts[commit.paint]);
        } else {
            self.arrivals += 1;
            self.heap.push((
                commit.generation,
                commit.time,
                std::cmp::Reverse(self.arrivals),
                number,
            ));
        }
        self.counting += usize::from(paints.counts[mixed]);
        commit.paint = mixed;
        commit.is_queued = true;
    }
}
