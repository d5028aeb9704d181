//! Divides many paths among a few git processes.
//!
//! git tries every pathspec on every index entry, so thousands of them cost more than they save.
//! Then the deepest give way to their folders, and git looks at some files that we did not ask
//! about.

use std::collections::BTreeMap;

use crate::git::files::folders_above;

/// How many times one process may try a pathspec on an entry, and the fewest pathspecs that this
/// allows.
const MOST_TRIES: usize = 4_000_000;
const FEWEST_ALLOWED: usize = 64;

/// The most bytes of pathspecs for one process. It is far below any system's limit on a command
/// line.
const LONGEST_BATCH: usize = 64 << 10;

/// The fewest paths that are worth a process of their own. Starting git costs about as much as
/// diffing this many files.
const PATHS_PER_PROCESS: usize = 32;

/// Pathspecs that cover `paths`, each path once, in batches of about equal work.
pub fn batches<'a>(paths: &[&'a [u8]], index_entries: usize, cores: usize) -> Vec<Vec<&'a [u8]>> {
    let allowed = (MOST_TRIES / index_entries.max(1)).max(FEWEST_ALLOWED);
    let deepest = paths
        .iter()
        .map(|path| folders_above(path).count())
        .max()
        .unwrap_or(1);
    let mut weights = BTreeMap::new();
    for depth in (0..=deepest).rev() {
        weights.clear();
        for &path in paths {
            *weights
                .entry(folders_above(path).nth(depth).unwrap_or(path))
                .or_insert(0) += 1;
        }
        if weights.len() <= allowed {
            break;
        }
    }
    let share = paths.len().div_ceil(cores).max(PATHS_PER_PROCESS);
    let mut batches: Vec<Vec<&[u8]>> = Vec::new();
    let mut weight = 0;
    let mut length = 0;
    for (pathspec, covered) in weights {
        // A heavy folder starts the next batch if more than half of it would not fit in this one.
        let is_full = weight + covered / 2 >= share || length >= LONGEST_BATCH;
        if batches.is_empty() || (is_full && weight > 0) {
            batches.push(Vec::new());
            weight = 0;
            length = 0;
        }
        let last = batches.len() - 1;
        batches[last].push(if pathspec.is_empty() { b"." } else { pathspec });
        weight += covered;
        length += pathspec.len() + 1;
    }
    batches
}

#[cfg(test)]
mod tests {
    #[test]
    fn few_paths_are_named_and_many_are_covered_by_their_folders() {
        assert_eq!(
            super::batches(&[b"a/b", b"c"], 100, 2),
            [[&b"a/b"[..], b"c"]]
        );
        let names: Vec<String> = (0..200)
            .map(|number| format!("d{}/e/{number}", number % 2))
            .collect();
        let paths: Vec<&[u8]> = names.iter().map(|name| name.as_bytes()).collect();
        assert_eq!(
            super::batches(&paths, 1_000_000, 2),
            [[b"d0/e/"], [b"d1/e/"]]
        );
    }
}
