//! A real tmux on a private socket, whose attached client is drawn in the pane of a second one.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;

use super::{ONE_LINE, STILL, Sandbox, eventually, is_running, parts};

pub struct Tmux<'a> {
    sandbox: &'a Sandbox,
}

impl<'a> Tmux<'a> {
    /// A tmux with the README's line after `conf`, whose bar is redrawn only when we ask for that.
    pub fn with_one_line(sandbox: &'a Sandbox, conf: &str) -> Self {
        Self::start(sandbox, &format!("{STILL}\n{conf}\n{ONE_LINE}"))
    }

    /// `conf` is laid over a bare status line. The one pane runs `sh` in the sandbox's directory.
    pub fn start(sandbox: &'a Sandbox, conf: &str) -> Self {
        let bare = "set -g default-shell /bin/sh\nset -g default-command /bin/sh\nset -g status-interval 1\n\
            set -g status-left ''\nset -g status-right ''\nset -g status-right-length 150\n\
            set -g window-status-format ''\nset -g window-status-current-format ''\n";
        let path = sandbox.top.join("tmux.conf");
        std::fs::write(&path, format!("{bare}{conf}\n")).unwrap();
        let tmux = Self { sandbox };
        tmux.ask(&["-f", path.to_str().unwrap(), "new-session", "-d"]);
        let attach = format!(
            "TMUX= exec tmux -u -S {}/inner attach",
            sandbox.top.display()
        );
        tmux.send(
            "outer",
            &[
                "-f",
                "/dev/null",
                "new-session",
                "-d",
                "-x",
                "160",
                "-y",
                "30",
                "/bin/sh",
                "-c",
                &attach,
            ],
        );
        eventually(
            || tmux.ask(&["list-clients"]),
            |clients| !clients.is_empty(),
        );
        tmux
    }

    #[track_caller]
    fn send(&self, server: &str, arguments: &[impl AsRef<OsStr>]) -> String {
        let mut command = self.sandbox.command("tmux");
        let (code, stdout, stderr) = parts(
            &command
                .arg("-uS")
                .arg(self.sandbox.top.join(server))
                .args(arguments)
                .output()
                .unwrap(),
        );
        assert_eq!(code, 0, "tmux: {stderr}");
        stdout.trim_end().to_owned()
    }

    /// Runs a tmux command on the server under test.
    #[track_caller]
    pub fn ask(&self, arguments: &[&str]) -> String {
        self.send("inner", arguments)
    }

    /// Runs gitmux as a pane of the server under test would.
    pub fn run_inside(&self, arguments: &[&str]) -> (i32, String, String) {
        let server = self.ask(&["display", "-p", "#{socket_path},#{pid},0"]);
        parts(
            &self
                .sandbox
                .gitmux(arguments)
                .env("TMUX", server)
                .output()
                .unwrap(),
        )
    }

    /// The process id of the server's publisher, once it has one.
    #[track_caller]
    pub fn publisher(&self) -> u32 {
        let ask = || {
            let mut socket =
                UnixStream::connect(self.ask(&["display", "-p", "#{_gitmux_socket}"])).ok()?;
            socket.write_all(b"\"Describe\"\n").ok()?;
            let reply = BufReader::new(socket).lines().next()?.ok()?;
            let description: serde_json::Value = serde_json::from_str(&reply).ok()?;
            description["process"].as_u64()?.try_into().ok()
        };
        eventually(ask, Option::is_some).unwrap()
    }

    /// Opens a window in `folder`, beside the sandbox's repository, without going to it.
    pub fn open_window(&self, folder: &str) {
        self.ask(&[
            "new-window",
            "-d",
            "-c",
            self.sandbox.top.join(folder).to_str().unwrap(),
        ]);
    }

    /// Reads more lines of config, as a reload does.
    pub fn source(&self, conf: &str) {
        let path = self.sandbox.top.join("more.conf");
        std::fs::write(&path, conf).unwrap();
        self.ask(&["source-file", path.to_str().unwrap()]);
    }

