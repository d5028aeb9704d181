//! The lines by which the work tree differs from a commit, those of new files too: what
//! `git diff --shortstat COMMIT` would say after `git add -A`.

use std::collections::{BTreeMap, HashMap};
use std::io::Read;

use bstr::BString;
use gix_hash::ObjectId;
use rustix::fs::{FileType, OFlags};

use super::delta::Delta;
use super::fallback::Fallback;
use super::staged;
use crate::git::diff::{Candidate, DiffRule, SNIFFED, Side, Version, rename};
use crate::git::error::{Doubt, OrDoubt, Result, or_doubt};
use crate::git::files::{Detection, WorkTree};
use crate::git::store::{Blob, Mode, trees};
use crate::model::status::{Changes, Lines, Tally};
use crate::os::files::stamp::Stamp;
use crate::os::threads::pool;

/// Untracked files are counted up to this many, and this many bytes of text. A folder of packages
/// that is not ignored yet must not be read again and again.
pub const MOST_NEW_FILES: usize = 2000;
const MOST_NEW_BYTES: u64 = 16 << 20;

/// How many files' lines may be remembered besides those of the last count.
const MOST_OUTDATED: usize = 4096;

/// What a path holds now.
#[derive(Clone, Copy, PartialEq)]
enum Now {
    Absent,
    /// The file is as the index has it.
    Stored(Blob),
    OnDisk(Stamp),
}

#[derive(Clone)]
struct Pair {
    old_path: BString,
    old: Option<Blob>,
    path: BString,
    new: Now,
    is_tracked: bool,
}

/// All that the lines of a pair depend on.
type Inputs = (Option<Blob>, Now, [DiffRule; 2]);

/// Remembers the lines of each file until it changes.
#[derive(Default)]
pub struct Uncommitted {
    /// By the path and the old version, since the same file may be compared with two commits.
    known: HashMap<(BString, Option<Blob>), (Inputs, Lines)>,
}

impl Uncommitted {
    /// `base` is the commit to compare with, if there is one. `files` has the names of the modified,
    /// conflicted and untracked files, each untracked one by itself.
    pub fn lines(
        &mut self,
        tree: &WorkTree,
        base: Option<ObjectId>,
        files: &Changes,
        is_shown: impl Fn(&Delta) -> Result<bool>,
        git: &Fallback,
    ) -> Result<Tally> {
        let base = match base {
            Some(commit) => tree.repo.objects()?.commit(commit)?.tree,
            None => tree.repo.location.format.hash.empty_tree(),
        };
        let mut pairs = tracked_pairs(tree, base, files, is_shown)?;
        let mut tally = Tally::default();
        add_untracked(tree, files, &mut pairs, &mut tally)?;
        let pairs = with_renames(tree, pairs.into_values().collect())?;

        let threads = pairs.len().saturating_sub(self.known.len()) / 8;
        let counted = pool::map(pairs, threads, |pair| (self.count(tree, &pair), pair));
        if self.known.len() > counted.len() + MOST_OUTDATED {
            self.known.clear();
        }
        let mut in_doubt = Vec::new();
        for (result, pair) in counted {
            let (inputs, lines) = result?;
            let lines = match (lines, pair.old) {
                (Ok(lines), _) => lines,
                (Err(doubt), _) if pair.is_tracked && pair.old_path == pair.path => {
                    in_doubt.push((pair, inputs, doubt));
                    continue;
                }
                (Err(doubt), Some(old)) => git.lines_from_blob(&doubt, old.id, &pair.path)?,
                // git cannot be asked what a filter makes of a new file, short of adding it.
                (Err(_), None) => {
                    tally.is_cut_short = true;
                    continue;
                }
            };
            tally.lines = tally.lines + self.remember(pair, inputs, lines);
        }
        if let Some((_, _, why)) = in_doubt.first() {
            let paths: Vec<&[u8]> = in_doubt
                .iter()
                .map(|(pair, ..)| pair.path.as_slice())
                .collect();
            let by_path = git.lines_since(why, base, &paths)?;
            for (pair, inputs, _) in in_doubt {
                let lines = by_path.get(&pair.path).copied().unwrap_or_default();
                tally.lines = tally.lines + self.remember(pair, inputs, lines);
            }
        }
        Ok(tally)
    }

