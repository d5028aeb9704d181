//! What the daemon owes one caller, and when. A subscriber is woken only for news, or when it asks
//! for a sign of life.
//!
//! A list of worktrees is the status of each, asked for on the caller's behalf like its own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::parts::{Busy, Known, Parts, Step};
use crate::daemon::protocol::{
    Answer, Interest, Pace, Partial, Post, Question, Reply, SharedResult, Topic, Tree, Trigger,
    state_of_result,
};
use crate::model::needs::Needs;
use crate::model::status::{Status, WorktreeState};

/// How long a new caller waits for its first sign of life, and for the names alone. Most first
/// answers come sooner, and need neither.
const FIRST_PULSE: Duration = Duration::from_millis(20);
const SHORTEST_PULSE: Duration = Duration::from_millis(5);

/// Only this many rows are begun at once, to bound the threads and the memory. One that takes longer
/// than its turn no longer holds up the next.
const MOST_BEGUN_ROWS: usize = 2;
const ROW_TURN: Duration = Duration::from_millis(200);

/// When no row has had news for this long, the list counts as whole, with the rest as far as known.
const ROW_PATIENCE: Duration = Duration::from_secs(2);

/// The time before a single call's deadline that is left for showing the list.
const MARGIN: Duration = Duration::from_millis(100);

/// Whose status a lane is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Own,
    Row,
}

/// What the server must do for a caller.
pub enum Duty {
    Ask(Post, Role, Question),
    Withdraw(Post, Role),
    SetPace(Post, Role, Pace),
    Send(Reply),
}

struct Row {
    parts: Parts,
    begun: Option<Instant>,
}

/// What a caller was last told.
#[derive(PartialEq)]
enum Told {
    Whole(SharedResult, bool),
    Part(Option<Box<Status>>, bool),
}

pub struct Caller {
    question: Question,
    /// When a single call must have its list.
    list_due: Option<Instant>,
    own: Parts,
    /// In the order of the last list.
    rows: Vec<Row>,
    last_row_news: Instant,
    is_awaiting_rows: bool,
    /// The paces that the own lanes and those of the rows have.
    paces: Option<[Pace; 2]>,
    has_news: bool,
    trigger: Option<Trigger>,
    told: Option<Told>,
    /// When it is owed a sign of life, even if that is no news.
    next_pulse: Option<Instant>,
}

impl Caller {
    pub fn new(question: Question, now: Instant) -> Self {
        let limit = question.time_limit.filter(|_| !question.is_subscription());
        Self {
            list_due: limit.and_then(|limit| now.checked_add(limit.saturating_sub(MARGIN))),
            own: Parts::new(question.tree.clone(), &question.topic.needs),
            rows: Vec::new(),
            last_row_news: now,
            is_awaiting_rows: false,
            paces: question.pace().map(|pace| [pace; 2]),
            has_news: false,
            trigger: None,
            told: None,
            next_pulse: Some(now + FIRST_PULSE),
            question,
        }
    }

    pub fn is_subscriber(&self) -> bool {
        self.question.is_subscription()
    }

    pub fn ping(&mut self, now: Instant) {
        self.next_pulse = Some(now);
    }

    pub fn set_pace(&mut self, pace: Pace) {
        self.question.set_pace(pace);
    }

    /// Every lane that has been asked on this caller's behalf.
    pub fn posts(&self) -> impl Iterator<Item = (&Post, Role)> {
        let rows = self.rows.iter().flat_map(|row| row.parts.posts());
        let own = self.own.posts().map(|post| (post, Role::Own));
        own.chain(rows.map(|post| (post, Role::Row)))
    }

    pub fn take_answer(&mut self, post: &Post, role: Role, answer: Answer, now: Instant) {
        self.has_news = true;
        if answer.trigger.is_some() && !self.trigger.is_some_and(|earlier| earlier.is_certain) {
            self.trigger = answer.trigger;
        }
        if role == Role::Own {
            return self.own.take_answer(post.part, answer);
        }
        if let Some(row) = self.rows.iter_mut().find(|row| row.parts.tree == post.tree) {
            if !row.parts.has_heard_all() {
                self.last_row_news = now;
            }
            row.parts.take_answer(post.part, answer);
        }
    }

