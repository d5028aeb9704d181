//! Sets of tips, and what they add up to.

use std::collections::HashMap;

use crate::model::status::Distance;

/// The distinct sets of tips, by number. A straight run of commits shares one. Number 0 is the
/// empty set.
pub struct Paints {
    pairs: Vec<(usize, usize)>,
    sets: Vec<Vec<u64>>,
    /// For each set, whether it has exactly one side of some pair, so that its commits count toward
    /// a distance.
    pub counts: Vec<bool>,
    numbers: HashMap<Vec<u64>, usize>,
}

fn has(set: &[u64], tip: usize) -> bool {
    set[tip / 64] >> (tip % 64) & 1 == 1
}

impl Paints {
    pub fn new(tips: usize, pairs: Vec<(usize, usize)>) -> Self {
        let mut paints = Self {
            pairs,
            sets: Vec::new(),
            counts: Vec::new(),
            numbers: HashMap::new(),
        };
        paints.number(vec![0; tips.div_ceil(64)]);
        paints
    }

    fn number(&mut self, set: Vec<u64>) -> usize {
        *self.numbers.entry(set).or_insert_with_key(|set| {
            self.counts.push(
                self.pairs
                    .iter()
                    .any(|&(ours, theirs)| has(set, ours) != has(set, theirs)),
            );
            self.sets.push(set.clone());
            self.sets.len() - 1
        })
    }

    pub fn of_tip(&mut self, tip: usize) -> usize {
        let mut set = self.sets[0].clone();
        set[tip / 64] |= 1 << (tip % 64);
        self.number(set)
    }

    pub fn mix(&mut self, old: usize, new: usize) -> usize {
        if old == 0 || old == new {
            return new;
        }
        self.number(
            self.sets[old]
                .iter()
                .zip(&self.sets[new])
                .map(|(a, b)| a | b)
                .collect(),
        )
    }

    pub fn distances(&self, painted: impl Iterator<Item = usize>) -> Vec<Distance> {
        let mut commits = vec![0; self.sets.len()];
        for paint in painted {
            commits[paint] += 1;
        }
        let only = |with, without| {
            self.sets
                .iter()
                .zip(&commits)
                .filter(|(set, _)| has(set, with) && !has(set, without))
                .map(|(_, count)| count)
                .sum()
        };
        self.pairs
            .iter()
            .map(|&(ours, theirs)| Distance {
                ahead: only(ours, theirs),
                behind: only(theirs, ours),
            })
            .collect()
    }
}
