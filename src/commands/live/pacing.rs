//! When frames are written, and when tmux is asked to redraw.
//!
//! Each redraw has tmux run the bar's other jobs again, so lines that keep changing are held back.
//! Whatever is held goes out with the next redraw, whichever line that is for.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::frame::Frame;
use super::subject::{Attention, Slot, Subject};
use crate::tmux::Role;

/// Once changes have kept coming for `BRISK_TIME`, they are drawn only every `CALM_INTERVAL`, and
/// when they stop.
const BRISK_TIME: Duration = Duration::from_secs(3);
const CALM_INTERVAL: Duration = Duration::from_secs(3);

/// Changes count as stopped after this pause. The daemons of hidden windows gather changes for
/// longer, so theirs is longer too.
const SHOWN_PAUSE: Duration = Duration::from_millis(500);
const LISTED_PAUSE: Duration = Duration::from_secs(1);

/// A listed line that has stood this long is not held back by the changes of other windows.
const QUIET_TIME: Duration = Duration::from_secs(10);

/// The least time between two redraws, unless the user has just gone somewhere else.
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// The least time between two writes that need no redraw.
const UNDRAWN_INTERVAL: Duration = Duration::from_millis(500);

/// Long enough for all jobs to print what they have heard from the same daemon.
const GATHERING_TIME: Duration = Duration::from_millis(15);

/// tmux acts on a job, by showing its line or starting it again, only if it has not done so in the
/// same second of its clock. This is a second, and a margin for that clock and for reading the
/// line.
const TMUX_SECOND: Duration = Duration::from_millis(1060);

/// Where frames go.
#[derive(Clone, Copy, PartialEq)]
pub enum Sink {
    /// A reader that takes each frame as it comes.
    Stream,
    /// The output of a `#()` job, which tmux shows at its next redraw.
    Job,
    /// The variables of a tmux server.
    Server,
}

#[derive(Clone)]
pub struct Offer {
    pub frame: Frame,
    /// The frame is written no sooner than this.
    pub due: Instant,
    /// Whether it is written even if it looks like the last one.
    pub is_forced: bool,
}

impl Offer {
    pub fn at(due: Instant, frame: Frame) -> Self {
        Self {
            frame,
            due,
            is_forced: false,
        }
    }
}

/// What is written in one go.
#[derive(Debug, PartialEq)]
pub struct Batch {
    /// The slots that have gone since the last batch.
    pub removed: Vec<Slot>,
    pub frames: Vec<(Slot, Frame)>,
    pub redraw: Option<Redraw>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Redraw {
    pub number: u64,
    /// The user has just gone somewhere else, and is looking.
    pub is_urgent: bool,
}

/// Changes that have followed each other without a pause.
#[derive(Clone, Copy)]
struct Streak {
    first: Instant,
    last: Instant,
}

impl Streak {
    /// The streak after a change at `now`.
    fn extend(streak: Option<Self>, pause: Duration, now: Instant) -> Self {
        let ongoing = streak.filter(|streak| now < streak.last + pause);
        Self {
            first: ongoing.map_or(now, |streak| streak.first),
            last: now,
        }
    }

    /// The time until which its changes are held back, if it has lasted long enough for that.
    fn held_until(self, pause: Duration, last_redraw: Instant) -> Option<Instant> {
        (self.last - self.first >= BRISK_TIME)
            .then(|| (last_redraw + CALM_INTERVAL).min(self.last + pause))
    }
}

struct Line {
    attention: Attention,
    written: Option<Frame>,
    pending: Option<Offer>,
    streak: Option<Streak>,
    /// Whether the pending frame ends a quiet time.
    was_quiet: bool,
    /// Whether the line was written after the last redraw.
    is_unredrawn: bool,
    /// When tmux is to redraw once more. It does not run the user's job twice in one of its seconds,
    /// so the redraw for a signal may have come to nothing.
    second_redraw: Option<Instant>,
}

impl Line {
    /// Whether the pending frame is about another work tree or branch than the written one.
    fn has_moved(&self) -> bool {
        match (&self.written, &self.pending) {
            (Some(written), Some(pending)) => written.checkout != pending.frame.checkout,
            (None, pending) => pending.is_some(),
            (_, None) => false,
        }
    }

