//! The thread for one lane of one worktree, which does all that touches the repository. It takes
//! questions in batches, so that any number of callers cost one computation.

mod anchor;
mod cache;
mod collect;
mod handle;
#[cfg(test)]
mod hint_tests;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Instant, SystemTime};

use self::anchor::Anchor;
use self::cache::{AnswerCache, Staleness};
pub use self::collect::collect_rows_in_turn;
pub use self::handle::{CallerId, Handle, Order, Ticket, WorkerId, WorkerNotice, Workplace};
use self::handle::{Orders, SharedActivity};
use super::policy::schedule::{LONGEST_HOLD, Schedule};
use super::protocol::{Answer, Pace, Post, Question};
use super::sources::{BATCH_INTERVAL, Backends, Sources};
use crate::git::Location;
use crate::model::needs::Part;
use crate::os::events::Watch;
use crate::os::events::queue::EventQueue;
use crate::os::files::stamp::Stamp;
use crate::os::threads::crew::Crew;
use crate::os::{bytes_of, threads};

pub fn start(id: WorkerId, post: Post, workplace: Workplace) -> io::Result<Handle> {
    let (sender, orders) = mpsc::channel();
    let activity = SharedActivity::default();
    activity.lock().busy_since = Some(Instant::now());
    let crew = Crew::default();
    let waker = sender.clone();
    let queue = EventQueue::new(move || drop(waker.send(Order::TakeEvents)));
    let (own_activity, own_crew) = (activity.clone(), crew.clone());
    let work = move || {
        let worker = Worker {
            id,
            socket: workplace
                .socket
                .clone()
                .map(|path| Anchor::new(path, Watch::File)),
            ground: Ground::new(&post, workplace.backends, queue.clone()),
            post,
            workplace,
            queue,
            orders,
            activity: own_activity,
            schedule: Schedule::default(),
            subscribers: Vec::new(),
            paces: BTreeMap::new(),
            has_events: false,
            next_batch: Instant::now(),
        };
        worker.run();
    };
    Ok(Handle {
        id,
        thread: threads::spawn(move || own_crew.join_for(work))?,
        orders: Orders(sender),
        activity,
        crew,
    })
}

type Callers = Vec<(Ticket, Arc<Question>)>;

fn questions(callers: &Callers) -> Vec<&Question> {
    callers.iter().map(|(_, question)| &**question).collect()
}

fn answer(cache: &mut AnswerCache, question: &Question) -> Answer {
    Answer {
        result: cache.answer(question),
        trigger: None,
        must_poll: cache.must_poll(question),
    }
}

/// All that is known of a worktree while its folders are the same ones.
struct Ground {
    anchors: [Anchor; 2],
    index: PathBuf,
    cache: AnswerCache,
}

impl Ground {
    fn new(post: &Post, mut backends: Backends, queue: EventQueue) -> Self {
        let mut tree = post.tree.clone();
        let folders = [tree.git_dir(), tree.root()];
        let anchors = folders.map(|folder| Anchor::new(folder.to_owned(), Watch::Presence));
        // git's list of worktrees may give a relative path, or one that has a link in it.
        if let (Some(work_tree), Ok(real)) = (&mut tree.work_tree, post.tree.root().canonicalize())
        {
            *work_tree = bytes_of(&real).into();
        }
        if post.part == Part::Names {
            backends.hints = None;
        }
        let now = Instant::now();
        let sources = Sources::new(backends, &tree, queue, now);
        Self {
            anchors,
            index: Location::index_in(tree.git_dir(), tree.root()),
            cache: AnswerCache::new(tree, sources, now),
        }
    }
}

struct Worker {
    id: WorkerId,
    post: Post,
    workplace: Workplace,
    socket: Option<Anchor>,
    ground: Ground,
    queue: EventQueue,
    orders: mpsc::Receiver<Order>,
    activity: SharedActivity,
    schedule: Schedule,
    subscribers: Callers,
    paces: BTreeMap<Ticket, Pace>,
    has_events: bool,
    next_batch: Instant,
}

