//! Where git is, which decides where its system-wide files are.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustix::fs::FileType;

use crate::sys::stamp::Stamp;
use crate::sys::{self};

pub fn program() -> Option<&'static Path> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    PROGRAM.get_or_init(|| sys::find_program("git", &std::env::var_os("PATH")?)).as_deref()
}

pub fn prefix() -> Option<&'static Path> {
    program()?.parent()?.parent()
}

/// `gitconfig` or `gitattributes`. git is built to look in `PREFIX/etc`, or in `/etc` if the prefix is `/usr`.
pub fn system_file(name: &str) -> PathBuf {
    static FOLDER: OnceLock<Option<PathBuf>> = OnceLock::new();
    let own = FOLDER.get_or_init(|| {
        let prefix = prefix().filter(|prefix| *prefix != Path::new("/usr"))?;
        // A wrapper or a link in some `bin` is no installation. Homebrew's is a link, but has the file.
        let is_installed_here = Stamp::of_link(&prefix.join("libexec/git-core"))
            .is_some_and(|stamp| stamp.kind() == FileType::Directory);
        (is_installed_here || Stamp::of(&prefix.join("etc/gitconfig")).is_some()).then(|| prefix.join("etc"))
    });
    own.as_deref().unwrap_or(Path::new("/etc")).join(name)
}
