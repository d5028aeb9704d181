//! What the user has asked for, as plain data.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::config::{Layers, Problem, Setting};
use crate::git::Search;
use crate::os::env::logical_path;
use crate::os::files::inputs::Inputs;
use crate::render::{Output, Section};
use crate::tmux::Pane;

#[derive(Clone, Debug)]
pub struct Request {
    pub dir: DirSource,
    /// The repository to use in place of the one that the directory is in, as with `GIT_DIR`.
    pub git_dir: Option<PathBuf>,
    /// The work tree to use, as with `GIT_WORK_TREE`.
    pub work_tree: Option<PathBuf>,
    /// The config to read, or `None` to look in the usual places.
    pub config_file: Option<PathBuf>,
    pub settings: Vec<Setting>,
    /// The name of the config's view to show.
    pub view: Option<String>,
    pub output: Output,
    /// The width to fit the output into, in place of the config's or the terminal's.
    pub max_width: Option<usize>,
    /// Whether to use the daemon even if the config does not ask for it.
    pub uses_daemon: bool,
    /// Whether every key of the JSON output is computed too, as `-exec` needs.
    pub needs_every_field: bool,
    /// Whether the output is shown in a popup, and so need not be cut to the terminal's height.
    pub is_scrolled: bool,
    /// How long one answer may take, or `None` for no limit.
    pub timeout: Option<Duration>,
}

/// Where the directory to show comes from.
#[derive(Clone, Debug)]
pub enum DirSource {
    Path(PathBuf),
    /// A tmux pane, by anything that tmux takes after `-t`.
    Pane(String),
}

impl DirSource {
    /// The directory as it is now, or an empty path for a pane that has none. This may ask tmux.
    pub fn current(&self, layers: &Layers) -> PathBuf {
        match self {
            Self::Path(path) => path.clone(),
            Self::Pane(target) => Pane::new(target)
                .look()
                .local_directory(&layers.remote_commands()),
        }
    }

    pub fn pane(&self) -> Option<&str> {
        match self {
            Self::Path(_) => None,
            Self::Pane(target) => Some(target),
        }
    }
}

impl Request {
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    /// When work that starts now must have ended.
    pub fn deadline(&self) -> Option<Instant> {
        Instant::now().checked_add(self.timeout?)
    }

    /// Reads the config. `inputs` records each file that is looked for.
    pub fn layers(&self, inputs: &Inputs) -> Result<Layers, Problem> {
        Layers::load(
            self.config_file.as_deref(),
            &self.settings,
            self.view.as_deref(),
            inputs,
        )
    }

    /// A shell may be left in a worktree that has been removed. The list of worktrees is then that of
    /// the nearest folder above it. A directory that the user has named must exist.
    fn folder_above_removed(&self, dir: &Path) -> Option<PathBuf> {
        let is_only_list = matches!(&self.output, Output::Summary(report) if report.sections == [Section::Worktrees]);
        let is_named = matches!(&self.dir, DirSource::Path(path) if path != Path::new("."));
        if !is_only_list || is_named || dir.as_os_str().is_empty() || dir.canonicalize().is_ok() {
            return None;
        }
        logical_path(dir)?
            .ancestors()
            .find(|above| above.is_dir())
            .map(Path::to_owned)
    }

    /// Where to look for the repository, when the directory is `dir`.
    pub fn search(&self, dir: &Path) -> Search {
        Search {
            dir: self
                .folder_above_removed(dir)
                .unwrap_or_else(|| dir.to_owned()),
            git_dir: self.git_dir.clone(),
            work_tree: self.work_tree.clone(),
        }
    }
}
