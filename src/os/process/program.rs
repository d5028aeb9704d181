//! This program's own file, which an upgrade may replace while we run.

use std::path::PathBuf;
use std::sync::OnceLock;

use crate::os::env;
use crate::os::files::stamp::Stamp;

pub struct Program {
    pub path: PathBuf,
    /// The file's stat data at the first call of [`own`].
    pub stamp: Option<Stamp>,
}

pub fn own() -> &'static Program {
    static OWN: OnceLock<Program> = OnceLock::new();
    OWN.get_or_init(|| {
        let path = std::env::current_exe()
            .ok()
            .or_else(as_called)
            .unwrap_or_default();
        Program {
            stamp: Stamp::of(&path),
            path,
        }
    })
}

/// Finds our file as the shell did, for Linux without `/proc`.
fn as_called() -> Option<PathBuf> {
    let name = std::env::args_os().next()?;
    if name.as_encoded_bytes().contains(&b'/') {
        return std::path::absolute(name).ok();
    }
    env::find_program(name.to_str()?, &std::env::var_os("PATH")?)
}

impl Program {
    /// Whether the path now holds another file, or none.
    pub fn is_replaced(&self) -> bool {
        let content = |stamp: Stamp| (stamp.inode, stamp.size, stamp.modified);
        Stamp::of(&self.path).map(content) != self.stamp.map(content)
    }

    /// What to run for another process of this very build, as far as the system can still start
    /// that. There is no stamp if our file was replaced before we first looked.
    pub fn same_build(&self) -> PathBuf {
        crate::os::platform::running_file()
            .filter(|_| self.stamp.is_none() || self.is_replaced())
            .unwrap_or_else(|| self.path.clone())
    }
}
