//! The caller's side: finds the daemon, starts it if need be, and gives up on it when it is stuck.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::protocol::{self, Question, Request, Subject};
pub use super::protocol::{Description, Sight};
use super::socket;
use crate::git::Location;
use crate::needs::Needs;
use crate::status::Status;
use crate::sys::stamp::Stamp;
use crate::sys::{self, program};

/// The longest wait for an answer or a sign of progress.
/// It is also at most a third of the time left, to leave room for a scan.
const PATIENCE: Duration = Duration::from_millis(800);

/// A daemon that is stuck notices within a second that its socket is gone.
const STOP_PATIENCE: Duration = Duration::from_secs(2);

/// A connection that the daemon closes when its last answer may be out of date.
pub struct Held(UnixStream);

pub enum Release {
    Changed,
    /// The daemon cannot tell, or has gone.
    Unsure,
}

impl Held {
    pub fn wait(&self, limit: Duration) -> Option<Release> {
        if !sys::poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(limit)) {
            return None;
        }
        match (&self.0).read(&mut [0]) {
            Ok(1) => Some(Release::Changed),
            _ => Some(Release::Unsure),
        }
    }
}

/// Tells a busy daemon from a stuck one, by whether the time of its socket moves.
struct Pulse<'a> {
    socket: &'a Path,
    patience: Duration,
    last_sign: Instant,
    /// `None` until the answer is late.
    seen: Option<Stamp>,
    is_started: bool,
}

impl<'a> Pulse<'a> {
    fn new(socket: &'a Path, patience: Duration) -> Self {
        Self { socket, patience, last_sign: Instant::now(), seen: None, is_started: false }
    }

    /// When to look again, or `None` if the daemon is stuck.
    fn next_look(&mut self) -> Option<Instant> {
        if std::mem::replace(&mut self.is_started, true) {
            let stamp = Stamp::of(self.socket)?;
            if self.seen.replace(stamp).is_some_and(|before| before != stamp) {
                self.last_sign = Instant::now();
            }
        }
        if self.last_sign.elapsed() < self.patience { Some(Instant::now() + self.patience / 8) } else { None }
    }
}

/// `None` whenever the daemon does not deliver, for whatever reason. A busy one is waited for even past the
/// deadline, which is the caller's to enforce; `on_delay` is called once if the answer is slow to come.
pub fn ask(
    location: &Location,
    needs: &Needs,
    is_watcher: bool,
    deadline: Option<Instant>,
    on_delay: impl FnOnce(),
) -> Option<(Status, Held)> {
    let time_limit = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let patience = time_limit.map_or(PATIENCE, |limit| PATIENCE.min(limit / 3));
    let give_up = Instant::now() + patience;
    let spelled_git_dir = location.spelled_git_dir.as_deref().map(|path| sys::bytes_of(path).into());
    let subject = Subject { needs: needs.clone(), spelled_git_dir };
    let folder = socket::folder().ok()?;
    let path = folder.join(socket::name(location));
    let stream = match sys::connect(&path) {
        Err(error) if is_vacant(&error) => start(&folder, &path, location, give_up).ok()?,
        other => other.ok()?,
    };
    protocol::send(&stream, &Request::Status(Question { subject, time_limit, is_watcher }), give_up)?;
    let (mut pulse, mut on_delay) = (Pulse::new(&path, patience), Some(on_delay));
    let status = protocol::receive(&stream, || {
        if pulse.is_started
            && let Some(on_delay) = on_delay.take()
        {
            on_delay();
        }
        pulse.next_look()
    })?;
    Some((status, Held(stream)))
}

fn is_vacant(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused)
}

/// The socket is bound here and handed to the daemon, so there is no moment in which one is starting but
/// cannot be connected to. A lock on the folder lets only one of several racing callers do that.
fn start(folder: &Path, path: &Path, location: &Location, give_up: Instant) -> io::Result<UnixStream> {
    let lock = File::open(folder)?;
    while lock.try_lock().is_err() {
        if Instant::now() >= give_up {
            return Err(ErrorKind::TimedOut.into());
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    match sys::connect(path) {
        Err(error) if is_vacant(&error) => {}
        other => return other,
    }
    // A killed daemon leaves its socket behind.
    let _ = std::fs::remove_file(path);
    let listener = UnixListener::bind(path)?;
    socket::mark_watched(path, false);
    let mut command = Command::new(program::own().same_build());
    command
        .arg0(&program::own().path)
        .arg("-serve")
        .arg(path)
        .arg("-git-dir")
        .arg(&location.git_dir)
        .arg("-work-tree")
        .arg(location.base());
    command.current_dir("/").stdin(OwnedFd::from(listener)).stdout(Stdio::null()).stderr(Stdio::null());
    let mut daemon = command.spawn().inspect_err(|_| drop(std::fs::remove_file(path)))?;
    // A watcher outlives its daemon, and must not keep it as a zombie.
    std::thread::Builder::new().spawn(move || daemon.wait())?;
    sys::connect(path)
}

pub enum State {
    Absent,
    /// It is making progress on an answer.
    Busy,
    Stuck,
    Ready(Description),
}

/// How the daemon that would serve this caller is doing. Starts none.
pub fn describe(location: &Location) -> io::Result<State> {
    let path = socket::folder()?.join(socket::name(location));
    let stream = match sys::connect(&path) {
        Err(error) if is_vacant(&error) => return Ok(State::Absent),
        other => other?,
    };
    let (before, give_up) = (Stamp::of(&path), Instant::now() + PATIENCE);
    protocol::send(&stream, &Request::Describe, give_up);
    Ok(match protocol::receive(&stream, until(give_up)) {
        Some(description) => State::Ready(description),
        None if Stamp::of(&path) != before => State::Busy,
        None => State::Stuck,
    })
}

fn until(deadline: Instant) -> impl FnMut() -> Option<Instant> {
    move || Some(deadline).filter(|&deadline| Instant::now() < deadline)
}

/// Tells a daemon to end, and returns a connection that closes when it has.
pub(super) fn dismiss(socket: &Path) -> Option<UnixStream> {
    let stream = sys::connect(socket);
    // This alone ends a daemon that is stuck, or that speaks another version of the protocol.
    let _ = std::fs::remove_file(socket);
    let stream = stream.ok()?;
    protocol::send(&stream, &Request::Stop, Instant::now() + STOP_PATIENCE);
    Some(stream)
}

/// Stops each daemon of a work tree, whatever its environment or version, and waits until it has gone.
pub fn stop(work_tree: &Path) {
    for socket in socket::all_of(work_tree) {
        if let Some(stream) = dismiss(&socket) {
            protocol::receive::<()>(&stream, until(Instant::now() + STOP_PATIENCE));
        }
    }
}
