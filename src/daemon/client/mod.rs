//! The caller's side: finds the daemon, starts it if need be, and gives up on it when it is stuck.

pub mod control;
pub mod eviction;
pub mod socket;

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use self::socket::PRIVATE;
use super::protocol::{DaemonRequest, Interest, Question, REPLY_LIMIT, Reply, Topic, Tree};
use crate::git::Location;
use crate::model::needs::{Fact, Needs};
use crate::model::status::Status;
use crate::os::env::variables::Variables;
use crate::os::events::connection::Connection;
use crate::os::events::socket_file::{self, SocketFile};
use crate::os::process::{self, program};
use crate::os::{bytes_of, events};

fn question(
    location: &Location,
    needs: &Needs,
    time_limit: Option<Duration>,
    interest: Interest,
) -> DaemonRequest {
    let spelled_git_dir = location
        .spelled_git_dir
        .as_deref()
        .map(|path| bytes_of(path).into());
    let topic = Topic {
        needs: needs.clone(),
        spelled_git_dir,
    };
    DaemonRequest::Ask(Question {
        tree: Tree::of(location),
        topic,
        variables: Variables::own(),
        time_limit,
        interest,
    })
}

/// How long a single call waits for a sign of progress.
fn reply_limit(deadline: Option<Instant>) -> Duration {
    let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    left.map_or(REPLY_LIMIT, |left| REPLY_LIMIT.min(left / 3))
}

/// Connects to the daemon for a single call, and starts it if need be.
pub fn reach(location: &Location, deadline: Option<Instant>) -> io::Result<Connection> {
    let give_up = Instant::now() + reply_limit(deadline);
    connect(&socket::path(location)?, location, give_up)
}

/// Asks for one status. The error says why the caller must scan for itself. A daemon that makes
/// progress is waited for even past the deadline, which is the caller's to enforce. `on_part` is
/// shown what is known meanwhile.
pub fn ask(
    mut connection: Connection,
    location: &Location,
    needs: &Needs,
    deadline: Option<Instant>,
    on_part: &dyn Fn(&Status),
) -> io::Result<Status> {
    let time_limit = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let reply_limit = reply_limit(deadline);
    let pulse = reply_limit / 4;
    connection.send(&question(
        location,
        needs,
        time_limit,
        Interest::Once { pulse },
    ))?;
    // Refs alone are read in a moment, which beats waiting behind another caller's scan.
    let is_cheap =
        !needs.has_changes() && needs.slow_facts().is_empty() && !needs.has(Fact::Worktrees);
    loop {
        let partial = match connection.receive(Instant::now() + reply_limit)? {
            Reply::Answer(answer) => match Arc::into_inner(answer.result) {
                Some(Ok(status)) => return Ok(status),
                _ => return Err(io::Error::other("it met an error")),
            },
            Reply::Partial(partial) => partial,
            Reply::Same => continue,
        };
        if let Some(known) = &partial.known {
            on_part(known);
        }
        let waste = if is_cheap {
            partial.work.lasted
        } else {
            partial.work.stalled
        };
        if waste >= reply_limit {
            return Err(io::Error::other("it is stuck, or busy with something else"));
        }
    }
}

/// A connection on which the daemon tells of each new answer.
pub struct Subscription {
    pub connection: Connection,
    /// The daemon's socket, or `None` for a private daemon, which has no socket file.
    pub socket: Option<SocketFile>,
}

/// Subscribes to the daemon of a repository. If the shared daemon cannot be had, this starts a
/// private one, which ends with the connection.
pub fn subscribe(
    location: &Location,
    needs: &Needs,
    time_limit: Option<Duration>,
    interest: Interest,
) -> io::Result<Subscription> {
    let shared = socket::path(location).and_then(|path| {
        let connection = connect(&path, location, Instant::now() + REPLY_LIMIT)?;
        Ok(Subscription {
            connection,
            socket: Some(SocketFile::at(path)),
        })
    });
    let mut subscription = shared.or_else(|error| {
        log::warn!("starting a private daemon, since none can be shared: {error}");
        let (ours, theirs) = UnixStream::pair()?;
        spawn(Path::new(PRIVATE), location, theirs.into())?;
        io::Result::Ok(Subscription {
            connection: Connection::new(ours)?,
            socket: None,
        })
    })?;
    subscription
        .connection
        .send(&question(location, needs, time_limit, interest))?;
    Ok(subscription)
}

/// Connects to the daemon at `path`, and starts it if there is none. The socket is bound here and
/// handed to the daemon, so there is no moment in which one is starting but cannot be connected to.
fn connect(path: &Path, location: &Location, give_up: Instant) -> io::Result<Connection> {
    match events::connect(path) {
        Err(error) if socket_file::is_vacant(&error) => {}
        other => return Connection::new(other?),
    }
    if let Some(listener) = socket_file::claim(path, give_up)? {
        spawn(path, location, listener.into()).inspect_err(|_| drop(std::fs::remove_file(path)))?;
    }
    Connection::new(events::connect(path)?)
}

fn spawn(name: &Path, location: &Location, socket: OwnedFd) -> io::Result<()> {
    let mut command = Command::new(program::own().same_build());
    command
        .arg0(&program::own().path)
        .arg("-serve")
        .arg(name)
        .arg("-git-dir")
        .arg(&location.common_dir)
        .current_dir("/")
        .stdin(socket)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let daemon = process::spawn_detached(&mut command)?;
    log::debug!(
        "started the daemon of {} as process {daemon}",
        socket::home_of(location).display()
    );
    Ok(())
}