    fn is_urgent(&self) -> bool {
        self.attention == Attention::Shown && self.has_moved()
    }
}

pub struct Pacing {
    sink: Sink,
    lines: BTreeMap<Slot, Line>,
    removed: Vec<Slot>,
    /// The changes of all listed lines count as one streak, however many windows are busy.
    listed_streak: Option<Streak>,
    last_batch: Option<Instant>,
    last_redraw: Option<Instant>,
    /// When a redraw is due that no pending frame asks for.
    owed_redraw: Option<Instant>,
    redraws: u64,
    /// Until its redraw is confirmed, tmux may be hiding a job's line. The line is then said again
    /// in the next second.
    may_be_hidden: bool,
}

impl Pacing {
    pub fn new(sink: Sink) -> Self {
        Self {
            sink,
            lines: BTreeMap::new(),
            removed: Vec::new(),
            listed_streak: None,
            last_batch: None,
            last_redraw: None,
            owed_redraw: None,
            redraws: 0,
            may_be_hidden: false,
        }
    }

    /// Keeps a line for each of these slots, and for no other.
    pub fn follow(&mut self, subjects: &BTreeMap<Slot, Subject>, now: Instant) {
        let gone = self
            .lines
            .extract_if(.., |slot, _| !subjects.contains_key(slot));
        self.removed.extend(gone.map(|(slot, _)| slot));
        for (slot, subject) in subjects {
            let line = self.lines.entry(slot.clone()).or_insert(Line {
                attention: subject.attention,
                written: None,
                pending: None,
                streak: None,
                was_quiet: false,
                is_unredrawn: false,
                second_redraw: None,
            });
            line.attention = subject.attention;
            // tmux drew the line when it came into sight, which may have been before our write.
            if line.is_unredrawn && line.attention.is_drawn() {
                self.owed_redraw = Some(now);
            }
        }
    }

    /// Has a frame written, unless the slot has its like already. A frame that takes the place of a
    /// waiting one is written no later than that would have been.
    pub fn offer(&mut self, slot: &Slot, mut offer: Offer, now: Instant) {
        let Some(line) = self.lines.get_mut(slot) else {
            return;
        };
        // The publisher keeps each line's error for `-check`, so there a new error is a change too.
        let is_alike = |frame: &Frame| {
            frame.looks_like(&offer.frame)
                && (self.sink != Sink::Server || frame.complaint == offer.frame.complaint)
        };
        let is_undone = line.written.as_ref().is_some_and(is_alike);
        let waiting = line.pending.as_ref().map(|pending| &pending.frame);
        let latest = waiting.or(line.written.as_ref());
        if latest.is_some_and(is_alike) && !offer.is_forced {
            return;
        }
        let is_same_checkout = latest.is_some_and(|latest| latest.checkout == offer.frame.checkout);
        match line.pending.take() {
            Some(old) => {
                offer.due = offer.due.min(old.due);
                offer.is_forced |= old.is_forced;
            }
            None => {
                line.was_quiet = line
                    .streak
                    .is_none_or(|streak| now >= streak.last + QUIET_TIME)
            }
        }
        line.streak = Some(Streak::extend(
            line.streak.filter(|_| is_same_checkout),
            SHOWN_PAUSE,
            now,
        ));
        if line.attention == Attention::Listed {
            self.listed_streak = Some(Streak::extend(self.listed_streak, LISTED_PAUSE, now));
        }
        line.pending = (offer.is_forced || !is_undone).then_some(offer);
    }

    pub fn drop_pending(&mut self, slot: &Slot) {
        if let Some(line) = self.lines.get_mut(slot) {
            line.pending = None;
        }
    }

    /// Has tmux redraw for a line that a job has printed.
    pub fn owe_redraw(&mut self, is_urgent: bool, now: Instant) {
        let due = match self.last_redraw {
            _ if is_urgent => now,
            Some(last) => (now + GATHERING_TIME).max(last + REDRAW_INTERVAL),
            None => now + GATHERING_TIME,
        };
        self.owed_redraw = Some(self.owed_redraw.map_or(due, |owed| owed.min(due)));
    }

    pub fn confirm_redraw(&mut self, number: u64) {
        self.may_be_hidden &= number != self.redraws;
    }

    /// When tmux is sure to act on this job again.
    pub fn next_tmux_second(&self) -> Option<Instant> {
        self.last_batch.map(|last| last + TMUX_SECOND)
    }

    pub fn alarm(&self) -> Option<Instant> {
        let of_lines = self.lines.values().filter_map(|line| self.due(line));
        of_lines
            .chain(self.owed_redraw)
            .chain(self.repeat_due())
            .min()
    }

