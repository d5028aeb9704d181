//! Every flag. The doc comments are the lines of the help.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Parser, ValueHint};

use super::values::{self, OutputKind, PopupKind, Shell, When};
use crate::config::Setting;
use crate::model::duration;
use crate::render::Section;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

const OUTPUT: &str = "Output";
pub const LIVE: &str = "Live status";
const OTHER_MODES: &str = "In place of the status";

/// Prints the git status of a directory for the tmux status bar, a prompt or a script. Each flag
/// works with one dash too, as in -cfg.
#[derive(Debug, Parser)]
#[command(
    name = "gitmux",
    version = VERSION,
    no_binary_name = true,
    args_override_self = true,
    // clap's own would print at once, but `-V ARGS` must fail if ARGS are bad.
    disable_help_flag = true,
    disable_version_flag = true,
    term_width = 80,
    help_template = "{name} {version}\n{about}\n\n{usage-heading} {usage}\n\n{all-args}",
    // Beside another output, `-sections` is accepted and has no effect.
    group = ArgGroup::new("any_output").args(["summary", "output", "format"]).multiple(true),
)]
pub struct Args {
    /// The directory to show; by default the current one
    #[arg(value_hint = ValueHint::DirPath)]
    pub dir: Option<OsString>,

    /// Read the config from FILE
    // An empty path means the usual places, so this cannot be a `PathBuf`, which clap refuses
    // empty.
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub cfg: Option<OsString>,

    /// Override one config key; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = values::setting)]
    pub set: Vec<Setting>,

    /// Show this view of the config, such as brief
    #[arg(long, value_name = "NAME")]
    pub view: Option<String>,

    /// Give up after DUR (default 10s; 0 never does)
    #[arg(long, value_name = "DUR", value_parser = duration::parse)]
    pub timeout: Option<Duration>,

    /// Use the directory of this tmux pane
    #[arg(long, value_name = "ID")]
    pub pane: Option<String>,

    /// Use the repository in DIR, as GIT_DIR does
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub git_dir: Option<PathBuf>,

    /// Use the work tree in DIR
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub work_tree: Option<PathBuf>,

    /// Who the output is for (default tmux)
    #[arg(long, value_name = "KIND", help_heading = OUTPUT)]
    pub output: Option<OutputKind>,

    /// Fill in a template such as '{branch} +{staged}'
    #[arg(long, value_name = "TEMPLATE", help_heading = OUTPUT)]
    pub format: Option<String>,

    /// Start each name of --output vars with TEXT
    #[arg(long, value_name = "TEXT", value_parser = values::variable_prefix, help_heading = OUTPUT)]
    pub prefix: Option<String>,

    /// Print a report of stashes, files and branches; as JSON with --output json
    #[arg(long, conflicts_with = "format", help_heading = OUTPUT)]
    pub summary: bool,

    /// Choose and order the sections of --summary
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        requires = "any_output"
    )]
    #[arg(help_heading = OUTPUT)]
    pub sections: Vec<Section>,

    /// Fit the line or the report into N cells
    #[arg(long, value_name = "N", help_heading = OUTPUT)]
    pub max_width: Option<usize>,

    /// When to colour reports, previews and prompts
    #[arg(long, value_name = "WHEN", help_heading = OUTPUT)]
    pub color: Option<When>,

    /// Print the status as gitmux's JSON, and print errors
    #[arg(long, help_heading = OUTPUT)]
    pub dbg: bool,

    /// Answer from a daemon, which keeps the status warm
    #[arg(long, help_heading = LIVE)]
    pub daemon: bool,

    /// Print again whenever the output changes
    #[arg(long, help_heading = LIVE)]
    pub watch: bool,

    /// Gather changes for DUR first (default 20ms)
    #[arg(long, value_name = "DUR", value_parser = duration::parse, requires = "watch")]
    #[arg(help_heading = LIVE)]
    pub debounce: Option<Duration>,

    /// Print after every change, even if the output is the same
    #[arg(long, requires = "watch", help_heading = LIVE)]
    pub always_print: bool,

    /// Run CMD in place of printing, with the status in $GITMUX_*
    #[arg(long, value_name = "CMD", requires = "watch", help_heading = LIVE)]
    pub exec: Option<OsString>,

    /// Look at the pane's directory every DUR (default 200ms)
    #[arg(long, value_name = "DUR", value_parser = duration::parse, requires = "pane")]
    #[arg(help_heading = LIVE)]
    pub poll: Option<Duration>,

    /// Show every pane's status in this tmux: run-shell 'gitmux -tmux'
    #[arg(long, conflicts_with_all = ["dir", "pane", "watch", "daemon"], help_heading = OTHER_MODES)]
    pub tmux: bool,

    /// Browse the worktrees or the summary, live, on the whole terminal
    #[arg(long, value_name = "KIND", help_heading = OTHER_MODES)]
    #[arg(conflicts_with_all = ["summary", "output", "format", "dbg", "watch", "tmux"])]
    pub popup: Option<PopupKind>,

    /// Stop the daemon of this repository, or undo --tmux
    #[arg(long, help_heading = OTHER_MODES)]
    pub stop: bool,

    /// Explain a blank or slow bar
    #[arg(long, help_heading = OTHER_MODES)]
    pub check: bool,

    /// Draw the config in made-up states; or the theme named next, or `all`
    #[arg(long, help_heading = OTHER_MODES)]
    pub preview: bool,

    /// Print the default config, or the keys of --view
    #[arg(long, help_heading = OTHER_MODES)]
    pub printcfg: bool,

    /// Print the config's schema
    #[arg(long, help_heading = OTHER_MODES)]
    pub schema: bool,

    /// Print completions
    #[arg(long, value_name = "SHELL", help_heading = OTHER_MODES)]
    pub completions: Option<Shell>,

    /// Print the man page
    #[arg(long, help_heading = OTHER_MODES)]
    pub man: bool,

    /// Print the version
    #[arg(long, short = 'V', help_heading = OTHER_MODES)]
    pub version: bool,

    /// Print help
    #[arg(long, short = 'h', help_heading = OTHER_MODES)]
    pub help: bool,

    /// Be the daemon of SOCKET. Only gitmux itself passes this
    #[arg(long, value_name = "SOCKET", hide = true)]
    pub serve: Option<PathBuf>,

    /// Be the publisher of this tmux server, or wake it. Only gitmux itself passes this
    #[arg(long, hide = true)]
    pub publish: bool,

    /// With -publish: only the panes have changed. Only gitmux itself passes this
    #[arg(long, hide = true)]
    pub only_panes: bool,

    /// With -popup: the tmux client that it is shown to. Only gitmux itself passes this
    #[arg(long, value_name = "NAME", hide = true)]
    pub client: Option<String>,

    /// Stand in for git-lfs in a git process. Only gitmux itself passes this
    #[arg(long, hide = true)]
    pub lfs_filter: bool,
}
