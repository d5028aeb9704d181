//! When a frame is written, and how tmux is got to show it.

use std::time::{Duration, Instant};

use super::reader::Frame;

/// Each redraw has tmux run the bar's other jobs again. So once the line has kept changing for
/// `BRISK_TIME`, it is written only every `CALM_INTERVAL`, and when it has stood still for
/// `STILL_TIME`.
const BRISK_TIME: Duration = Duration::from_secs(3);
const CALM_INTERVAL: Duration = Duration::from_secs(3);
const STILL_TIME: Duration = Duration::from_millis(500);

/// tmux acts on a job, by showing its line or starting it again, only if it has not done so in the
/// same second of its clock. This is a second, and a margin for that clock and for reading the
/// line.
const TMUX_SECOND: Duration = Duration::from_millis(1060);

/// Asks that tmux draw the line with this number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Redraw {
    pub line: u64,
    /// The user has just gone somewhere else, and is looking.
    pub is_urgent: bool,
}

/// A frame that is due, and the redraw that should follow it.
#[derive(Debug, PartialEq)]
pub struct Write {
    pub frame: Frame,
    pub redraw: Option<Redraw>,
}

#[derive(Default)]
pub struct Pacing {
    is_bar: bool,
    written: Option<Written>,
    pending: Option<Pending>,
    /// The first and the last of the changes that have followed each other without a pause.
    streak: Option<(Instant, Instant)>,
}

struct Written {
    frame: Frame,
    at: Instant,
    line: u64,
    /// Until a redraw is confirmed, tmux may be hiding the line. It is then said again in the next
    /// second.
    may_be_hidden: bool,
}

struct Pending {
    frame: Frame,
    due: Instant,
    is_forced: bool,
}

impl Pacing {
    pub fn new(is_bar: bool) -> Self {
        Self {
            is_bar,
            ..Self::default()
        }
    }

    /// Has `frame` written no sooner than `due`, unless it is written already and not `is_forced`.
    /// A frame that takes the place of a waiting one is written no later than that would have been.
    pub fn offer(&mut self, frame: Frame, due: Instant, is_forced: bool, now: Instant) {
        let waiting = self.pending.as_ref().map(|pending| &pending.frame);
        let latest = waiting.or(self.written.as_ref().map(|written| &written.frame));
        if latest.is_some_and(|latest| latest.looks_like(&frame)) && !is_forced {
            return;
        }
        let is_same_checkout = latest.is_some_and(|latest| latest.checkout == frame.checkout);
        let ongoing = self
            .streak
            .filter(|&(_, last)| is_same_checkout && now < last + STILL_TIME);
        self.streak = Some((ongoing.map_or(now, |(first, _)| first), now));
        self.pending = Some(match self.pending.take() {
            Some(old) => Pending {
                frame,
                due: due.min(old.due),
                is_forced: is_forced || old.is_forced,
            },
            None => Pending {
                frame,
                due,
                is_forced,
            },
        });
    }

    pub fn drop_pending(&mut self) {
        self.pending = None;
    }

    pub fn note_redraw(&mut self, line: u64) {
        if let Some(written) = self.written.as_mut().filter(|written| written.line == line) {
            written.may_be_hidden = false;
        }
    }

    /// When tmux is sure to act on this job again.
    pub fn next_tmux_second(&self) -> Option<Instant> {
        self.written
            .as_ref()
            .map(|written| written.at + TMUX_SECOND)
    }

    fn pending_due(&self) -> Option<Instant> {
        let due = self.pending.as_ref()?.due;
        match (self.streak, &self.written) {
            (Some((first, last)), Some(written)) if self.is_bar && last - first >= BRISK_TIME => {
                Some(due.max((written.at + CALM_INTERVAL).min(last + STILL_TIME)))
            }
            _ => Some(due),
        }
    }

    fn repeat_due(&self) -> Option<Instant> {
        self.next_tmux_second().filter(|_| {
            self.written
                .as_ref()
                .is_some_and(|written| written.may_be_hidden)
        })
    }

    pub fn alarm(&self) -> Option<Instant> {
        self.pending_due()
            .into_iter()
            .chain(self.repeat_due())
            .min()
    }

    /// The write that is due, if any.
    pub fn take_due(&mut self, now: Instant) -> Option<Write> {
        let is_due = self.pending_due().is_some_and(|due| due <= now);
        let is_news = |Pending {
                           frame, is_forced, ..
                       }: &Pending| {
            *is_forced
                || self
                    .written
                    .as_ref()
                    .is_none_or(|written| !written.frame.looks_like(frame))
        };
        if let Some(Pending { frame, .. }) = self.pending.take_if(|_| is_due).filter(is_news) {
            let redraw = Redraw {
                line: self.written.as_ref().map_or(0, |written| written.line + 1),
                is_urgent: self
                    .written
                    .as_ref()
                    .is_none_or(|written| written.frame.checkout != frame.checkout),
            };
            self.written = Some(Written {
                frame: frame.clone(),
                at: now,
                line: redraw.line,
                may_be_hidden: self.is_bar,
            });
            return Some(Write {
                frame,
                redraw: self.is_bar.then_some(redraw),
            });
        }
        self.repeat_due().filter(|&due| due <= now)?;
        let written = self.written.as_mut()?;
        written.at = now;
        written.may_be_hidden = false;
        Some(Write {
            frame: written.frame.clone(),
            redraw: None,
        })
    }
}
