//! The caller's side: finds the daemon, starts it if need be, and gives up on it in good time.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

pub use super::protocol::Description;
use super::protocol::{self, Request};
use super::socket;
use crate::git::Location;
use crate::needs::Needs;
use crate::status::Status;
use crate::sys;

/// The longest wait for an answer. It is also at most a third of the time left, to leave room for a scan.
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
        let is_ready = sys::poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(limit));
        is_ready.then(|| {
            if matches!((&self.0).read(&mut [0]), Ok(1)) { Release::Changed } else { Release::Unsure }
        })
    }
}

/// `None` whenever the daemon does not deliver, for whatever reason.
pub fn ask(
    location: &Location,
    needs: &Needs,
    hold: bool,
    deadline: Option<Instant>,
) -> Option<(Status, Held)> {
    let time_limit = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let give_up = Instant::now() + time_limit.map_or(PATIENCE, |limit| PATIENCE.min(limit / 3));
    let folder = socket::folder(true).ok()?;
    let path = folder.join(socket::name(location));
    let stream = match socket::connect(&path) {
        Err(error) if is_vacant(&error) => start(&folder, &path, location, give_up).ok()?,
        other => other.ok()?,
    };
    protocol::send(&stream, &Request::Status { needs: needs.clone(), time_limit, hold }, give_up)?;
    Some((protocol::receive(&stream, give_up)?, Held(stream)))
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
    match socket::connect(path) {
        Err(error) if is_vacant(&error) => {}
        other => return other,
    }
    // A killed daemon leaves its socket behind.
    let _ = std::fs::remove_file(path);
    let listener = UnixListener::bind(path)?;
    let mut command = Command::new(std::env::current_exe()?);
    command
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
    socket::connect(path)
}

/// `Ok(None)` if no daemon serves this caller. Starts none.
pub fn describe(location: &Location) -> io::Result<Option<Description>> {
    let stream = match socket::folder(false)
        .and_then(|folder| socket::connect(&folder.join(socket::name(location))))
    {
        Err(error) if is_vacant(&error) => return Ok(None),
        other => other?,
    };
    let give_up = Instant::now() + PATIENCE;
    let reply = protocol::send(&stream, &Request::Describe, give_up)
        .and_then(|()| protocol::receive(&stream, give_up));
    reply.map(Some).ok_or_else(|| io::Error::other("it does not answer"))
}

/// Stops each daemon of a work tree, whatever its environment or version, and waits until it has gone.
pub fn stop(work_tree: &Path) {
    let prefix = socket::name_prefix(work_tree);
    let entries = socket::folder(false).and_then(std::fs::read_dir).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes())) {
        let (stream, give_up) = (socket::connect(&entry.path()), Instant::now() + STOP_PATIENCE);
        // This alone ends a daemon that is stuck, or that speaks another version of the protocol.
        let _ = std::fs::remove_file(entry.path());
        if let Ok(stream) = stream {
            protocol::send(&stream, &Request::Stop, give_up)
                .and_then(|()| protocol::receive::<()>(&stream, give_up));
        }
    }
}