    /// When [`Caller::advance`] is next needed, if no answer comes. Some times may have passed.
    pub fn alarms(&self) -> impl Iterator<Item = Instant> {
        let awaited = self.rows.iter().filter(|row| !row.parts.has_heard_all());
        let rows = awaited.flat_map(|row| {
            let end_of_turn = row.begun.map(|begun| begun + ROW_TURN);
            [end_of_turn, Some(self.end_of_patience())]
        });
        let names = self.rows.iter().map(|row| row.parts.names_due(ROW_TURN));
        let own = [self.next_pulse, self.own.names_due(FIRST_PULSE)];
        own.into_iter().chain(rows).chain(names).flatten()
    }

    /// All that is to be done by `now`.
    pub fn advance(&mut self, busy: &Busy, now: Instant) -> Vec<Duty> {
        let is_subscriber = self.is_subscriber();
        let mut steps = Vec::new();
        if !self.own.is_started() {
            steps.extend(
                self.own
                    .start(now)
                    .into_iter()
                    .map(|step| (step, Role::Own)),
            );
        }
        self.has_news |= self.own.observe(busy, is_subscriber);
        steps.extend(
            self.own
                .tend_names(FIRST_PULSE, now)
                .map(|step| (step, Role::Own)),
        );
        let mut row_steps = Vec::new();
        if self.has_news {
            row_steps = self.follow_list(now);
        }
        row_steps.extend(self.tend_rows(busy, now));
        steps.extend(row_steps.into_iter().map(|step| (step, Role::Row)));

        let mut duties = self.new_paces();
        duties.extend(steps.into_iter().map(|(step, role)| match step {
            Step::Ask(post) => {
                let question = self.question_for(&post, role);
                Duty::Ask(post, role, question)
            }
            Step::Withdraw(post) => Duty::Withdraw(post, role),
        }));
        duties.extend(self.reply(now).map(Duty::Send));
        duties
    }

    fn row_needs(&self) -> Needs {
        self.question.topic.needs.for_row()
    }

    fn question_for(&self, post: &Post, role: Role) -> Question {
        let own = &self.question.topic;
        let topic = match role {
            Role::Own => Topic {
                needs: own.needs.part(post.part),
                spelled_git_dir: own.spelled_git_dir.clone(),
            },
            Role::Row => Topic {
                needs: self.row_needs().part(post.part),
                spelled_git_dir: None,
            },
        };
        let mut question = Question {
            tree: post.tree.clone(),
            topic,
            variables: self.question.variables.clone(),
            time_limit: self.question.time_limit,
            interest: self.question.interest,
        };
        if let Some(paces) = self.paces {
            question.set_pace(paces[role as usize]);
        }
        question
    }

    /// The rows that must be polled are slowed by their number, so that the cost does not grow with
    /// it.
    fn new_paces(&mut self) -> Vec<Duty> {
        let Some(own) = self.question.pace() else {
            return Vec::new();
        };
        let polled = self.rows.iter().filter(|row| row.parts.must_poll()).count();
        let slowdown = own.slowdown * polled.max(1) as u32;
        let paces = [own, Pace { slowdown, ..own }];
        if self.paces.replace(paces) == Some(paces) {
            return Vec::new();
        }
        let set =
            |(post, role): (&Post, Role)| Duty::SetPace(post.clone(), role, paces[role as usize]);
        self.posts().map(set).collect()
    }

    /// Gives each worktree in the caller's own status a row, and withdraws those that have gone.
    fn follow_list(&mut self, now: Instant) -> Vec<Step> {
        let Some(listed) = self.own.worktrees() else {
            return Vec::new();
        };
        let mut old = std::mem::take(&mut self.rows);
        for worktree in listed {
            let tree = Tree::of_row(worktree, &self.question.tree);
            let row = match old.iter().position(|row| row.parts.tree == tree) {
                Some(position) => old.remove(position),
                None => {
                    self.last_row_news = now;
                    Row {
                        parts: Parts::new(tree, &self.row_needs()),
                        begun: None,
                    }
                }
            };
            self.rows.push(row);
        }
        let gone = old.iter().flat_map(|row| row.parts.posts());
        gone.cloned().map(Step::Withdraw).collect()
    }

