//! The daemon's workers: which there are, what each has been asked, and when one ends or is given
//! up.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::daemon::policy::caller::Role;
use crate::daemon::policy::lifetime::{self, IDLE_LIMIT, Progress};
use crate::daemon::policy::parts::{Busy, LONG_WORK};
use crate::daemon::protocol::{Pace, Post, Question, Tree, WorkerDescription};
use crate::daemon::worker::{self, Handle, Order, Ticket, WorkerId, Workplace};
use crate::model::needs::Part;

/// How many worktrees stay warm while nobody asks about them.
const MOST_IDLE_TREES: usize = 16;

struct Member {
    handle: Handle,
    progress: Progress,
    /// The subscriptions, and the single calls that it has yet to answer.
    questions: BTreeMap<Ticket, Arc<Question>>,
    /// When a caller last asked about this very worktree. Without that, it is kept only while a list
    /// shows it.
    last_used: Option<Instant>,
    /// The threads that were stuck at this post, and still are.
    left_behind: Vec<JoinHandle<()>>,
}

impl Member {
    fn is_in_use(&self) -> bool {
        !self.questions.is_empty()
    }
}

pub struct Staff {
    workplace: Workplace,
    idle_limit: Duration,
    members: BTreeMap<Post, Member>,
    last_id: WorkerId,
}

