//! The tmux server that we run in: asking it things, following one of its panes, and reading its bar.

pub mod calls;
mod lease;
mod pane;
mod shell;

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
pub use lease::Lease;
pub use pane::Pane;
use rustix::fs::FileType;

use crate::sys::stamp::Stamp;
use crate::sys::{self, bytes_of, process};

const PATIENCE: Duration = Duration::from_secs(2);

/// The server's socket and process, from `$TMUX`.
fn server() -> Option<(PathBuf, u32)> {
    let variable = sys::env_path("TMUX")?;
    let (rest, _session) = bytes_of(&variable).rsplit_once_str(",")?;
    let (socket, process) = rest.rsplit_once_str(",")?;
    Some((sys::path_of(socket).to_owned(), process.to_str().ok()?.parse().ok()?))
}

/// The server's own program where that can be found: its `PATH` need not hold it.
fn program() -> Option<PathBuf> {
    let is_tmux = |path: &PathBuf| path.file_name() == Some("tmux".as_ref()) && path.is_file();
    let own = server().and_then(|(_, process)| sys::program_of(process)).filter(is_tmux);
    own.or_else(|| sys::find_program("tmux", &std::env::var_os("PATH")?))
}

fn run(arguments: &[impl AsRef<OsStr>]) -> Option<Output> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    let mut command = Command::new(PROGRAM.get_or_init(program).as_ref()?);
    // Without `-u`, a locale that is not UTF-8 has tmux print `_` for all that is not ASCII.
    process::output(command.arg("-u").args(arguments), Some(Instant::now() + PATIENCE)).ok()
}

/// What a tmux command prints, without its last newline. `None` if it fails.
pub fn ask(arguments: &[impl AsRef<OsStr>]) -> Option<Vec<u8>> {
    let mut output = run(arguments).filter(|output| output.status.success())?;
    output.stdout.pop_if(|last| *last == b'\n');
    Some(output.stdout)
}

/// Whether this version of tmux takes the style, which is its words alone. `None` if tmux cannot be run.
///
/// Only setting an option checks a style, so that is done in a server of our own, which ends at once.
pub fn accepts_style(words: &str) -> Option<bool> {
    let folder = crate::live::socket::folder().ok()?.join("tmux");
    std::fs::create_dir_all(&folder).ok()?;
    static TRIALS: AtomicUsize = AtomicUsize::new(0);
    let socket = folder.join(format!("{}-{}", std::process::id(), TRIALS.fetch_add(1, Ordering::Relaxed)));
    let start =
        ["-S", socket.to_str()?, "-f", "/dev/null", "start-server", ";", "display-message", "-p", "up", ";"];
    // A final `;` would end the command.
    let words = format!("{words},");
    let output = run(&[&start[..], &["set-option", "-g", "status-style", &words]].concat());
    let _ = std::fs::remove_file(&socket);
    output.filter(|output| output.stdout.starts_with(b"up")).map(|output| output.status.success())
}

/// tmux gives a job a socket for stdout and `TMUX` without a pane. The second survives a pipe through `sed`.
pub fn is_job() -> bool {
    let is_socket = rustix::fs::fstat(rustix::stdio::stdout())
        .is_ok_and(|stat| Stamp::from(stat).kind() == FileType::Socket);
    sys::env_path("TMUX").is_some() && (is_socket || sys::env_path("TMUX_PANE").is_none())
}
