//! Runs tmux commands on the server that `$TMUX` names.

use std::io;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use rustix::fs::FileType;
use rustix::process::{Pid, Signal, kill_process};

use super::quoting;
use crate::os::files::stamp::Stamp;
use crate::os::{bytes_of, env, path_of, process, threads};

const REPLY_LIMIT: Duration = Duration::from_secs(2);

/// A target that names no pane. `run-shell` then has no session, and so gives its command the
/// server's environment and not that of whichever session is current.
pub const NO_SESSION: &str = "%4294967294";

static SUPPORT: OnceLock<Support> = OnceLock::new();

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No answer came from our server. A tmux that is too old to parse the command gives none
    /// either.
    #[error("tmux did not answer: {0}")]
    NoAnswer(String),
    #[error("tmux refused: {0}")]
    Refused(String),
}

pub(super) struct Server {
    pub socket: PathBuf,
    pub process: u32,
}

/// The server that `$TMUX` names.
pub(super) fn server() -> Option<Server> {
    let variable = env::path_in("TMUX")?;
    let (rest, _session) = bytes_of(&variable).rsplit_once_str(",")?;
    let (socket, process) = rest.rsplit_once_str(",")?;
    let process = process.to_str().ok()?.parse().ok()?;
    let mut socket = path_of(socket).to_owned();
    // The path is as the user typed it, and the server stays in the folder that it was started in.
    if let Some(folder) = socket
        .is_relative()
        .then(|| process::directory_of(process))
        .flatten()
    {
        socket = folder.join(socket);
    }
    Some(Server { socket, process })
}

pub fn is_inside() -> bool {
    server().is_some()
}

/// The tmux to run: the server's own program where that can be found, since our `PATH` need not
/// hold it. It is looked for again once it has gone, as it does in an upgrade by Homebrew or Nix.
fn program() -> Option<PathBuf> {
    static PROGRAM: Mutex<Option<PathBuf>> = Mutex::new(None);
    let known = threads::lock(&PROGRAM).clone();
    if let Some(known) = known.filter(|path| path.is_file()) {
        return Some(known);
    }
    let process = server().map(|server| server.process);
    let is_tmux = |path: &PathBuf| path.file_name() == Some("tmux".as_ref()) && path.is_file();
    let found = (process.and_then(process::program_of).filter(is_tmux))
        .or_else(|| env::find_program("tmux", &std::env::var_os("PATH")?))
        .or_else(|| {
            Some(PathBuf::from(format!("/proc/{}/exe", process?))).filter(|path| path.is_file())
        });
    threads::lock(&PROGRAM).clone_from(&found);
    found
}

/// The flags that lead to our server, whatever the directory.
fn socket_flags() -> Vec<PathBuf> {
    server().map_or_else(Vec::new, |server| vec!["-S".into(), server.socket])
}

/// A shell command that gives our server these arguments.
pub fn shell_command(arguments: &[&str]) -> String {
    let start = [program().unwrap_or("tmux".into())]
        .into_iter()
        .chain(socket_flags());
    let start = start.map(|word| quoting::shell_word(&word.to_string_lossy()));
    let words: Vec<String> = start
        .chain(arguments.iter().map(|word| quoting::shell_word(word)))
        .collect();
    words.join(" ")
}

pub fn run(arguments: &[&str]) -> io::Result<Output> {
    let mut command = Command::new(program().ok_or_else(|| io::Error::other("it is not on PATH"))?);
    // Without `-u`, a locale that is not UTF-8 has tmux print `_` for all that is not ASCII.
    command.arg("-u").args(socket_flags());
    // Some commands would start a server if ours has just ended.
    if SUPPORT.get() == Some(&Support::Variables) {
        command.arg("-N");
    }
    process::output(command.args(arguments), Some(Instant::now() + REPLY_LIMIT))
}

/// What a command to our server prints, without its last newline.
///
/// The server is first asked who it is. That tells a refusal from silence, and our server from one
/// that has taken the path of its socket. The same line shows whether it prints `$a` as `\$a`, as
/// tmux 3.4 does, which is then undone.
pub fn ask(arguments: &[&str]) -> Result<Vec<u8>, Error> {
    let output = run(&[&["display-message", "-p", "#{pid} $a", ";"], arguments].concat())
        .map_err(|error| Error::NoAnswer(error.to_string()))?;
    let complaint = || output.stderr.trim_ascii().to_str_lossy().into_owned();
    let (greeting, reply) = output
        .stdout
        .split_once_str("\n")
        .ok_or_else(|| Error::NoAnswer(complaint()))?;
    let is_from = |process: u32| greeting.starts_with(format!("{process} ").as_bytes());
    if server().is_some_and(|ours| !is_from(ours.process) && process::exists(ours.process)) {
        return Err(Error::NoAnswer(
            "another server has taken its socket".into(),
        ));
    }
    if !output.status.success() {
        return Err(Error::Refused(complaint()));
    }
    let reply = reply.strip_suffix(b"\n").unwrap_or(reply);
    Ok(if greeting.ends_with(br"\$a") {
        with_plain_dollars(reply)
    } else {
        reply.to_vec()
    })
}