    fn remember(&mut self, pair: Pair, inputs: Option<Inputs>, lines: Lines) -> Lines {
        self.known
            .extend(inputs.map(|inputs| ((pair.path, pair.old), (inputs, lines))));
        lines
    }

    /// The lines of a pair. Also returns what they depend on, if they can be remembered by that.
    fn count(&self, tree: &WorkTree, pair: &Pair) -> Result<(Option<Inputs>, OrDoubt<Lines>)> {
        let old = Side {
            level: &tree.level_of(&pair.old_path),
            path: &pair.old_path,
            version: pair.old.map_or(Version::Absent, Version::Stored),
        };
        let version = match &pair.new {
            Now::Absent => Version::Absent,
            Now::Stored(blob) => Version::Stored(*blob),
            Now::OnDisk(stamp) if stamp.kind() == FileType::Directory => {
                return Ok((None, Err(Doubt::SubmoduleLines(pair.path.clone()))));
            }
            Now::OnDisk(stamp) => Version::OnDisk(stamp),
        };
        let new = Side {
            level: &tree.level_of(&pair.path),
            path: &pair.path,
            version,
        };
        let inputs = (
            pair.old,
            pair.new,
            [tree.diff_rule(old)?, tree.diff_rule(new)?],
        );
        if let Some((_, lines)) = self
            .known
            .get(&(pair.path.clone(), pair.old))
            .filter(|(known, _)| *known == inputs)
        {
            return Ok((Some(inputs), Ok(*lines)));
        }
        let is_lasting = tree.repo.context.is_live()
            && !matches!(pair.new, Now::OnDisk(stamp) if !stamp.is_settled());
        Ok((
            is_lasting.then_some(inputs),
            or_doubt(tree.lines(old, new))?,
        ))
    }
}

/// The tracked paths that may differ between the tree `base` and the work tree.
fn tracked_pairs(
    tree: &WorkTree,
    base: ObjectId,
    files: &Changes,
    is_shown: impl Fn(&Delta) -> Result<bool>,
) -> Result<BTreeMap<BString, Pair>> {
    let pair = |path: &BString, old, new| Pair {
        old_path: path.clone(),
        old,
        path: path.clone(),
        new,
        is_tracked: true,
    };
    let mut pairs = BTreeMap::new();
    for delta in staged::compare(tree, Some(base))? {
        if is_shown(&delta)? {
            pairs.insert(
                delta.path.clone(),
                pair(
                    &delta.path,
                    delta.old,
                    delta.new.map_or(Now::Absent, Now::Stored),
                ),
            );
        }
    }
    let changed = [&files.modified, &files.conflicted]
        .into_iter()
        .flatten()
        .flat_map(|group| &group.list);
    for path in changed.flat_map(|file| file.from.iter().chain([&file.path])) {
        let entry = tree.index.find(path);
        let old = match (pairs.get(path), &entry) {
            (Some(staged), _) => staged.old,
            (None, Some(entry)) if entry.stage() == 0 => {
                Some(entry.blob()).filter(|_| !entry.is_intent_to_add())
            }
            (None, _) => trees::find(tree.repo.objects()?, base, path)?,
        };
        // A folder in a file's place means that the file is gone.
        let is_submodule = entry.is_some_and(|entry| entry.mode() == Mode::Gitlink);
        let stamp = tree
            .stamp(path)
            .filter(|stamp| is_submodule || stamp.kind() != FileType::Directory);
        pairs.insert(
            path.clone(),
            pair(path, old, stamp.map_or(Now::Absent, Now::OnDisk)),
        );
    }
    Ok(pairs)
}

