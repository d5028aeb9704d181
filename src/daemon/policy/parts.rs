//! One worktree's status, put together from the answers of its lanes. This is the only way in which
//! part of an answer is given.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::daemon::protocol::{Answer, CollectFailure, Post, SharedResult, Tree, Work};
use crate::model::needs::{Needs, Part};
use crate::model::status::{Status, Worktree};

/// A lane's answer stands until the lane has been at a newer one for this long.
pub const LONG_WORK: Duration = Duration::from_millis(500);

/// How the work of each busy worker stands.
pub type Busy = BTreeMap<Post, Work>;

/// What is known of a status.
pub enum Known {
    Whole(SharedResult),
    /// All but the slow facts.
    Quick(Status),
    Names(Status),
    Nothing,
}

struct Lane {
    post: Post,
    answer: Option<Answer>,
    work: Work,
    /// Whether a newer answer is so long in coming that this one may not be shown.
    is_overdue: bool,
}

/// What must be done for a status to be completed.
#[derive(Debug, PartialEq)]
pub enum Step {
    Ask(Post),
    Withdraw(Post),
}

pub struct Parts {
    pub tree: Tree,
    has_slow_part: bool,
    /// The lanes that have been asked.
    lanes: BTreeMap<Part, Lane>,
    /// Since when the quick part has been awaited.
    waiting_since: Option<Instant>,
}

impl Parts {
    pub fn new(tree: Tree, needs: &Needs) -> Self {
        Self {
            tree,
            has_slow_part: !needs.slow_facts().is_empty(),
            lanes: BTreeMap::new(),
            waiting_since: None,
        }
    }

    pub fn is_started(&self) -> bool {
        !self.lanes.is_empty()
    }

    pub fn start(&mut self, now: Instant) -> Vec<Step> {
        self.waiting_since = Some(now);
        let slow = self.has_slow_part.then_some(Part::Slow);
        [Part::Quick]
            .into_iter()
            .chain(slow)
            .map(|part| self.ask(part))
            .collect()
    }

    fn ask(&mut self, part: Part) -> Step {
        let post = Post {
            tree: self.tree.clone(),
            part,
        };
        let lane = Lane {
            post: post.clone(),
            answer: None,
            work: Work::default(),
            is_overdue: false,
        };
        self.lanes.insert(part, lane);
        Step::Ask(post)
    }

    pub fn posts(&self) -> impl Iterator<Item = &Post> {
        self.lanes.values().map(|lane| &lane.post)
    }

    pub fn take_answer(&mut self, part: Part, answer: Answer) {
        if let Some(lane) = self.lanes.get_mut(&part) {
            lane.answer = Some(answer);
            lane.is_overdue = false;
        }
    }

    /// Takes note of how the lanes are doing, and returns whether that changes what is known. Only
    /// the answers of a subscription can become overdue.
    pub fn observe(&mut self, busy: &Busy, is_subscription: bool) -> bool {
        let mut has_changed = false;
        for lane in self.lanes.values_mut() {
            lane.work = busy.get(&lane.post).copied().unwrap_or_default();
            let is_overdue = is_subscription && lane.work.lasted >= LONG_WORK;
            has_changed |= std::mem::replace(&mut lane.is_overdue, is_overdue) != is_overdue;
        }
        has_changed
    }

    /// The names are asked for by themselves while the quick part is more than `delay` late.
    pub fn tend_names(&mut self, delay: Duration, now: Instant) -> Option<Step> {
        if !self.is_started() || self.standing(Part::Quick).is_some() {
            self.waiting_since = None;
            return self
                .lanes
                .remove(&Part::Names)
                .map(|lane| Step::Withdraw(lane.post));
        }
        self.waiting_since.get_or_insert(now);
        let is_due = self.names_due(delay).is_some_and(|due| now >= due);
        is_due.then(|| self.ask(Part::Names))
    }

    pub fn names_due(&self, delay: Duration) -> Option<Instant> {
        let since = self
            .waiting_since
            .filter(|_| !self.lanes.contains_key(&Part::Names));
        since.map(|since| since + delay)
    }

    fn standing(&self, part: Part) -> Option<&SharedResult> {
        let lane = self.lanes.get(&part).filter(|lane| !lane.is_overdue)?;
        Some(&lane.answer.as_ref()?.result)
    }

    fn main_lanes(&self) -> impl Iterator<Item = &Lane> {
        self.lanes.range(Part::Quick..).map(|(_, lane)| lane)
    }

    /// Whether each lane has given its first answer.
    pub fn has_heard_all(&self) -> bool {
        self.is_started() && self.main_lanes().all(|lane| lane.answer.is_some())
    }

    pub fn must_poll(&self) -> bool {
        let mut answers = self.main_lanes().filter_map(|lane| lane.answer.as_ref());
        answers.any(|answer| answer.must_poll)
    }

    /// How the first lane that is awaited is doing.
    pub fn awaited_work(&self) -> Work {
        let mut awaited = self
            .main_lanes()
            .filter(|lane| lane.answer.is_none() || lane.is_overdue);
        awaited.next().map(|lane| lane.work).unwrap_or_default()
    }

    /// The worktrees that the status lists. `None` while that is not known.
    pub fn worktrees(&self) -> Option<&[Worktree]> {
        let result = self
            .standing(Part::Quick)
            .or_else(|| self.standing(Part::Names))?;
        Some(&(**result).as_ref().ok()?.worktrees)
    }

    pub fn known(&self, is_subscription: bool) -> Known {
        let Some(quick_result) = self.standing(Part::Quick) else {
            return match self.standing(Part::Names).map(|result| &**result) {
                Some(Ok(names)) => Known::Names(names.clone()),
                // The quick lane will meet the same error, and report it.
                Some(Err(_)) | None => Known::Nothing,
            };
        };
        let (Ok(quick), true) = (&**quick_result, self.has_slow_part) else {
            return Known::Whole(quick_result.clone());
        };
        let Some(slow_result) = self.standing(Part::Slow) else {
            return Known::Quick(quick.clone());
        };
        let Ok(slow) = &**slow_result else {
            return Known::Whole(slow_result.clone());
        };
        match quick.with_work_of(slow) {
            Some(whole) => Known::Whole(Arc::new(Ok(whole))),
            // One of the lanes is about to see that HEAD has moved.
            None if is_subscription => Known::Quick(quick.clone()),
            None => Known::Whole(Arc::new(Err(CollectFailure::Other(
                "HEAD has moved while it was read".into(),
            )))),
        }
    }
}
