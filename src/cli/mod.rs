//! The command line, as plain values. Help, man page and completions all come from [`Args`].

pub mod manual;
mod spelling;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum, ValueHint};

use crate::config::Setting;
use crate::duration;
use crate::render::Section;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The flags that only print a fixed text.
const REFERENCE: &str = "Reference";

const WATCH: &str = "With -watch";

/// Prints the git status of dir, or of the current directory, for the tmux status bar.
#[derive(Clone, Debug, Default, Parser)]
#[command(name = "gitmux", version = VERSION, disable_version_flag = true, args_override_self = true)]
pub struct Args {
    /// Read the config from FILE
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, value_parser = any_path())]
    pub cfg: Option<PathBuf>,
    /// Override one config key; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    pub set: Vec<Setting>,
    /// Give up after DUR (default 10s; 0 never does)
    #[arg(long, value_name = "DUR", value_parser = duration::parse)]
    pub timeout: Option<Duration>,
    /// Use the directory of this tmux pane, which -watch follows
    #[arg(long, value_name = "ID")]
    pub pane: Option<String>,
    /// Use the repository in DIR, as GIT_DIR does
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub git_dir: Option<PathBuf>,
    /// Use the work tree in DIR
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub work_tree: Option<PathBuf>,

    /// tmux (default), plain, ansi, bash, zsh, json or vars
    #[arg(long, value_name = "KIND")]
    pub output: Option<OutputKind>,
    /// Fill in a template such as '{branch} +{staged}'
    #[arg(long, value_name = "TEMPLATE")]
    pub format: Option<String>,
    /// Start each name of -output vars with TEXT
    #[arg(long, value_name = "TEXT", value_parser = variable_prefix)]
    pub prefix: Option<String>,
    /// Print a report of stashes, files and branches
    #[arg(long, conflicts_with_all = ["output", "format"])]
    pub summary: bool,
    /// Choose and order the report's sections
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "summary")]
    pub sections: Vec<Section>,
    /// Fit the line or the report into N cells
    #[arg(long, value_name = "N")]
    pub max_width: Option<usize>,
    /// Colour reports and previews: auto, always or never
    #[arg(long, value_name = "WHEN")]
    pub color: Option<When>,

    /// Answer from a background process that keeps the status warm
    #[arg(long)]
    pub daemon: bool,
    /// Stop the background process of dir
    #[arg(long)]
    pub stop: bool,
    /// Print again whenever the output changes
    #[arg(long)]
    pub watch: bool,
    /// Gather changes for DUR before printing (default 20ms)
    #[arg(long, value_name = "DUR", value_parser = duration::parse, requires = "watch", help_heading = WATCH)]
    pub debounce: Option<Duration>,
    /// Print after every change, even if the output is the same
    #[arg(long, requires = "watch", help_heading = WATCH)]
    pub always_print: bool,
    /// Run CMD in place of printing, with the status in $GITMUX_*
    #[arg(long, value_name = "CMD", requires = "watch", help_heading = WATCH)]
    pub exec: Option<OsString>,
    /// Look at the pane's directory every DUR (default 200ms)
    #[arg(long, value_name = "DUR", value_parser = duration::parse, requires = "pane", help_heading = WATCH)]
    pub poll: Option<Duration>,

    /// Explain a blank or slow bar
    #[arg(long)]
    pub check: bool,
    /// Draw the config in a set of made-up states
    #[arg(long)]
    pub preview: bool,
    /// Print the status as gitmux's JSON, and print errors
    #[arg(long)]
    pub dbg: bool,

    /// Print the config
    #[arg(long, help_heading = REFERENCE)]
    pub printcfg: bool,
    /// Print the config's schema
    #[arg(long, help_heading = REFERENCE)]
    pub schema: bool,
    /// Print completions
    #[arg(long, value_name = "bash|zsh|fish", help_heading = REFERENCE)]
    pub completions: Option<Shell>,
    /// Print the man page
    #[arg(long, help_heading = REFERENCE)]
    pub man: bool,
    /// Print the version
    #[arg(short = 'V', long, help_heading = REFERENCE)]
    pub version: bool,
    /// Print help
    #[arg(short, long, help_heading = REFERENCE)]
    pub help: bool,

    /// Be the daemon of this socket. Only gitmux itself passes it.
    #[arg(long, hide = true)]
    pub serve: Option<PathBuf>,

    /// Stand in for git-lfs in a git process. Only gitmux itself passes it.
    #[arg(long, hide = true)]
    pub lfs_filter: bool,

    /// The directory to describe
    #[arg(value_name = "dir", value_hint = ValueHint::DirPath, value_parser = any_path())]
    dirs: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum OutputKind {
    Tmux,
    Plain,
    Ansi,
    Bash,
    Zsh,
    Json,
    Vars,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum When {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Shell {
    Bash,
    Zsh,
    Fish,
}

impl Args {
    /// Parses the arguments after the program's name. The error is a sentence for the user.
    pub fn parse(words: &[OsString]) -> Result<Self, String> {
        // The usual call has no flags, and need not pay for building the parser.
        if !words.iter().any(|word| word.as_encoded_bytes().starts_with(b"-")) {
            return Ok(Self { dirs: words.iter().map(PathBuf::from).collect(), ..Self::default() });
        }
        let command = Self::command().no_binary_name(true);
        let words = spelling::to_clap(words.to_vec(), &command)?;
        let args = command
            .try_get_matches_from(words)
            .and_then(|mut matches| Self::from_arg_matches_mut(&mut matches))
            .map_err(|error| spelling::explain(&error))?;
        if args.format.is_some() && matches!(args.output, Some(OutputKind::Json | OutputKind::Vars)) {
            return Err("-format needs -output tmux, plain, ansi, bash or zsh".to_owned());
        }
        Ok(args)
    }

    /// The flag that `word` would be with a dash.
    pub fn flag_named(word: &str) -> Option<&str> {
        Self::command()
            .get_arguments()
            .any(|arg| arg.get_long() == Some(word) && !arg.is_hide_set())
            .then_some(word)
    }

    /// Like gitmux, we ignore any further arguments.
    pub fn dir(&self) -> &Path {
        self.dirs.first().map_or(Path::new("."), PathBuf::as_path)
    }

    pub fn set_dir(&mut self, dir: PathBuf) {
        self.dirs = vec![dir];
    }
}

/// Unlike clap's own parser for paths, this takes an empty one.
fn any_path() -> impl TypedValueParser<Value = PathBuf> {
    OsStringValueParser::new().map(PathBuf::from)
}

fn setting(text: &str) -> Result<Setting, &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, such as symbols.branch=B:")?;
    Ok(Setting { key: key.to_owned(), value: value.to_owned() })
}

/// The result is given to `eval`, so it may hold only the start of a name, perhaps after a keyword.
fn variable_prefix(text: &str) -> Result<String, &'static str> {
    let name = ["local ", "export "].iter().find_map(|keyword| text.strip_prefix(keyword)).unwrap_or(text);
    let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_name && !name.starts_with(|c: char| c.is_ascii_digit()) {
        Ok(text.to_owned())
    } else {
        Err("expected the start of a shell variable's name, such as git_")
    }
}
