//! A state machine with made-up workers, a made-up tmux and a made-up clock. Times are in
//! milliseconds.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::commands::live::frame::Frame;
use crate::commands::live::pacing::{Batch, Sink};
use crate::commands::live::state::{Action, Effect, Event, Rules, State};
use crate::commands::live::subject::{Attention, Site, Slot, Subject};
use crate::commands::live::visit::{Patience, Rendered, SiteOrder, SiteReport, StandIns};
use crate::daemon::protocol::{Pace, Trigger};
use crate::tmux::View;

pub const TIMEOUT: u64 = 10_000;

/// A frame that is about the directory `dir`, or about none if that is empty.
pub fn frame(dir: &str, text: impl std::fmt::Display) -> Frame {
    let checkout = (!dir.is_empty()).then(|| (Some(dir.into()), Vec::new()));
    Frame {
        bytes: format!("{dir}{text}").into(),
        checkout,
        ..Frame::default()
    }
}

pub fn answer(frame: Frame) -> SiteReport {
    let trigger = Some(Trigger {
        age: Duration::from_millis(20),
        is_certain: true,
    });
    SiteReport::Answer(Rendered {
        frame,
        trigger,
        ..Rendered::default()
    })
}

pub fn partial(dir: &str) -> SiteReport {
    SiteReport::Partial(
        StandIns {
            during_first_wait: Some(frame(dir, "?")),
            after_timeout: None,
        }
        .into(),
    )
}

fn site(dir: &str) -> Site {
    Site {
        dir: dir.into(),
        view: View::default(),
    }
}

/// The state machine, and all that it has done.
pub struct World {
    state: State,
    sink: Sink,
    start: Instant,
    pub now: u64,
    pub writes: Vec<(u64, String)>,
    pub redraws: Vec<u64>,
    pub starts: Vec<u64>,
    /// The directory of each check, with its time.
    pub checks: Vec<(u64, String)>,
    /// The pace of each worker that has not ended, by its directory.
    pub workers: BTreeMap<String, Pace>,
    pub others: Vec<(u64, Effect)>,
    pub is_redraw_working: bool,
    /// Whether workers answer a ping, which they do with their last frame.
    pub answers_pings: bool,
    last_frames: BTreeMap<String, Frame>,
    /// The line that tmux has for each pane, and those that it had when it last drew.
    pub lines: BTreeMap<u32, String>,
    pub drawn: BTreeMap<u32, String>,
    /// The second in which tmux last drew because a job printed.
    last_second: u64,
}

impl World {
    pub fn new(sink: Sink, debounce: u64) -> Self {
        let state = State::new(Rules {
            sink,
            tick: Duration::from_secs(1),
            patience: Patience {
                debounce: Duration::from_millis(debounce),
                timeout: Some(Duration::from_millis(TIMEOUT)),
                fills_first_wait: sink != Sink::Stream,
                blank: frame("", "blank"),
                timed_out: frame("", "late"),
            },
        });
        Self {
            state,
            sink,
            start: Instant::now(),
            now: 0,
            writes: Vec::new(),
            redraws: Vec::new(),
            starts: Vec::new(),
            checks: Vec::new(),
            workers: BTreeMap::new(),
            others: Vec::new(),
            is_redraw_working: true,
            answers_pings: true,
            last_frames: BTreeMap::new(),
            lines: BTreeMap::new(),
            drawn: BTreeMap::new(),
            last_second: 0,
        }
    }

    fn instant(&self) -> Instant {
        self.start + Duration::from_millis(self.now)
    }

    pub fn send(&mut self, event: Event) {
        self.state.handle(event, self.instant());
        self.advance();
    }

    fn advance(&mut self) {
        let name = |site: Site| site.dir.display().to_string();
        let mut replies = Vec::new();
        for action in self.state.advance(self.instant()) {
            match action {
                Action::Start(site, pace) => {
                    assert_eq!(
                        self.workers.insert(name(site), pace),
                        None,
                        "a second worker"
                    );
                    self.starts.push(self.now);
                }
                Action::Order(site, SiteOrder::SetPace(pace)) => {
                    assert!(
                        self.workers.insert(name(site), pace).is_some(),
                        "an order for no worker"
                    );
                }
                Action::Order(site, SiteOrder::Check { pings_daemon }) => {
                    self.checks.push((self.now, name(site.clone())));
                    let last = self.last_frames.get(&name(site.clone()));
                    if let Some(frame) = last.filter(|_| pings_daemon && self.answers_pings) {
                        let answer = Rendered {
                            frame: frame.clone(),
                            ..Rendered::default()
                        };
                        replies.push(Event::Worker(site, SiteReport::Answer(answer).into()));
                    }
                }
                Action::Order(_, SiteOrder::End | SiteOrder::Release) => {}
                Action::Effect(Effect::Write(batch)) => replies.extend(self.write(batch)),
                Action::Effect(other) => self.others.push((self.now, other)),
            }
        }
        for reply in replies {
            self.send(reply);
        }
    }

    fn write(&mut self, batch: Batch) -> Option<Event> {
        for slot in batch.removed {
            self.lines.remove(&slot.pane);
        }
        for (slot, frame) in batch.frames {
            self.writes.push((self.now, frame.bytes.to_string()));
            self.lines.insert(slot.pane, frame.bytes.to_string());
        }
        let second = self.now / 1000;
        let is_drawn_anyway =
            std::mem::replace(&mut self.last_second, second) != second && self.sink == Sink::Job;
        let redraw = batch.redraw.filter(|_| self.is_redraw_working);
        if is_drawn_anyway || redraw.is_some() {
            self.drawn = self.lines.clone();
        }
        self.redraws.extend(redraw.map(|_| self.now));
        redraw.map(|redraw| Event::Redrawn(redraw.number))
    }

    /// These are all the panes from now on.
    pub fn set_panes(
        &mut self,
        panes: impl IntoIterator<Item = (u32, impl AsRef<str>, Attention)>,
    ) {
        let subjects = panes.into_iter().map(|(pane, dir, attention)| {
            (
                Slot {
                    pane,
                    view: View::default(),
                },
                Subject {
                    dir: dir.as_ref().into(),
                    attention,
                },
            )
        });
        self.send(Event::Subjects(subjects.collect()));
    }

    /// There is only pane 0 from now on, and it is shown.
    pub fn move_to(&mut self, dir: &str) {
        self.set_panes([(0, dir, Attention::Shown)]);
    }

    pub fn screen(&self) -> &str {
        self.drawn.get(&0).map_or("", String::as_str)
    }

    pub fn report(&mut self, dir: &str, report: SiteReport) {
        match &report {
            SiteReport::Answer(answer) => self.last_frames.insert(dir.into(), answer.frame.clone()),
            _ => self.last_frames.remove(dir),
        };
        if report.is_last() {
            self.workers.remove(dir);
        }
        self.send(Event::Worker(site(dir), report.into()));
    }

    pub fn pass(&mut self, time: u64) {
        let end = self.now + time;
        while let Some(alarm) = self
            .state
            .alarm(self.instant())
            .map(|alarm| (alarm - self.start).as_millis() as u64)
            && alarm <= end
        {
            self.now = alarm;
            self.advance();
        }
        self.now = end;
    }

    pub fn has_alarm(&self) -> bool {
        self.state.alarm(self.instant()).is_some()
    }

    #[track_caller]
    pub fn expect_writes(&self, wanted: &[(u64, &str)]) {
        let writes: Vec<_> = self
            .writes
            .iter()
            .map(|(time, text)| (*time, text.as_str()))
            .collect();
        assert_eq!(writes, wanted);
    }
}
