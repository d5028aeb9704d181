//! `-publish`: becomes the server's publisher, or wakes the one that there is.

use std::path::Path;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::board::Board;
use super::error::Error;
use super::observer::Observer;
use super::settings::{Settings, Source};
use super::setup::{self, Setup, own_program};
use super::{keys, listener, outbox};
use crate::commands::live::{Driver, Effect, Reader};
use crate::commands::mode::WatchOptions;
use crate::os::events::socket_file::{self, SocketFile};
use crate::os::{events, process, threads};
use crate::pipeline::Request;
use crate::pipeline::report::Exit;
use crate::tmux::link::Cause;
use crate::tmux::{self, Commands, Support, formats, link, quoting};

const CLAIM_LIMIT: Duration = Duration::from_secs(2);

/// The variable that briefly holds the next program, as a shell word.
const SUCCESSOR: &str = "_gitmux_successor";

/// `idle` is the request of a publisher that computes no lines itself.
pub fn run(idle: &Request, cause: Cause) -> Result<Exit, Error> {
    if link::wake(cause) {
        return Ok(Exit::Success);
    }
    // A hook can start us just as the server ends, which is nothing to log.
    let Ok(support) = Support::ask() else {
        return Ok(Exit::Failure);
    };
    let path = link::path()?;
    let Some(socket) = socket_file::claim(&path, Instant::now() + CLAIM_LIMIT)? else {
        // Another has just started, and has yet to read the server.
        return Ok(Exit::Success);
    };
    let file = SocketFile::at(path);
    remove_stale_sockets(&file.path);
    tmux::forget_servers_repository();
    let settings = Settings::of(&setup::take_snapshot()?);
    let source = if settings.is_set_up {
        settings.source(support)
    } else {
        Source::Jobs
    };
    if settings.is_set_up {
        let mut commands = Commands::default();
        commands.set_hidden(formats::SOCKET, &file.path.to_string_lossy());
        commands.run()?;
    }
    let (request, options) = match &source {
        Source::Variables(watch) => (**watch).clone(),
        _ => (idle.clone(), WatchOptions::default()),
    };

    let mut driver = Driver::start(&request, &options, &Reader::Variables)?;
    let (waker, wakes) = mpsc::channel();
    let board = Board::default();
    let listener = listener::start(
        socket,
        settings.is_set_up,
        board.clone(),
        driver.events(),
        waker,
    )?;
    let outbox = outbox::start(support, board.clone(), listener.clone())?;
    if settings.is_set_up {
        // The option may have been set below the line that ran `-tmux`.
        let settings = settings.clone();
        threads::spawn(move || {
            if let Err(error) = keys::apply(&settings) {
                log::error!("cannot bind a popup's key: {error}");
            }
        })?;
    }
    let observer = Observer::new(
        Setup::new(settings.clone(), source),
        file,
        &request,
        options.poll,
        board,
        driver.events(),
        listener,
    );
    threads::spawn(move || {
        let successor = observer.run(&wakes);
        let program = successor.map_or_else(own_program, |path| {
            quoting::shell_word(&path.to_string_lossy())
        });
        process::exit(make_way(&program, &settings) as u8)
    })?;
    loop {
        for effect in driver.step() {
            // The relay has logged its complaints, and only `-watch` has the other effects.
            if let Effect::Write(batch) = effect {
                // The outbox lasts as long as the process.
                let _ = outbox.send(batch);
            }
        }
    }
}

/// A publisher that ends with its server leaves its socket behind.
fn remove_stale_sockets(own: &Path) {
    let entries = own.parent().and_then(|folder| folder.read_dir().ok());
    for path in entries
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
    {
        if events::connect(&path).is_err_and(|error| socket_file::is_vacant(&error)) {
            // Another publisher may have been quicker.
            let _ = std::fs::remove_file(path);
        }
    }
}

/// Has `program` set the server up anew. A publisher that serves only jobs just ends, and they start
/// the next.
fn make_way(program: &str, settings: &Settings) -> Exit {
    if !settings.is_set_up {
        return Exit::Success;
    }
    // The flags are read by tmux, since a newer `-tmux` may have changed them. If `-tmux -stop` is
    // what has changed the settings, nothing is run.
    let command = format!(
        "#{{?{},#{{{SUCCESSOR}}} -tmux #{{{}}} >/dev/null 2>&1,true}}; :",
        formats::START,
        formats::FLAGS
    );
    let mut commands = Commands::default();
    commands.set_hidden(SUCCESSOR, program);
    commands.run_shell(&command);
    commands.unset_variable(SUCCESSOR);
    match commands.run() {
        Ok(_) => Exit::Success,
        Err(error) => {
            log::error!("cannot make way for the next publisher: {error}");
            Exit::Failure
        }
    }
}
