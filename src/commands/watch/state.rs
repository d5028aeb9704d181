//! A watcher as a state machine: which directory it is about, what is known of that, and what to
//! show meanwhile.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::pacing::{Pacing, Write};
use super::reader::Frame;
use crate::daemon::protocol::Trigger;

/// After a move, the last place's status is shown for no longer than this.
const LONGEST_WRONG: Duration = Duration::from_millis(150);

/// A worker passes on each of the daemon's heartbeats. After this long without one, it is taken to
/// be stuck.
pub const LONGEST_SILENCE: Duration = Duration::from_secs(8);

/// Workers for one directory start at least this far apart.
const SHORTEST_RUN: Duration = Duration::from_millis(250);

/// When daemons keep ending before they answer, each try is followed by a rest of this many times
/// its length, within these limits.
const REST_FACTOR: u32 = 5;
const SHORTEST_REST: Duration = Duration::from_secs(1);
const LONGEST_REST: Duration = Duration::from_secs(5);

pub struct Rules {
    pub debounce: Duration,
    pub timeout: Option<Duration>,
    pub is_bar: bool,
    /// Whether the reader is showing some other place until our first answer, so that a slow one
    /// needs a stand-in.
    pub fills_first_wait: bool,
    pub blank: Frame,
    pub timed_out: Frame,
}

#[derive(Debug)]
pub enum Event {
    /// The time that [`State::alarm`] gave has come.
    Alarm,
    /// This is the directory from now on. It is empty for a pane that has none.
    Moved(PathBuf),
    PaneGone,
    /// tmux's config has changed. This watcher should exit, and tmux starts it again if it is still
    /// wanted.
    Superseded,
    Redrawn(u64),
    /// From the worker for this directory. There is never more than one.
    Worker(PathBuf, Report),
}

#[derive(Debug)]
pub enum Report {
    /// The true frame. `trigger` is `None` unless this follows a change in the repository.
    Answer {
        frame: Frame,
        trigger: Option<Trigger>,
        is_forced: bool,
    },
    /// The daemon has been at work for this long.
    Busy(Duration),
    Partial(Box<StandIns>),
    /// This program has taken the place of ours, and takes our flags.
    Successor(PathBuf),
    /// The worker was dismissed, or the config or the repository is no longer the one that it
    /// started with.
    Finished,
    /// The worker has ended because it has no daemon. The frame says so.
    Lost(Frame),
}

/// What can be shown of a partial answer.
#[derive(Debug, Default)]
pub struct StandIns {
    pub during_first_wait: Option<Frame>,
    pub after_timeout: Option<Frame>,
}

#[derive(Debug, PartialEq)]
pub enum Action {
    Start(PathBuf),
    /// Tell the worker that was last started to end.
    Dismiss,
    Write(Write),
    Complain(String),
    Become(PathBuf),
    Exit,
}

/// The stay in one directory.
struct Visit {
    dir: PathBuf,
    worker: Worker,
    /// How many workers in a row have lost their daemon before it answered.
    failures: u32,
    knowledge: Knowledge,
}

enum Worker {
    Due(Instant),
    Running { since: Instant, has_answered: bool },
}

enum Knowledge {
    /// The last answer was true at this time.
    Status(Instant),
    /// There is no status here, as outside a repository. No heartbeat is expected.
    NoStatus,
    Awaited {
        since: Instant,
        is_first: bool,
        stand_ins: Box<StandIns>,
    },
}

pub struct State {
    rules: Rules,
    pacing: Pacing,
    visit: Option<Visit>,
    /// The directories of the workers that were dismissed and have not ended. One may be stuck for
    /// days, so another visit waits for it and adds no second.
    dismissed: Vec<PathBuf>,
    complaint: Option<String>,
    successor: Option<PathBuf>,
    is_superseded: bool,
    /// The time of the last step.
    now: Option<Instant>,
}

