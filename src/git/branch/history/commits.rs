//! The commits that a walk has met, each under a small number.

use std::collections::HashMap;
use std::path::PathBuf;

use gix_commitgraph::{Graph, Position};
use gix_hash::ObjectId;

use crate::git::error::{Error, Result};
use crate::git::store::Repo;
use crate::os::threads::pool;

/// The generation of a commit that the commit-graph does not cover. Such a commit is newer than all
/// that it does cover.
pub const NO_GENERATION: u32 = u32::MAX;

/// How many commits are visited past the point where the dates say that all is done, as in git.
/// Without generation numbers the order is by date, and dates can be wrong.
pub const SLOP: usize = 5;

/// Two commits: ours and theirs.
pub type Pair = (ObjectId, ObjectId);

/// What a walk knows of one commit. It is kept small, since a walk with a commit-graph spends much
/// of its time on memory for these.
pub struct Commit {
    pub generation: u32,
    pub time: u64,
    links: Links,
    pub paint: usize,
    pub is_queued: bool,
}

/// Where a commit's own id and its parents are found.
#[derive(Clone, Copy)]
enum Links {
    InGraph(Position),
    /// The commit's own id is at `start` in [`Commits::ids`], and its parents' ids follow it.
    Listed {
        start: u32,
        parents: u32,
    },
}

impl Commit {
    /// Orders commits so that each comes after its parents, as far as the dates are right.
    pub fn rank(&self) -> (u32, u64) {
        (self.generation, self.time)
    }

    fn new(generation: u32, time: u64, links: Links) -> Self {
        Self {
            generation,
            time,
            links,
            paint: 0,
            is_queued: false,
        }
    }
}

/// The commits that a walk has met. They are read from the commit-graph where it has them, else
/// from their objects.
pub struct Commits<'a> {
    repo: &'a Repo<'a>,
    graph: Option<Graph>,
    pub all: Vec<Commit>,
    /// The ids of the commits that are not in the graph, each followed by its parents' ids.
    ids: Vec<ObjectId>,
    by_id: HashMap<ObjectId, usize>,
    /// For each position in the graph, its commit's number plus one, or 0 if it has not been met.
    /// Pages of zeros cost nothing until they are touched.
    by_position: Vec<u32>,
}

impl<'a> Commits<'a> {
    pub fn new(repo: &'a Repo<'a>) -> Result<Self> {
        let graph = commit_graph(repo)?;
        let by_position = vec![
            0;
            graph
                .as_ref()
                .map_or(0, |graph| graph.num_commits() as usize)
        ];
        Ok(Self {
            repo,
            graph,
            all: Vec::new(),
            ids: Vec::new(),
            by_id: HashMap::new(),
            by_position,
        })
    }

    pub fn clear_paint(&mut self) {
        for commit in &mut self.all {
            commit.paint = 0;
            commit.is_queued = false;
        }
    }

    /// Reads many commits at once, on all cores.
    pub fn read_ahead(&mut self, ids: &[ObjectId]) -> Result<()> {
        let is_known = |id: &ObjectId| {
            self.by_id.contains_key(id)
                || self
                    .graph
                    .as_ref()
                    .is_some_and(|graph| graph.lookup(id).is_some())
        };
        let unread: Vec<ObjectId> = ids.iter().copied().filter(|id| !is_known(id)).collect();
        let repo = self.repo;
        if unread.is_empty() {
            return Ok(());
        }
        repo.objects()?.expect_reads(unread.len());
        let threads = unread.len() / 100;
        for (id, commit) in pool::map(unread, threads, |id| (id, repo.grafted_commit(id))) {
            // One that cannot be read is reported when it is needed.
            if let (Ok(commit), false) = (commit, self.by_id.contains_key(&id)) {
                self.add(id, commit.time, commit.parents);
            }
        }
        Ok(())
    }

    pub fn by_id(&mut self, id: ObjectId) -> Result<usize> {
        if let Some(graph) = &self.graph
            && let Some(position) = graph.lookup(id)
        {
            return by_position(graph, position, &mut self.by_position, &mut self.all);
        }
        if let Some(&number) = self.by_id.get(&id) {
            return Ok(number);
        }
        let commit = self.repo.grafted_commit(id)?;
        Ok(self.add(id, commit.time, commit.parents))
    }

    fn add(&mut self, id: ObjectId, time: u64, parents: Vec<ObjectId>) -> usize {
        let links = Links::Listed {
            start: self.ids.len() as u32,
            parents: parents.len() as u32,
        };
        self.ids.push(id);
        self.ids.extend(parents);
        self.by_id.insert(id, self.all.len());
        self.all.push(Commit::new(NO_GENERATION, time, links));
        self.all.len() - 1
    }

    pub fn id(&self, number: usize) -> ObjectId {
        match (self.all[number].links, &self.graph) {
            (Links::Listed { start, .. }, _) => self.ids[start as usize],
            (Links::InGraph(position), Some(graph)) => graph.id_at(position).to_owned(),
            (Links::InGraph(_), None) => self.repo.location.format.hash.null(),
        }
    }

    pub fn parents(&mut self, number: usize, parents: &mut Vec<usize>) -> Result<()> {
        parents.clear();
        match (self.all[number].links, &self.graph) {
            (
                Links::Listed {
                    start,
                    parents: count,
                },
                _,
            ) => {
                for at in start + 1..=start + count {
                    parents.push(self.by_id(self.ids[at as usize])?);
                }
            }
            (Links::InGraph(position), graph) => {
                let Some(graph) = graph else { return Ok(()) };
                for parent in graph.commit_at(position).iter_parents() {
                    let parent =
                        parent.map_err(|error| Error::damaged("the commit-graph", error))?;
                    parents.push(by_position(
                        graph,
                        parent,
                        &mut self.by_position,
                        &mut self.all,
                    )?);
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
        all.push(Commit::new(
            commit.generation(),
            commit.committer_timestamp(),
            Links::InGraph(position),
        ));
        *slot = all.len() as u32;
    }
    Ok(*slot as usize - 1)
}

/// Opens the first commit-graph in any object directory, as `prepare_commit_graph` does. Like git,
/// we do without one that cannot be read.
fn commit_graph(repo: &Repo) -> Result<Option<Graph>> {
    // The commit-graph has the stored parents, which are wrong under a graft or a replacement.
    if !repo.rewrites()?.is_empty() || !repo.config.boolean("core.commitgraph", true)? {
        return Ok(None);
    }
    let open = |directory: &PathBuf| {
        Graph::from_info_dir(&directory.join("info"), repo.location.format.hash).ok()
    };
    Ok(repo
        .object_directories()
        .iter()
        .find_map(open)
        .filter(Graph::generation_numbers_available))
}
