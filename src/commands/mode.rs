//! Resolves the flags, once, into what to do and a plain [`Request`]. Nothing after this sees them.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use crate::cli::{self, Args, OutputKind, PopupKind, Shell, When};
use crate::os::env;
use crate::pipeline::{DirSource, Request};
use crate::render::{Audience, Dialect, Output, Report, Section};
use crate::tmux::link::Cause;

const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(20);
const DEFAULT_POLL: Duration = Duration::from_millis(200);
const SHORTEST_POLL: Duration = Duration::from_millis(10);

/// One command line, resolved.
pub struct Invocation {
    pub mode: Mode,
    pub request: Request,
}

pub enum Mode {
    Help,
    Version,
    PrintConfig,
    Schema,
    ManPage,
    Completions(Shell),
    Serve {
        socket: PathBuf,
        /// It only names the daemon, in the log and in a list of processes.
        git_dir: PathBuf,
    },
    LfsFilter,
    Stop,
    /// `-tmux`, with the other flags that it was given.
    SetUpTmux {
        flags: Vec<OsString>,
    },
    LeaveTmux,
    Publish(Cause),
    Check(CheckOptions),
    /// Unless an output is named, the states are drawn for a `terminal`, in that dialect.
    Preview {
        terminal: Option<Dialect>,
    },
    Popup(PopupOptions),
    Watch(WatchOptions),
    Once,
}

pub struct PopupOptions {
    pub kind: PopupKind,
    /// The name of the tmux client that shows it.
    pub client: Option<String>,
}

pub struct CheckOptions {
    pub is_coloured: bool,
    /// Whether the user asks about a config or an output of their own, and not about the bar's.
    pub has_own_flags: bool,
    pub has_own_timeout: bool,
}

#[derive(Clone)]
pub struct WatchOptions {
    pub debounce: Duration,
    /// How often to look at the pane's directory.
    pub poll: Duration,
    pub always_prints: bool,
    /// The shell command to run in place of printing.
    pub exec: Option<OsString>,
    /// The words of the command line, with which the next program is started after an upgrade.
    pub arguments: Vec<OsString>,
}

impl Default for WatchOptions {
    fn default() -> Self {
        Self {
            debounce: DEFAULT_DEBOUNCE,
            poll: DEFAULT_POLL,
            always_prints: false,
            exec: None,
            arguments: Vec::new(),
        }
    }
}

impl Invocation {
    /// Parses the arguments that follow the program's name.
    pub fn parse(words: &[OsString]) -> Result<Self, clap::Error> {
        let args = cli::parse(words)?;
        if args.summary && args.output.is_some_and(|kind| kind != OutputKind::Json) {
            let message = "--summary can be used with --output json, but with no other output\n";
            return Err(clap::Error::raw(
                clap::error::ErrorKind::ArgumentConflict,
                message,
            ));
        }
        Ok(Self {
            mode: Mode::of(&args, words),
            request: request(args),
        })
    }
}

impl Mode {
    /// Where flags ask for several modes, the first of these wins.
    fn of(args: &Args, words: &[OsString]) -> Self {
        match args {
            Args { help: true, .. } => Self::Help,
            Args { version: true, .. } => Self::Version,
            Args { printcfg: true, .. } => Self::PrintConfig,
            Args { schema: true, .. } => Self::Schema,
            Args { man: true, .. } => Self::ManPage,
            Args {
                completions: Some(shell),
                ..
            } => Self::Completions(*shell),
            Args {
                serve: Some(socket),
                git_dir: Some(git_dir),
                ..
            } => Self::Serve {
                socket: socket.clone(),
                git_dir: git_dir.clone(),
            },
            Args {
                lfs_filter: true, ..
            } => Self::LfsFilter,
            Args {
                publish: true,
                only_panes: true,
                ..
            } => Self::Publish(Cause::Panes),
            Args { publish: true, .. } => Self::Publish(Cause::Options),
            Args {
                stop: true,
                tmux: true,
                ..
            } => Self::LeaveTmux,
            Args { stop: true, .. } => Self::Stop,
            Args { check: true, .. } => Self::Check(CheckOptions {
                is_coloured: wants_colour(args, std::io::stdout().is_terminal()),
                has_own_flags: args.cfg.is_some()
                    || !args.set.is_empty()
                    || args.view.is_some()
                    || args.format.is_some()
                    || args.output.is_some(),
                has_own_timeout: args.timeout.is_some(),
            }),
            Args { preview: true, .. } => Self::Preview {
                terminal: match args.output {
                    Some(_) => None,
                    None if wants_colour(args, std::io::stdout().is_terminal()) => {
                        Some(Dialect::Ansi)
                    }
                    None => Some(Dialect::Plain),
                },
            },
            Args { tmux: true, .. } => Self::SetUpTmux {
                flags: cli::without_tmux_flag(words),
            },
            Args {
                popup: Some(kind), ..
            } => Self::Popup(PopupOptions {
                kind: *kind,
                client: args.client.clone(),
            }),
            Args { watch: true, .. } => Self::Watch(WatchOptions {
                debounce: args.debounce.unwrap_or(DEFAULT_DEBOUNCE),
                poll: args.poll.unwrap_or(DEFAULT_POLL).max(SHORTEST_POLL),
                always_prints: args.always_print,
                exec: args.exec.clone(),
                arguments: words.to_vec(),
            }),
            _ => Self::Once,
        }
    }

