//! Which config file is read.

use std::path::{Path, PathBuf};

use crate::os::env;
use crate::os::files::inputs::Inputs;

/// The path of the config file, if there is one. A file that was asked for must exist; the usual
/// places are only tried.
pub fn locate(flag: Option<&Path>, inputs: &Inputs) -> Option<PathBuf> {
    let home = env::path_in("HOME");
    let asked = flag.map(Path::to_owned);
    if let Some(path) = asked.or_else(|| env::path_in("GITMUX_CONFIG")) {
        // No shell expands the tilde in `-cfg=~/x` or `-cfg "~/x"`.
        return Some(match (path.strip_prefix("~"), home) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => path,
        });
    }
    usual_places().into_iter().find(|path| inputs.exists(path))
}

/// Where a config is looked for unless one is named, in order.
pub fn usual_places() -> Vec<PathBuf> {
    let places = [
        env::config_home().map(|folder| folder.join("gitmux/config.yml")),
        env::path_in("HOME").map(|home| home.join(".gitmux.conf")),
    ];
    places.into_iter().flatten().collect()
}
