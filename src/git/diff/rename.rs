//! Pairs deleted files with added ones exactly as git does, since each pair is one change instead
//! of two.
//!
//! libgit2 scores differently: it ignores indentation, and never pairs links or submodules.

use std::cmp::Reverse;
use std::collections::{HashMap, VecDeque};
use std::sync::OnceLock;

use bstr::ByteSlice;
use gix_hash::ObjectId;

use super::diffstat::{Side, Version, looks_binary};
use crate::git::error::Result;
use crate::git::files::{Content, WorkTree, folder_of};
use crate::git::once;
use crate::git::store::{Blob, Mode, Objects};
use crate::os::files::stamp::Stamp;
use crate::os::threads::pool;

/// The score of two identical files. All other scores are fractions of it.
const IDENTICAL: u64 = 60_000;
const SIMILAR: u64 = IDENTICAL / 2;
/// What two files with the same, unique name need in order to be paired without a look at the
/// others.
const SIMILAR_BY_NAME: u64 = IDENTICAL * 3 / 4;

/// For each added file, git looks at only this many identical sources, and keeps only this many
/// similar ones.
const IDENTICAL_SOURCES: usize = 100;
const SIMILAR_SOURCES: usize = 4;

pub struct Candidate<'a> {
    pub path: &'a [u8],
    pub blob: Blob,
    /// Whether this source is not worth comparing with files that differ from it.
    pub needs_identical_match: bool,
    /// The stat data of a file that is in the work tree, and not in the object database.
    on_disk: Option<Stamp>,
    size: OnceLock<Option<u64>>,
    fingerprint: OnceLock<Fingerprint>,
}

impl<'a> Candidate<'a> {
    pub fn new(path: &'a [u8], blob: Blob, on_disk: Option<Stamp>) -> Self {
        Self {
            path,
            blob,
            needs_identical_match: false,
            on_disk,
            size: OnceLock::new(),
            fingerprint: OnceLock::new(),
        }
    }

    fn name(&self) -> &'a [u8] {
        &self.path[folder_of(self.path).len()..]
    }
}

/// Where the candidates' contents come from.
pub trait Contents: Sync {
    /// `None` if the file cannot be read.
    fn size_of(&self, file: &Candidate) -> Result<Option<u64>>;
    fn bytes_of(&self, file: &Candidate) -> Result<Option<Vec<u8>>>;
    fn is_binary(&self, file: &Candidate, bytes: &[u8]) -> Result<bool>;
}

impl Contents for Objects {
    fn size_of(&self, file: &Candidate) -> Result<Option<u64>> {
        self.blob_size(file.blob.id)
    }

    fn bytes_of(&self, file: &Candidate) -> Result<Option<Vec<u8>>> {
        self.blob(file.blob.id)
    }

    fn is_binary(&self, _: &Candidate, bytes: &[u8]) -> Result<bool> {
        Ok(looks_binary(bytes))
    }
}

impl Contents for WorkTree<'_> {
    fn size_of(&self, file: &Candidate) -> Result<Option<u64>> {
        let Some(stamp) = &file.on_disk else {
            return self.repo.objects()?.size_of(file);
        };
        let content = self.content(&self.level_of(file.path), file.path, stamp)?;
        Ok(content.map(|content| content.size()))
    }

    fn bytes_of(&self, file: &Candidate) -> Result<Option<Vec<u8>>> {
        let Some(stamp) = &file.on_disk else {
            return self.repo.objects()?.bytes_of(file);
        };
        let content = self.content(&self.level_of(file.path), file.path, stamp)?;
        Ok(content.and_then(Content::into_bytes))
    }

    fn is_binary(&self, file: &Candidate, bytes: &[u8]) -> Result<bool> {
        let side = Side {
            level: &self.level_of(file.path),
            path: file.path,
            version: Version::Stored(file.blob),
        };
        Ok(self.diff_rule(side)?.is_binary(bytes))
    }
}