impl Worker {
    fn run(mut self) {
        self.watch_anchors();
        while let Some(orders) = self.wait() {
            let now = Instant::now();
            self.set_activity(Some(now));
            self.check_anchors();
            if self.has_events && now >= self.next_batch {
                self.has_events = false;
                self.ground.cache.drain();
                self.next_batch = now + BATCH_INTERVAL;
            }
            if !self.subscribers.is_empty() {
                self.ground.cache.look(now);
            }
            self.schedule_changes();
            self.take_orders(orders);
            if self.round_due().is_some_and(|due| due <= Instant::now()) {
                self.update_subscribers();
            }
            self.watch_anchors();
        }
    }

    fn watch_anchors(&mut self) {
        if let Some(watches) = self.ground.cache.sources.kernel() {
            let anchors = self.ground.anchors.iter().chain(&self.socket);
            anchors.for_each(|anchor| anchor.watch(watches));
        }
        // A loss from before the watch has raised no event.
        self.check_anchors();
    }

    /// Starts afresh if the worktree has gone, come back or been replaced.
    fn check_anchors(&mut self) {
        let notices = &self.workplace.notices;
        if self
            .socket
            .as_ref()
            .is_some_and(|socket| !socket.exists() || !socket.is_as_it_was())
        {
            notices.send(WorkerNotice::SocketGone);
        }
        if !self.ground.anchors.iter().all(Anchor::is_as_it_was) {
            notices.send(WorkerNotice::TreeGone(self.id));
            self.ground = Ground::new(&self.post, self.workplace.backends, self.queue.clone());
            if !self.subscribers.is_empty() {
                self.schedule.note_change(true, Instant::now());
            }
        }
    }

    fn set_activity(&mut self, busy_since: Option<Instant>) {
        let statistics = self.ground.cache.statistics();
        let mut activity = self.activity.lock();
        activity.busy_since = busy_since;
        activity.statistics = statistics;
        if busy_since.is_some() && !activity.is_observed {
            activity.is_observed = true;
            self.workplace.notices.send(WorkerNotice::Busy);
        }
    }

    /// Sleeps until there is something to do, and returns the orders that have come. `None` if the
    /// worker is to end.
    fn wait(&mut self) -> Option<Vec<Order>> {
        self.set_activity(None);
        let mut alarms = Vec::from_iter(self.has_events.then_some(self.next_batch));
        if !self.subscribers.is_empty() {
            alarms.extend(self.ground.cache.next_look(&questions(&self.subscribers)));
            alarms.extend(self.round_due());
        }
        let first = match alarms.iter().min() {
            Some(alarm) => self
                .orders
                .recv_timeout(alarm.saturating_duration_since(Instant::now()))
                .ok(),
            None => self.orders.recv().ok(),
        };
        let mut orders = Vec::new();
        for order in first.into_iter().chain(self.orders.try_iter()) {
            match order {
                Order::End => return None,
                Order::TakeEvents => self.has_events = true,
                order => orders.push(order),
            }
        }
        Some(orders)
    }

    fn schedule_changes(&mut self) {
        let staleness = self.ground.cache.take_staleness();
        if staleness != Staleness::Unchanged && !self.subscribers.is_empty() {
            self.schedule
                .note_change(staleness == Staleness::FileChanged, Instant::now());
        }
    }

    /// When the subscribers are next brought up to date. The subscriber in most of a hurry sets the
    /// pace. Any other waits out the rest of its debounce itself.
    fn round_due(&self) -> Option<Instant> {
        let debounce = self.paces.values().map(|pace| pace.debounce).min()?;
        self.schedule.due(debounce)
    }

