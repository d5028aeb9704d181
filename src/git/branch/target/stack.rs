//! The target of a branch that may be stacked on another. A parent that has landed gives way to its
//! own target.

use std::rc::Rc;

use bstr::{BString, ByteSlice};
use gix_hash::ObjectId;

use super::contest::{self, Target};
use super::names::{Candidate, Copies, Finder};
use crate::git::branch::history::Walks;
use crate::git::branch::landing::{self, Destination, Fate};
use crate::git::error::Result;

/// How many branches are followed down a stack.
const DEEPEST: usize = 32;

pub struct Stack {
    pub target: Target,
    pub copies: Rc<Copies>,
    /// Where the branch's work may land: in its parent, or in what lies below that.
    pub destinations: Vec<Destination>,
    /// The branches that have landed and given way, from the top down.
    pub landed: Vec<BString>,
}

impl Stack {
    /// `above` names the branch whose commit `ours` is, and any that are stacked on it.
    pub fn find(
        finder: &mut Finder,
        walks: &mut Walks,
        ours: Option<ObjectId>,
        candidates: &[Candidate],
        above: &[BString],
    ) -> Result<Option<Self>> {
        let Some(target) = contest::choose(walks, ours, candidates)? else {
            return Ok(None);
        };
        let winner = &candidates[target.winner];
        let parent = &winner.copies;
        let tips: Vec<ObjectId> = target
            .current_tips
            .iter()
            .filter_map(|tip| tip.id)
            .collect();
        let inherited = if parent.commits == tips {
            Vec::new()
        } else {
            parent.commits.clone()
        };
        let mut stack = Self {
            target,
            copies: parent.clone(),
            destinations: vec![Destination { tips, inherited }],
            landed: Vec::new(),
        };
        if !parent.is_topic || above.len() > DEEPEST {
            return Ok(Some(stack));
        }
        let Some(parents_tip) = newest_tip(walks, parent) else {
            return Ok(Some(stack));
        };
        let name = parent.name.as_bstr();
        let mut lower = finder.candidates(Some(name))?;
        lower.retain(|candidate| !above.contains(&candidate.copies.name));
        let above = [above, std::slice::from_ref(&parent.name)].concat();
        let Some(below) = Self::find(finder, walks, Some(parents_tip), &lower, &above)? else {
            return Ok(Some(stack));
        };
        match landing::fate(walks, Some(name), parents_tip, &below.destinations)? {
            Fate::Landed => stack.give_way(walks, ours, winner, below)?,
            // The parent's commits may yet land with the branch's, in one squash.
            Fate::Open => {
                let whole = below.destinations.into_iter().map(|below| Destination {
                    inherited: Vec::new(),
                    ..below
                });
                stack.destinations.extend(whole);
            }
            Fate::NoWork => {}
        }
        Ok(Some(stack))
    }

    /// Puts the parent's target in the parent's place. The parent's commits stay inherited.
    fn give_way(
        &mut self,
        walks: &mut Walks,
        ours: Option<ObjectId>,
        parent: &Candidate,
        below: Self,
    ) -> Result<()> {
        let commits = [&parent.copies.commits[..], &below.copies.commits].concat();
        let heir = Candidate {
            evidence: parent.evidence.clone(),
            copies: Rc::new(Copies {
                commits: commits.clone(),
                ..Copies::clone(&below.copies)
            }),
        };
        if let Some(target) = contest::choose(walks, ours, std::slice::from_ref(&heir))? {
            self.target = Target {
                winner: self.target.winner,
                ..target
            };
        }
        self.copies = heir.copies;
        self.landed = [vec![parent.copies.name.clone()], below.landed].concat();
        for (depth, mut destination) in below.destinations.into_iter().enumerate() {
            // Further down than the new target, only the whole of the stack can land.
            if depth < self.landed.len() {
                destination.inherited.clone_from(&commits);
            }
            self.destinations.push(destination);
        }
        Ok(())
    }
}

/// The commit of the copy that was worked on last.
fn newest_tip(walks: &mut Walks, copies: &Copies) -> Option<ObjectId> {
    let ids = copies.tips.iter().rev().filter_map(|tip| tip.id);
    let dated = ids.filter_map(|id| Some((walks.time(id).ok()?, id)));
    dated.max_by_key(|(time, _)| *time).map(|(_, id)| id)
}