    /// Attaches a second client to `session`, and returns the means to read its screen.
    pub fn attach_another(&self, session: &str) -> impl Fn() -> String {
        let attach = format!(
            "TMUX= exec tmux -u -S {}/inner attach -t {session}",
            self.sandbox.top.display()
        );
        let pane = self.send(
            "outer",
            &[
                "new-window",
                "-dP",
                "-F",
                "#{pane_id}",
                "/bin/sh",
                "-c",
                &attach,
            ],
        );
        move || self.send("outer", &["capture-pane", "-p", "-t", &pane])
    }

    pub fn resize(&self, columns: usize, rows: usize) {
        self.send(
            "outer",
            &[
                "resize-window",
                "-x",
                &columns.to_string(),
                "-y",
                &rows.to_string(),
            ],
        );
    }

    /// All that `-tmux` could change in the server.
    pub fn everything(&self) -> String {
        let listings: [&[&str]; 9] = [
            &["show-options", "-g"],
            &["show-options", "-gw"],
            &["show-options"],
            &["show-options", "-w"],
            &["show-hooks", "-g"],
            &["show-hooks", "-gw"],
            &["show-environment", "-g"],
            &["show-environment", "-gh"],
            &["list-keys"],
        ];
        listings.map(|listing| self.ask(listing)).join("\n")
    }

    /// Presses keys on the client's terminal, as its user would.
    pub fn press(&self, keys: &[&str]) {
        self.send("outer", &[&["send-keys"], keys].concat());
    }

    pub fn type_line(&self, line: &str) {
        self.ask(&["send-keys", "-l", line]);
        self.ask(&["send-keys", "Enter"]);
    }

    /// Everything that the client shows, with colours as escape codes if asked.
    pub fn screen(&self, with_colours: bool) -> String {
        self.send(
            "outer",
            &["capture-pane", if with_colours { "-pe" } else { "-p" }],
        )
    }

    #[track_caller]
    pub fn expect_status(&self, wanted: &str) {
        eventually(
            || self.screen(false),
            |screen| screen.lines().nth(29).unwrap_or_default().trim() == wanted,
        );
    }

    /// The status line as it is now.
    pub fn bar(&self) -> String {
        let screen = self.screen(false);
        screen.lines().nth(29).unwrap_or_default().to_owned()
    }

    /// Waits until this many keys open a popup. The publisher may bind them after the bar shows.
    #[track_caller]
    pub fn expect_popup_keys(&self, count: usize) {
        eventually(
            || self.ask(&["list-keys"]),
            |keys| keys.matches("display-popup -EE").count() == count,
        );
    }

    /// Waits for the status line to have these words, however they are spaced.
    #[track_caller]
    pub fn expect_words(&self, wanted: &str) {
        let words = || self.bar().split_whitespace().collect::<Vec<_>>().join(" ");
        eventually(words, |words| words == wanted);
    }

    #[track_caller]
    pub fn expect_on_screen(&self, wanted: &str) -> String {
        eventually(|| self.screen(false), |screen| screen.contains(wanted))
    }
}

impl Drop for Tmux<'_> {
    fn drop(&mut self) {
        // A program such as `script` would outlive its pane.
        let end_panes = "for leader in $(tmux -S \"$0/inner\" list-panes -aF '#{pane_pid}'); do \
            pkill -KILL -P $leader; done";
        let mut command = self.sandbox.command("sh");
        let _ = command
            .args(["-c", end_panes])
            .arg(&self.sandbox.top)
            .output();
        for server in ["inner", "outer"] {
            let mut command = self.sandbox.command("tmux");
            let done = command
                .arg("-S")
                .arg(self.sandbox.top.join(server))
                .args(["display", "-p", "#{pid}", ";", "kill-server"])
                .output();
            if let Ok(Ok(process)) = done.map(|done| parts(&done).1.trim().parse())
                && !std::thread::panicking()
            {
                eventually(|| is_running(process), |is_running| !is_running);
            }
        }
    }
}
