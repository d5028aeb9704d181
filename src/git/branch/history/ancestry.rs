//! The commits that a set of tips leads to, found only as far down as a question needs. So a tip
//! that is years older than the question costs nothing.

use std::collections::BinaryHeap;

use super::commits::{Commits, NO_GENERATION, SLOP};
use crate::git::error::Result;

/// A set of commits, by their numbers in [`Commits`].
#[derive(Default)]
struct Set(Vec<u64>);

impl Set {
    fn has(&self, number: usize) -> bool {
        self.0
            .get(number / 64)
            .is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Returns whether the commit is new to the set.
    fn insert(&mut self, number: usize) -> bool {
        let is_new = !self.has(number);
        self.0.resize(self.0.len().max(number / 64 + 1), 0);
        self.0[number / 64] |= 1 << (number % 64);
        is_new
    }
}

/// A walk down from some tips, which visits the commit of the highest rank first.
#[derive(Default)]
pub struct Ancestry {
    reached: Set,
    /// The commits that are reached and whose parents are not yet.
    queue: BinaryHeap<((u32, u64), usize)>,
    parents: Vec<usize>,
}

/// The commits that one tip has and an [`Ancestry`] lacks.
pub struct Outside {
    /// Newest first.
    pub commits: Vec<usize>,
    /// Whether the search has ended at its limit, and there are more.
    pub is_cut: bool,
    /// The newest commit of the ancestry that those commits rest on.
    pub base: Option<usize>,
}

impl Ancestry {
    pub fn add(&mut self, commits: &Commits, number: usize) {
        if self.reached.insert(number) {
            self.queue.push((commits.all[number].rank(), number));
        }
    }

    fn next_rank(&self) -> Option<(u32, u64)> {
        self.queue.peek().map(|&(rank, _)| rank)
    }

    fn add_parents_of(&mut self, commits: &mut Commits, number: usize) -> Result<()> {
        let mut parents = std::mem::take(&mut self.parents);
        commits.parents(number, &mut parents)?;
        for &parent in &parents {
            self.add(commits, parent);
        }
        self.parents = parents;
        Ok(())
    }

    fn step(&mut self, commits: &mut Commits) -> Result<()> {
        match self.queue.pop() {
            Some((_, number)) => self.add_parents_of(commits, number),
            None => Ok(()),
        }
    }

    pub fn leads_to(&mut self, commits: &mut Commits, number: usize) -> Result<bool> {
        let rank = commits.all[number].rank();
        while !self.reached.has(number) && self.next_rank() >= Some(rank) {
            self.step(commits)?;
        }
        Ok(self.reached.has(number))
    }

    /// What `git rev-list START --not TIPS` lists, up to `limit` commits.
    pub fn outside(
        &mut self,
        commits: &mut Commits,
        start: usize,
        limit: usize,
    ) -> Result<Outside> {
        let mut own = Self::default();
        own.add(commits, start);
        let mut met = Vec::new();
        let mut count = 0;
        let mut is_cut = false;
        while let Some((_, next)) = own.queue.pop() {
            if !self.leads_to(commits, next)? {
                is_cut = count == limit;
                if is_cut {
                    break;
                }
                count += 1;
                own.add_parents_of(commits, next)?;
            }
            met.push(next);
        }
        let counted = met.iter().filter(|&&number| !self.reached.has(number));
        if let Some(lowest) = counted.map(|&number| commits.all[number].rank()).min() {
            self.make_sure(commits, lowest)?;
        }
        let (inside, outside): (Vec<usize>, Vec<usize>) = met
            .into_iter()
            .partition(|&number| self.reached.has(number));
        let base = inside
            .into_iter()
            .rev()
            .max_by_key(|&number| commits.all[number].rank());
        Ok(Outside {
            commits: outside,
            is_cut,
            base,
        })
    }

    /// Goes a little below `lowest`, in case a commit with a wrong date leads back above it.
    fn make_sure(&mut self, commits: &mut Commits, lowest: (u32, u64)) -> Result<()> {
        let mut slop = SLOP;
        while let Some(rank) = self.next_rank() {
            if rank >= lowest {
                slop = SLOP;
            } else if rank.0 != NO_GENERATION || slop == 0 {
                break;
            } else {
                slop -= 1;
            }
            self.step(commits)?;
        }
        Ok(())
    }
}
