//! Searches a target for the commit in which a branch's changes landed, by a squash or a rebase.
//!
//! Such a commit is on the target's first-parent line, and descends from the merge base. A commit
//! elsewhere may have been tried and dropped, or be older than a change that the branch reverts.
//! For each file that the branch changes, either merging the branch into that commit changes
//! nothing, or merging it into the commit's parent gives the commit's version.

use std::collections::HashSet;

use bstr::BString;
use gix_hash::ObjectId;

use super::timeline::{Names, Timeline, Versions};
use crate::git::branch::history::{Asked, Walks};
use crate::git::branch::merges;
use crate::git::error::Result;
use crate::git::merge::{FileVersion, Merger};
use crate::git::store::trees;

/// How many of the target's newest commits are searched, and how many the branch may have.
const MOST_COMMITS: usize = 5000;

#[derive(Clone, Copy)]
pub struct SearchRange {
    /// Where the branch's own work starts. That is `base`, unless the branch rests on commits that
    /// the target lacks.
    pub start: ObjectId,
    pub ours: ObjectId,
    /// A merge base of `ours` and `theirs`.
    pub base: ObjectId,
    pub theirs: ObjectId,
}

/// What the branch has done to one file.
struct FileWork {
    start: Option<FileVersion>,
    /// The other versions that the branch's commits have had, oldest first.
    drafts: Vec<Option<FileVersion>>,
    ours: Option<FileVersion>,
}

pub fn has_landed(walks: &mut Walks, question: SearchRange) -> Result<bool> {
    let SearchRange {
        start,
        ours,
        base,
        theirs,
    } = question;
    // The target has not moved since the branch left it.
    if base == theirs {
        return Ok(false);
    }
    let asked = Asked::Landing([start, ours, base, theirs]);
    merges::remembered(walks, asked, theirs, |walks, merger| {
        let our_line = walks.line(start, ours, MOST_COMMITS + 1)?;
        if our_line.len() > MOST_COMMITS + 1 || our_line.last() != Some(&ours) {
            return Ok(false);
        }
        let their_line = walks.line(base, theirs, MOST_COMMITS)?;
        search(merger, &our_line, &their_line)
    })
}