/// Adds the untracked files to `pairs`, as far as the limits allow.
fn add_untracked(
    tree: &WorkTree,
    files: &Changes,
    pairs: &mut BTreeMap<BString, Pair>,
    tally: &mut Tally,
) -> Result<()> {
    let untracked = files
        .untracked
        .as_ref()
        .map_or(&[][..], |group| &group.list);
    tally.is_cut_short = untracked.len() > MOST_NEW_FILES;
    let mut room = MOST_NEW_BYTES;
    for path in untracked.iter().take(MOST_NEW_FILES).map(|file| &file.path) {
        // A repository within ours would be added as the one line that names its commit.
        if path.ends_with(b"/") {
            tally.lines.insertions += 1;
            continue;
        }
        let Some(stamp) = tree.stamp(path) else {
            continue;
        };
        if stamp.size <= room {
            room -= stamp.size;
        } else {
            tally.is_cut_short |= !is_binary(tree, path, &stamp)?;
            continue;
        }
        let old = pairs.get(path).and_then(|removed| removed.old);
        pairs.insert(
            path.clone(),
            Pair {
                old_path: path.clone(),
                old,
                path: path.clone(),
                new: Now::OnDisk(stamp),
                is_tracked: false,
            },
        );
    }
    Ok(())
}

/// Whether a file has no lines, by its attributes or else by its start.
fn is_binary(tree: &WorkTree, path: &[u8], stamp: &Stamp) -> Result<bool> {
    let rule = tree.diff_rule(Side {
        level: &tree.level_of(path),
        path,
        version: Version::OnDisk(stamp),
    })?;
    let mut start = Vec::new();
    let file = tree.open(path, OFlags::NONBLOCK).map(std::fs::File::from);
    let is_read = file.is_ok_and(|file| file.take(SNIFFED as u64).read_to_end(&mut start).is_ok());
    Ok(is_read && rule.is_binary(&start))
}

/// Joins each deleted file with the added one that git would take for its new name. A copy counts as
/// a new file.
fn with_renames(tree: &WorkTree, mut pairs: Vec<Pair>) -> Result<Vec<Pair>> {
    pairs.retain(|pair| pair.new != pair.old.map_or(Now::Absent, Now::Stored));
    let renames = tree.settings.diff_renames;
    let mut deleted = Vec::new();
    let mut sources = Vec::new();
    for (position, pair) in pairs.iter().enumerate() {
        if let (Some(old), Now::Absent) = (pair.old, pair.new) {
            deleted.push(position);
            sources.push(Candidate::new(&pair.path, old, None));
        }
    }
    if sources.is_empty() || renames.detection == Detection::Off {
        return Ok(pairs);
    }
    let mut added = Vec::new();
    let mut targets = Vec::new();
    for (position, pair) in pairs
        .iter()
        .enumerate()
        .filter(|(_, pair)| pair.old.is_none())
    {
        let target = match pair.new {
            Now::Stored(blob) => Some(Candidate::new(&pair.path, blob, None)),
            Now::OnDisk(stamp) if stamp.kind() != FileType::Directory => {
                let content =
                    or_doubt(tree.content(&tree.level_of(&pair.path), &pair.path, &stamp))?;
                let id = content
                    .ok()
                    .flatten()
                    .and_then(|content| content.id(tree.repo.location.format.hash));
                id.map(|id| {
                    Candidate::new(
                        &pair.path,
                        Blob {
                            mode: Mode::from_bits(stamp.mode),
                            id,
                        },
                        Some(stamp),
                    )
                })
            }
            _ => None,
        };
        added.extend(target.as_ref().map(|_| position));
        targets.extend(target);
    }
    for (source, target) in rename::pair(tree, &sources, &targets, renames.limit)? {
        pairs[added[target]].old_path = pairs[deleted[source]].path.clone();
        pairs[added[target]].old = pairs[deleted[source]].old.take();
    }
    pairs.retain(|pair| pair.new != pair.old.map_or(Now::Absent, Now::Stored));
    Ok(pairs)
}
