//! Answers that are never stale, for the price of what changed.
//!
//! An answer stands until an event touches the work tree, or the stat data of one of its other inputs moves.
//! Both are checked after the request has arrived, so any change that finished before it is seen.
//!
//! Where some change would raise no event, a single call scans to be sure. Watchers instead share the last
//! answer, which [`Warm::tick`] renews at a pace that its cost allows.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::input_watches::InputWatches;
use super::lifetime::Lifetime;
use super::pace::{SCAN_SHARE, SHORTEST_PAUSE, Stopwatch};
use super::protocol::{Description, Question, Sight, Subject};
use super::source::Source;
use crate::git::{Collector, Context, Location, Relevance, Search};
use crate::needs::Needs;
use crate::status::Status;
use crate::sys::inputs::Inputs;
use crate::sys::{Event, Watcher, bytes_of, path_of};

/// One for each config in use.
const MOST_ANSWERS: usize = 16;

/// How often everything is scanned although events are reported, to catch what raises none.
const FULL_CHECK_INTERVAL: Duration = Duration::from_secs(120);

/// How often HEAD, the refs and the index are looked at when they cannot be watched.
const INPUTS_INTERVAL: Duration = Duration::from_millis(500);

/// An answer is finished even if its caller has left, but a git process gets only this long, or as long as
/// the caller allowed.
const GIT_LIMIT: Duration = Duration::from_secs(30);

struct Answer {
    subject: Subject,
    inputs: Inputs,
    status: Status,
    /// When it was begun, if it looked at all that may have changed by then.
    exact_as_of: Option<Instant>,
    /// Set if git looked at files that we do not watch.
    expires: Option<Instant>,
    are_inputs_watched: bool,
}

/// What watchers must be told, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum News {
    None,
    /// Their answers are no longer vouched for.
    Expired,
    Changed,
}

/// The last scan of everything.
struct Sweep {
    started: Instant,
    cost: Duration,
    /// Each config pays for its own scan, with its first answer.
    paid: Vec<Needs>,
}

impl Sweep {
    fn start() -> Self {
        Self { started: Instant::now(), cost: Duration::ZERO, paid: Vec::new() }
    }
}

pub struct Warm {
    search: Search,
    root: PathBuf,
    lifetime: Arc<Lifetime>,
    collector: Collector,
    source: Source,
    input_watches: InputWatches,
    /// The most recent comes last.
    answers: Vec<Answer>,
    news: News,
    full_check_interval: Duration,
    sweep: Sweep,
    inputs_due: Instant,
    /// These two are for `-check`.
    last_answer_time: Duration,
    bystanders: u64,
}

impl Warm {
    pub fn new(search: Search, root: PathBuf, lifetime: Arc<Lifetime>) -> Self {
        Self {
            search,
            root,
            lifetime,
            collector: Collector::default(),
            source: Source::new(),
            input_watches: InputWatches::default(),
            answers: Vec::new(),
            news: News::None,
            full_check_interval: super::interval("GITMUX_DAEMON_RECHECK", FULL_CHECK_INTERVAL),
            sweep: Sweep::start(),
            inputs_due: Instant::now(),
            last_answer_time: Duration::ZERO,
            bystanders: 0,
        }
    }

    pub fn watcher(&self) -> Option<&Watcher> {
        self.source.watcher().ok()
    }

    pub fn describe(&self) -> Description {
        let sight = match self.source.watcher() {
            Ok(watcher) => Sight::Events { directories: watcher.count() },
            Err(cause) if self.source.is_exact() => Sight::Monitor { cause: cause.clone() },
            Err(cause) => Sight::Polling { cause: cause.clone(), interval: self.sweep_interval() },
        };
        Description {
            process: std::process::id(),
            sight,
            last_answer_time: self.last_answer_time,
            bystanders: self.bystanders,
        }
    }

