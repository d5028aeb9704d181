//! `-watch`: what to show, and when.
//!
//! All decisions are made in `state` and `pacing`, which do no I/O and read no clock. The loop here
//! feeds them events and carries out their actions. Whatever can block runs on another thread and
//! only sends events: a `worker` for the files and the daemon of one directory, and the `helpers`
//! for tmux.

mod helpers;
mod pacing;
mod reader;
mod state;
#[cfg(test)]
mod tests;
mod upgrade;
mod worker;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use self::pacing::Write;
use self::reader::Reader;
use self::state::{Action, Event, Rules, State};
use super::mode::WatchOptions;
use crate::os::files::stamp::identity;
use crate::os::process::{self, program};
use crate::os::{env, events};
use crate::pipeline::report::{Exit, Outcome, complain};
use crate::pipeline::{DirSource, Request, deadline};

/// How often to look for what no daemon announces: a new config, another repository, an upgrade.
const TICK: Duration = Duration::from_secs(1);

/// While a reader keeps the loop waiting, the other threads wait too once there are this many
/// events.
const MOST_QUEUED: usize = 256;

/// What all threads of a watcher share.
struct Shared {
    request: Request,
    options: WatchOptions,
    reader: Reader,
    events: mpsc::SyncSender<Event>,
}

impl Shared {
    fn send(&self, event: Event) {
        // The receiver lasts as long as the process.
        let _ = self.events.send(event);
    }

    /// A long `-poll` marks a pane that is not in view, so its ticks are spaced out too.
    fn tick(&self) -> Duration {
        self.options.poll.clamp(TICK, TICK * 2)
    }
}

pub fn run(request: &Request, options: WatchOptions) -> io::Result<Exit> {
    // This records our program's stat data, by which an upgrade is noticed later.
    program::own();
    let (events, inbox) = mpsc::sync_channel(MOST_QUEUED);
    let reader = Reader::of(&request.output, options.exec.clone());
    let mut state = State::new(Rules {
        debounce: options.debounce,
        timeout: request.timeout,
        is_bar: reader == Reader::Bar,
        fills_first_wait: reader == Reader::Bar || request.dir.pane().is_some(),
        blank: reader.frame(&Outcome::blank(), None),
        timed_out: reader.frame(&Outcome::timed_out(&request.output), None),
    });
    let shared = Arc::new(Shared {
        request: request.clone(),
        options,
        reader,
        events,
    });
    std::thread::Builder::new().spawn(|| {
        events::wait_for_hangup(rustix::stdio::stdout());
        process::exit(Exit::Success as u8)
    })?;
    match &request.dir {
        DirSource::Pane(target) => helpers::follow_pane(target, shared.clone())?,
        DirSource::Path(dir) => shared.send(Event::Moved(lasting_path(dir, request)?)),
    }
    let redraws = if shared.reader == Reader::Bar {
        Some(helpers::redraw(shared.clone())?)
    } else {
        None
    };
    let mut dismissal = None;
    loop {
        let limit = state.alarm().map_or(Duration::MAX, |alarm| {
            alarm.saturating_duration_since(Instant::now())
        });
        let first = inbox.recv_timeout(limit).unwrap_or(Event::Alarm);
        let events = [first]
            .into_iter()
            .chain(inbox.try_iter().take(MOST_QUEUED));
        let actions: Vec<Action> = events
            .flat_map(|event| state.step(event, Instant::now()))
            .collect();
        // Events pile up behind a slow reader, which then needs only the newest frame.
        let newest_write = actions
            .iter()
            .rposition(|action| matches!(action, Action::Write(_)));
        for (position, action) in actions.into_iter().enumerate() {
            match action {
                Action::Start(dir) => dismissal = Some(worker::start(dir, shared.clone())?),
                Action::Dismiss => drop(dismissal.take()),
                Action::Write(_) if Some(position) != newest_write => {}
                Action::Write(Write { frame, redraw }) => {
                    if shared.reader.write(request, &frame) != Exit::Success {
                        return Ok(Exit::Success);
                    }
                    if let (Some(redraws), Some(redraw)) = (&redraws, redraw) {
                        let _ = redraws.send(redraw);
                    }
                }
                Action::Complain(complaint) => complain(&request.output, &complaint),
                Action::Become(program) => {
                    upgrade::become_program(&program, &shared.options.arguments)
                }
                Action::Exit => return Ok(Exit::Success),
            }
        }
    }
}

/// The directory by an absolute path, since it may be removed and made again. That is spelled as
/// the shell spells it, which git's `includeIf` may depend on.
fn lasting_path(dir: &Path, request: &Request) -> io::Result<PathBuf> {
    let given = std::path::absolute(dir).unwrap_or_else(|_| dir.to_owned());
    let Some(spelled) = env::path_in("PWD").filter(|pwd| dir == Path::new(".") && *pwd != given)
    else {
        return Ok(given);
    };
    let here = given.clone();
    let verify = move || (identity(&spelled) == identity(&here)).then_some(spelled);
    Ok(deadline::within(request.deadline(), verify)?
        .flatten()
        .unwrap_or(given))
}
