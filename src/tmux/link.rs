//! The socket of a server's publisher, and what is said on it.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::client::{self, server};
use super::commands::Commands;
use super::{formats, quoting};
use crate::os::events::socket_file::SocketFile;
use crate::os::events::{self, connection::Connection};
use crate::os::files::runtime;
use crate::os::path_of;
use crate::os::process::program;

/// The folder of the publishers' sockets, within the runtime folder.
const FOLDER: &str = "tmux";

const REPLY_LIMIT: Duration = Duration::from_secs(2);

/// How often to try the socket while a publisher starts.
const START_PAUSE: Duration = Duration::from_millis(10);

/// The publisher may be of another release than its caller, so a variant keeps its name and fields.
#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Something has changed in tmux.
    Wake,
    /// The panes or their visibility have changed, but no option has.
    WakeForPanes,
    Stop,
    /// Answered with a [`Description`].
    Describe,
    /// The caller is a job, and stays connected for [`Notice`]s.
    Stay,
    /// The job has printed a line.
    Redraw {
        number: u64,
        is_urgent: bool,
    },
}

/// What may have changed in tmux.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    Panes,
    /// Anything, the panes too.
    Options,
}

/// What a job is told.
#[derive(Serialize, Deserialize)]
pub enum Notice {
    Redrawn(u64),
    /// A digest of the formats that run jobs.
    Formats(String),
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub process: u32,
    pub program: String,
    /// The options of the views that it computes.
    pub views: Vec<String>,
    pub is_placed: bool,
    /// What it knows of each pane, by the number in the pane's id.
    pub panes: BTreeMap<u32, Whereabouts>,
    /// The config file that it reads, which is empty if there is none. Earlier releases do not say.
    #[serde(default)]
    pub config_file: Option<String>,
    #[serde(default)]
    pub lines: Vec<PaneLine>,
    /// Why it cannot write to tmux, if that is so.
    #[serde(default)]
    pub write_error: Option<String>,
}

/// What the publisher shows for one view of one pane.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PaneLine {
    pub pane: u32,
    pub option: String,
    pub text: String,
    /// The error that the line stands for.
    pub complaint: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Whereabouts {
    In(String),
    /// The pane runs this one of the `remote_commands`.
    Remote(String),
    Dead,
}

/// Where the publisher of our server listens, if it has our environment.
pub fn path() -> io::Result<PathBuf> {
    Ok(runtime::subfolder(FOLDER)?.join(name()?))
}

fn name() -> io::Result<String> {
    let server = server().ok_or_else(|| io::Error::other("$TMUX names no server"))?;
    Ok(runtime::digest((server.socket, server.process)))
}

/// Tells the publisher that something has changed, and returns whether there is one. No file or
/// folder is made.
pub fn wake(cause: Cause) -> bool {
    let request = match cause {
        Cause::Panes => Request::WakeForPanes,
        Cause::Options => Request::Wake,
    };
    let wake_in = |folder: &PathBuf| {
        runtime::check(folder)?;
        connect(&folder.join(FOLDER).join(name()?))?.send(&request)
    };
    // The server's environment may have changed since the publisher was started.
    let wake_announced = || {
        announced_path().is_some_and(|path| {
            connect(&path)
                .and_then(|mut publisher| publisher.send(&request))
                .is_ok()
        })
    };
    runtime::candidates()
        .iter()
        .any(|folder| wake_in(folder).is_ok())
        || wake_announced()
}

fn connect(path: &Path) -> io::Result<Connection> {
    Connection::new(events::connect(path)?)
}

/// Where the publisher listens, as seen from a shell, whose runtime folder need not be the server's.
fn path_from_anywhere() -> io::Result<PathBuf> {
    announced_path().map_or_else(path, Ok)
}

fn announced_path() -> Option<PathBuf> {
    let format = format!("#{{{}}}", formats::SOCKET);
    let announced = client::ask(&["display-message", "-p", &format]).ok()?;
    (!announced.is_empty()).then(|| path_of(&announced).to_owned())
}

/// Connects to the publisher, and has tmux start one if there is none. Being tmux's own child, it
/// ends with the server.
pub fn connect_or_start() -> io::Result<Connection> {
    let path = path()?;
    if let Ok(connection) = connect(&path) {
        return Ok(connection);
    }
    let program = quoting::shell_word(&program::own().path.to_string_lossy());
    let mut commands = Commands::default();
    commands.run_shell(&quoting::literal(&format!("cd /; {program} -publish; :")));
    commands.run().map_err(io::Error::other)?;
    let give_up = Instant::now() + REPLY_LIMIT;
    loop {
        std::thread::sleep(START_PAUSE);
        let connection = connect(&path);
        if connection.is_ok() || Instant::now() >= give_up {
            return connection;
        }
    }
}

pub fn describe() -> io::Result<Description> {
    let mut connection = connect(&path_from_anywhere()?)?;
    connection.send(&Request::Describe)?;
    connection.receive(Instant::now() + REPLY_LIMIT)
}

/// Ends the publisher if there is one, and waits a little until it has gone.
pub fn stop() {
    let Ok(file) = path_from_anywhere().map(SocketFile::at) else {
        return;
    };
    let connection = connect(&file.path);
    // A publisher that is suspended must not keep its successor out.
    file.remove();
    // There is no reply: the connection closes with the process.
    let _ = connection.and_then(|mut connection| {
        connection.send(&Request::Stop)?;
        connection.receive::<()>(Instant::now() + REPLY_LIMIT)
    });
}