    /// The batch that is due, if any.
    pub fn take_due(&mut self, now: Instant) -> Option<Batch> {
        let is_due = |time: Option<Instant>| time.is_some_and(|time| time <= now);
        let due_lines: Vec<&Line> = self
            .lines
            .values()
            .filter(|line| is_due(self.due(line)))
            .collect();
        let is_drawn =
            is_due(self.owed_redraw) || due_lines.iter().any(|line| line.attention.is_drawn());
        if due_lines.is_empty() && !is_drawn {
            return is_due(self.repeat_due()).then(|| self.repeat(now));
        }
        let is_urgent = due_lines.iter().any(|line| line.is_urgent());
        let mut frames = Vec::new();
        for (slot, line) in &mut self.lines {
            let may_go = is_drawn || !line.attention.is_drawn();
            line.second_redraw.take_if(|due| *due <= now);
            if let Some(offer) = line.pending.take_if(|offer| may_go && offer.due <= now) {
                line.written = Some(offer.frame.clone());
                line.is_unredrawn = true;
                frames.push((slot.clone(), offer.frame));
            }
            let is_signal = slot.view.role == Role::Signal && line.attention.is_drawn();
            if is_signal && is_drawn && line.is_unredrawn {
                line.second_redraw = Some(now + TMUX_SECOND);
            }
            line.is_unredrawn &= !is_drawn;
        }
        self.last_batch = Some(now);
        if is_drawn {
            self.last_redraw = Some(now);
            self.owed_redraw = None;
            self.redraws += 1;
            self.may_be_hidden = self.sink == Sink::Job;
        }
        let redraw = Redraw {
            number: self.redraws,
            is_urgent,
        };
        Some(Batch {
            removed: std::mem::take(&mut self.removed),
            frames,
            redraw: (is_drawn && self.sink != Sink::Stream).then_some(redraw),
        })
    }

    /// When the line asks for a batch.
    fn due(&self, line: &Line) -> Option<Instant> {
        let Some(Offer { due: debounced, .. }) = line.pending else {
            return line.second_redraw;
        };
        if self.sink == Sink::Stream || line.is_urgent() {
            return Some(debounced);
        }
        if !line.attention.is_drawn() {
            let spaced = self.last_batch.map(|last| last + UNDRAWN_INTERVAL);
            return spaced.max(Some(debounced));
        }
        let Some(last_redraw) = self.last_redraw else {
            return Some(debounced);
        };
        let held = if line.attention == Attention::Shown {
            line.streak
                .and_then(|streak| streak.held_until(SHOWN_PAUSE, last_redraw))
        } else if line.was_quiet || line.has_moved() {
            None
        } else {
            self.listed_streak
                .and_then(|streak| streak.held_until(LISTED_PAUSE, last_redraw))
        };
        // The redraws of a job are spaced by the process that makes them.
        let spaced = (self.sink == Sink::Server).then(|| last_redraw + REDRAW_INTERVAL);
        held.max(spaced).max(Some(debounced))
    }

    fn repeat_due(&self) -> Option<Instant> {
        self.next_tmux_second().filter(|_| self.may_be_hidden)
    }

    fn repeat(&mut self, now: Instant) -> Batch {
        self.last_batch = Some(now);
        self.may_be_hidden = false;
        let frames = self
            .lines
            .iter()
            .filter_map(|(slot, line)| Some((slot.clone(), line.written.clone()?)));
        Batch {
            removed: Vec::new(),
            frames: frames.collect(),
            redraw: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tmux::View;

    #[test]
    fn a_signal_is_redrawn_twice_also_if_it_came_into_sight_after_its_change() {
        let start = Instant::now();
        let slot = Slot {
            pane: 0,
            view: View::new(None, Role::Signal),
        };
        let seen = |attention| {
            [(
                slot.clone(),
                Subject {
                    dir: "r".into(),
                    attention,
                },
            )]
            .into()
        };
        let mut pacing = Pacing::new(Sink::Server);
        pacing.follow(&seen(Attention::Unattended), start);
        pacing.offer(&slot, Offer::at(start, Frame::default()), start);
        assert_eq!(pacing.take_due(start).unwrap().redraw, None);
        pacing.follow(&seen(Attention::Shown), start);
        let mut redraws = Vec::new();
        while let Some(now) = pacing.alarm() {
            redraws.extend(pacing.take_due(now).unwrap().redraw.map(|_| now - start));
        }
        assert_eq!(redraws, [Duration::ZERO, TMUX_SECOND]);
    }
}
