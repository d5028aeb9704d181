//! Answers that are never stale, for the price of what changed.
//!
//! An answer stands until an event touches the work tree, or its [`Freshness`] fails.
//! [`AnswerCache::catch_up`] checks both after a question has arrived, so any change that finished
//! before it is seen.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::budget::{Pause, SCAN_SHARE, SHORTEST_PAUSE};
use super::freshness::{Demand, Freshness};
use super::input_watches::InputWatches;
use super::protocol::{Failure, Question, SharedResult, Statistics, Subject};
use super::repository::Repository;
use super::source::Sources;
use super::stopwatch::Stopwatch;
use crate::git::{self, Collector, Context, Relevance};
use crate::os::bytes_of;
use crate::os::env::variables::Variables;
use crate::os::events::Event;
use crate::os::files::inputs::Inputs;

/// How many answers are kept. Each config that is in use has an answer of its own.
const MOST_ANSWERS: usize = 64;

/// How often everything is scanned although events are reported, to catch what raises none.
const FULL_CHECK_INTERVAL: Duration = Duration::from_secs(120);

/// How often HEAD, the refs and the index are looked at when they cannot be watched.
const INPUTS_INTERVAL: Duration = Duration::from_millis(500);

/// An answer is finished even if its caller has left, but a git process gets only this long, or as
/// long as the caller allowed.
const GIT_LIMIT: Duration = Duration::from_secs(30);

struct Cached {
    subject: Subject,
    /// Set if the answer holds only for callers with this environment.
    variables: Option<Variables>,
    result: SharedResult,
    freshness: Freshness,
}

impl Cached {
    fn is_for(&self, question: &Question) -> bool {
        self.subject == question.subject
            && self
                .variables
                .as_ref()
                .is_none_or(|own| *own == question.variables)
    }
}

/// Whether the subscribers' answers are out of date, from least to most certain.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Staleness {
    Unchanged,
    MayHaveChanged,
    FileChanged,
}

pub struct AnswerCache {
    repository: Repository,
    collector: Collector,
    pub sources: Sources,
    input_watches: InputWatches,
    /// The answers that are kept, oldest first.
    answers: Vec<Cached>,
    staleness: Staleness,
    /// How many times as long as usual each pause between looks is. The subscribers choose that.
    pub slowdown: u32,
    inputs_pause: Pause,
    full_check_interval: Duration,
    last_full_scan: Instant,
    /// The most that one batch of answers has cost since `last_full_scan`. It stands for the cost
    /// of a full scan.
    full_scan_cost: Duration,
    batch: Stopwatch,
    /// git's monitor has the blind spots of any file events, so it may speed up only the scans
    /// before the first full check.
    has_had_full_check: bool,
    last_answer_time: Duration,
    ignored_events: u64,
}

impl AnswerCache {
    pub fn new(repository: Repository, sources: Sources, now: Instant) -> Self {
        Self {
            repository,
            collector: Collector::default(),
            sources,
            input_watches: InputWatches::default(),
            answers: Vec::new(),
            staleness: Staleness::Unchanged,
            slowdown: 1,
            inputs_pause: Pause::new(now, Duration::ZERO),
            full_check_interval: super::interval("GITMUX_DAEMON_RECHECK", FULL_CHECK_INTERVAL),
            last_full_scan: now,
            full_scan_cost: Duration::ZERO,
            batch: Stopwatch::start(),
            has_had_full_check: false,
            last_answer_time: Duration::ZERO,
            ignored_events: 0,
        }
    }

    pub fn statistics(&self) -> Statistics {
        let coverage = Some(
            self.sources
                .coverage(self.full_scan_pause().length * self.slowdown),
        );
        Statistics {
            coverage,
            last_answer_time: self.last_answer_time,
            ignored_events: self.ignored_events,
        }
    }

    /// Whether the answers have gone out of date since the last call.
    pub fn take_staleness(&mut self) -> Staleness {
        std::mem::replace(&mut self.staleness, Staleness::Unchanged)
    }

    fn keep_only(&mut self, is_good: impl FnMut(&Cached) -> bool) {
        let count = self.answers.len();
        self.answers.retain(is_good);
        if self.answers.len() < count {
            self.staleness = self.staleness.max(Staleness::MayHaveChanged);
        }
    }

