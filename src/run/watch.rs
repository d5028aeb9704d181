//! `-watch`: answers, waits until the answer may have changed or the pane has moved, and answers again.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::deadline::{Fallback, Job};
use super::plan;
use super::report::{Exit, Outcome, complain};
use super::round::{Round, Setup};
use super::stream::Stream;
use super::upgrade::Upgrade;
use crate::cli::Args;
use crate::live::client::Release;
use crate::sys;
use crate::sys::stamp::identity;
use crate::tmux::{self, Lease, Pane};

const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(20);

/// The longest that a slow answer stretches the debounce.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// How often to look at the pane's directory. Where that takes a tmux process, it is done less often.
const DEFAULT_POLL: Duration = Duration::from_millis(if sys::SEES_DIRECTORIES { 200 } else { 1000 });
const SHORTEST_POLL: Duration = Duration::from_millis(10);

/// How often to look for whatever else the daemon cannot announce.
const TICK: Duration = Duration::from_millis(800);

/// After a move, the last place's status is shown for no longer than this.
const LONGEST_WRONG: Duration = Duration::from_millis(150);

/// Why a wait has ended.
#[derive(PartialEq)]
enum Wake {
    Changed,
    /// Something may have changed.
    Unsure,
    /// The pane is in another directory, or has died.
    Moved,
    /// tmux's config has changed, and it will start this watcher again if it still wants it.
    Superseded,
}

struct Watch<'a> {
    /// With the directory that the pane is in now.
    args: Arc<Args>,
    stream: Stream<'a>,
    pane: Option<Pane>,
    poll: Duration,
    lease: Option<Lease>,
    upgrade: Upgrade,
}

/// `pane` is the one that `-pane` names, if it exists. `arguments` are the words that `args` came from.
pub fn run(mut args: Args, pane: Option<Pane>, arguments: Vec<OsString>) -> Exit {
    // The directory may be removed and made again.
    if let Ok(dir) = std::path::absolute(logical_dir(&args)) {
        args.set_dir(dir);
    }
    let outcome = Stream::new(&args, pane.clone()).and_then(|stream| {
        let poll =
            if pane.is_some() { args.poll.unwrap_or(DEFAULT_POLL).max(SHORTEST_POLL) } else { TICK / 2 };
        Watch {
            args: Arc::new(args.clone()),
            stream,
            pane,
            poll,
            lease: None,
            upgrade: Upgrade::new(arguments),
        }
        .run()
    });
    match outcome {
        Ok(()) => Exit::Success,
        Err(error) => {
            complain(&args, &format!("cannot start a thread: {error}"));
            Exit::Failure
        }
    }
}

/// The directory as the shell spells it, which git's `includeIf` may depend on.
fn logical_dir(args: &Args) -> PathBuf {
    let is_here = |path: &PathBuf| args.dir() == Path::new(".") && is_link_to_here(path);
    sys::env_path("PWD").filter(is_here).unwrap_or_else(|| args.dir().to_owned())
}

/// The usual `$PWD` is the kernel's own name for the directory, which then need not be touched.
fn is_link_to_here(path: &Path) -> bool {
    std::env::current_dir().is_ok_and(|here| here != path && identity(&here) == identity(path))
}

