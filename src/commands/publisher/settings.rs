//! What the user has chosen, in the `@gitmux-*` options and the flags of `-tmux`, and whether
//! variables can serve that or it takes jobs.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use crate::commands::mode::{Invocation, Mode, WatchOptions};
use crate::os::files::runtime;
use crate::os::{path_of, process};
use crate::pipeline::Request;
use crate::render::{Dialect, Output};
use crate::tmux::snapshot::Snapshot;
use crate::tmux::{Support, formats, quoting};

const CONFIG: &str = "@gitmux-config";
const FLAGS: &str = "@gitmux-flags";
const MODE: &str = "@gitmux-mode";
const SUMMARY_KEY: &str = "@gitmux-summary-key";
const WORKTREES_KEY: &str = "@gitmux-worktrees-key";

/// The options that [`Settings::of`] reads.
pub const OPTIONS: [&str; 7] = [
    formats::START,
    formats::FLAGS,
    CONFIG,
    FLAGS,
    MODE,
    SUMMARY_KEY,
    WORKTREES_KEY,
];

const SHELL_LIMIT: Duration = Duration::from_secs(2);

/// The settings for which a publisher is started. When they change, another takes its place.
#[derive(Clone, PartialEq)]
pub struct Settings {
    /// Whether `-tmux` wants a publisher. Otherwise one serves only the jobs that started it.
    pub is_set_up: bool,
    /// The flags of `-tmux`, as shell words.
    pub own_flags: String,
    config: String,
    flags: String,
    mode: String,
    pub summary_key: String,
    pub worktrees_key: String,
}

/// Where the lines of the views come from.
pub enum Source {
    Variables(Box<(Request, WatchOptions)>),
    Jobs,
    /// There are none, because a setting is wrong.
    Trouble {
        /// The option at fault.
        option: &'static str,
        cause: String,
    },
}

impl Settings {
    pub fn of(snapshot: &Snapshot) -> Self {
        let value = |name| snapshot.value(name).to_owned();
        Self {
            is_set_up: !value(formats::START).is_empty(),
            own_flags: value(formats::FLAGS),
            config: value(CONFIG),
            flags: value(FLAGS),
            mode: value(MODE),
            summary_key: value(SUMMARY_KEY),
            worktrees_key: value(WORKTREES_KEY),
        }
    }

    /// The flags that come before `@gitmux-flags`, as shell words.
    pub fn first_flags(&self) -> String {
        match self.config.as_str() {
            "" => self.own_flags.clone(),
            config => format!("{} -cfg {}", self.own_flags, quoting::shell_word(config)),
        }
    }

    pub fn all_flags(&self) -> String {
        format!("{} {}", self.first_flags(), self.flags)
    }

    /// The format of a job's other arguments, and the options that it refers to.
    pub fn job_arguments(&self) -> (String, Vec<(String, String)>) {
        let (flags, options) = quoting::words_as_format(&self.flags);
        let live_flags = match self.mode.as_str() {
            "once" => "-pane #{pane_id}",
            "daemon" => "-daemon -pane #{pane_id}",
            // A window that is not shown is looked at less often.
            _ => "-watch -pane #{pane_id}#{?window_active,, -poll 2s}",
        };
        (format!("{flags} {live_flags}"), options)
    }

    pub fn source(&self, support: Support) -> Source {
        match self.mode.as_str() {
            "" | "watch" => {}
            "once" | "daemon" => return Source::Jobs,
            _ => {
                return Source::Trouble {
                    option: MODE,
                    cause: format!("{MODE} must be watch, daemon or once"),
                };
            }
        }
        // Only tmux can expand a format in the flags, and the result may differ for each client.
        if support < Support::Variables || self.flags.contains("#{") || runtime::folder().is_err() {
            return Source::Jobs;
        }
        let bad_flags = |cause: &str| Source::Trouble {
            option: FLAGS,
            cause: format!("{FLAGS}: {}", cause.lines().next().unwrap_or_default()),
        };
        let words = format!("{} -watch -pane %0", self.all_flags());
        let invocation = match split(&words).map(|words| Invocation::parse(&words)) {
            Ok(Ok(invocation)) => invocation,
            Ok(Err(error)) => return bad_flags(&error.to_string()),
            Err(complaint) => return bad_flags(&complaint),
        };
        let Invocation {
            mode: Mode::Watch(options),
            mut request,
        } = invocation
        else {
            return Source::Jobs;
        };
        request.output = match request.output {
            Output::Line(Dialect::Tmux) => Output::Line(Dialect::Tmux),
            // tmux would run a `#(...)` in a branch's name, unless it is escaped.
            Output::Template(template, Dialect::Tmux | Dialect::Plain) => {
                Output::Template(template, Dialect::Tmux)
            }
            _ => return Source::Jobs,
        };
        // A job starts in its session's directory, on which a relative path depends.
        let is_relative = |path: &Path| path.is_relative() && !path.starts_with("~");
        let paths = [&request.config_file, &request.git_dir, &request.work_tree];
        if options.exec.is_some() || paths.into_iter().flatten().any(|path| is_relative(path)) {
            return Source::Jobs;
        }
        Source::Variables(Box::new((request, options)))
    }
}

/// What the shell makes of some words, or its complaint.
pub fn split(words: &str) -> Result<Vec<OsString>, String> {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(format!(r"printf '%s\0' first {words}"));
    let output = process::output(&mut shell, Some(Instant::now() + SHELL_LIMIT))
        .map_err(|error| error.to_string())?;
    let Some(printed) = output
        .stdout
        .strip_suffix(b"\0")
        .filter(|_| output.status.success())
    else {
        return Err(output.stderr.to_str_lossy().into_owned());
    };
    Ok(printed
        .split_str("\0")
        .skip(1)
        .map(|word| path_of(word).into())
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(options: &[(&str, &str)]) -> Settings {
        Settings::of(&Snapshot::with_options(options))
    }

    #[test]
    fn what_variables_cannot_serve_takes_jobs_and_a_bad_mode_is_named() {
        let source = |options: &[(&str, &str)], support| settings(options).source(support);
        assert!(matches!(source(&[], Support::Jobs), Source::Jobs));
        assert!(matches!(
            source(&[(MODE, "once")], Support::Variables),
            Source::Jobs
        ));
        assert!(matches!(
            source(&[(FLAGS, "-max-width #{client_width}")], Support::Variables),
            Source::Jobs
        ));
        assert!(matches!(
            source(&[(MODE, "often")], Support::Variables),
            Source::Trouble { option: MODE, .. }
        ));
    }

    #[test]
    fn the_users_options_come_after_the_flags_of_the_line() {
        let settings = settings(&[(formats::FLAGS, "-a"), (CONFIG, "my file"), (FLAGS, "-b")]);
        assert_eq!(settings.all_flags(), "-a -cfg 'my file' -b");
    }
}