    /// Takes in the queued events. This only marks things stale; the work waits until someone asks.
    pub fn drain(&mut self) {
        let hints = self.sources.take_hints();
        self.take_in(&hints);
        if hints
            .iter()
            .any(|hint| matches!(hint, Event::Changed(path, _) if path.starts_with(&self.repository.git_dir)))
        {
            self.keep_only(|cached| cached.freshness.inputs.are_unchanged());
        }
        let Self {
            sources,
            collector,
            repository,
            input_watches,
            ignored_events,
            answers,
            staleness,
            ..
        } = self;
        let Some(kernel) = sources.kernel() else {
            return;
        };
        kernel.drain(|event| {
            let relevance = notice(collector, repository.root(), &event);
            *ignored_events += u64::from(relevance == Relevance::Ignorable);
            if relevance == Relevance::Matters {
                answers.clear();
            }
            let is_input = input_watches.notice(&event);
            if is_input {
                for cached in answers.iter_mut() {
                    cached.freshness.are_inputs_watched = false;
                }
            }
            if is_input || relevance == Relevance::Matters {
                log::debug!("{event:?}");
                *staleness = Staleness::FileChanged;
            }
            relevance != Relevance::Elsewhere || input_watches.needs_folder_of(&event)
        });
    }

    /// Takes in events from hints, polling or git's monitor. Unlike the kernel's, these may be old
    /// or stand for no real change.
    fn take_in(&mut self, events: &[Event]) {
        for event in events {
            if notice(&mut self.collector, self.repository.root(), event) == Relevance::Matters {
                log::debug!("{event:?}");
                self.keep_only(|_| false);
            }
        }
    }

    fn full_scan_pause(&self) -> Pause {
        let shortest = if self.sources.is_exact() {
            self.full_check_interval
        } else {
            SHORTEST_PAUSE
        };
        Pause::new(self.last_full_scan, shortest).paying_for(self.full_scan_cost, SCAN_SHARE)
    }

    fn distrust_all_if_due(&mut self, slowdown: u32, now: Instant) {
        if now >= self.full_scan_pause().end(slowdown) {
            log::debug!("it is time to scan everything");
            // Without events, full scans are too frequent to run the filters in each.
            if self.sources.is_exact() {
                self.collector.tracker.distrust_filters();
            }
            self.sources.retry_kernel(now);
            self.collector.tracker.distrust();
            self.keep_only(|_| false);
            self.last_full_scan = now;
            self.full_scan_cost = Duration::ZERO;
            self.has_had_full_check = true;
        }
    }

    /// When [`AnswerCache::look`] has something to do.
    pub fn next_look(&self, subscriptions: &[&Question]) -> Option<Instant> {
        let mut pauses = vec![self.full_scan_pause()];
        let is_in_use =
            |cached: &Cached| subscriptions.iter().any(|question| cached.is_for(question));
        if self
            .answers
            .iter()
            .any(|cached| cached.freshness.needs_looking_after() && is_in_use(cached))
        {
            pauses.push(self.inputs_pause);
        }
        pauses.extend(self.sources.pause());
        pauses.iter().map(|pause| pause.end(self.slowdown)).min()
    }

    /// Whether the answer to `question` stays true only because the daemon keeps looking.
    pub fn must_poll(&self, question: &Question) -> bool {
        let expires =
            |cached: &Cached| cached.is_for(question) && cached.freshness.lifetime.is_some();
        self.sources.pause().is_some() || self.answers.iter().any(expires)
    }

    /// Looks for the changes that raise no event, as far as that is due.
    pub fn look(&mut self, now: Instant) {
        let slowdown = self.slowdown;
        let is_over = |pause: Pause| now >= pause.end(slowdown);
        if self.sources.pause().is_some_and(is_over) {
            let monitor = self.collector.tracker.monitor();
            let events = self.sources.look(self.repository.root(), monitor, now);
            self.take_in(&events);
        }
        self.distrust_all_if_due(slowdown, now);
        if is_over(self.inputs_pause) {
            self.inputs_pause = Pause::new(now, INPUTS_INTERVAL);
            self.keep_only(|cached| cached.freshness.meets(Demand::Standing, slowdown, now));
        }
    }