impl Watch<'_> {
    fn run(mut self) -> io::Result<()> {
        let (mut setup, mut wake) = (None, Wake::Moved);
        let mut needs_lease = self.pane.is_some() && self.args.exec.is_none() && tmux::is_job();
        while self.args.pane.is_none() || self.pane.as_ref().is_some_and(Pane::is_alive) {
            let start = Instant::now();
            let Some(round) = self.answer(setup.take(), &wake)? else {
                wake = Wake::Moved;
                continue;
            };
            let cost = start.elapsed();
            if std::mem::take(&mut needs_lease) {
                self.lease = Lease::take();
            }
            wake = self.wait(&round);
            match wake {
                Wake::Superseded => return Ok(()),
                Wake::Moved => {}
                Wake::Changed | Wake::Unsure => {
                    // The pause starts at the first change and does not grow with later ones, so a steady stream
                    // of writes cannot starve us. A slow answer stretches it, so that they cannot keep a core busy.
                    let rest = cost.saturating_sub(start.elapsed() - cost).min(LONGEST_PAUSE);
                    self.stream.pause(self.args.debounce.unwrap_or(DEFAULT_DEBOUNCE).max(rest));
                }
            }
            if wake != Wake::Moved && self.follow_pane() {
                wake = Wake::Moved;
            }
            setup = Some(round.setup);
        }
        self.stream.show(&Outcome::blank(), None, false);
        Ok(())
    }

    /// Returns whether the pane has moved or died.
    fn follow_pane(&mut self) -> bool {
        let Some(pane) = &mut self.pane else { return false };
        let dir = pane.directory();
        if dir == self.args.dir() {
            return !pane.is_alive();
        }
        Arc::make_mut(&mut self.args).set_dir(dir);
        true
    }

    /// Shows one answer. `None` if the pane moved on before it came.
    fn answer(&mut self, setup: Option<Arc<Setup>>, wake: &Wake) -> io::Result<Option<Round>> {
        let (deadline, fallback) =
            (plan::deadline(&self.args), Fallback::new(Outcome::timed_out(&self.args)));
        let job = Job::start({
            let (args, fallback) = (self.args.clone(), fallback.clone());
            move || Round::new(&args, setup, deadline, &fallback)
        })?;
        let mut shows_another_place = *wake == Wake::Moved && self.pane.is_some();
        let mut time_out = deadline;
        // A scan that is stuck gets no company: only a move starts another before it ends.
        let round = loop {
            let step = if shows_another_place { LONGEST_WRONG } else { self.poll };
            let next_look = Instant::now() + self.stream.repeat_if_due().map_or(step, |next| next.min(step));
            if let Some(round) =
                job.wait(Some(time_out.map_or(next_look, |time_out| time_out.min(next_look))))
            {
                break round;
            }
            if std::mem::take(&mut shows_another_place) {
                self.stream.show(&Outcome::blank(), None, false);
            }
            if time_out.take_if(|time_out| Instant::now() >= *time_out).is_some() {
                self.show_fallback(&fallback);
            }
            if self.follow_pane() {
                return Ok(None);
            }
        };
        match &round.outcome {
            Some(outcome) => self.stream.show(
                outcome,
                round.status.as_ref(),
                *wake == Wake::Changed && self.args.always_print,
            ),
            None => self.show_fallback(&fallback),
        }
        Ok(Some(round))
    }

    fn show_fallback(&mut self, fallback: &Fallback) {
        if let Some(outcome) = fallback.claim() {
            self.stream.show(&outcome, None, false);
        }
    }

    fn wait(&mut self, round: &Round) -> Wake {
        let tick = if self.pane.is_some() { TICK } else { Duration::ZERO };
        let mut last_tick = Instant::now();
        loop {
            let limit = self.stream.repeat_if_due().map_or(self.poll, |next| next.min(self.poll));
            match round.held.as_ref().map(|held| held.wait(limit)) {
                Some(Some(Release::Changed)) => return Wake::Changed,
                Some(Some(Release::Unsure)) => return Wake::Unsure,
                Some(None) => {}
                None => std::thread::sleep(limit),
            }
            if self.follow_pane() {
                return Wake::Moved;
            }
            if last_tick.elapsed() < tick {
                continue;
            }
            last_tick = Instant::now();
            if let Some(outcome) = round.aged(&self.args) {
                self.stream.show(&outcome, round.status.as_ref(), false);
            }
            self.upgrade.take_if_any();
            if self.stream.has_been_quiet() && self.lease.as_mut().is_some_and(Lease::has_ended) {
                return Wake::Superseded;
            }
            if round.is_outdated(&self.args) {
                return Wake::Unsure;
            }
        }
    }
}