impl State {
    pub fn new(rules: Rules) -> Self {
        Self {
            pacing: Pacing::new(rules.is_bar),
            rules,
            visit: None,
            dismissed: Vec::new(),
            complaint: None,
            successor: None,
            is_superseded: false,
            now: None,
        }
    }

    pub fn step(&mut self, event: Event, now: Instant) -> Vec<Action> {
        if !matches!(event, Event::Alarm) {
            log::debug!("{event:?}");
        }
        let mut actions = Vec::new();
        let is_last = matches!(event, Event::PaneGone);
        self.now = Some(now);
        match event {
            Event::Alarm => {}
            Event::Moved(dir) => {
                self.leave(&mut actions);
                let knowledge = Knowledge::Awaited {
                    since: now,
                    is_first: true,
                    stand_ins: Box::default(),
                };
                self.visit = Some(Visit {
                    dir,
                    worker: Worker::Due(now),
                    failures: 0,
                    knowledge,
                });
            }
            Event::PaneGone => {
                self.leave(&mut actions);
                self.pacing.offer(self.rules.blank.clone(), now, false, now);
            }
            Event::Superseded => self.is_superseded = true,
            Event::Redrawn(line) => self.pacing.note_redraw(line),
            Event::Worker(dir, report) if self.dismissed.contains(&dir) => {
                if matches!(report, Report::Finished | Report::Lost(_)) {
                    self.dismissed.retain(|other| *other != dir);
                }
            }
            Event::Worker(_, report) => self.take_report(report, now, &mut actions),
        }
        self.act_on_time(now, &mut actions);
        let may_yield = self
            .pacing
            .next_tmux_second()
            .is_some_and(|second| second <= now);
        if is_last || (self.is_superseded && may_yield) {
            actions.push(Action::Exit);
        }
        // `exec` waits for every thread to end.
        actions.extend(
            self.successor
                .take_if(|_| self.dismissed.is_empty())
                .map(Action::Become),
        );
        actions
    }

    /// When the next step is needed, if no event comes first.
    pub fn alarm(&self) -> Option<Instant> {
        let mut times = vec![
            self.pacing.alarm(),
            self.pacing
                .next_tmux_second()
                .filter(|_| self.is_superseded),
        ];
        if let Some(visit) = &self.visit {
            if let Worker::Due(due) = visit.worker {
                times.push(Some(due));
            }
            match visit.knowledge {
                Knowledge::Status(confirmed) => times.push(Some(confirmed + LONGEST_SILENCE)),
                Knowledge::NoStatus => {}
                Knowledge::Awaited { since, .. } => {
                    times.extend([
                        Some(since + LONGEST_WRONG),
                        self.rules.timeout.map(|timeout| since + timeout),
                    ]);
                }
            }
        }
        times
            .into_iter()
            .flatten()
            .filter(|&time| Some(time) > self.now)
            .min()
    }

    fn leave(&mut self, actions: &mut Vec<Action>) {
        self.pacing.drop_pending();
        if let Some(Visit {
            dir,
            worker: Worker::Running { .. },
            ..
        }) = self.visit.take()
        {
            self.dismissed.push(dir);
            actions.push(Action::Dismiss);
        }
    }