    /// Takes in the queued events. This only marks things stale; the work waits until someone asks.
    pub fn drain(&mut self) {
        let Self { source, collector, root, input_watches, bystanders, .. } = self;
        let (mut is_tree_touched, mut is_input_touched) = (false, false);
        source.drain(|event| {
            let relevance = notice(collector, root, &event);
            is_tree_touched |= relevance == Relevance::Matters;
            *bystanders += u64::from(relevance == Relevance::Bystander);
            let Event::Changed(path, _) = event else { return true };
            is_input_touched |= input_watches.is_input(&path);
            relevance != Relevance::Elsewhere || input_watches.needs_parent_of(&path)
        });
        if is_tree_touched {
            self.answers.clear();
        }
        if is_tree_touched || is_input_touched {
            self.news = News::Changed;
        }
    }

    pub fn take_news(&mut self) -> News {
        std::mem::replace(&mut self.news, News::None)
    }

    fn add_news(&mut self, news: News) {
        self.news = self.news.max(news);
    }

    /// For when nobody is waiting. The watches themselves go at their next event.
    pub fn forget_input_watches(&mut self) {
        self.input_watches = InputWatches::default();
    }

    fn sweep_interval(&self) -> Duration {
        let shortest = if self.source.is_exact() { self.full_check_interval } else { SHORTEST_PAUSE };
        shortest.max(self.sweep.cost * SCAN_SHARE)
    }

    /// When [`Warm::tick`] has something to do for those who wait.
    pub fn next_tick(&self) -> Instant {
        let mut due = self.sweep.started + self.sweep_interval();
        if self.watcher().is_none() || self.answers.iter().any(|answer| !answer.are_inputs_watched) {
            due = due.min(self.inputs_due);
        }
        self.answers
            .iter()
            .filter_map(|answer| answer.expires)
            .chain(self.source.monitor_due())
            .fold(due, Instant::min)
    }

    /// Looks for the changes that raise no event, as far as that is due.
    pub fn tick(&mut self) {
        let (now, count) = (Instant::now(), self.answers.len());
        self.sweep_if_due();
        if self.source.monitor_due().is_some_and(|due| now >= due) {
            self.ask_monitor();
        }
        let events = self.source.poll();
        self.take_in(&events);
        self.answers.retain(|answer| answer.expires.is_none_or(|expires| now < expires));
        if now >= self.inputs_due {
            self.inputs_due = now + INPUTS_INTERVAL;
            let has_watcher = self.watcher().is_some();
            self.answers
                .retain(|answer| (has_watcher && answer.are_inputs_watched) || answer.inputs.are_unchanged());
        }
        if self.answers.len() < count {
            self.add_news(News::Expired);
        }
    }

    fn ask_monitor(&mut self) {
        let events = self.source.ask_monitor(&self.root, self.collector.tracker.monitor());
        self.take_in(&events);
    }

    /// For events that may be old ones, or stand for no real change.
    fn take_in(&mut self, events: &[Event]) {
        for event in events {
            if notice(&mut self.collector, &self.root, event) == Relevance::Matters {
                self.answers.clear();
                self.add_news(News::Expired);
            }
        }
    }

    fn sweep_if_due(&mut self) {
        if self.sweep.started.elapsed() >= self.sweep_interval() {
            self.source.retry();
            self.collector.tracker.distrust();
            self.answers.clear();
            self.sweep = Sweep::start();
            self.add_news(News::Expired);
        }
    }

    /// `asked` is a time after the question was sent. `None` after any error.
    pub fn answer(&mut self, question: &Question, asked: Instant) -> Option<&Status> {
        self.sweep_if_due();
        // A new watch may have come too late for a change, so the inputs are checked again behind it.
        for _ in 0..3 {
            self.refresh(question, asked)?;
            if !question.is_watcher || !self.watch_inputs() {
                break;
            }
        }
        // A prompt comes right after git has written the index, whose stat data then vouches for nothing. If the
        // caller has left, the answer is only worth having if it holds for the next one.
        let has_caller_left = question.time_limit.is_some_and(|limit| asked.elapsed() > limit);
        if has_caller_left && !self.answers.last()?.inputs.are_unchanged() {
            self.refresh(question, asked)?;
        }
        Some(&self.answers.last()?.status)
    }

