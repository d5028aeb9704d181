//! Ahead and behind, for any number of pairs of commits, in one walk.
//!
//! Each commit is painted with the set of tips that reach it. A commit counts for a pair when exactly one of
//! the two reaches it, and the walk ends once no commit that counts for any pair can still be found.

use std::collections::{BinaryHeap, HashMap};

use gix_commitgraph::{Graph, Position};
use gix_hash::ObjectId;

use super::error::{Error, Result};
use super::objects;
use super::repo::Repo;
use super::rewrites::Rewrites;
use crate::status::Distance;

pub type Pair = (ObjectId, ObjectId);

/// Without generation numbers the order is by date, and dates can be wrong. Like git, look this many
/// commits past the point where the dates say that all is done.
const SLOP: usize = 5;

const MOST_REMEMBERED: usize = 4096;

/// Remembers distances, which for two given commits change only with the [`Rewrites`].
#[derive(Default)]
pub struct History {
    rewrites: Rewrites,
    known: HashMap<Pair, Distance>,
}

impl History {
    pub fn measure(&mut self, repo: &Repo, pairs: &[Pair]) -> Result<Vec<Distance>> {
        if pairs.iter().any(|(ours, theirs)| ours != theirs) {
            if self.rewrites != *repo.rewrites()? || self.known.len() > MOST_REMEMBERED {
                *self = Self { rewrites: repo.rewrites()?.clone(), known: HashMap::new() };
            }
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
        Ok(pairs.iter().map(|pair| self.known.get(pair).copied().unwrap_or_default()).collect())
    }
}

fn walk(repo: &Repo, pairs: &[Pair]) -> Result<Vec<Distance>> {
    let mut commits = Commits::new(repo)?;
    let mut tip = |id| commits.by_id(repo.objects()?.peel(id)?);
    let pairs =
        pairs.iter().map(|&(ours, theirs)| Ok((tip(ours)?, tip(theirs)?))).collect::<Result<Vec<_>>>()?;
    // The tips are the first commits, so a tip's number is also its bit.
    let mut paints = Paints::new(commits.all.len(), pairs);
    let mut queue = Queue::default();
    for tip in 0..commits.all.len() {
        queue.paint(&mut commits.all, tip, paints.of_tip(tip), &mut paints);
    }

    let (mut oldest_counting, mut slop) = (u64::MAX, SLOP);
    let mut parents = Vec::new();
    while let Some((generation, time, _, next)) = queue.heap.pop() {
        if queue.counting > 0 || (generation == NO_GENERATION && time >= oldest_counting) {
            slop = SLOP;
        } else if generation != NO_GENERATION || slop == 0 {
            break;
        } else {
            slop -= 1;
        }
        let paint = commits.all[next].paint;
        commits.all[next].is_queued = false;
        if paints.counts[paint] {
            queue.counting -= 1;
            oldest_counting = oldest_counting.min(time);
        }
        commits.parents(next, &mut parents)?;
        for &parent in &parents {
            queue.paint(&mut commits.all, parent, paint, &mut paints);
        }
    }
    Ok(paints.distances(commits.all.iter().map(|commit| commit.paint)))
}

/// A commit that the commit-graph does not cover. It is newer than all that it does.
const NO_GENERATION: u32 = u32::MAX;

struct Commit {
    generation: u32,
    time: u64,
    parents: Parents,
    paint: usize,
    is_queued: bool,
}

enum Parents {
    InGraph(Position),
    Listed(Vec<ObjectId>),
}

#[derive(Default)]
struct Queue {
    /// Highest generation first, then newest, then first come.
    heap: BinaryHeap<(u32, u64, std::cmp::Reverse<usize>, usize)>,
    arrivals: usize,
    /// How many of the queued commits count for some pair.
    counting: usize,
}

impl Queue {
    /// Adds `paint` to a commit, and queues it (again, if it was visited too early) when that is news.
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
            self.heap.push((commit.generation, commit.time, std::cmp::Reverse(self.arrivals), number));
        }
        self.counting += usize::from(paints.counts[mixed]);
        (commit.paint, commit.is_queued) = (mixed, true);
    }
}

/// The distinct sets of tips, by number. A straight run of commits shares one. Number 0 is the empty set.
struct Paints {
    pairs: Vec<(usize, usize)>,
    sets: Vec<Vec<u64>>,
    /// Whether the set has exactly one side of some pair.
    counts: Vec<bool>,
    numbers: HashMap<Vec<u64>, usize>,
}

fn has(set: &[u64], tip: usize) -> bool {
    set[tip / 64] >> (tip % 64) & 1 == 1
}