/// Removes the backslash that tmux 3.4 prints before whatever looks like a variable.
fn with_plain_dollars(text: &[u8]) -> Vec<u8> {
    let is_added = |at: usize| match text[at..] {
        [b'\\', b'$', next, ..] => next.is_ascii_alphabetic() || next == b'_' || next == b'{',
        _ => false,
    };
    (0..text.len())
        .filter(|&at| !is_added(at))
        .map(|at| text[at])
        .collect()
}

/// Has the server make its socket again if that is gone, as it is after a cleaner of `/tmp` has
/// been. Such a server still shows its bar, but takes no commands.
pub(super) fn restore_socket() {
    if let Some(server) = server().filter(|server| Stamp::of_link(&server.socket).is_none())
        // The signal would end any other program that has the server's id by now.
        && process::program_of(server.process).is_some_and(|path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"tmux")))
        && let Some(process) = Pid::from_raw(server.process as i32)
    {
        log::warn!(
            "{} is gone, so tmux is asked to make it again",
            server.socket.display()
        );
        // If this fails, so does the next command, and it is tried again.
        let _ = kill_process(process, Signal::USR1);
    }
}

/// What a tmux server can do for us, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Support {
    /// Before 2.9, a format cannot expand an option.
    Nothing,
    /// Before 3.2, there are no hidden variables and no way to redraw, and in 3.2 itself formats nest
    /// too shallowly. So before 3.2a, lines come from jobs.
    Jobs,
    Variables,
}

impl Support {
    pub fn ask() -> Result<Self, Error> {
        if let Some(&known) = SUPPORT.get() {
            return Ok(known);
        }
        let version = ask(&["display-message", "-p", "#{version}"])?;
        Ok(*SUPPORT.get_or_init(|| Self::of(&version.to_str_lossy())))
    }

    /// `version` is like `3.3a`, `next-3.6` or `master`. The oldest have none.
    fn of(version: &str) -> Self {
        let mut numbers = version
            .split(|c: char| !c.is_ascii_digit())
            .filter_map(|part| part.parse::<u32>().ok());
        match numbers.next().zip(numbers.next()) {
            None if version.is_empty() => Self::Nothing,
            Some(number) if number < (2, 9) => Self::Nothing,
            Some(number) if number < (3, 2) => Self::Jobs,
            Some((3, 2)) if !version.ends_with("2a") => Self::Jobs,
            _ => Self::Variables,
        }
    }
}

/// Drops the variables that choose a repository, if we have them only because the server was
/// started with them. They say nothing about any pane. The process must have no other thread.
pub fn forget_servers_repository() {
    for name in [
        "GIT_DIR",
        "GIT_WORK_TREE",
        "GIT_COMMON_DIR",
        "GIT_INDEX_FILE",
        "GIT_OBJECT_DIRECTORY",
    ] {
        let Some(value) = env::path_in(name) else {
            continue;
        };
        let ours = [name.as_bytes(), b"=", bytes_of(&value)].concat();
        if ask(&["show-environment", "-g", name]).is_ok_and(|servers| servers == ours) {
            env::remove(name);
        }
    }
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

/// Whether we run in a `#()`. tmux gives a job a socket of its own for stdout, and `TMUX` without
/// `TMUX_PANE`. Either sign will do, since a pipe through `sed` hides the socket, and a server that
/// was started in another tmux passes that one's `TMUX_PANE` on.
pub fn is_job() -> bool {
    env::path_in("TMUX").is_some() && (env::path_in("TMUX_PANE").is_none() || is_read_by_server())
}

/// Whether tmux itself reads our output.
pub fn is_surely_job() -> bool {
    is_inside() && has_socket_for_stdout() && is_job()
}

/// Node and Neovim give their children a socket too.
fn is_read_by_server() -> bool {
    server().is_some_and(|server| process::peer_of(rustix::stdio::stdout()) == Some(server.process))
}

fn has_socket_for_stdout() -> bool {
    rustix::fs::fstat(rustix::stdio::stdout())
        .is_ok_and(|stat| Stamp::from(stat).kind() == FileType::Socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_version_is_understood() {
        use Support::*;
        let versions = [
            "",
            "2.8",
            "2.9a",
            "3.1c",
            "3.2-rc2",
            "3.2",
            "3.2a",
            "next-3.10",
            "openbsd-7.4",
            "master",
        ];
        assert_eq!(
            versions.map(Support::of),
            [
                Nothing, Nothing, Jobs, Jobs, Jobs, Jobs, Variables, Variables, Variables,
                Variables
            ]
        );
    }

    #[test]
    fn only_the_backslashes_that_tmux_added_are_removed() {
        assert_eq!(
            with_plain_dollars(br"\$HOME \\$x \${y} \$1 \$"),
            br"$HOME \$x ${y} \$1 \$"
        );
    }
}
