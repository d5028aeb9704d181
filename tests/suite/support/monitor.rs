//! A small file system monitor that speaks the protocol of git's own, for a git that has none.
//!
//! It finds changes by comparing the stat data of the whole work tree at each query.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::{Sandbox, text};

/// For a git without the monitor: a hook that asks the same socket, so that the index gets its
/// tokens.
const HOOK: &str = r#"#!/usr/bin/env perl
use IO::Socket::UNIX;
my $peer = IO::Socket::UNIX->new(Peer => '.git/fsmonitor--daemon.ipc') or exit 1;
printf $peer '%04x%s0000', length($ARGV[1]) + 4, $ARGV[1];
while (read($peer, my $length, 4)) { last unless hex $length; read($peer, my $data, hex($length) - 4); print $data }
"#;

pub fn git_has_monitor() -> bool {
    text(
        &Command::new("git")
            .args(["version", "--build-options"])
            .output()
            .unwrap()
            .stdout,
    )
    .contains("fsmonitor--daemon")
}

/// For a folder, only what says that it is another.
type Snapshot = BTreeMap<String, [i64; 5]>;

#[derive(Default)]
pub struct State {
    session: usize,
    snapshot: Snapshot,
    /// What changed between each token and the next.
    batches: Vec<BTreeSet<String>>,
    /// Each token that was asked with.
    pub queries: Vec<String>,
    /// These are never reported, which shows who takes the monitor's word.
    pub hidden: Vec<String>,
    /// Sent in place of any reply, as it is.
    pub raw_reply: Option<Vec<u8>>,
    is_stopping: bool,
}

pub struct SmallMonitor {
    socket: PathBuf,
    pub state: Arc<Mutex<State>>,
    thread: Option<JoinHandle<()>>,
}

fn snapshot(root: &Path) -> Snapshot {
    let mut seen = Snapshot::new();
    let mut folders = vec![String::new()];
    while let Some(folder) = folders.pop() {
        for entry in root
            .join(&folder)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
        {
            let (path, Ok(about)) = (
                format!("{folder}{}", entry.file_name().display()),
                entry.metadata(),
            ) else {
                continue;
            };
            if about.is_dir() && path != ".git" {
                folders.push(format!("{path}/"));
                seen.insert(
                    format!("{path}/"),
                    [about.ino() as i64, about.mode().into(), 0, 0, 0],
                );
            } else if !about.is_dir() {
                seen.insert(
                    path,
                    [
                        about.ino() as i64,
                        about.mode().into(),
                        about.size() as i64,
                        about.ctime(),
                        about.ctime_nsec(),
                    ],
                );
            }
        }
    }
    seen
}

impl State {
    fn reply(&mut self, root: &Path, token: &str) -> Vec<u8> {
        let now = snapshot(root);
        let paths = now.keys().chain(self.snapshot.keys());
        let changed: BTreeSet<String> = paths
            .filter(|path| {
                now.get(*path) != self.snapshot.get(*path) && !self.hidden.contains(path)
            })
            .cloned()
            .collect();
        self.snapshot = now;
        if !changed.is_empty() {
            self.batches.push(changed);
        }
        self.queries.push(token.to_owned());
        let session = format!("builtin:small.{}:", self.session);
        let since = token
            .strip_prefix(&session)
            .and_then(|number| self.batches.get(number.parse::<usize>().ok()?..));
        let paths: BTreeSet<&str> = since.map_or(["/"].into(), |batches| {
            batches.iter().flatten().map(String::as_str).collect()
        });
        let data = format!(
            "{session}{}\0{}",
            self.batches.len(),
            paths
                .iter()
                .map(|path| format!("{path}\0"))
                .collect::<String>()
        );
        let packets = data
            .as_bytes()
            .chunks(100)
            .flat_map(|chunk| [format!("{:04x}", chunk.len() + 4).as_bytes(), chunk].concat());
        self.raw_reply
            .clone()
            .unwrap_or_else(|| packets.chain(*b"0000").collect())
    }
}

