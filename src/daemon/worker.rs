//! The daemon's thread for all that touches the repository. It takes questions in batches, so that
//! any number of callers cost one computation.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::cache::{AnswerCache, Staleness};
use super::protocol::{Answer, Interest, Pace, Question, Statistics, Subject};
use super::repository::Repository;
use super::schedule::{LONGEST_HOLD, Schedule};
use super::source::{Backends, Sources};
use crate::git::Location;
use crate::model::status::Status;
use crate::os::events::mailbox::{self, Mailbox, Sender};
use crate::os::events::{self, Watch};
use crate::os::files::stamp::{Stamp, identity};
use crate::os::threads;

/// Once file events have been read, newer ones stay queued for this long, unless a round reads them
/// sooner.
const BATCH_INTERVAL: Duration = Duration::from_millis(50);

pub type CallerId = u64;

pub enum Order {
    Ask(CallerId, Arc<Question>),
    SetPace(CallerId, Pace),
    Unsubscribe(CallerId),
}

/// What the server is told by its other threads.
pub enum Notice {
    Answers(Vec<(CallerId, Answer)>),
    Partial(Subject, Box<Status>),
    /// The worker has set to work while the server was not observing it.
    Busy,
    Orphaned,
}

/// What the server can read while the worker is blocked.
#[derive(Default)]
pub struct Activity {
    pub busy_since: Option<Instant>,
    /// Whether the server will look at this again by itself. If not, it must be woken for new work.
    pub is_observed: bool,
    pub statistics: Statistics,
}

/// The server thread's handle on the worker.
pub struct Handle {
    pub orders: Sender<Order>,
    activity: Arc<Mutex<Activity>>,
}

