//! Answers that are never stale, for the price of what changed.
//!
//! An answer stands until an event touches the work tree, or its `Freshness` fails.
//! [`AnswerCache::catch_up`] checks both after a question has arrived, so any change that finished
//! before it is seen.

use std::path::Path;
use std::time::{Duration, Instant};

use super::collect::{Collected, collect};
use crate::daemon::policy::budget::{Pause, SCAN_SHARE, SHORTEST_PAUSE};
use crate::daemon::policy::freshness::FreshnessDemand;
use crate::daemon::protocol::{Question, SharedResult, Statistics, Tree};
use crate::daemon::sources::{InputWatches, Sources, Stopwatch};
use crate::git::{Collector, Relevance};
use crate::os::bytes_of;
use crate::os::events::FileEvent;

/// How many answers are kept. Each config that is in use has an answer of its own.
const MOST_ANSWERS: usize = 64;

/// How often everything is scanned although events are reported, to catch what raises none.
const FULL_CHECK_INTERVAL: Duration = Duration::from_secs(120);

/// How often HEAD, the refs and the index are looked at when they cannot be watched.
const INPUTS_INTERVAL: Duration = Duration::from_millis(500);

/// Whether the subscribers' answers are out of date, from least to most certain.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Staleness {
    Unchanged,
    MayHaveChanged,
    FileChanged,
}

pub struct AnswerCache {
    tree: Tree,
    collector: Collector,
    pub sources: Sources,
    input_watches: InputWatches,
    /// The answers that are kept, oldest first.
    answers: Vec<Collected>,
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
    pub fn new(tree: Tree, sources: Sources, now: Instant) -> Self {
        Self {
            tree,
            collector: Collector::default(),
            sources,
            input_watches: InputWatches::default(),
            answers: Vec::new(),
            staleness: Staleness::Unchanged,
            slowdown: 1,
            inputs_pause: Pause::new(now, Duration::ZERO),
            full_check_interval: crate::daemon::interval(
                "GITMUX_DAEMON_RECHECK",
                FULL_CHECK_INTERVAL,
            ),
            last_full_scan: now,
            full_scan_cost: Duration::ZERO,
            batch: Stopwatch::start(),
            has_had_full_check: false,
            last_answer_time: Duration::ZERO,
            ignored_events: 0,
        }
    }

    pub fn statistics(&mut self) -> Statistics {
        let interval = self.full_scan_pause().length * self.slowdown;
        Statistics {
            coverage: Some(self.sources.coverage(interval)),
            last_answer_time: self.last_answer_time,
            ignored_events: self.ignored_events,
        }
    }

    /// Whether the answers have gone out of date since the last call.
    pub fn take_staleness(&mut self) -> Staleness {
        std::mem::replace(&mut self.staleness, Staleness::Unchanged)
    }

    fn keep_only(&mut self, is_good: impl FnMut(&Collected) -> bool) {
        let count = self.answers.len();
        self.answers.retain(is_good);
        if self.answers.len() < count {
            self.staleness = self.staleness.max(Staleness::MayHaveChanged);
        }
    }

    /// Takes in the queued events. This only marks things stale; the work waits until someone asks.
    pub fn drain(&mut self) {
        let events = self.sources.take_events();
        let Some(kernel) = self.sources.kernel() else {
            let hints: Vec<FileEvent> = events.into_iter().map(|(event, _)| event).collect();
            self.take_in(&hints);
            let git_dir = self.tree.git_dir();
            if hints.iter().any(
                |hint| matches!(hint, FileEvent::Changed(path, _) if path.starts_with(git_dir)),
            ) {
                self.keep_only(|cached| cached.freshness.inputs.are_unchanged());
            }
            return;
        };
        for (event, watch) in events {
            let relevance = notice(&mut self.collector, self.tree.root(), &event);
            self.ignored_events += u64::from(relevance == Relevance::Ignorable);
            if relevance == Relevance::Matters {
                self.answers.clear();
            }
            let is_input = self.input_watches.notice(&event);
            if is_input {
                for cached in &mut self.answers {
                    cached.freshness.are_inputs_watched = false;
                }
            }
            if is_input || relevance == Relevance::Matters {
                log::debug!("{event:?}");
                self.staleness = Staleness::FileChanged;
            }
            if let (FileEvent::Changed(path, _), Some(watch)) = (&event, watch)
                && relevance == Relevance::Elsewhere
                && !self.input_watches.needs_folder_of(&event)
            {
                kernel.forget(watch, path.parent().unwrap_or(path));
            }
        }
    }

