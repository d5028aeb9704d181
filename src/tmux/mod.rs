//! The tmux server that we run in: asking it things, following one of its panes, and having it
//! redraw.

mod lease;
mod pane;
pub mod redraw;

use std::io;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use bstr::ByteSlice;
pub use lease::Lease;
pub use pane::{Pane, Place};
use rustix::fs::FileType;

use crate::os::files::runtime;
use crate::os::files::stamp::Stamp;
use crate::os::{bytes_of, env, path_of, process};

const REPLY_LIMIT: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No answer came from our server. A tmux that is too old to parse the command gives none
    /// either.
    #[error("tmux did not answer: {0}")]
    NoAnswer(String),
    #[error("tmux refused: {0}")]
    Refused(String),
}

struct Server {
    socket: PathBuf,
    process: u32,
}

/// The server that `$TMUX` names.
fn server() -> Option<Server> {
    let variable = env::path_in("TMUX")?;
    let (rest, _session) = bytes_of(&variable).rsplit_once_str(",")?;
    let (socket, process) = rest.rsplit_once_str(",")?;
    Some(Server {
        socket: path_of(socket).to_owned(),
        process: process.to_str().ok()?.parse().ok()?,
    })
}

/// A file that all watchers of our server share.
fn shared_file(purpose: &str) -> io::Result<PathBuf> {
    let server = server().ok_or_else(|| io::Error::other("$TMUX names no server"))?;
    Ok(runtime::subfolder("tmux")?.join(format!("{}.{purpose}", runtime::digest(server.socket))))
}

/// The tmux to run: the server's own program where that can be found, since our `PATH` need not
/// hold it.
fn program() -> Option<PathBuf> {
    let is_tmux = |path: &PathBuf| path.file_name() == Some("tmux".as_ref()) && path.is_file();
    let own = server()
        .and_then(|server| process::program_of(server.process))
        .filter(is_tmux);
    own.or_else(|| env::find_program("tmux", &std::env::var_os("PATH")?))
}

pub fn run(arguments: &[&str]) -> io::Result<Output> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    let program = PROGRAM
        .get_or_init(program)
        .as_ref()
        .ok_or_else(|| io::Error::other("it is not on PATH"))?;
    // Without `-u`, a locale that is not UTF-8 has tmux print `_` for all that is not ASCII.
    process::output(
        Command::new(program).arg("-u").args(arguments),
        Some(Instant::now() + REPLY_LIMIT),
    )
}

/// What a command to our server prints, without its last newline.
///
/// The server is first asked who it is. That tells a refusal from silence, and our server from one
/// that has taken the path of its socket.
pub fn ask(arguments: &[&str]) -> Result<Vec<u8>, Error> {
    let output = run(&[&["display-message", "-p", "#{pid}", ";"], arguments].concat())
        .map_err(|error| Error::NoAnswer(error.to_string()))?;
    let complaint = || output.stderr.trim_ascii().to_str_lossy().into_owned();
    let (answering, reply) = output
        .stdout
        .split_once_str("\n")
        .ok_or_else(|| Error::NoAnswer(complaint()))?;
    if server().is_some_and(|ours| {
        answering != ours.process.to_string().as_bytes() && process::exists(ours.process)
    }) {
        return Err(Error::NoAnswer(
            "another server has taken its socket".into(),
        ));
    }
    if !output.status.success() {
        return Err(Error::Refused(complaint()));
    }
    Ok(reply.strip_suffix(b"\n").unwrap_or(reply).to_vec())
}

/// A description of tmux's version, such as `tmux 3.3a`. Inside tmux it is the server's, which may
/// be older than the program that is now installed.
pub fn version() -> io::Result<String> {
    if let Some(version) = server().and_then(|_| ask(&["display-message", "-p", "#{version}"]).ok())
    {
        return Ok(format!(
            "tmux {}, which this pane runs in",
            version.as_bstr()
        ));
    }
    Ok(run(&["-V"])?
        .stdout
        .trim_ascii()
        .to_str_lossy()
        .into_owned())
}

/// Whether we run in a `#()`. tmux gives a job a socket for stdout, and `TMUX` without `TMUX_PANE`.
/// Either sign will do, since a pipe through `sed` hides the socket.
pub fn is_job() -> bool {
    let is_socket = rustix::fs::fstat(rustix::stdio::stdout())
        .is_ok_and(|stat| Stamp::from(stat).kind() == FileType::Socket);
    env::path_in("TMUX").is_some() && (is_socket || env::path_in("TMUX_PANE").is_none())
}
