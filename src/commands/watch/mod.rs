//! `-watch`: one live line, for a directory or a pane, written to stdout or given to a command.

mod job;

use std::ffi::OsString;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use super::live::{
    Attention, Driver, Effect, Event, Events, Reader, RemoteCommands, Slot, Subject, TICK, Upgrade,
};
use super::mode::WatchOptions;
use crate::os::files::stamp::identity;
use crate::os::{env, threads};
use crate::pipeline::report::{Exit, complain};
use crate::pipeline::{DirSource, Request, deadline};
use crate::tmux::{Pane, Place};

pub fn run(request: &Request, options: WatchOptions) -> io::Result<Exit> {
    let reader = Reader::of(&request.output, options.exec.clone());
    let is_job = matches!(reader, Reader::Job { .. });
    let mut driver = Driver::start(request, &options, &reader)?;
    let arguments = options.arguments.clone();
    let follower = Follower {
        request: request.clone(),
        options,
        events: driver.events(),
        is_job,
    };
    if let DirSource::Path(dir) = &request.dir {
        follower.move_to(lasting_path(dir, request)?);
    }
    threads::spawn(move || follower.run())?;
    // A reload of tmux's config leaves a job behind only if its text stays the same through a `cd`.
    let can_be_superseded = request.dir.pane().is_some();
    let redraws = is_job
        .then(|| job::start(driver.events(), can_be_superseded))
        .transpose()?;
    loop {
        for effect in driver.step() {
            match effect {
                Effect::Write(batch) => {
                    for (_, frame) in &batch.frames {
                        if reader.write(request, frame) != Exit::Success {
                            return Ok(Exit::Success);
                        }
                        log::debug!("wrote {:?}", frame.bytes);
                    }
                    if let (Some(redraws), Some(redraw)) = (&redraws, batch.redraw) {
                        redraws.send(redraw);
                    }
                }
                Effect::Complain(complaint) => complain(&request.output, &complaint),
                Effect::Become(program) => become_program(&program, &arguments),
                Effect::Exit => return Ok(Exit::Success),
            }
        }
    }
}

/// The thread that looks for an upgrade, and for where the pane is.
struct Follower {
    request: Request,
    options: WatchOptions,
    events: Events,
    is_job: bool,
}

impl Follower {
    fn run(&self) {
        let mut upgrade = Upgrade::default();
        let mut look_for_upgrade = || {
            if let Some(program) = upgrade.successor(&self.options.arguments) {
                self.events.send(Event::Successor(program));
            }
        };
        let Some(target) = self.request.dir.pane() else {
            loop {
                std::thread::sleep(TICK);
                look_for_upgrade();
            }
        };
        let mut pane = Pane::new(target);
        let mut remote = RemoteCommands::read(&self.request);
        let mut last_dir = None;
        let mut next_tick = Instant::now() + TICK;
        loop {
            let dir = match pane.look() {
                Place::Gone => break,
                // tmux might not start a job again in time for a `respawn-pane`.
                Place::Nowhere if !self.is_job => break,
                place => place.local_directory(&remote.names),
            };
            if last_dir.as_ref() != Some(&dir) {
                self.move_to(last_dir.insert(dir).clone());
            }
            if Instant::now() >= next_tick {
                next_tick = Instant::now() + TICK;
                remote.refresh();
                look_for_upgrade();
            }
            std::thread::sleep(self.options.poll);
        }
        self.events.send(Event::PaneGone);
    }

    fn move_to(&self, dir: PathBuf) {
        let subject = Subject {
            dir,
            attention: Attention::Shown,
        };
        self.events
            .send(Event::Subjects([(Slot::default(), subject)].into()));
    }
}

/// Carries on as the new program, which shares the new daemons. If that fails, we carry on as we
/// are.
fn become_program(program: &Path, arguments: &[OsString]) {
    let error = Command::new(program).args(arguments).exec();
    log::error!("cannot become {}: {error}", program.display());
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