    fn take_report(&mut self, report: Report, now: Instant, actions: &mut Vec<Action>) {
        let Some(visit) = &mut self.visit else { return };
        let Worker::Running {
            since: started,
            has_answered,
        } = &mut visit.worker
        else {
            return;
        };
        match report {
            Report::Answer {
                frame,
                trigger,
                is_forced,
            } => {
                let trigger = trigger.filter(|_| *has_answered);
                *has_answered = true;
                visit.failures = 0;
                visit.knowledge = if frame.checkout.is_some() {
                    Knowledge::Status(now)
                } else {
                    Knowledge::NoStatus
                };
                let rest_of_debounce =
                    trigger.map(|trigger| self.rules.debounce.saturating_sub(trigger.age));
                self.offer(
                    frame,
                    now + rest_of_debounce.unwrap_or_default(),
                    is_forced,
                    actions,
                );
            }
            Report::Busy(lasted) => visit
                .knowledge
                .await_since(now.checked_sub(lasted).unwrap_or(now)),
            Report::Partial(new) => {
                if let Knowledge::Awaited { stand_ins, .. } = &mut visit.knowledge {
                    *stand_ins = new;
                }
            }
            Report::Successor(program) => self.successor = Some(program),
            Report::Finished => visit.worker = Worker::Due(*started + SHORTEST_RUN),
            Report::Lost(frame) => {
                visit.failures += u32::from(!*has_answered);
                // One loss may be chance: a daemon can end just as it is called.
                if visit.failures < 2 {
                    visit.worker = Worker::Due(*started + SHORTEST_RUN);
                    return;
                }
                let rest = ((now - *started) * REST_FACTOR).clamp(SHORTEST_REST, LONGEST_REST);
                visit.worker = Worker::Due(now + rest);
                if !visit.knowledge.has_timed_out(&self.rules, now) {
                    visit.knowledge = Knowledge::NoStatus;
                    self.offer(frame, now, false, actions);
                }
            }
        }
    }

    fn act_on_time(&mut self, now: Instant, actions: &mut Vec<Action>) {
        if let Some(visit) = &mut self.visit {
            if matches!(visit.worker, Worker::Due(due) if due <= now)
                && !self.dismissed.contains(&visit.dir)
            {
                visit.worker = Worker::Running {
                    since: now,
                    has_answered: false,
                };
                visit.knowledge.await_since(now);
                actions.push(Action::Start(visit.dir.clone()));
            }
            if matches!(visit.knowledge, Knowledge::Status(confirmed) if now >= confirmed + LONGEST_SILENCE)
            {
                log::warn!(
                    "nothing has been heard of {} for {LONGEST_SILENCE:?}",
                    visit.dir.display()
                );
                visit.knowledge.await_since(now);
            }
            if visit.knowledge.has_timed_out(&self.rules, now) {
                log::warn!("timed out in {}", visit.dir.display());
            }
            if let Some(frame) = visit.knowledge.stand_in(&self.rules, now).cloned() {
                self.offer(frame, now, false, actions);
            }
        }
        actions.extend(self.pacing.take_due(now).map(Action::Write));
    }

    fn offer(&mut self, frame: Frame, due: Instant, is_forced: bool, actions: &mut Vec<Action>) {
        if frame.complaint != self.complaint {
            self.complaint.clone_from(&frame.complaint);
            actions.extend(frame.complaint.clone().map(Action::Complain));
        }
        self.pacing
            .offer(frame, due, is_forced, self.now.unwrap_or(due));
    }
}

impl Knowledge {
    /// A wait that is already under way goes on.
    fn await_since(&mut self, since: Instant) {
        if !matches!(self, Self::Awaited { .. }) {
            *self = Self::Awaited {
                since,
                is_first: false,
                stand_ins: Box::default(),
            };
        }
    }

    fn has_timed_out(&self, rules: &Rules, now: Instant) -> bool {
        matches!(self, Self::Awaited { since, .. } if rules.timeout.is_some_and(|timeout| now >= *since + timeout))
    }

    /// What to show for want of an answer. `None` leaves the last frame standing.
    fn stand_in<'a>(&'a self, rules: &'a Rules, now: Instant) -> Option<&'a Frame> {
        let Self::Awaited {
            since,
            is_first,
            stand_ins,
        } = self
        else {
            return None;
        };
        if self.has_timed_out(rules, now) {
            Some(stand_ins.after_timeout.as_ref().unwrap_or(&rules.timed_out))
        } else if *is_first && rules.fills_first_wait && now >= *since + LONGEST_WRONG {
            Some(stand_ins.during_first_wait.as_ref().unwrap_or(&rules.blank))
        } else {
            None
        }
    }
}