    /// Has a change to an input of the last answer count as news. Returns whether that took a new watch.
    fn watch_inputs(&mut self) -> bool {
        let (Some(answer), Some(watcher)) = (self.answers.last_mut(), self.source.watcher_mut()) else {
            return false;
        };
        let is_new = self.input_watches.add(answer.inputs.paths(), watcher).ok();
        answer.are_inputs_watched = is_new == Some(false);
        is_new == Some(true)
    }

    /// Makes the last answer one that is good for `question`.
    fn refresh(&mut self, question: &Question, asked: Instant) -> Option<()> {
        self.drain();
        self.ask_monitor();
        let position = self.answers.iter().position(|answer| answer.subject == question.subject);
        let answer = match position.map(|position| self.answers.remove(position)) {
            Some(known) if self.holds(&known, question, asked) => known,
            outdated => {
                if !self.source.is_exact() && !question.is_watcher {
                    self.collector.tracker.distrust();
                }
                let fresh = self.collect(question);
                // Watchers of the old answer may have had no event for what this one found.
                if outdated.is_some_and(|old| fresh.as_ref().is_none_or(|fresh| fresh.status != old.status)) {
                    self.add_news(News::Expired);
                }
                fresh?
            }
        };
        if self.answers.len() == MOST_ANSWERS {
            self.answers.remove(0);
        }
        self.answers.push(answer);
        Some(())
    }

    fn holds(&self, answer: &Answer, question: &Question, asked: Instant) -> bool {
        let is_recent_enough = if question.is_watcher {
            answer.expires.is_none_or(|expires| Instant::now() < expires)
        } else {
            (self.source.is_exact() && answer.expires.is_none()) || answer.exact_as_of >= Some(asked)
        };
        is_recent_enough && answer.inputs.are_unchanged()
    }

    fn collect(&mut self, question: &Question) -> Option<Answer> {
        let Subject { needs, spelled_git_dir } = &question.subject;
        let has_file_events = self.watcher().is_some();
        let (inputs, source) = (Inputs::recording(), Mutex::new(&mut self.source));
        let watch = |folder: &Path| source.lock().unwrap_or_else(PoisonError::into_inner).watch(folder);
        let stopwatch = Stopwatch::start();
        let deadline =
            question.time_limit.and_then(|limit| stopwatch.started.checked_add(limit.max(GIT_LIMIT)));
        let context = Context { watch: Some(&watch), has_file_events, ..Context::new(&inputs, deadline) };
        let result = self.lifetime.while_busy(|| {
            let mut location = Location::find(&self.search, context)?;
            location.spelled_git_dir = spelled_git_dir.as_ref().map(|path| path_of(path).to_owned());
            self.collector.collect(&location, needs, context, &|_| ())
        });
        self.last_answer_time = stopwatch.started.elapsed();
        if self.sweep.paid.len() < MOST_ANSWERS && !self.sweep.paid.contains(needs) {
            self.sweep.paid.push(needs.clone());
            self.sweep.cost += stopwatch.cost();
        }
        Some(Answer {
            subject: question.subject.clone(),
            status: result.ok()?,
            exact_as_of: if question.is_watcher { None } else { Some(stopwatch.started) },
            expires: if inputs.is_complete() { None } else { Some(stopwatch.next_turn(SCAN_SHARE)) },
            inputs,
            are_inputs_watched: false,
        })
    }
}

/// Passes an event on to the scans that it concerns.
fn notice(collector: &mut Collector, root: &Path, event: &Event) -> Relevance {
    match event {
        Event::Changed(path, change) if bytes_of(path) != bytes_of(root) => {
            let root = bytes_of(root);
            let inside = bytes_of(path).strip_prefix(root.strip_suffix(b"/").unwrap_or(root));
            match inside.and_then(|inside| inside.strip_prefix(b"/")) {
                Some(inside) => collector.tracker.notice(inside, *change),
                None => Relevance::Elsewhere,
            }
        }
        Event::Changed(..) | Event::Overflow => {
            collector.tracker.distrust();
            Relevance::Matters
        }
    }
}