    /// Takes in all changes so far, and drops each kept answer that is not fresh enough for one of
    /// `questions`. Call it once before [`AnswerCache::answer`] is asked for each of them, so that
    /// they share one computation.
    pub fn catch_up(&mut self, questions: &[&Question], now: Instant) {
        self.batch = Stopwatch::start();
        self.drain();
        let events = self.sources.ask_monitor(
            self.repository.root(),
            self.collector.tracker.monitor(),
            now,
        );
        self.take_in(&events);
        let has_single_call = questions.iter().any(|question| !question.is_subscription());
        let slowdown = if has_single_call { 1 } else { self.slowdown };
        self.distrust_all_if_due(slowdown, now);
        let is_tree_covered = self.sources.is_exact();
        if !is_tree_covered && has_single_call {
            self.collector.tracker.distrust();
            self.collector.tracker.distrust_filters();
        }
        self.keep_only(|cached| {
            let mut askers = questions
                .iter()
                .filter(|question| cached.is_for(question))
                .peekable();
            if askers.peek().is_none() {
                return true;
            }
            let wants_exact = askers.any(|question| !question.is_subscription());
            cached.freshness.meets(
                if wants_exact {
                    Demand::Exact { is_tree_covered }
                } else {
                    Demand::Recent
                },
                slowdown,
                now,
            )
        });
    }

    pub fn answer(&mut self, question: &Question) -> SharedResult {
        if let Some(cached) = self.answers.iter().find(|cached| cached.is_for(question)) {
            return cached.result.clone();
        }
        let cached = self.collect(question);
        let result = cached.result.clone();
        if self.answers.len() == MOST_ANSWERS {
            self.answers.remove(0);
            self.staleness = self.staleness.max(Staleness::MayHaveChanged);
        }
        self.answers.push(cached);
        result
    }

    fn collect(&mut self, question: &Question) -> Cached {
        // With events of our own, each folder must be entered, so that it gets watched.
        let trusts_monitor = self.sources.kernel().is_none() && !self.has_had_full_check;
        let inputs = Inputs::recording();
        let sources = Mutex::new(&mut self.sources);
        let watch = |folder: &Path| {
            sources
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .watch(folder)
        };
        let stopwatch = Stopwatch::start();
        let deadline = question
            .time_limit
            .and_then(|limit| stopwatch.started.checked_add(limit.max(GIT_LIMIT)));
        let variables = Some(&question.variables);
        let context = Context {
            watch: Some(&watch),
            trusts_monitor,
            variables,
            ..Context::new(&inputs, deadline)
        };
        let result = self
            .repository
            .locate(&question.subject, context)
            .and_then(|location| {
                self.collector
                    .collect(&location, &question.subject.needs, context, &|_| ())
            });
        self.last_answer_time = stopwatch.started.elapsed();
        self.full_scan_cost = self.full_scan_cost.max(self.batch.cost());
        log::debug!("computed an answer in {:.1?}", self.last_answer_time);
        let result =
            result
                .inspect_err(|error| log::error!("{error}"))
                .map_err(|error| match error {
                    git::Error::TimedOut => Failure::TimedOut,
                    other => Failure::Other(other.to_string()),
                });
        let lifetime = (result.is_err() || !inputs.is_complete())
            .then(|| stopwatch.pause(SHORTEST_PAUSE, SCAN_SHARE));
        Cached {
            subject: question.subject.clone(),
            variables: variables.filter(|_| inputs.include_variables()).cloned(),
            result: Arc::new(result),
            freshness: Freshness {
                inputs,
                lifetime,
                are_inputs_watched: false,
            },
        }
    }

    /// Has a change to the inputs of these answers raise an event, where that can be done.
    pub fn watch_inputs(&mut self, subscriptions: &[&Question]) {
        if subscriptions.is_empty() {
            // The kernel's watches are removed one by one, when each next raises an event.
            self.input_watches = InputWatches::default();
        }
        let mut has_new_watch = false;
        for cached in &mut self.answers {
            let freshness = &mut cached.freshness;
            let is_in_use = subscriptions
                .iter()
                .any(|question| cached.subject == question.subject);
            match self.sources.kernel().filter(|_| is_in_use) {
                None => freshness.are_inputs_watched = false,
                Some(_) if freshness.are_inputs_watched => {}
                Some(kernel) => {
                    let added = self.input_watches.add(freshness.inputs.paths(), kernel);
                    freshness.are_inputs_watched = added.is_ok();
                    has_new_watch |= added.unwrap_or(false);
                }
            }
        }
        // A new watch may have come too late for a change.
        if has_new_watch {
            self.keep_only(|cached| cached.freshness.inputs.are_unchanged());
        }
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