/// Pairs deleted `sources` with added `targets`. Mirrors `diffcore_rename`. Returns the positions
/// of each source and its target. `limit` is `diff.renameLimit`.
pub fn pair(
    contents: &dyn Contents,
    sources: &[Candidate],
    targets: &[Candidate],
    limit: u64,
) -> Result<Vec<(usize, usize)>> {
    let mut pairing = Pairing {
        contents,
        sources,
        targets,
        is_source_taken: vec![false; sources.len()],
        is_target_taken: vec![false; targets.len()],
        pairs: Vec::new(),
    };
    pairing.pair_identical();
    pairing.pair_by_name()?;
    pairing.pair_similar(limit)?;
    Ok(pairing.pairs)
}

struct Pairing<'a> {
    contents: &'a dyn Contents,
    sources: &'a [Candidate<'a>],
    targets: &'a [Candidate<'a>],
    is_source_taken: Vec<bool>,
    is_target_taken: Vec<bool>,
    pairs: Vec<(usize, usize)>,
}

fn free(is_taken: &[bool]) -> Vec<usize> {
    (0..is_taken.len())
        .filter(|&position| !is_taken[position])
        .collect()
}

impl Pairing<'_> {
    fn take(&mut self, source: usize, target: usize) {
        if !self.is_source_taken[source] && !self.is_target_taken[target] {
            self.is_source_taken[source] = true;
            self.is_target_taken[target] = true;
            self.pairs.push((source, target));
        }
    }

    /// Pairs files that have the same content. Mirrors `find_exact_renames`.
    fn pair_identical(&mut self) {
        let mut by_id = HashMap::<ObjectId, VecDeque<usize>>::new();
        for (position, source) in self.sources.iter().enumerate() {
            by_id.entry(source.blob.id).or_default().push_back(position);
        }
        for (position, target) in self.targets.iter().enumerate() {
            let Some(same) = by_id.get_mut(&target.blob.id) else {
                continue;
            };
            let is_compatible = |mode: Mode| {
                mode == target.blob.mode || (mode.is_file() && target.blob.mode.is_file())
            };
            let usable = (0..same.len())
                .filter(|&at| is_compatible(self.sources[same[at]].blob.mode))
                .take(IDENTICAL_SOURCES);
            let best = usable.min_by_key(|&at| self.sources[same[at]].name() != target.name());
            if let Some(source) = best.and_then(|at| same.remove(at)) {
                self.take(source, position);
            }
        }
    }

    /// Pairs similar files whose name is the same, and unique on both sides. Mirrors
    /// `find_basename_matches`.
    fn pair_by_name(&mut self) -> Result<()> {
        fn unique_names<'a>(
            all: &[Candidate<'a>],
            is_taken: &[bool],
        ) -> HashMap<&'a [u8], Option<usize>> {
            let mut names = HashMap::new();
            for position in free(is_taken) {
                names
                    .entry(all[position].name())
                    .and_modify(|only| *only = None)
                    .or_insert(Some(position));
            }
            names
        }
        let targets = unique_names(self.targets, &self.is_target_taken);
        let sources = unique_names(self.sources, &self.is_source_taken).into_iter();
        let namesakes: Vec<_> = sources
            .filter_map(|(name, source)| source.zip(*targets.get(name)?))
            .filter(|&(source, _)| !self.sources[source].needs_identical_match)
            .collect();
        let threads = namesakes.len() / 16;
        for (score, source, target) in pool::map(namesakes, threads, |(source, target)| {
            (self.score(source, target, SIMILAR_BY_NAME), source, target)
        }) {
            if score? >= SIMILAR_BY_NAME {
                self.take(source, target);
            }
        }
        Ok(())
    }

    fn pair_similar(&mut self, limit: u64) -> Result<()> {
        let mut sources = free(&self.is_source_taken);
        sources.retain(|&source| !self.sources[source].needs_identical_match);
        let targets = free(&self.is_target_taken);
        let comparisons = sources.len() * targets.len();
        if limit > 0 && comparisons as u64 > limit.saturating_mul(limit) {
            return Ok(());
        }
        let mut matches = Vec::new();
        for best in pool::map(targets, comparisons / 64, |target| {
            self.best_sources(&sources, target)
        }) {
            matches.extend(best?);
        }
        // Ties go by target, and then by the place in its list, as they do in git's stable sort.
        matches.sort_by_key(|found| (Reverse(found.rank), found.target));
        for found in matches.into_iter().filter(|found| found.rank.0 >= SIMILAR) {
            self.take(found.source, found.target);
        }
        Ok(())
    }

    fn best_sources(&self, sources: &[usize], target: usize) -> Result<Vec<Match>> {
        let mut best: Vec<Match> = Vec::new();
        for &source in sources {
            let rank = (
                self.score(source, target, SIMILAR)?,
                self.sources[source].name() == self.targets[target].name(),
            );
            let found = Match {
                rank,
                source,
                target,
            };
            if best.len() < SIMILAR_SOURCES {
                best.push(found);
            } else if let Some(worst) = best
                .iter_mut()
                .min_by_key(|kept| kept.rank)
                .filter(|worst| worst.rank < rank)
            {
                *worst = found;
            }
        }
        Ok(best)
    }

    /// Mirrors `estimate_similarity`: the share of the larger file that both have.
    /// 0 if the sizes alone show that it is below `needed`.
    fn score(&self, source: usize, target: usize, needed: u64) -> Result<u64> {
        let source = &self.sources[source];
        let target = &self.targets[target];
        let (Some(a), Some(b)) = (self.size(source)?, self.size(target)?) else {
            return Ok(0);
        };
        let larger = a.max(b);
        if b == 0 || larger * (IDENTICAL - needed) < a.abs_diff(b) * IDENTICAL {
            return Ok(0);
        }
        Ok(self
            .fingerprint(source)?
            .shared_bytes(self.fingerprint(target)?)
            * IDENTICAL
            / larger)
    }

    /// The file's size, or `None` for what cannot be similar to anything, such as a link.
    fn size(&self, file: &Candidate) -> Result<Option<u64>> {
        if !file.blob.mode.is_file() {
            return Ok(None);
        }
        once(&file.size, || self.contents.size_of(file)).copied()
    }

    fn fingerprint<'c>(&self, file: &'c Candidate) -> Result<&'c Fingerprint> {
        once(&file.fingerprint, || {
            let bytes = self.contents.bytes_of(file)?.unwrap_or_default();
            let is_crlf_text =
                bytes.contains_str("\r\n") && !self.contents.is_binary(file, &bytes)?;
            Ok(Fingerprint::of(&if is_crlf_text {
                bytes.replace("\r\n", "\n")
            } else {
                bytes
            }))
        })
    }
}