    fn take_orders(&mut self, orders: Vec<Order>) {
        let mut newcomers = Callers::new();
        if orders.is_empty() {
            return;
        }
        for order in orders {
            match order {
                Order::Ask(id, question) => {
                    self.paces.extend(question.pace().map(|pace| (id, pace)));
                    newcomers.push((id, question));
                }
                Order::SetPace(id, pace) => drop(self.paces.insert(id, pace)),
                Order::Unsubscribe(gone) => {
                    self.paces.remove(&gone);
                    newcomers.retain(|(id, _)| *id != gone);
                    self.subscribers.retain(|(id, _)| *id != gone);
                }
                Order::TakeEvents | Order::End => {}
            }
        }
        self.ground.cache.slowdown = self
            .paces
            .values()
            .map(|pace| pace.slowdown)
            .min()
            .unwrap_or(1);
        if self.subscribers.is_empty() {
            self.schedule = Schedule::default();
        }
        if !newcomers.is_empty() {
            self.answer_first(&newcomers);
        }
        self.schedule_changes();
        self.subscribers.extend(
            newcomers
                .into_iter()
                .filter(|(_, question)| question.is_subscription()),
        );
        self.watch_inputs();
    }

    /// Gives each new caller its first answer. A caller that has timed out is answered too, so that
    /// the next one need not wait.
    fn answer_first(&mut self, callers: &Callers) {
        let asked = Instant::now();
        self.ground.cache.catch_up(&questions(callers), asked);
        for (id, question) in callers {
            let answer = answer(&mut self.ground.cache, question);
            self.workplace
                .notices
                .send(WorkerNotice::Answers(self.id, vec![(*id, answer)]));
        }
        // A prompt often asks just after git has written the index. The index is then too new for
        // its stat data to be trusted, and the answer cannot be kept. If the caller has timed out,
        // compute it once more, for the next call.
        let mut abandoned = questions(callers);
        abandoned.retain(|question| {
            !question.is_subscription()
                && question
                    .time_limit
                    .is_some_and(|limit| asked.elapsed() > limit)
        });
        if !abandoned.is_empty() && self.ground.cache.sources.is_exact() {
            self.ground.cache.catch_up(&abandoned, Instant::now());
            abandoned
                .iter()
                .for_each(|question| drop(self.ground.cache.answer(question)));
        }
    }

    fn update_subscribers(&mut self) {
        let started = Instant::now();
        let index_before = Stamp::of(&self.ground.index);
        if self.schedule.holds_back(self.is_index_locked(), started) {
            return log::debug!("holding back while git is at work");
        }
        self.ground
            .cache
            .catch_up(&questions(&self.subscribers), started);
        self.next_batch = started;
        if let Some(watches) = self.ground.cache.sources.kernel() {
            watches.end_batch();
        }
        self.schedule_changes();
        let mut answers: Vec<_> = self
            .subscribers
            .iter()
            .map(|(id, asked)| (*id, answer(&mut self.ground.cache, asked)))
            .collect();
        let has_git_interfered =
            self.is_index_locked() || Stamp::of(&self.ground.index) != index_before;
        if self.schedule.holds_back(has_git_interfered, Instant::now()) {
            return log::debug!("dropping an answer that was computed while git was at work");
        }
        let trigger = self.schedule.finish(started, Instant::now());
        for (_, answer) in &mut answers {
            answer.trigger = trigger;
        }
        self.workplace
            .notices
            .send(WorkerNotice::Answers(self.id, answers));
        self.watch_inputs();
    }

    fn watch_inputs(&mut self) {
        self.ground
            .cache
            .watch_inputs(&questions(&self.subscribers));
        self.schedule_changes();
    }

    /// Whether git has just taken `index.lock`, which it holds while it rewrites the work tree. On
    /// a network mount, the lock's time may lie in our future.
    fn is_index_locked(&self) -> bool {
        let written = std::fs::metadata(self.ground.index.with_added_extension("lock"))
            .and_then(|lock| lock.modified());
        let age = |written| {
            SystemTime::now()
                .duration_since(written)
                .unwrap_or_else(|ahead| ahead.duration())
        };
        written.is_ok_and(|written| age(written) < LONGEST_HOLD)
    }
}