fn read_request(stream: &mut UnixStream) -> Option<String> {
    let mut request = Vec::new();
    loop {
        let mut digits = [0; 4];
        stream.read_exact(&mut digits).ok()?;
        let Some(length) = usize::from_str_radix(&text(&digits), 16)
            .ok()?
            .checked_sub(4)
        else {
            return Some(text(&request));
        };
        Read::take(&mut *stream, length as u64)
            .read_to_end(&mut request)
            .ok()?;
    }
}

impl SmallMonitor {
    /// Serves the sandbox's repository. git asks it as it would its own if it can, and else through
    /// a hook.
    pub fn start(sandbox: &Sandbox) -> Self {
        let root = sandbox.dir.clone();
        let socket = sandbox.dir.join(".git/fsmonitor--daemon.ipc");
        let listener = UnixListener::bind(&socket).unwrap();
        let state = Arc::new(Mutex::new(State::default()));
        let shared = state.clone();
        let thread = std::thread::spawn(move || {
            // One that gets an empty reply is kept waiting.
            let mut waiting = Vec::new();
            for mut stream in listener.incoming().flatten() {
                let request = read_request(&mut stream);
                let mut state = shared.lock().unwrap();
                if state.is_stopping {
                    return;
                }
                match request.map(|token| state.reply(&root, &token)) {
                    Some(reply) if reply.is_empty() => waiting.push(stream),
                    Some(reply) => stream.write_all(&reply).unwrap_or_default(),
                    None => {}
                }
            }
        });
        std::fs::write(sandbox.top.join("hook"), HOOK).unwrap();
        sandbox.sh("chmod +x ../hook; git config core.fsmonitor true");
        if !git_has_monitor() {
            // gitmux reads the config, while git gets the hook in its place.
            let wrapper = format!(
                "#!/bin/sh\nexec {} -c core.fsmonitor=\"$([ -S .git/fsmonitor--daemon.ipc ] && echo {}/hook)\" \"$@\"\n",
                sandbox.sh("command -v git"),
                sandbox.top.display()
            );
            std::fs::write(sandbox.top.join("wrapper"), wrapper).unwrap();
            sandbox.sh("chmod +x ../wrapper; cp ../wrapper ../bin/git");
        }
        Self {
            socket,
            state,
            thread: Some(thread),
        }
    }

    /// Forgets everything, as a monitor does that was stopped and started.
    pub fn restart(&self) {
        let mut state = self.state.lock().unwrap();
        *state = State {
            session: state.session + 1,
            ..State::default()
        };
    }
}

impl Drop for SmallMonitor {
    fn drop(&mut self) {
        self.state.lock().unwrap().is_stopping = true;
        if UnixStream::connect(&self.socket).is_ok() {
            self.thread.take().unwrap().join().unwrap();
        }
    }
}

/// git's own monitor if it has one, and else the small one.
pub enum AnyMonitor<'a> {
    Gits(&'a Sandbox),
    Small(SmallMonitor),
}

impl<'a> AnyMonitor<'a> {
    pub fn start(sandbox: &'a Sandbox) -> Self {
        if !git_has_monitor() {
            return Self::Small(SmallMonitor::start(sandbox));
        }
        sandbox.sh("git config core.fsmonitor true; git fsmonitor--daemon start >/dev/null 2>&1");
        Self::Gits(sandbox)
    }

    pub fn restart(&self) {
        match self {
            Self::Gits(sandbox) => {
                sandbox
                    .sh("git fsmonitor--daemon stop; git fsmonitor--daemon start >/dev/null 2>&1");
            }
            Self::Small(monitor) => monitor.restart(),
        }
    }
}

impl Drop for AnyMonitor<'_> {
    fn drop(&mut self) {
        if let Self::Gits(sandbox) = self {
            sandbox.try_sh("git fsmonitor--daemon stop");
        }
    }
}