struct Match {
    /// The score, and whether the names are equal.
    rank: (u64, bool),
    source: usize,
    target: usize,
}

/// For each hash of a line, or of 64 bytes of a longer one, how many bytes have it. Sorted by hash.
struct Fingerprint(Vec<(u32, u32)>);

impl Fingerprint {
    fn of(bytes: &[u8]) -> Self {
        let pieces = bytes
            .lines_with_terminator()
            .flat_map(|line| line.chunks(64));
        let mut counts: Vec<(u32, u32)> = pieces
            .map(|piece| (Self::hash(piece), piece.len() as u32))
            .collect();
        counts.sort_unstable();
        counts.dedup_by(|next, kept| {
            kept.1 = kept
                .1
                .wrapping_add(if next.0 == kept.0 { next.1 } else { 0 });
            next.0 == kept.0
        });
        counts.shrink_to_fit();
        Self(counts)
    }

    /// The hash of one piece of a file. Collisions add to a score, so this must be git's function:
    /// a 64-bit rotation whose upper half takes each byte, folded to a number below a prime.
    fn hash(piece: &[u8]) -> u32 {
        let state = piece.iter().fold(0u64, |state, &byte| {
            state.rotate_left(7).wrapping_add(u64::from(byte) << 32)
        });
        ((state >> 32) as u32).wrapping_add((state as u32).wrapping_mul(97)) % 107_927
    }

    fn shared_bytes(&self, other: &Self) -> u64 {
        let mut theirs = other.0.iter().peekable();
        let shared = |&(hash, count): &(u32, u32)| {
            while theirs.next_if(|(other, _)| *other < hash).is_some() {}
            theirs
                .next_if(|(other, _)| *other == hash)
                .map_or(0, |&(_, other)| u64::from(count.min(other)))
        };
        self.0.iter().map(shared).sum()
    }
}