impl Staff {
    pub fn new(workplace: Workplace) -> Self {
        Self {
            workplace,
            idle_limit: crate::daemon::interval("GITMUX_DAEMON_IDLE", IDLE_LIMIT),
            members: BTreeMap::new(),
            last_id: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    fn hire(&mut self, post: &Post, now: Instant) -> std::io::Result<Member> {
        self.last_id += 1;
        Ok(Member {
            handle: worker::start(self.last_id, post.clone(), self.workplace.clone())?,
            progress: Progress::new(now),
            questions: BTreeMap::new(),
            last_used: None,
            left_behind: Vec::new(),
        })
    }

    /// Passes a question on. Fails if a worker is needed and cannot be started.
    pub fn ask(
        &mut self,
        post: &Post,
        ticket: Ticket,
        question: Question,
        now: Instant,
    ) -> std::io::Result<()> {
        if !self.members.contains_key(post) {
            let member = self.hire(post, now)?;
            self.members.insert(post.clone(), member);
        }
        if let Some(member) = self.members.get_mut(post) {
            let question = Arc::new(question);
            member.questions.insert(ticket, question.clone());
            member.handle.tell(Order::Ask(ticket, question));
        }
        self.note_use(post, ticket, now);
        Ok(())
    }

    fn note_use(&mut self, post: &Post, ticket: Ticket, now: Instant) {
        if let Some(member) = self.members.get_mut(post)
            && ticket.role == Role::Own
            && post.part != Part::Names
        {
            member.last_used = Some(now);
        }
    }

    pub fn set_pace(&mut self, post: &Post, ticket: Ticket, new: Pace) {
        let Some(member) = self.members.get_mut(post) else {
            return;
        };
        if let Some(question) = member.questions.get_mut(&ticket)
            && question.is_subscription()
        {
            Arc::make_mut(question).set_pace(new);
            member.handle.tell(Order::SetPace(ticket, new));
        }
    }

    /// Ends a subscription. A single call is finished even if its caller has left, so that the next
    /// one need not wait.
    pub fn withdraw(&mut self, post: &Post, ticket: Ticket, now: Instant) {
        if let Some(member) = self.members.get_mut(post)
            && member
                .questions
                .get(&ticket)
                .is_some_and(|question| question.is_subscription())
        {
            member.questions.remove(&ticket);
            member.handle.tell(Order::Unsubscribe(ticket));
            self.note_use(post, ticket, now);
        }
    }

    /// Has a worker end as soon as nobody is asking it.
    pub fn release(&mut self, post: &Post) {
        if let Some(member) = self.members.get_mut(post) {
            member.last_used = None;
        }
    }

    /// The post of a worker, unless it has been given up.
    pub fn post_of(&self, id: WorkerId) -> Option<Post> {
        let found = self
            .members
            .iter()
            .find(|(_, member)| member.handle.id == id);
        found.map(|(post, _)| post.clone())
    }

    pub fn note_answer(&mut self, post: &Post, ticket: Ticket) {
        if let Some(member) = self.members.get_mut(post) {
            member
                .questions
                .retain(|own, question| *own != ticket || question.is_subscription());
        }
    }

    pub fn observe(&mut self, now: Instant) -> Busy {
        let mut busy = Busy::new();
        for (post, member) in &mut self.members {
            if let Some(signs) = member.handle.signs() {
                busy.insert(post.clone(), member.progress.observe(&signs, now));
            }
        }
        busy
    }

    /// Returns whether any worker is busy. One that is not will wake the server when it next is.
    pub fn keep_an_eye_on_busy(&self) -> bool {
        let watched = self
            .members
            .values()
            .filter(|member| member.handle.observe_if_busy());
        watched.count() > 0
    }

    /// Ends the workers that are no longer worth keeping. One that may be stuck is kept, so that no
    /// second is started beside it.
    pub fn retire(&mut self, busy: &Busy, now: Instant) {
        let idle = self
            .members
            .iter()
            .filter(|(_, member)| !member.is_in_use());
        let mut by_use: Vec<(Instant, &Tree)> = idle
            .filter_map(|(post, member)| Some((member.last_used?, &post.tree)))
            .filter(|(last_used, _)| now - *last_used < self.idle_limit)
            .collect();
        by_use.sort();
        let mut warm = BTreeSet::new();
        let mut oldest_kept = now;
        for (last_used, tree) in by_use.into_iter().rev() {
            warm.insert(tree);
            if warm.len() <= MOST_IDLE_TREES {
                oldest_kept = last_used;
            }
        }
        self.members.retain(|post, member| {
            member.is_in_use()
                || member.last_used >= Some(oldest_kept)
                || busy.get(post).is_some_and(|work| work.lasted >= LONG_WORK)
        });
    }

    /// When the next worker will have been idle for too long.
    pub fn next_retirement(&self) -> Option<Instant> {
        let idle = self.members.values().filter(|member| !member.is_in_use());
        idle.filter_map(|member| member.last_used?.checked_add(self.idle_limit))
            .min()
    }

    /// Whether every worktree has a worker that is stuck, so that nobody would miss the daemon.
    pub fn is_all_stuck(&self, busy: &Busy) -> bool {
        let stuck = busy
            .iter()
            .filter(|(_, work)| lifetime::is_stuck(**work, 0));
        let stuck: BTreeSet<&Tree> = stuck.map(|(post, _)| &post.tree).collect();
        !stuck.is_empty() && self.members.keys().all(|post| stuck.contains(&post.tree))
    }

    /// Leaves each stuck worker behind, and puts its questions to a new one.
    pub fn replace_stuck(&mut self, busy: &Busy, now: Instant) {
        for (post, &work) in busy {
            let is_due = self.members.get_mut(post).is_some_and(|member| {
                member.left_behind.retain(|thread| !thread.is_finished());
                member.is_in_use() && lifetime::is_stuck(work, member.left_behind.len())
            });
            if !is_due {
                continue;
            }
            log::error!(
                "a worker in {} is stuck, and is replaced",
                post.tree.root().display()
            );
            let (Ok(new), Some(member)) = (self.hire(post, now), self.members.get_mut(post)) else {
                continue;
            };
            member
                .left_behind
                .push(std::mem::replace(&mut member.handle, new.handle).dismiss());
            member.progress = new.progress;
            for (&ticket, question) in &member.questions {
                member.handle.tell(Order::Ask(ticket, question.clone()));
            }
        }
    }

    pub fn describe(&self, busy: &Busy) -> Vec<WorkerDescription> {
        let describe = |(post, member): (&Post, &Member)| WorkerDescription {
            post: post.clone(),
            work: busy.get(post).copied().unwrap_or_default(),
            statistics: member.handle.statistics(),
        };
        self.members.iter().map(describe).collect()
    }
}
