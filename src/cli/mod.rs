//! The command line, as plain values.
//!
//! `flags` is the one table of them. `parse` reads arguments by it, and the help, the man page and the completions
//! are written from it. No crate does this for us, because gitmux's users write long flags with one dash, as Go does.

pub mod completions;
mod flags;
pub mod help;
pub mod man;
mod parse;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use self::parse::without_live_flags;
pub use self::values::{OutputKind, Shell, When};
use crate::config::Setting;
use crate::render::Section;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Each field is the flag of that name, which `flags` describes.
#[derive(Clone, Debug, Default)]
pub struct Args {
    pub cfg: Option<PathBuf>,
    pub set: Vec<Setting>,
    pub timeout: Option<Duration>,
    pub pane: Option<String>,
    pub git_dir: Option<PathBuf>,
    pub work_tree: Option<PathBuf>,

    pub output: Option<OutputKind>,
    pub format: Option<String>,
    pub prefix: Option<String>,
    pub summary: bool,
    pub sections: Vec<Section>,
    pub max_width: Option<usize>,
    pub color: Option<When>,

    pub daemon: bool,
    pub stop: bool,
    pub watch: bool,
    pub debounce: Option<Duration>,
    pub always_print: bool,
    pub exec: Option<OsString>,
    pub poll: Option<Duration>,

    pub check: bool,
    pub preview: bool,
    pub dbg: bool,

    pub printcfg: bool,
    pub schema: bool,
    pub completions: Option<Shell>,
    pub man: bool,
    pub version: bool,
    pub help: bool,

    pub serve: Option<PathBuf>,
    pub lfs_filter: bool,

    /// The first argument that is no flag. Like gitmux, we ignore any others.
    dir: Option<PathBuf>,
}

impl Args {
    pub fn dir(&self) -> &Path {
        self.dir.as_deref().unwrap_or(Path::new("."))
    }

    pub fn set_dir(&mut self, dir: PathBuf) {
        self.dir = Some(dir);
    }
}

/// Whether `word` would be one of the user's flags if it had a dash.
pub fn is_flag_name(word: &str) -> bool {
    flags::public().any(|flag| flag.name == word)
}