    /// What the log file calls this process. `None` for the modes whose errors the user sees, which
    /// keep none.
    pub fn name_in_log(&self) -> Option<String> {
        match self {
            Self::Serve { git_dir, .. } => Some(format!("daemon of {}", git_dir.display())),
            Self::Watch(_) => Some("watcher".to_owned()),
            Self::Popup(_) => Some("popup".to_owned()),
            Self::Publish(_) => Some("publisher".to_owned()),
            _ => None,
        }
    }
}

fn request(args: Args) -> Request {
    let timeout = args.timeout.unwrap_or(Request::DEFAULT_TIMEOUT);
    Request {
        output: output(&args),
        dir: match args.pane {
            Some(target) => DirSource::Pane(target),
            None => DirSource::Path(args.dir.map_or_else(|| ".".into(), PathBuf::from)),
        },
        git_dir: args.git_dir,
        work_tree: args.work_tree,
        config_file: args.cfg.filter(|path| !path.is_empty()).map(PathBuf::from),
        settings: args.set,
        view: args.view,
        max_width: args.max_width,
        uses_daemon: args.daemon || args.watch,
        is_scrolled: args.popup.is_some(),
        needs_every_field: args.exec.is_some(),
        timeout: (!timeout.is_zero()).then_some(timeout),
    }
}

fn output(args: &Args) -> Output {
    if args.dbg {
        return Output::Debug;
    }
    if args.summary || args.popup.is_some() {
        return Output::Summary(report(args));
    }
    // A prompt is read through a pipe, so only `-color` can turn its colours off.
    let is_coloured = args.color.is_none() || wants_colour(args, !is_terminal_dumb());
    let dialect = match args.output {
        Some(OutputKind::Json) => return Output::Json,
        Some(OutputKind::Vars) => {
            return Output::Vars {
                prefix: args.prefix.clone().unwrap_or_default(),
            };
        }
        None if args.format.is_some() => Dialect::Plain,
        None | Some(OutputKind::Tmux) => Dialect::Tmux,
        Some(OutputKind::Plain) => Dialect::Plain,
        Some(OutputKind::Ansi) if is_coloured => Dialect::Ansi,
        Some(OutputKind::Ansi) => Dialect::Plain,
        Some(OutputKind::Bash) => Dialect::Bash { is_coloured },
        Some(OutputKind::Zsh) => Dialect::Zsh { is_coloured },
    };
    match &args.format {
        Some(template) => Output::Template(template.clone(), dialect),
        None => Output::Line(dialect),
    }
}

fn report(args: &Args) -> Report {
    let is_terminal = std::io::stdout().is_terminal();
    Report {
        sections: match args.popup {
            Some(PopupKind::Worktrees) => vec![Section::Worktrees],
            Some(PopupKind::Summary) => Section::IN_POPUP.into(),
            None if args.sections.is_empty() => Section::DEFAULT.into(),
            None => args.sections.clone(),
        },
        audience: match args.output {
            Some(_) => Audience::Json,
            None if !is_terminal || args.exec.is_some() => Audience::Pipe,
            None if args.watch || args.popup.is_some() => Audience::LiveScreen,
            None => Audience::Terminal,
        },
        is_coloured: wants_colour(args, is_terminal && !is_terminal_dumb()),
        // The plan fills in the rest, which depends on the terminal's size and on the repository.
        ..Report::default()
    }
}

fn is_terminal_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}

fn wants_colour(args: &Args, by_default: bool) -> bool {
    match args.color.unwrap_or(When::Auto) {
        When::Always => true,
        When::Never => false,
        When::Auto => by_default && env::path_in("NO_COLOR").is_none(),
    }
}
