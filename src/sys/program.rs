//! This program's own file, which an upgrade may replace while we run.

use std::path::PathBuf;
use std::sync::OnceLock;

use super::stamp::Stamp;

pub struct Program {
    pub path: PathBuf,
    /// As it was when first asked for.
    pub stamp: Option<Stamp>,
}

pub fn own() -> &'static Program {
    static OWN: OnceLock<Program> = OnceLock::new();
    OWN.get_or_init(|| {
        let path = std::env::current_exe().unwrap_or_default();
        Program { stamp: Stamp::of(&path), path }
    })
}

impl Program {
    /// Whether the path now holds another file, or none.
    pub fn is_replaced(&self) -> bool {
        let content = |stamp: Stamp| (stamp.inode, stamp.size, stamp.modified);
        Stamp::of(&self.path).map(content) != self.stamp.map(content)
    }

    /// What to run for another process of this very build. Linux keeps a running file whatever becomes of its path.
    pub fn same_build(&self) -> PathBuf {
        if self.is_replaced() {
            format!("/proc/{}/exe", std::process::id()).into()
        } else {
            self.path.clone()
        }
    }
}
