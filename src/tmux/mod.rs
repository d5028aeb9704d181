//! The tmux server that we run in: asking it things, and following one of its panes.

mod lease;
mod pane;

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;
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

/// What a tmux command prints, without its last newline. `None` if it fails.
pub fn ask(arguments: &[impl AsRef<OsStr>]) -> Option<Vec<u8>> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    let mut command = Command::new(PROGRAM.get_or_init(program).as_ref()?);
    // Without `-u`, a locale that is not UTF-8 has tmux print `_` for all that is not ASCII.
    let mut output =
        process::output(command.arg("-u").args(arguments), Some(Instant::now() + PATIENCE)).ok()?;
    output.stdout.pop_if(|last| *last == b'\n');
    if output.status.success() { Some(output.stdout) } else { None }
}

/// tmux gives a job a socket for stdout and `TMUX` without a pane. The second survives a pipe through `sed`.
pub fn is_job() -> bool {
    let is_socket = rustix::fs::fstat(rustix::stdio::stdout())
        .is_ok_and(|stat| Stamp::from(stat).kind() == FileType::Socket);
    sys::env_path("TMUX").is_some() && (is_socket || sys::env_path("TMUX_PANE").is_none())
}
