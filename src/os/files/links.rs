//! Follows symbolic links without entering a file system that may be dead.

use std::path::{Component, Path, PathBuf};

/// How many links are followed in one path. It is Linux's own limit.
const MOST_LINKS: usize = 40;

/// An absolute path with its links resolved, as far as that could be done.
pub struct Resolved {
    pub path: PathBuf,
    /// False if the path leads into a mount that was not entered. From that mount on, the path is
    /// as it was given.
    pub is_safe: bool,
}

/// Resolves the links in the absolute `path`. Enters only the mounts that hold one of `alive`,
/// which are real paths that have just been read.
pub fn resolve(path: &Path, alive: &[&Path]) -> Resolved {
    let mut real = PathBuf::new();
    let mut rest = path.to_owned();
    let mut links = 0;
    loop {
        let mut parts = rest.components();
        let Some(part) = parts.next() else {
            return Resolved {
                path: real,
                is_safe: true,
            };
        };
        let after = parts.as_path().to_owned();
        match part {
            Component::ParentDir => drop(real.pop()),
            _ => real.push(part),
        }
        rest = after;
        if alive.iter().any(|known| known.starts_with(&real)) {
            continue;
        }
        if links == MOST_LINKS || crate::os::platform::is_mount_point(&real) {
            return Resolved {
                path: real.components().chain(rest.components()).collect(),
                is_safe: false,
            };
        }
        if let Ok(target) = real.read_link() {
            real.pop();
            rest = target.join(rest);
            links += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    #[test]
    fn links_are_followed_but_not_into_a_mount_or_for_ever() {
        let folder = tempfile::tempdir().unwrap();
        let top = folder.path().canonicalize().unwrap();
        std::fs::create_dir_all(top.join("real/inner")).unwrap();
        for (name, target) in [
            ("a", "real/inner"),
            ("b", "a/../inner"),
            ("mounted", "/dev/fd"),
            ("circle", "circle"),
        ] {
            symlink(target, top.join(name)).unwrap();
        }
        let resolve = |name: &str| {
            let resolved = super::resolve(&top.join(name), &[&top]);
            (resolved.path, resolved.is_safe)
        };
        assert_eq!(resolve("b/missing"), (top.join("real/inner/missing"), true));
        assert_eq!(resolve("mounted/x"), ("/dev/fd/x".into(), false));
        assert!(!resolve("circle").1);
    }
}
