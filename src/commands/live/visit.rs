//! The stay at one site: whether it has a worker, what is known of its status, and what to show
//! meanwhile.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::frame::Frame;
use super::pacing::Offer;
use crate::daemon::protocol::{Pace, Trigger};

/// After a move, the last place's status is shown for no longer than this.
const LONGEST_WRONG: Duration = Duration::from_millis(150);

/// The least time between two pings of a daemon.
const PING_INTERVAL: Duration = Duration::from_secs(4);

/// A worker that has not answered a ping in this time is taken to be stuck.
const LONGEST_SILENCE: Duration = Duration::from_secs(4);

/// Workers for one site start at least this far apart.
const SHORTEST_RUN: Duration = Duration::from_millis(250);

/// When daemons keep ending before they answer, each try is followed by a rest of this many times
/// its length, within these limits.
const REST_FACTOR: u32 = 5;
const SHORTEST_REST: Duration = Duration::from_secs(1);
const LONGEST_REST: Duration = Duration::from_secs(5);

/// How to wait for an answer.
pub struct Patience {
    pub debounce: Duration,
    pub timeout: Option<Duration>,
    /// Whether the reader is showing some other place until the first answer, so that a slow answer
    /// needs a stand-in.
    pub fills_first_wait: bool,
    pub blank: Frame,
    pub timed_out: Frame,
}

/// What a worker is told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SiteOrder {
    /// Look for what no daemon announces: a new config, another repository, an older commit.
    Check {
        pings_daemon: bool,
    },
    SetPace(Pace),
    End,
    /// End, and tell the daemon that the site is not likely to be shown again soon.
    Release,
}

/// What a worker tells.
#[derive(Debug)]
pub enum SiteReport {
    Answer(Rendered),
    /// The daemon has been at work for this long.
    Busy(Duration),
    Partial(Box<StandIns>),
    /// The worker was told to end, or the config or the repository is no longer the one that it
    /// started with.
    Finished,
    /// The worker has ended because it has no daemon. The frame says so.
    Lost(Frame),
}

impl SiteReport {
    pub fn is_last(&self) -> bool {
        matches!(self, Self::Finished | Self::Lost(_))
    }
}

#[derive(Debug, Default)]
pub struct Rendered {
    pub frame: Frame,
    /// The change in the repository that this answer follows, if any.
    pub trigger: Option<Trigger>,
    /// Whether the frame is to be written even if it looks like the last one.
    pub is_forced: bool,
    /// Whether the slow facts are still to come. They mostly follow at once, so such a frame is held
    /// back a little.
    pub is_incomplete: bool,
    /// The work tree, if its daemon has no file events and so must keep scanning.
    pub polled_tree: Option<PathBuf>,
}

/// What can be shown of a partial answer.
#[derive(Debug, Default)]
pub struct StandIns {
    pub during_first_wait: Option<Frame>,
    pub after_timeout: Option<Frame>,
}

pub struct Visit {
    worker: WorkerState,
    /// How many workers in a row have lost their daemon before it answered.
    failures: u32,
    knowledge: Knowledge,
    last_ping: Instant,
    pub last_check: Instant,
    /// The frame that was last offered, which a slot that arrives later gets at once.
    pub frame: Option<Frame>,
    pub polled_tree: Option<PathBuf>,
}

enum WorkerState {
    Due(Instant),
    Running {
        since: Instant,
        has_answered: bool,
        pace: Pace,
    },
}

enum Knowledge {
    Status {
        /// When the oldest ping that has had no answer was sent.
        pinged: Option<Instant>,
    },
    /// There is no status here, as outside a repository.
    NoStatus,
    Awaited {
        since: Instant,
        is_first: bool,
        stand_ins: Box<StandIns>,
    },
}

impl Visit {
    pub fn new(now: Instant) -> Self {
        Self {
            worker: WorkerState::Due(now),
            failures: 0,
            knowledge: Knowledge::Awaited {
                since: now,
                is_first: true,
                stand_ins: Box::default(),
            },
            last_ping: now,
            last_check: now,
            frame: None,
            polled_tree: None,
        }
    }

    pub fn has_worker(&self) -> bool {
        matches!(self.worker, WorkerState::Running { .. })
    }

    pub fn has_no_status(&self) -> bool {
        matches!(self.knowledge, Knowledge::NoStatus)
    }

    /// Returns whether a worker is to be started now, with this pace.
    pub fn start_if_due(&mut self, pace: Pace, now: Instant) -> bool {
        let is_due = matches!(self.worker, WorkerState::Due(due) if due <= now);
        if is_due {
            self.worker = WorkerState::Running {
                since: now,
                has_answered: false,
                pace,
            };
            self.await_since(now);
        }
        is_due
    }

    /// The order that gives the worker this pace, unless it has that already.
    pub fn set_pace(&mut self, new: Pace) -> Option<SiteOrder> {
        let WorkerState::Running { pace, .. } = &mut self.worker else {
            return None;
        };
        (std::mem::replace(pace, new) != new).then_some(SiteOrder::SetPace(new))
    }

