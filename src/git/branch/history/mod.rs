//! Questions about the graph of commits: distances, merge bases, and which commits are a branch's
//! own.
//!
//! The walks of one collection share the commits that they read. Their results are remembered for
//! the next.

mod ancestry;
mod commits;
mod distances;
mod merge_base;
mod paints;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{DefaultHasher, Hash, Hasher};

use gix_hash::ObjectId;

use self::ancestry::{Ancestry, Outside};
use self::commits::Commits;
pub use self::commits::Pair;
pub use self::merge_base::MergeBase;
use crate::git::error::Result;
use crate::git::store::{Repo, Rewrites};
use crate::model::status::Distance;

const MOST_REMEMBERED: usize = 65_536;

/// The cost of one walk grows with the square of its pairs.
const PAIRS_PER_WALK: usize = 512;

/// The commits that one tip has and some others lack.
#[derive(Clone, Copy)]
pub struct Own {
    pub count: usize,
    /// The newest commit of the others' that they rest on, with its date.
    pub base: Option<(ObjectId, u64)>,
}

/// Remembers results, which for given commits change only with the [`Rewrites`].
#[derive(Default)]
pub struct History {
    rewrites: Rewrites,
    distances: HashMap<Pair, Distance>,
    bases: HashMap<Pair, MergeBase>,
    /// By the tip and a digest of the others. An error is a number that the count exceeds.
    own: HashMap<(ObjectId, u64), std::result::Result<Own, usize>>,
    /// Whether the target has had a branch's changes, by the branch, its base and the target.
    pub searches: HashMap<[ObjectId; 3], bool>,
}

/// The walks of one collection.
pub struct Walks<'a> {
    pub repo: &'a Repo<'a>,
    history: &'a mut History,
    is_history_checked: bool,
    commits: Option<Commits<'a>>,
    /// By a digest of their tips. Most branches are measured against the same ones.
    ancestries: HashMap<u64, Ancestry>,
}

fn digest(tips: &[ObjectId]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for tip in tips {
        tip.as_bytes().hash(&mut hasher);
    }
    hasher.finish()
}

fn opened<'c, 'a>(
    commits: &'c mut Option<Commits<'a>>,
    repo: &'a Repo<'a>,
) -> Result<&'c mut Commits<'a>> {
    match commits {
        Some(commits) => Ok(commits),
        None => Ok(commits.insert(Commits::new(repo)?)),
    }
}

impl<'a> Walks<'a> {
    /// Reads nothing until something is asked.
    pub fn new(repo: &'a Repo<'a>, history: &'a mut History) -> Self {
        Self {
            repo,
            history,
            is_history_checked: false,
            commits: None,
            ancestries: HashMap::new(),
        }
    }

    /// What is remembered, as far as it still holds.
    pub fn history(&mut self) -> Result<&mut History> {
        if !std::mem::replace(&mut self.is_history_checked, true) {
            let History {
                rewrites,
                distances,
                bases,
                own,
                searches,
            } = &*self.history;
            let size = distances.len() + bases.len() + own.len() + searches.len();
            if rewrites != self.repo.rewrites()? || size > MOST_REMEMBERED {
                *self.history = History {
                    rewrites: self.repo.rewrites()?.clone(),
                    ..History::default()
                };
            }
        }
        Ok(self.history)
    }

    fn commits(&mut self) -> Result<&mut Commits<'a>> {
        opened(&mut self.commits, self.repo)
    }

    /// A commit's date, in seconds since 1970.
    pub fn time(&mut self, id: ObjectId) -> Result<u64> {
        let commits = self.commits()?;
        let number = commits.by_id(id)?;
        Ok(commits.all[number].time)
    }

    pub fn merge_base(&mut self, pair: Pair) -> Result<MergeBase> {
        if let Some(&base) = self.history()?.bases.get(&pair) {
            return Ok(base);
        }
        let base = merge_base::find(self.commits()?, pair)?;
        self.history.bases.insert(pair, base);
        Ok(base)
    }

    pub fn distances(&mut self, pairs: &[Pair]) -> Result<Vec<Distance>> {
        let mut new: Vec<Pair> = pairs
            .iter()
            .copied()
            .filter(|(ours, theirs)| ours != theirs)
            .collect();
        if !new.is_empty() {
            let known = &self.history()?.distances;
            new.retain(|pair| !known.contains_key(pair));
        }
        for pairs in new.chunks(PAIRS_PER_WALK) {
            let distances = distances::measure(self.commits()?, pairs)?;
            self.history
                .distances
                .extend(pairs.iter().copied().zip(distances));
        }
        Ok(pairs
            .iter()
            .map(|pair| {
                self.history
                    .distances
                    .get(pair)
                    .copied()
                    .unwrap_or_default()
            })
            .collect())
    }

    /// The commits that `ours` has and all of `theirs` lack, or `None` if there are more than
    /// `limit`. One of `theirs` that is no commit is passed over.
    pub fn own(
        &mut self,
        ours: ObjectId,
        theirs: &[ObjectId],
        limit: usize,
    ) -> Result<Option<Own>> {
        let key = (ours, digest(theirs));
        match self.history()?.own.get(&key) {
            Some(&Ok(own)) => return Ok(Some(own).filter(|own| own.count <= limit)),
            Some(&Err(exceeded)) if exceeded >= limit => return Ok(None),
            _ => {}
        }
        let outside = self.outside(ours, theirs, limit)?;
        let commits = self.commits()?;
        let own = Own {
            count: outside.commits.len(),
            base: outside
                .base
                .map(|base| (commits.id(base), commits.all[base].time)),
        };
        let result = if outside.is_cut { Err(limit) } else { Ok(own) };
        self.history.own.insert(key, result);
        Ok(result.ok())
    }

    /// The newest `limit` of the commits that `ours` has and `theirs` lacks, newest first.
    pub fn list(&mut self, (ours, theirs): Pair, limit: usize) -> Result<Vec<ObjectId>> {
        let outside = self.outside(ours, &[theirs], limit)?;
        let commits = self.commits()?;
        Ok(outside
            .commits
            .into_iter()
            .map(|number| commits.id(number))
            .collect())
    }

    fn outside(&mut self, ours: ObjectId, theirs: &[ObjectId], limit: usize) -> Result<Outside> {
        let commits = opened(&mut self.commits, self.repo)?;
        let ancestry = match self.ancestries.entry(digest(theirs)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let mut ancestry = Ancestry::default();
                commits.read_ahead(theirs)?;
                for &tip in theirs {
                    let number = match commits.by_id(tip) {
                        Ok(number) => Some(number),
                        Err(_) => self
                            .repo
                            .objects()?
                            .commit_behind(tip)?
                            .map(|id| commits.by_id(id))
                            .transpose()?,
                    };
                    number
                        .into_iter()
                        .for_each(|number| ancestry.add(commits, number));
                }
                place.insert(ancestry)
            }
        };
        let start = commits.by_id(ours)?;
        ancestry.outside(commits, start, limit)
    }

    /// Whether `ours` is `theirs`, or one of its first parent, that one's first parent and so on.
    pub fn is_on_first_parent_line(&mut self, (ours, theirs): Pair) -> Result<bool> {
        let commits = self.commits()?;
        let wanted = commits.by_id(ours)?;
        let mut parents = vec![commits.by_id(theirs)?];
        let mut slop = commits::SLOP;
        while let Some(&next) = parents.first().filter(|_| slop > 0) {
            if next == wanted {
                return Ok(true);
            }
            slop -= usize::from(commits.all[next].rank() < commits.all[wanted].rank());
            commits.parents(next, &mut parents)?;
        }
        Ok(false)
    }
}