    /// Takes in events from hints, polling or git's monitor. Unlike the kernel's, these may be old
    /// or stand for no real change.
    fn take_in(&mut self, events: &[FileEvent]) {
        for event in events {
            if notice(&mut self.collector, self.tree.root(), event) == Relevance::Matters {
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
            |cached: &Collected| subscriptions.iter().any(|question| cached.is_for(question));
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
            |cached: &Collected| cached.is_for(question) && cached.freshness.lifetime.is_some();
        self.sources.pause().is_some() || self.answers.iter().any(expires)
    }

    /// Looks for the changes that raise no event, as far as that is due.
    pub fn look(&mut self, now: Instant) {
        let slowdown = self.slowdown;
        let is_over = |pause: Pause| now >= pause.end(slowdown);
        if self.sources.pause().is_some_and(is_over) {
            let monitor = self.collector.tracker.monitor();
            let events = self.sources.look(self.tree.root(), monitor, now);
            self.take_in(&events);
        }
        self.distrust_all_if_due(slowdown, now);
        if is_over(self.inputs_pause) {
            self.inputs_pause = Pause::new(now, INPUTS_INTERVAL);
            self.keep_only(|cached| {
                cached
                    .freshness
                    .meets(FreshnessDemand::Standing, slowdown, now)
            });
        }
    }

    /// Takes in all changes so far, and drops each kept answer that is not fresh enough for one of
    /// `questions`. Call it once before [`AnswerCache::answer`] is asked for each of them, so that
    /// they share one computation.
    pub fn catch_up(&mut self, questions: &[&Question], now: Instant) {
        self.batch = Stopwatch::start();
        self.drain();
        let events =
            self.sources
                .ask_monitor(self.tree.root(), self.collector.tracker.monitor(), now);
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
                    FreshnessDemand::Exact { is_tree_covered }
                } else {
                    FreshnessDemand::Recent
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

    fn collect(&mut self, question: &Question) -> Collected {
        // With events of our own, each folder must be entered, so that it gets watched.
        let trusts_monitor = self.sources.kernel().is_none() && !self.has_had_full_check;
        let started = Instant::now();
        let collected = collect(
            &mut self.collector,
            &mut self.sources,
            &self.tree,
            question,
            trusts_monitor,
        );
        self.last_answer_time = started.elapsed();
        self.full_scan_cost = self.full_scan_cost.max(self.batch.cost());
        log::debug!("computed an answer in {:.1?}", self.last_answer_time);
        collected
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
                .any(|question| cached.topic == question.topic);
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
fn notice(collector: &mut Collector, root: &Path, event: &FileEvent) -> Relevance {
    match event {
        FileEvent::Changed(path, change) if bytes_of(path) != bytes_of(root) => {
            let root = bytes_of(root);
            let inside = bytes_of(path).strip_prefix(root.strip_suffix(b"/").unwrap_or(root));
            match inside.and_then(|inside| inside.strip_prefix(b"/")) {
                Some(inside) => collector.tracker.notice(inside, *change),
                None => Relevance::Elsewhere,
            }
        }
        FileEvent::Changed(..) | FileEvent::Overflow => {
            collector.tracker.distrust();
            Relevance::Matters
        }
    }
}
