//! The files that a result was computed from, so that a few `stat` calls can show that it still
//! holds.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use super::stamp::Stamp;
use crate::os::threads;

/// The size limit for a config, ref or rule file. It is far above any real one, and keeps a link to
/// `/dev/zero` from filling the memory.
pub const LARGEST_INPUT: u64 = 100 << 20;

#[derive(Debug, Default)]
pub struct Inputs {
    /// The paths that were read. It is `None` in a one-shot run, which records nothing and so saves
    /// the `stat` calls.
    seen: Option<Mutex<HashMap<PathBuf, Seen>>>,
    incomplete: AtomicBool,
    variables: AtomicBool,
}

/// How a path was when it was last looked at.
#[derive(Debug)]
pub struct Seen {
    pub stamp: Option<Stamp>,
    is_settled: bool,
}

impl Seen {
    pub fn now(path: &Path) -> Self {
        let stamp = Stamp::of(path);
        Self {
            stamp,
            is_settled: stamp.is_none_or(|stamp| stamp.is_settled()),
        }
    }

    pub fn is_unchanged(&self, path: &Path) -> bool {
        self.is_settled && self.stamp == Stamp::of(path)
    }
}

impl Inputs {
    pub fn recording() -> Self {
        Self {
            seen: Some(Mutex::default()),
            ..Self::default()
        }
    }

    fn lock(&self) -> Option<MutexGuard<'_, HashMap<PathBuf, Seen>>> {
        self.seen.as_ref().map(|seen| threads::lock(seen))
    }

    /// Records that the result depends on `path`, which need not exist. Call it before reading.
    pub fn note(&self, path: &Path) {
        if let Some(mut seen) = self.lock()
            && !seen.contains_key(path)
        {
            seen.insert(path.to_owned(), Seen::now(path));
        }
    }

    pub fn exists(&self, path: &Path) -> bool {
        self.note(path);
        Stamp::of(path).is_some()
    }

    /// The content of `path`, or `None` if there is no such file.
    pub fn read(&self, path: &Path) -> io::Result<Option<Vec<u8>>> {
        self.note(path);
        match std::fs::File::open(path).and_then(|file| super::read_at_most(file, LARGEST_INPUT)) {
            Err(error)
                if super::is_absent(&error) || error.kind() == io::ErrorKind::IsADirectory =>
            {
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// Records that the result also depends on something that cannot be listed.
    pub fn mark_incomplete(&self) {
        self.incomplete.store(true, Ordering::Relaxed);
    }

    pub fn is_complete(&self) -> bool {
        !self.incomplete.load(Ordering::Relaxed)
    }

    /// Records that the result may be another under other environment variables.
    pub fn note_variables(&self) {
        self.variables.store(true, Ordering::Relaxed);
    }

    pub fn include_variables(&self) -> bool {
        self.variables.load(Ordering::Relaxed)
    }

    /// Whether every recorded path is certain to be as it was when it was read.
    pub fn are_unchanged(&self) -> bool {
        self.lock()
            .is_some_and(|all| all.iter().all(|(path, seen)| seen.is_unchanged(path)))
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.lock()
            .map(|seen| seen.keys().cloned().collect())
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_appears_is_a_change() {
        let folder = tempfile::tempdir().unwrap();
        let inputs = Inputs::recording();
        let path = folder.path().join("f");
        assert_eq!(inputs.read(&path).unwrap(), None);
        assert!(inputs.are_unchanged());
        std::fs::write(&path, "1").unwrap();
        assert!(!inputs.are_unchanged());
    }

    #[test]
    fn a_rewrite_within_one_tick_is_a_change() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("f");
        for _ in 0..200 {
            std::fs::write(&path, "1").unwrap();
            let inputs = Inputs::recording();
            inputs.note(&path);
            std::fs::write(&path, "2").unwrap();
            assert!(!inputs.are_unchanged());
        }
    }
}
