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
use self::merge_base::Extent;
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
    bases: HashMap<(Pair, Extent), Vec<(ObjectId, u64)>>,
    /// By the tip and a digest of the others. An error is a number that the count exceeds.
    own: HashMap<(ObjectId, u64), std::result::Result<Own, usize>>,
    /// By the question, and a digest of the settings for merges.
    pub answers: HashMap<(Asked, u64), bool>,
}

/// A question about merges, with the commits that its answer depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Asked {
    Landing([ObjectId; 4]),
    Conflict([ObjectId; 2]),
    PlainMerge([ObjectId; 2]),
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

pub fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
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
                answers,
            } = &*self.history;
            let size = distances.len() + bases.len() + own.len() + answers.len();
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

    /// The merge base that `git diff` takes.
    pub fn merge_base(&mut self, pair: Pair) -> Result<MergeBase> {
        Ok(MergeBase::among(self.dated_bases(pair, Extent::LikeGit)?))
    }

    /// All merge bases, newest first.
    pub fn merge_bases(&mut self, pair: Pair) -> Result<Vec<ObjectId>> {
        let bases = self.dated_bases(pair, Extent::ByDates)?;
        Ok(bases.iter().map(|&(id, _)| id).collect())
    }

    fn dated_bases(&mut self, pair: Pair, extent: Extent) -> Result<&[(ObjectId, u64)]> {
        let key = (pair, extent);
        if !self.history()?.bases.contains_key(&key) {
            let bases = merge_base::find(self.commits()?, pair, extent)?;
            self.history.bases.insert(key, bases);
        }
        Ok(&self.history.bases[&key])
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

    /// `base`, and then the commits on the first-parent line of `tip` that descend from it, oldest
    /// first. Of those, only the newest `limit` are listed.
    pub fn line(&mut self, base: ObjectId, tip: ObjectId, limit: usize) -> Result<Vec<ObjectId>> {
        let commits = self.commits()?;
        let bottom = commits.by_id(base)?;
        let mut below_base = Ancestry::default();
        below_base.add(commits, bottom);
        let mut line = Vec::new();
        let mut parents = vec![commits.by_id(tip)?];
        while let Some(&next) = parents.first()
            && line.len() < limit
            && !below_base.leads_to(commits, next)?
        {
            line.push(next);
            commits.parents(next, &mut parents)?;
        }
        // A base that is not on the line itself has come into it by a merge.
        let mut below_line = Ancestry::default();
        while let Some(&oldest) = line.last().filter(|_| parents.first() != Some(&bottom)) {
            below_line.add(commits, oldest);
            if below_line.leads_to(commits, bottom)? {
                break;
            }
            line.pop();
        }
        line.push(bottom);
        Ok(line
            .iter()
            .rev()
            .map(|&number| commits.id(number))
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