impl Paints {
    fn new(tips: usize, pairs: Vec<(usize, usize)>) -> Self {
        let mut paints = Self { pairs, sets: Vec::new(), counts: Vec::new(), numbers: HashMap::new() };
        paints.number(vec![0; tips.div_ceil(64)]);
        paints
    }

    fn number(&mut self, set: Vec<u64>) -> usize {
        *self.numbers.entry(set).or_insert_with_key(|set| {
            self.counts.push(self.pairs.iter().any(|&(ours, theirs)| has(set, ours) != has(set, theirs)));
            self.sets.push(set.clone());
            self.sets.len() - 1
        })
    }

    fn of_tip(&mut self, tip: usize) -> usize {
        let mut set = self.sets[0].clone();
        set[tip / 64] |= 1 << (tip % 64);
        self.number(set)
    }

    fn mix(&mut self, old: usize, new: usize) -> usize {
        if old == 0 || old == new {
            return new;
        }
        self.number(self.sets[old].iter().zip(&self.sets[new]).map(|(a, b)| a | b).collect())
    }

    fn distances(&self, painted: impl Iterator<Item = usize>) -> Vec<Distance> {
        let mut commits = vec![0; self.sets.len()];
        painted.for_each(|paint| commits[paint] += 1);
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
            .map(|&(ours, theirs)| Distance { ahead: only(ours, theirs), behind: only(theirs, ours) })
            .collect()
    }
}

/// The commits met so far, by number: from the commit-graph where it has them, else from their objects.
struct Commits<'a> {
    repo: &'a Repo<'a>,
    graph: Option<Graph>,
    all: Vec<Commit>,
    by_id: HashMap<ObjectId, usize>,
    /// One more than the commit's number, or 0. The pages that are never touched cost nothing.
    by_position: Vec<u32>,
}

impl<'a> Commits<'a> {
    fn new(repo: &'a Repo<'a>) -> Result<Self> {
        // The graph knows nothing of rewrites. Like git, do without one that cannot be read.
        let graph = (repo.rewrites()?.is_empty() && repo.config.boolean("core.commitgraph", true)?)
            .then(|| {
                Graph::from_info_dir(
                    &objects::directories(repo.location)[0].join("info"),
                    repo.location.format.hash,
                )
                .ok()
            })
            .flatten()
            .filter(Graph::generation_numbers_available);
        let by_position = vec![0; graph.as_ref().map_or(0, |graph| graph.num_commits() as usize)];
        Ok(Self { repo, graph, all: Vec::new(), by_id: HashMap::new(), by_position })
    }

    fn by_id(&mut self, id: ObjectId) -> Result<usize> {
        if let Some(graph) = &self.graph
            && let Some(position) = graph.lookup(id)
        {
            return by_position(graph, position, &mut self.by_position, &mut self.all);
        }
        let number = *self.by_id.entry(id).or_insert(self.all.len());
        if number == self.all.len() {
            let commit = self.repo.objects()?.commit(id)?;
            let parents =
                Parents::Listed(self.repo.rewrites()?.parents.get(&id).cloned().unwrap_or(commit.parents));
            self.all.push(Commit {
                generation: NO_GENERATION,
                time: commit.time,
                parents,
                paint: 0,
                is_queued: false,
            });
        }
        Ok(number)
    }

    fn parents(&mut self, number: usize, parents: &mut Vec<usize>) -> Result<()> {
        parents.clear();
        match (&self.all[number].parents, &self.graph) {
            (Parents::Listed(ids), _) => {
                for id in ids.clone() {
                    parents.push(self.by_id(id)?);
                }
            }
            (&Parents::InGraph(position), graph) => {
                let Some(graph) = graph else { return Ok(()) };
                for parent in graph.commit_at(position).iter_parents() {
                    let parent = parent.map_err(|error| Error::damaged("the commit-graph", error))?;
                    parents.push(by_position(graph, parent, &mut self.by_position, &mut self.all)?);
                }
            }
        }
        Ok(())
    }
}

fn by_position(
    graph: &Graph,
    position: Position,
    numbers: &mut [u32],
    all: &mut Vec<Commit>,
) -> Result<usize> {
    let slot = numbers
        .get_mut(position.0 as usize)
        .ok_or_else(|| Error::damaged("the commit-graph", "a parent is out of range"))?;
    if *slot == 0 {
        let commit = graph.commit_at(position);
        let (generation, time) = (commit.generation(), commit.committer_timestamp());
        all.push(Commit {
            generation,
            time,
            parents: Parents::InGraph(position),
            paint: 0,
            is_queued: false,
        });
        *slot = all.len() as u32;
    }
    Ok(*slot as usize - 1)
}
