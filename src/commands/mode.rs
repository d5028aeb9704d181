//! What the flags ask the program to do.

use std::path::PathBuf;

use crate::cli::{Args, Shell};
use crate::daemon::server::Home;

pub enum Mode {
    Help,
    Version,
    PrintConfig,
    Schema,
    ManPage,
    Completions(Shell),
    Serve { socket: PathBuf, home: Home },
    LfsFilter,
    Stop,
    Check,
    Preview,
    Watch,
    Once,
}

impl Mode {
    /// Where flags ask for several, the first of these wins.
    pub fn of(args: &Args) -> Self {
        match args {
            Args { help: true, .. } => Self::Help,
            Args { version: true, .. } => Self::Version,
            Args { printcfg: true, .. } => Self::PrintConfig,
            Args { schema: true, .. } => Self::Schema,
            Args { man: true, .. } => Self::ManPage,
            Args { completions: Some(shell), .. } => Self::Completions(*shell),
            Args { serve: Some(socket), git_dir: Some(git_dir), work_tree, .. } => Self::Serve {
                socket: socket.clone(),
                home: Home { git_dir: git_dir.clone(), work_tree: work_tree.clone() },
            },
            Args { lfs_filter: true, .. } => Self::LfsFilter,
            Args { stop: true, .. } => Self::Stop,
            Args { check: true, .. } => Self::Check,
            Args { preview: true, .. } => Self::Preview,
            Args { watch: true, .. } => Self::Watch,
            _ => Self::Once,
        }
    }

    /// `None` for the modes whose errors the user sees, and which so keep none.
    pub fn name_in_log(&self) -> Option<String> {
        match self {
            Self::Serve { home, .. } => Some(format!("daemon of {}", home.root().display())),
            Self::Watch => Some("watcher".to_owned()),
            _ => None,
        }
    }
}
