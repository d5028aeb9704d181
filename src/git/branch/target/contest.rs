//! Chooses among the candidates for a target.

use bstr::BString;
use gix_hash::ObjectId;

use super::names::{Candidate, Evidence};
use crate::git::branch::history::{MergeBase, Own, Walks};
use crate::git::branch::tracking::Tip;
use crate::git::error::Result;

/// The candidates' counts are first taken up to this many commits, and then eight times as far each
/// time, until one of them is complete. So a candidate that is far off is never walked to its end.
const FIRST_LIMIT: usize = 64;

/// The winner of a contest.
pub struct Target {
    /// Its position among the candidates.
    pub winner: usize,
    /// The branch's own commits. `None` if they were not needed, because there is one candidate
    /// with one commit.
    pub own: Option<Own>,
    /// The copies that are not older than the branch's base. Another cannot be the one that has
    /// moved on furthest, and may be very far away.
    pub current_tips: Vec<Tip>,
}

/// Whether a target can be named without a look at any commit.
fn is_obvious(candidates: &[Candidate]) -> bool {
    matches!(candidates, [only] if only.copies.commits.len() == 1)
}

/// The candidate that leaves `ours` the fewest commits of its own, and of equals the first. Without
/// `ours`, as before the first commit, it is simply the first.
pub fn choose(
    walks: &mut Walks,
    ours: Option<ObjectId>,
    candidates: &[Candidate],
) -> Result<Option<Target>> {
    let Some(first) = candidates.first() else {
        return Ok(None);
    };
    let ours = match ours.filter(|_| !is_obvious(candidates)) {
        Some(id) => walks.repo.objects()?.commit_behind(id)?,
        None => None,
    };
    let Some(ours) = ours else {
        let current_tips = first.copies.tips[..1].to_vec();
        return Ok(Some(Target {
            winner: 0,
            own: None,
            current_tips,
        }));
    };
    let mut limit = if candidates.len() == 1 {
        usize::MAX
    } else {
        FIRST_LIMIT
    };
    let (winner, own) = loop {
        let mut best: Option<(usize, Own)> = None;
        for (position, candidate) in candidates.iter().enumerate() {
            let Some(to_beat) = best.map_or(Some(limit), |(_, own)| own.count.checked_sub(1))
            else {
                break;
            };
            best = walks
                .own(ours, &candidate.copies.commits, to_beat)?
                .map(|own| (position, own))
                .or(best);
        }
        match best {
            Some(best) => break best,
            None => limit = limit.saturating_mul(8),
        }
    };
    let copies = &candidates[winner].copies;
    let mut current_tips = copies.tips.clone();
    if let Some((_, since)) = own.base.filter(|_| current_tips.len() > 1) {
        let mut is_current = |tip: &Tip| {
            tip.id
                .is_some_and(|id| walks.time(id).is_ok_and(|time| time >= since))
        };
        let current: Vec<Tip> = current_tips
            .iter()
            .filter(|tip| is_current(tip))
            .cloned()
            .collect();
        // With wrong dates there may be none.
        if !current.is_empty() {
            current_tips = current;
        }
    }
    Ok(Some(Target {
        winner,
        own: Some(own),
        current_tips,
    }))
}

impl Target {
    /// Where the work of `ours` starts, and the commit whose merge base with it that is. `shown` is
    /// the copy that is shown, and serves unless the work rests on something that this lacks.
    pub fn base(
        &self,
        walks: &mut Walks,
        ours: ObjectId,
        shown: ObjectId,
    ) -> Result<(ObjectId, MergeBase)> {
        let theirs = match self.own {
            Some(Own {
                count,
                base: Some((base, _)),
            }) if walks.own(ours, &[shown], count)?.is_none() => base,
            _ => shown,
        };
        Ok((theirs, walks.merge_base((ours, theirs))?))
    }
}

/// Says, for `-check`, which candidates there were and why `shown` has won. `landed` are the
/// branches that have given way to it.
pub fn explain(
    walks: &mut Walks,
    ours: Option<ObjectId>,
    candidates: &[Candidate],
    won: Option<(&Target, String)>,
    landed: &[BString],
) -> String {
    let Some((target, shown)) = won else {
        return "none: this is a default branch, an operation has detached HEAD, or no candidate exists".into();
    };
    let winner = &candidates[target.winner];
    if let [parent, ..] = landed {
        return format!(
            "{shown}, since {parent}, from {}, has landed",
            winner.evidence
        );
    }
    let mut text = format!("{shown}, from {}", winner.evidence);
    if matches!(winner.evidence, Evidence::Configured) {
        return text;
    }
    if winner.copies.tips.len() > 1 {
        let names: Vec<String> = winner
            .copies
            .tips
            .iter()
            .map(|tip| tip.name.to_string())
            .collect();
        text += &format!("; of {}, it has moved on furthest", names.join(", "));
    }
    let (Some(ours), Some(own), [_, _, ..]) = (ours, target.own, candidates) else {
        return text;
    };
    text += &format!(
        "; it leaves the branch the fewest commits of its own, {}",
        own.count
    );
    let limit = own.count + FIRST_LIMIT;
    for (_, loser) in candidates
        .iter()
        .enumerate()
        .filter(|(position, _)| *position != target.winner)
    {
        let count = match walks.own(ours, &loser.copies.commits, limit) {
            Ok(Some(other)) if other.count == own.count => "as many, but is less explicit".into(),
            Ok(Some(other)) => other.count.to_string(),
            _ => format!("more than {limit}"),
        };
        text += &format!(
            "; {}, from {}, leaves {count}",
            loser.copies.name, loser.evidence
        );
    }
    text
}