    fn tend_rows(&mut self, busy: &Busy, now: Instant) -> Vec<Step> {
        let is_subscriber = self.is_subscriber();
        let has_turn = |row: &&Row| {
            !row.parts.has_heard_all() && row.begun.is_some_and(|begun| now < begun + ROW_TURN)
        };
        let mut room = MOST_BEGUN_ROWS.saturating_sub(self.rows.iter().filter(has_turn).count());
        let mut steps = Vec::new();
        for row in &mut self.rows {
            if row.begun.is_none() && room > 0 {
                room -= 1;
                row.begun = Some(now);
                self.last_row_news = now;
                steps.extend(row.parts.start(now));
            }
            self.has_news |= row.parts.observe(busy, is_subscriber);
            steps.extend(row.parts.tend_names(ROW_TURN, now));
        }
        let is_awaiting_rows =
            now < self.end_of_patience() && self.rows.iter().any(|row| !row.parts.has_heard_all());
        self.has_news |= is_awaiting_rows != self.is_awaiting_rows;
        self.is_awaiting_rows = is_awaiting_rows;
        steps
    }

    fn end_of_patience(&self) -> Instant {
        let end = self.last_row_news + ROW_PATIENCE;
        self.list_due.map_or(end, |due| due.min(end))
    }

    /// What is known of the caller's status, with that of each worktree in its list.
    fn known(&self) -> Known {
        let with_rows = |mut status: Status| {
            for (worktree, row) in status.worktrees.iter_mut().zip(&self.rows) {
                worktree.state = state_of_row(row.parts.known(true));
            }
            status
        };
        match self.own.known(self.is_subscriber()) {
            known if self.rows.is_empty() => known,
            Known::Whole(result) => match &*result {
                Ok(status) if self.is_awaiting_rows => Known::Quick(with_rows(status.clone())),
                Ok(status) => Known::Whole(Arc::new(Ok(with_rows(status.clone())))),
                Err(_) => Known::Whole(result),
            },
            Known::Quick(status) => Known::Quick(with_rows(status)),
            Known::Names(status) => Known::Names(with_rows(status)),
            Known::Nothing => Known::Nothing,
        }
    }

    /// The reply that is due, if any.
    fn reply(&mut self, now: Instant) -> Option<Reply> {
        let is_owed = self.next_pulse.is_some_and(|due| now >= due);
        if !std::mem::take(&mut self.has_news) && !is_owed {
            return None;
        }
        let trigger = self.trigger.take();
        let must_poll = self.own.must_poll();
        let partial = |known: Option<Status>, has_quick_facts| {
            let known = known.map(Box::new);
            let partial = Partial {
                known: known.clone(),
                has_quick_facts,
                work: self.own.awaited_work(),
                trigger,
                must_poll,
            };
            (Told::Part(known, has_quick_facts), Reply::Partial(partial))
        };
        let (news, reply) = match self.known() {
            Known::Whole(result) => {
                let answer = Answer {
                    result: result.clone(),
                    trigger,
                    must_poll,
                };
                (Told::Whole(result, must_poll), Reply::Answer(answer))
            }
            Known::Quick(status) => partial(Some(status), true),
            Known::Names(status) => partial(Some(status), false),
            Known::Nothing => partial(None, false),
        };
        let is_forced = trigger.is_some_and(|trigger| trigger.is_certain)
            && matches!(
                self.question.interest,
                Interest::Subscription {
                    is_always_told: true,
                    ..
                }
            );
        let reply = match (self.told.as_ref() != Some(&news) || is_forced, is_owed) {
            (false, false) => return None,
            (false, true) if matches!(news, Told::Whole(..)) => Reply::Same,
            _ => reply,
        };
        self.told = Some(news);
        self.next_pulse = match self.question.interest {
            Interest::Once { pulse } => now.checked_add(pulse.max(SHORTEST_PULSE)),
            Interest::Subscription { .. } => None,
        };
        Some(reply)
    }
}

fn state_of_row(known: Known) -> WorktreeState {
    match known {
        Known::Whole(result) => state_of_result(&result),
        Known::Quick(status) | Known::Names(status) => WorktreeState::Known(Box::new(Status {
            is_partial: true,
            ..status
        })),
        Known::Nothing => WorktreeState::Unknown,
    }
}

#[cfg(test)]
mod tests;
