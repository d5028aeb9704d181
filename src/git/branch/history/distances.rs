//! Ahead and behind, for any number of pairs of commits, in one walk.
//!
//! Each commit is painted with the set of tips that reach it. A commit counts for a pair when
//! exactly one of the two reaches it, and the walk ends once no commit that counts for any pair can
//! still be found.

use std::collections::{BinaryHeap, HashMap};

use super::commits::{Commit, Commits, NO_GENERATION, Pair, SLOP};
use super::paints::Paints;
use crate::git::error::Result;
use crate::model::status::Distance;

pub fn measure(commits: &mut Commits, pairs: &[Pair]) -> Result<Vec<Distance>> {
    commits.clear_paint();
    // The number of the commit behind each bit of a paint.
    let mut tips = Vec::new();
    let mut bits = HashMap::new();
    let mut bit_of = |id| {
        let number = commits.by_id(id)?;
        Result::Ok(*bits.entry(number).or_insert_with(|| {
            tips.push(number);
            tips.len() - 1
        }))
    };
    let pairs = pairs
        .iter()
        .map(|&(ours, theirs)| Ok((bit_of(ours)?, bit_of(theirs)?)))
        .collect::<Result<Vec<_>>>()?;
    let mut paints = Paints::new(tips.len(), pairs);
    let mut queue = Queue::default();
    for (bit, &tip) in tips.iter().enumerate() {
        queue.paint(&mut commits.all, tip, paints.of_tip(bit), &mut paints);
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