    pub fn check(&mut self, now: Instant) -> Option<SiteOrder> {
        self.last_check = now;
        if !self.has_worker() {
            return None;
        }
        let pings_daemon = now >= self.last_ping + PING_INTERVAL;
        if pings_daemon {
            self.last_ping = now;
            if let Knowledge::Status { pinged } = &mut self.knowledge {
                pinged.get_or_insert(now);
            }
        }
        Some(SiteOrder::Check { pings_daemon })
    }

    pub fn take_report(
        &mut self,
        report: SiteReport,
        patience: &Patience,
        now: Instant,
    ) -> Option<Offer> {
        let WorkerState::Running {
            since: started,
            has_answered,
            ..
        } = &mut self.worker
        else {
            return None;
        };
        let started = *started;
        match report {
            SiteReport::Answer(answer) => {
                let trigger = answer.trigger.filter(|_| *has_answered);
                *has_answered = true;
                self.failures = 0;
                self.polled_tree = answer.polled_tree;
                self.knowledge = match answer.frame.checkout {
                    Some(_) => Knowledge::Status { pinged: None },
                    None => Knowledge::NoStatus,
                };
                let rest_of_debounce =
                    trigger.map(|trigger| patience.debounce.saturating_sub(trigger.age));
                return Some(Offer {
                    frame: answer.frame,
                    due: now
                        + rest_of_debounce
                            .max(answer.is_incomplete.then_some(LONGEST_WRONG))
                            .unwrap_or_default(),
                    is_forced: answer.is_forced,
                });
            }
            SiteReport::Busy(lasted) => self.await_since(now.checked_sub(lasted).unwrap_or(now)),
            SiteReport::Partial(new) => {
                if let Knowledge::Awaited { stand_ins, .. } = &mut self.knowledge {
                    *stand_ins = new;
                }
            }
            SiteReport::Finished => self.worker = WorkerState::Due(started + SHORTEST_RUN),
            SiteReport::Lost(frame) => {
                self.failures += u32::from(!*has_answered);
                // One loss may be chance: a daemon can end just as it is called.
                if self.failures < 2 {
                    self.worker = WorkerState::Due(started + SHORTEST_RUN);
                    return None;
                }
                let rest = ((now - started) * REST_FACTOR).clamp(SHORTEST_REST, LONGEST_REST);
                self.worker = WorkerState::Due(now + rest);
                if !self.has_timed_out(patience, now) {
                    self.knowledge = Knowledge::NoStatus;
                    return Some(Offer::at(now, frame));
                }
            }
        }
        None
    }

    /// What to show now for want of an answer. `None` leaves the last frame standing.
    pub fn stand_in(&mut self, patience: &Patience, now: Instant) -> Option<Offer> {
        if let Knowledge::Status {
            pinged: Some(pinged),
        } = self.knowledge
            && now >= pinged + LONGEST_SILENCE
        {
            self.await_since(now);
        }
        let Knowledge::Awaited {
            since,
            is_first,
            stand_ins,
        } = &self.knowledge
        else {
            return None;
        };
        let frame = if self.has_timed_out(patience, now) {
            stand_ins
                .after_timeout
                .as_ref()
                .unwrap_or(&patience.timed_out)
        } else if *is_first && patience.fills_first_wait && now >= *since + LONGEST_WRONG {
            stand_ins
                .during_first_wait
                .as_ref()
                .unwrap_or(&patience.blank)
        } else {
            return None;
        };
        (self.frame.as_ref() != Some(frame)).then(|| Offer::at(now, frame.clone()))
    }

    pub fn has_timed_out(&self, patience: &Patience, now: Instant) -> bool {
        match (&self.knowledge, patience.timeout) {
            (Knowledge::Awaited { since, .. }, Some(timeout)) => now - *since >= timeout,
            _ => false,
        }
    }

    /// The times at which something may be due here. Some may have passed.
    pub fn alarms(&self, patience: &Patience) -> Vec<Instant> {
        let mut times = Vec::new();
        if let WorkerState::Due(due) = self.worker {
            times.push(due);
        }
        match self.knowledge {
            Knowledge::Status { pinged } => {
                times.extend(pinged.map(|pinged| pinged + LONGEST_SILENCE))
            }
            Knowledge::NoStatus => {}
            Knowledge::Awaited { since, .. } => {
                times.push(since + LONGEST_WRONG);
                times.extend(
                    patience
                        .timeout
                        .and_then(|timeout| since.checked_add(timeout)),
                );
            }
        }
        times
    }

    /// Starts to wait for an answer. A wait that is already under way goes on.
    fn await_since(&mut self, since: Instant) {
        if !matches!(self.knowledge, Knowledge::Awaited { .. }) {
            self.knowledge = Knowledge::Awaited {
                since,
                is_first: false,
                stand_ins: Box::default(),
            };
        }
    }
}
