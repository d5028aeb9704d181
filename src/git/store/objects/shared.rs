//! The commits that the collections of one repository have read while they run side by side.
//!
//! After a fetch, every worktree walks the same new commits. A store ends with the last collection
//! that uses it, so at rest it takes no memory, and hides no object that has since been lost.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use gix_hash::ObjectId;

use crate::os::threads;

/// A collection that is stuck never lets go of its store, so an old store takes no new users.
const LONGEST_USE: Duration = Duration::from_secs(5);

const MOST_COMMITS: usize = 20_000;

static STORES: Mutex<Vec<Weak<SharedCommits>>> = Mutex::new(Vec::new());

#[derive(Clone, Debug, PartialEq)]
pub struct Commit {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
    pub time: u64,
}

pub struct SharedCommits {
    directories: Vec<PathBuf>,
    begun: Instant,
    commits: Mutex<HashMap<ObjectId, Commit>>,
}

impl SharedCommits {
    /// The store that is in use for these object directories, or else a new one.
    pub fn join(directories: &[PathBuf], now: Instant) -> Arc<Self> {
        let mut stores = threads::lock(&STORES);
        stores.retain(|store| store.strong_count() > 0);
        let suits =
            |store: &Arc<Self>| store.directories == directories && now < store.begun + LONGEST_USE;
        if let Some(store) = stores.iter().filter_map(Weak::upgrade).find(suits) {
            return store;
        }
        let store = Arc::new(Self {
            directories: directories.to_vec(),
            begun: now,
            commits: Mutex::default(),
        });
        stores.push(Arc::downgrade(&store));
        store
    }

    pub fn get(&self, id: ObjectId) -> Option<Commit> {
        let commits = threads::lock(&self.commits);
        commits.get(&id).cloned()
    }

    /// Keeps a commit, if another collection could use it.
    pub fn offer(self: &Arc<Self>, id: ObjectId, commit: &Commit) {
        let mut commits = threads::lock(&self.commits);
        if Arc::strong_count(self) > 1 && commits.len() < MOST_COMMITS {
            commits.insert(id, commit.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_commit_is_shared_only_within_a_repository_and_while_the_store_is_young_and_in_use() {
        let (ours, other) = ([PathBuf::from("/ours")], [PathBuf::from("/other")]);
        let id = gix_hash::Kind::Sha1.null();
        let commit = Commit {
            tree: id,
            parents: vec![id],
            time: 7,
        };
        let start = Instant::now();
        let users = [0, 1].map(|_| SharedCommits::join(&ours, start));
        users[0].offer(id, &commit);
        assert_eq!(users[1].get(id), Some(commit));
        assert_eq!(SharedCommits::join(&other, start).get(id), None);
        assert_eq!(
            SharedCommits::join(&ours, start + LONGEST_USE).get(id),
            None
        );
        drop(users);
        assert_eq!(SharedCommits::join(&ours, start).get(id), None);
    }
}