impl Handle {
    pub fn activity(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Starts the worker. It reports being orphaned when the repository or `socket` has gone.
pub fn start(
    repository: Repository,
    socket: Option<PathBuf>,
    notices: Sender<Notice>,
) -> io::Result<Handle> {
    let (sender, orders) = mailbox::new()?;
    let activity = Arc::new(Mutex::new(Activity {
        busy_since: Some(Instant::now()),
        ..Activity::default()
    }));
    let handle = Handle {
        orders: sender,
        activity: activity.clone(),
    };
    let work = move || {
        let now = Instant::now();
        let mut anchors = vec![
            Anchor::new(repository.git_dir.clone(), Watch::Presence),
            Anchor::new(repository.root().to_owned(), Watch::Presence),
        ];
        anchors.extend(socket.map(|socket| Anchor::new(socket, Watch::File)));
        let index = Location::index_in(&repository.git_dir, repository.root());
        let schedule = Schedule::default();
        let sources = Sources::new(Backends::NATIVE, &repository, now);
        let cache = AnswerCache::new(repository, sources, now);
        let subscribers = Vec::new();
        Worker {
            orders,
            notices,
            activity,
            anchors,
            index,
            cache,
            schedule,
            subscribers,
            paces: BTreeMap::new(),
            next_batch: now,
        }
        .run();
    };
    threads::spawn(work)?;
    Ok(handle)
}

type Callers = Vec<(CallerId, Arc<Question>)>;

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

/// A path without which the daemon has no purpose. Watches follow inodes, so they say nothing of
/// another folder that has taken the path.
struct Anchor {
    path: PathBuf,
    /// The device and inode that the path had at the start.
    identity: Option<(u64, u64)>,
    watch: Watch,
}

impl Anchor {
    fn new(path: PathBuf, watch: Watch) -> Self {
        Self {
            identity: identity(&path),
            path,
            watch,
        }
    }

    fn is_in_place(&self) -> bool {
        self.identity.is_some() && identity(&self.path) == self.identity
    }
}

struct Worker {
    orders: Mailbox<Order>,
    notices: Sender<Notice>,
    activity: Arc<Mutex<Activity>>,
    anchors: Vec<Anchor>,
    index: PathBuf,
    cache: AnswerCache,
    schedule: Schedule,
    subscribers: Callers,
    paces: BTreeMap<CallerId, Pace>,
    next_batch: Instant,
}

impl Worker {
    fn run(mut self) {
        while self.watch_anchors() {
            let has_events = self.wait();
            let now = Instant::now();
            self.set_activity(Some(now));
            if !self.anchors.iter().all(Anchor::is_in_place) {
                break;
            }
            if has_events {
                self.cache.drain();
                self.next_batch = now + BATCH_INTERVAL;
            }
            if !self.subscribers.is_empty() {
                self.cache.look(now);
            }
            self.schedule_changes();
            self.take_orders();
            if self.round_due().is_some_and(|due| due <= Instant::now()) {
                self.update_subscribers();
            }
        }
        self.notices.send(Notice::Orphaned);
    }

    /// Has the loss of an anchor raise an event, and returns whether all are still in place.
    fn watch_anchors(&mut self) -> bool {
        if let Some(kernel) = self.cache.sources.kernel() {
            for anchor in &self.anchors {
                // Without the watch, the loss is noticed at the next question.
                let _ = kernel.add(&anchor.path, anchor.watch);
            }
        }
        self.anchors.iter().all(Anchor::is_in_place)
    }

    fn set_activity(&self, busy_since: Option<Instant>) {
        let mut activity = self.activity.lock().unwrap_or_else(PoisonError::into_inner);
        activity.busy_since = busy_since;
        activity.statistics = self.cache.statistics();
        if busy_since.is_some() && !activity.is_observed {
            activity.is_observed = true;
            self.notices.send(Notice::Busy);
        }
    }

    /// Sleeps until there is something to do, and returns whether file events are waiting.
    fn wait(&mut self) -> bool {
        self.set_activity(None);
        let now = Instant::now();
        let mut alarms = Vec::new();
        if !self.subscribers.is_empty() {
            alarms.extend(self.cache.next_look(&questions(&self.subscribers)));
            alarms.extend(self.round_due());
        }
        let mut descriptors = vec![self.orders.descriptor()];
        if now < self.next_batch {
            alarms.push(self.next_batch);
        } else {
            descriptors.extend(self.cache.sources.descriptor());
        }
        events::poll(
            &mut descriptors,
            alarms
                .iter()
                .min()
                .map(|alarm| alarm.saturating_duration_since(now)),
        );
        descriptors
            .get(1)
            .is_some_and(|events| !events.revents().is_empty())
    }

    fn schedule_changes(&mut self) {
        let staleness = self.cache.take_staleness();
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

    fn take_orders(&mut self) {
        let mut newcomers = Callers::new();
        let orders = self.orders.take();
        if orders.is_empty() {
            return;
        }
        for order in orders {
            match order {
                Order::Ask(id, question) => {
                    if let Interest::Subscription { pace, .. } = question.interest {
                        self.paces.insert(id, pace);
                    }
                    newcomers.push((id, question));
                }
                Order::SetPace(id, pace) => drop(self.paces.insert(id, pace)),
                Order::Unsubscribe(gone) => {
                    self.paces.remove(&gone);
                    newcomers.retain(|(id, _)| *id != gone);
                    self.subscribers.retain(|(id, _)| *id != gone);
                }
            }
        }
        self.cache.slowdown = self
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
        self.cache.catch_up(&questions(callers), asked);
        for (id, question) in callers {
            let answer = answer(&mut self.cache, question);
            self.notices.send(Notice::Answers(vec![(*id, answer)]));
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
        if !abandoned.is_empty() && self.cache.sources.is_exact() {
            self.cache.catch_up(&abandoned, Instant::now());
            abandoned
                .iter()
                .for_each(|question| drop(self.cache.answer(question)));
        }
    }

    fn update_subscribers(&mut self) {
        let started = Instant::now();
        let index_before = Stamp::of(&self.index);
        if self.schedule.holds_back(self.is_index_locked(), started) {
            return log::debug!("holding back while git is at work");
        }
        self.cache.catch_up(&questions(&self.subscribers), started);
        self.next_batch = started;
        self.schedule_changes();
        let mut answers: Vec<_> = self
            .subscribers
            .iter()
            .map(|(id, asked)| (*id, answer(&mut self.cache, asked)))
            .collect();
        let has_git_interfered = self.is_index_locked() || Stamp::of(&self.index) != index_before;
        if self.schedule.holds_back(has_git_interfered, Instant::now()) {
            return log::debug!("dropping an answer that was computed while git was at work");
        }
        let trigger = self.schedule.finish(started, Instant::now());
        for (_, answer) in &mut answers {
            answer.trigger = trigger;
        }
        self.notices.send(Notice::Answers(answers));
        self.watch_inputs();
    }

    fn watch_inputs(&mut self) {
        self.cache.watch_inputs(&questions(&self.subscribers));
        self.schedule_changes();
    }

    /// Whether git has just taken `index.lock`, which it holds while it rewrites the work tree. On
    /// a network mount, the lock's time may lie in our future.
    fn is_index_locked(&self) -> bool {
        let written = std::fs::metadata(self.index.with_added_extension("lock"))
            .and_then(|lock| lock.modified());
        let age = |written| {
            SystemTime::now()
                .duration_since(written)
                .unwrap_or_else(|ahead| ahead.duration())
        };
        written.is_ok_and(|written| age(written) < LONGEST_HOLD)
    }
}
