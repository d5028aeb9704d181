//! The caller's side: finds the daemon, starts it if need be, and gives up on it when it is stuck.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::protocol::{Description, Interest, Question, Reply, Request, Subject};
use super::socket::{self, PRIVATE};
use crate::git::Location;
use crate::model::needs::Needs;
use crate::model::status::Status;
use crate::os::env::variables::Variables;
use crate::os::events::connection::Connection;
use crate::os::events::socket_file::{self, SocketFile};
use crate::os::process::{self, program};
use crate::os::{bytes_of, events};

/// The longest wait for a sign of progress. For a single call it is also at most a third of the
/// time left, to leave room for a scan.
pub const REPLY_LIMIT: Duration = Duration::from_millis(800);

const STOP_LIMIT: Duration = Duration::from_secs(2);

fn question(
    location: &Location,
    needs: &Needs,
    time_limit: Option<Duration>,
    interest: Interest,
) -> Request {
    let spelled_git_dir = location
        .spelled_git_dir
        .as_deref()
        .map(|path| bytes_of(path).into());
    let subject = Subject {
        needs: needs.clone(),
        spelled_git_dir,
    };
    Request::Ask(Question {
        subject,
        variables: Variables::own(),
        time_limit,
        interest,
    })
}

/// Asks the daemon for one status, and starts it if need be. The error says why the caller must
/// scan for itself. A daemon that makes progress is waited for even past the deadline, which is the
/// caller's to enforce. `on_delay` is called once if the quick facts are slow to come, and `progress`
/// is shown them while the slow facts are awaited.
pub fn ask(
    location: &Location,
    needs: &Needs,
    deadline: Option<Instant>,
    on_delay: impl FnOnce(),
    progress: impl FnOnce(&Status),
) -> io::Result<Status> {
    let (quick, slow) = needs.by_speed();
    let status = ask_one_lane(location, &quick, deadline, on_delay)?;
    let Some(slow) = slow else {
        return Ok(status);
    };
    progress(&status);
    let work = ask_one_lane(location, &slow, deadline, || ())?;
    status
        .with_work_of(&work)
        .ok_or_else(|| io::Error::other("HEAD has moved between its two answers"))
}

fn ask_one_lane(
    location: &Location,
    needs: &Needs,
    deadline: Option<Instant>,
    on_delay: impl FnOnce(),
) -> io::Result<Status> {
    let time_limit = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let reply_limit = time_limit.map_or(REPLY_LIMIT, |limit| REPLY_LIMIT.min(limit / 3));
    let mut connection = connect(
        &socket::path(location)?,
        location,
        Instant::now() + reply_limit,
    )?;
    connection.send(&question(
        location,
        needs,
        time_limit,
        Interest::Once {
            pulse: reply_limit / 4,
        },
    ))?;
    let mut on_delay = Some(on_delay);
    loop {
        let work = match connection.receive(Instant::now() + reply_limit)? {
            Reply::Answer(answer) => match Arc::into_inner(answer.result) {
                Some(Ok(status)) => return Ok(status),
                _ => return Err(io::Error::other("it met an error")),
            },
            Reply::Busy(work) => work,
            Reply::Same | Reply::Partial(_) => continue,
        };
        // Refs alone are read in a moment, which beats waiting behind another caller's scan.
        let waste = if needs.has_changes() || !needs.slow_facts().is_empty() {
            work.stalled
        } else {
            work.lasted
        };
        if waste >= reply_limit {
            return Err(io::Error::other("it is stuck, or busy with something else"));
        }
        if let Some(on_delay) = on_delay.take() {
            on_delay();
        }
    }
}

/// A connection on which the daemon tells of each new answer.
pub struct Subscription {
    pub connection: Connection,
    /// The daemon's socket, or `None` for a private daemon, which has no socket file.
    pub socket: Option<SocketFile>,
}

/// Subscribes to the daemon of a work tree. If the shared daemon cannot be had, this starts a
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
        .arg(&location.git_dir);
    if let Some(work_tree) = &location.work_tree {
        command.arg("-work-tree").arg(work_tree);
    }
    command
        .current_dir("/")
        .stdin(socket)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let daemon = process::spawn_detached(&mut command)?;
    log::debug!(
        "started the daemon of {} as process {daemon}",
        location.base().display()
    );
    Ok(())
}

/// Asks the daemon at `socket` how it is doing. If there is none, none is started.
pub fn describe(socket: &Path) -> io::Result<Description> {
    let mut connection = Connection::new(events::connect(socket)?)?;
    connection.send(&Request::Describe)?;
    connection.receive(Instant::now() + REPLY_LIMIT)
}

/// Ends the daemon behind `socket`, and waits a little until it has gone.
pub fn stop(socket: &Path, deadline: Option<Instant>) {
    let file = SocketFile::at(socket.to_owned());
    let connection = events::connect(socket).and_then(Connection::new);
    file.remove();
    let give_up = Instant::now() + STOP_LIMIT;
    // There is no reply: the connection closes with the process.
    let _ = connection.and_then(|mut connection| {
        connection.send(&Request::Stop)?;
        connection.receive::<()>(deadline.map_or(give_up, |deadline| deadline.min(give_up)))
    });
}
