//! Where git is, which decides where its system-wide files are.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::sys;

pub fn program() -> Option<&'static Path> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    PROGRAM.get_or_init(|| sys::find_program("git", &std::env::var_os("PATH")?)).as_deref()
}

pub fn prefix() -> Option<&'static Path> {
    program()?.parent()?.parent()
}

/// `gitconfig` or `gitattributes`. git is built to look in `PREFIX/etc`, or in `/etc` if the prefix is `/usr`.
pub fn system_file(name: &str) -> PathBuf {
    let own = prefix().filter(|prefix| *prefix != Path::new("/usr")).and_then(|prefix| {
        let path = prefix.join("etc").join(name);
        // A wrapper or a link in some `bin` is no installation.
        let is_installed_here =
            || prefix.join("libexec/git-core").symlink_metadata().is_ok_and(|found| found.is_dir());
        (path.exists() || is_installed_here()).then_some(path)
    });
    own.unwrap_or_else(|| Path::new("/etc").join(name))
}