fn search(merger: &mut Merger, our_line: &[ObjectId], their_line: &[ObjectId]) -> Result<bool> {
    let (names, works) = read_work(merger, our_line)?;
    // Commits that change nothing cannot be found again.
    if !works.iter().any(FileWork::is_a_change) {
        return Ok(false);
    }
    let mut timeline = Timeline::of(merger.objects, their_line, &names)?;
    let is_untouched = |(names, work): (&Names, &FileWork)| {
        work.is_a_change() && !timeline.has_changed(&names.old) && !timeline.has_changed(&names.new)
    };
    if names.iter().zip(&works).any(is_untouched) {
        return Ok(false);
    }
    let mut files: Vec<(FileWork, Versions)> = works
        .into_iter()
        .zip(timeline.follow(merger, &names)?)
        .collect();
    // Most searches fail, and the file with the fewest versions fails soonest.
    files.sort_by_key(|(work, theirs)| (!work.is_a_change(), theirs.len()));
    let mut has_all = vec![true; their_line.len()];
    for (work, theirs) in &files {
        work.rule_out(merger, theirs, &mut has_all)?;
        if !has_all.contains(&true) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The files that change along `line`, which starts before the branch's first commit.
fn read_work(merger: &Merger, line: &[ObjectId]) -> Result<(Vec<Names>, Vec<FileWork>)> {
    let objects = merger.objects;
    let first = objects.commit(line[0])?.tree;
    let last = objects.commit(line[line.len() - 1])?.tree;
    let renames = merger.renames(&trees::compare(objects, [first, last])?, |_| true)?;
    let new_names: HashSet<&BString> = renames.values().map(|version| &version.path).collect();

    let timeline = Timeline::of_all_paths(objects, line)?;
    let mut all_names = Vec::new();
    let mut works = Vec::new();
    for path in timeline
        .changed_paths()
        .filter(|path| !new_names.contains(path))
    {
        let names = Names {
            old: path.clone(),
            new: renames
                .get(path)
                .map_or(path, |version| &version.path)
                .clone(),
        };
        let versions = timeline.versions(&names, |_, _| Ok(None))?;
        let mut drafts: Vec<_> = versions.into_iter().map(|(_, version)| version).collect();
        let start = drafts.first().cloned().flatten();
        let ours = drafts.last().cloned().flatten();
        drafts.retain(|draft| *draft != start && *draft != ours);
        all_names.push(names);
        works.push(FileWork {
            start,
            drafts,
            ours,
        });
    }
    Ok((all_names, works))
}

impl FileWork {
    fn is_a_change(&self) -> bool {
        self.start != self.ours
    }

    /// Clears `has_all` for each of the target's commits that lacks this work. `theirs` are the
    /// target's versions of the file.
    fn rule_out(&self, merger: &mut Merger, theirs: &Versions, has_all: &mut [bool]) -> Result<()> {
        let mut progress = FileProgress::new(self, merger, theirs[0].1.as_ref())?;
        for (number, (position, version)) in theirs.iter().enumerate() {
            let has_work = number > 0
                && progress.advance(merger, [theirs[number - 1].1.as_ref(), version.as_ref()])?;
            if self.is_a_change() && !has_work {
                let end = theirs.get(number + 1).map_or(has_all.len(), |next| next.0);
                has_all[*position..end].fill(false);
            }
        }
        if !progress.taken_back.is_empty() {
            has_all.fill(false);
        }
        Ok(())
    }
}

/// How far the work on one file has landed, as the target's versions of the file go by.
struct FileProgress<'w> {
    work: &'w FileWork,
    /// The last draft that has landed. The rest of the work may land on top of it.
    landed_draft: Option<Option<&'w FileVersion>>,
    /// The drafts that have landed with something that the branch has since taken back, while the
    /// target has not.
    taken_back: Vec<Option<&'w FileVersion>>,
    /// Whether the target has yet lacked the work. A branch that undoes part of its parent seems to
    /// be included before the parent has landed.
    was_lacking: bool,
}

/// Whether the target has a change once it has gone from one version to the next in `step`.
fn lands(
    merger: &mut Merger,
    change: [Option<&FileVersion>; 2],
    step: [Option<&FileVersion>; 2],
) -> Result<bool> {
    Ok(merger.includes(change, step[1])? || merger.leads_to(change, step)?)
}

impl<'w> FileProgress<'w> {
    fn new(work: &'w FileWork, merger: &mut Merger, first: Option<&FileVersion>) -> Result<Self> {
        Ok(Self {
            work,
            landed_draft: None,
            taken_back: Vec::new(),
            was_lacking: !merger.includes([work.start.as_ref(), work.ours.as_ref()], first)?,
        })
    }

    /// Takes one step of the target's. Returns whether the target then has the work.
    fn advance(&mut self, merger: &mut Merger, step: [Option<&FileVersion>; 2]) -> Result<bool> {
        let start = self.work.start.as_ref();
        let ours = self.work.ours.as_ref();
        let earlier_draft = self.landed_draft;
        let has_reached = |merger: &mut Merger, version| {
            Result::Ok(
                lands(merger, [start, version], step)?
                    || match earlier_draft.filter(|&draft| draft != version) {
                        Some(draft) => lands(merger, [draft, version], step)?,
                        None => false,
                    },
            )
        };
        for draft in self.work.drafts.iter().map(Option::as_ref) {
            if has_reached(merger, draft)? {
                self.landed_draft = Some(draft);
                if !self.taken_back.contains(&draft) && !merger.includes([start, draft], ours)? {
                    self.taken_back.push(draft);
                }
            }
        }
        let has_work = self.work.is_a_change() && has_reached(merger, ours)?;
        for draft in std::mem::take(&mut self.taken_back) {
            if !lands(merger, [draft, ours], step)? {
                self.taken_back.push(draft);
            }
        }
        self.was_lacking |= !has_work;
        Ok(has_work && self.was_lacking)
    }
}
