//! A real tmux with its default settings and the one line of set-up.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::contender::gitmux;
use crate::trees;

/// A server whose client is drawn in the pane of a second one, so that its bar can be read.
pub struct Tmux {
    dir: PathBuf,
    program: PathBuf,
}

impl Tmux {
    /// `wrapper` is the command, if any, through which the server is started.
    pub fn start(dir: &Path, window_format: &str, wrapper: &[&str]) -> Self {
        Self::start_with(&gitmux(), dir, window_format, wrapper)
    }

    pub fn start_with(program: &Path, dir: &Path, window_format: &str, wrapper: &[&str]) -> Self {
        let tmux = Self {
            program: program.to_owned(),
            dir: dir.to_owned(),
        };
        let server = [
            "tmux",
            "-u",
            "-L",
            "inner",
            "-f",
            "/dev/null",
            "new-session",
            "-d",
            "-s",
            "first",
            "sh",
        ];
        let words = [wrapper, &server].concat();
        let status = trees::command(words[0].as_ref(), dir)
            .args(&words[1..])
            .status();
        assert!(
            status.is_ok_and(|status| status.success()),
            "cannot start tmux"
        );
        for (option, value) in [
            ("default-command", "sh"),
            ("status-right", "<#{E:@gitmux}>"),
            ("window-status-format", window_format),
        ] {
            tmux.inner(&["set", "-g", option, value]);
        }
        tmux.inner(&["run-shell", &format!("'{}' -tmux", program.display())]);
        tmux.send(
            "outer",
            &[
                "-f",
                "/dev/null",
                "new-session",
                "-d",
                "-x",
                "150",
                "TMUX= exec tmux -u -L inner attach",
            ],
        );
        tmux
    }

    pub fn send(&self, server: &str, arguments: &[&str]) -> String {
        let mut command = trees::command("tmux".as_ref(), &self.dir);
        let output = command
            .args(["-u", "-L", server])
            .args(arguments)
            .output()
            .expect("cannot run tmux");
        String::from_utf8_lossy(&output.stdout)
            .trim_end()
            .to_owned()
    }

    pub fn inner(&self, arguments: &[&str]) -> String {
        self.send("inner", arguments)
    }

    /// The publisher and the daemons that it has started. Linux only.
    pub fn processes(&self) -> Vec<u32> {
        let server = self
            .inner(&["display", "-p", "#{pid}"])
            .parse()
            .expect("tmux has no process");
        let is_ours = |process: &u32| {
            std::fs::read_link(format!("/proc/{process}/exe"))
                .is_ok_and(|path| path == self.program)
        };
        descendants(server).into_iter().filter(is_ours).collect()
    }

    /// How many tmux processes have given the server a command, those that count them aside.
    pub fn calls(&self) -> usize {
        let messages = self.inner(&["show-messages"]);
        let commands = messages
            .lines()
            .filter(|line| !line.contains("show-messages"));
        commands
            .filter_map(|line| line.split_once("client-")?.1.split_once(" command"))
            .map(|(id, _)| id)
            .collect::<HashSet<_>>()
            .len()
    }

    /// The milliseconds from the start of `act` until the bar has `text`. Each look at it takes a
    /// few.
    pub fn time(&self, act: impl FnOnce(), text: &str) -> f64 {
        let has_text = |screen: &str| screen.lines().last().is_some_and(|bar| bar.contains(text));
        self.time_until(act, has_text)
    }

    /// The same, until `is_done` accepts the whole screen.
    pub fn time_until(&self, act: impl FnOnce(), is_done: impl Fn(&str) -> bool) -> f64 {
        let start = Instant::now();
        act();
        loop {
            let screen = self.send("outer", &["capture-pane", "-p"]);
            if is_done(&screen) {
                break;
            }
            assert!(
                start.elapsed() < Duration::from_secs(20),
                "the screen stayed as\n{screen}"
            );
        }
        start.elapsed().as_secs_f64() * 1e3
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        for server in ["outer", "inner"] {
            let process = self.send(server, &["display", "-p", "#{pid}", ";", "kill-server"]);
            // The next server cannot start on this socket until this one has gone.
            while self.send(server, &["display", "-p", "#{pid}"]) == process && !process.is_empty()
            {
            }
        }
        std::thread::sleep(Duration::from_millis(200));
    }
}

/// The processes that `parent` has started, and theirs.
pub fn descendants(parent: u32) -> Vec<u32> {
    let mut found = Vec::new();
    for thread in std::fs::read_dir(format!("/proc/{parent}/task"))
        .into_iter()
        .flatten()
        .flatten()
    {
        let listed = std::fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        for child in listed
            .split_whitespace()
            .filter_map(|word| word.parse().ok())
        {
            found.push(child);
            found.extend(descendants(child));
        }
    }
    found
}
