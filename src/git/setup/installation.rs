//! Where git is, which decides where its system-wide files are, and how new it is.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::os::{env, process};

const VERSION_LIMIT: Duration = Duration::from_secs(5);

/// The variables that can change what we or git report, by the start of their names. Others, such
/// as `GIT_EDITOR` and `GIT_PAGER`, cannot.
const RELEVANT_VARIABLES: [&str; 22] = [
    "DEVELOPER_DIR",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_ATTR",
    "GIT_CEILING_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_CONFIG",
    "GIT_DIFF_OPTS",
    "GIT_DIR",
    "GIT_DISABLE_UNTRACKED_CACHE",
    "GIT_DISCOVERY_ACROSS_FILESYSTEM",
    "GIT_EXEC_PATH",
    "GIT_GRAFT_FILE",
    "GIT_INDEX_FILE",
    "GIT_LFS_",
    "GIT_NAMESPACE",
    "GIT_NO_REPLACE_OBJECTS",
    "GIT_OBJECT_DIRECTORY",
    "GIT_REFERENCE_BACKEND",
    "GIT_REPLACE_REF_BASE",
    "GIT_SHALLOW_FILE",
    "GIT_TEST_",
    "GIT_WORK_TREE",
];

pub fn can_change_an_answer(variable: &OsStr) -> bool {
    let name = variable.as_encoded_bytes();
    name == b"HOME"
        || RELEVANT_VARIABLES
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
}

pub fn program() -> Option<&'static Path> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    PROGRAM
        .get_or_init(|| env::find_program("git", &std::env::var_os("PATH")?))
        .as_deref()
}

/// The folder that git was installed in: the one above its `bin`, with links resolved.
pub fn prefix() -> Option<&'static Path> {
    static PREFIX: OnceLock<Option<PathBuf>> = OnceLock::new();
    let find = || {
        let program = program()?;
        // Resolving takes a call for each part of the path, which the usual places do not need.
        let is_plain = (program == Path::new("/usr/bin/git")
            || program == Path::new("/usr/local/bin/git"))
            && program.read_link().is_err();
        let real = if is_plain {
            program.to_owned()
        } else {
            program.canonicalize().ok()?
        };
        Some(real.parent()?.parent()?.to_owned())
    };
    PREFIX.get_or_init(find).as_deref()
}

/// The path of the system-wide file `name`, which is `gitconfig` or `gitattributes`.
pub fn system_file(name: &str) -> PathBuf {
    static FOLDER: OnceLock<Option<PathBuf>> = OnceLock::new();
    FOLDER
        .get_or_init(own_system_folder)
        .as_deref()
        .unwrap_or(Path::new("/etc"))
        .join(name)
}

/// The path of the developer tools' `gitconfig` or `gitattributes`, on macOS. Apple's
/// `/usr/bin/git` starts the one in the developer tools, which reads a file of its own before the
/// system's.
pub fn apple_file(name: &str) -> Option<PathBuf> {
    if !cfg!(target_os = "macos") || program()? != Path::new("/usr/bin/git") {
        return None;
    }
    let chosen = env::path_in("DEVELOPER_DIR")
        .or_else(|| std::fs::read_link("/var/db/xcode_select_link").ok());
    let usual = [
        "/Applications/Xcode.app/Contents/Developer",
        "/Library/Developer/CommandLineTools",
    ]
    .map(PathBuf::from);
    let tools = chosen
        .into_iter()
        .chain(usual)
        .find(|folder| folder.join("usr/bin/git").exists())?;
    Some(tools.join("usr/share/git-core").join(name))
}

/// The folder of git's system-wide files, if that is not `/etc`. git is built to look in
/// `PREFIX/etc`, or in `/etc` if the prefix is `/usr`. Packagers vary that.
fn own_system_folder() -> Option<PathBuf> {
    let prefix = prefix().filter(|prefix| *prefix != Path::new("/usr"))?;
    let has_files = |prefix: &Path| {
        ["etc/gitconfig", "etc/gitattributes"]
            .iter()
            .any(|name| prefix.join(name).exists())
    };
    // Homebrew and stow keep each package below the prefix that it was built for, and link to it
    // from there.
    let cellar = prefix
        .ancestors()
        .find(|folder| folder.ends_with("Cellar"))
        .and_then(Path::parent);
    let linked_from = program()?
        .parent()?
        .parent()
        .filter(|outer| *outer != prefix && prefix.starts_with(outer));
    if let Some(outer) = cellar.or(linked_from)
        && has_files(outer)
        && !has_files(prefix)
    {
        return Some(outer.join("etc"));
    }
    // Nix builds git to look in `/etc`, except where it ships a file. A wrapper in some `bin` is no
    // installation.
    let is_installed_here =
        !prefix.starts_with("/nix/store") && prefix.join("libexec/git-core").is_dir();
    if is_installed_here || has_files(prefix) {
        Some(prefix.join("etc"))
    } else {
        None
    }
}

/// git's version as git gives it, such as `2.39.5 (Apple Git-154)`. The first call takes a process.
pub fn version() -> Option<&'static str> {
    static VERSION: OnceLock<Option<String>> = OnceLock::new();
    let ask = || {
        let mut command = Command::new(program()?);
        let deadline = Instant::now() + VERSION_LIMIT;
        let output =
            process::output(command.arg("version").current_dir("/"), Some(deadline)).ok()?;
        Some(
            String::from_utf8_lossy(&output.stdout)
                .strip_prefix("git version ")?
                .trim_end()
                .to_owned(),
        )
    };
    VERSION.get_or_init(ask).as_deref()
}

/// Whether git knows a feature of this major and minor version. It takes a process, so ask only
/// when the feature is in use. Without git, the answer is yes.
pub fn is_at_least(wanted: [u32; 2]) -> bool {
    version()
        .and_then(parse_version)
        .is_none_or(|version| version >= wanted)
}

/// The major and minor version. A build from git's repository is named after the last release, and
/// counts as the one after that.
fn parse_version(text: &str) -> Option<[u32; 2]> {
    let version = text.split_whitespace().next()?;
    let parts: Vec<&str> = version.split('.').collect();
    let is_ahead = match parts.get(2..)? {
        ["GIT"] => true,
        [_, commits, hash, ..] => commits.parse::<u32>().is_ok() && hash.starts_with('g'),
        _ => false,
    };
    Some([
        parts[0].parse().ok()?,
        parts[1].parse::<u32>().ok()? + u32::from(is_ahead),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_development_build_counts_as_the_next_version() {
        let versions = [
            ("2.55.0", 55),
            ("2.39.5 (Apple Git-154)", 39),
            ("2.55.0.vfs.0.1", 55),
            ("2.56.0.rc1.12.g0a1b2c3", 56),
            ("2.55.GIT", 56),
            ("2.55.0.412.g0a1b2c3.dirty", 56),
        ];
        for (version, minor) in versions {
            assert_eq!(parse_version(version), Some([2, minor]), "{version}");
        }
        assert_eq!(parse_version("2"), None);
    }

    /// The variables that we only set for git, or take away from it.
    const WRITTEN: [&str; 5] = [
        "GIT_ALLOW_PROTOCOL",
        "GIT_GLOB_PATHSPECS",
        "GIT_ICASE_PATHSPECS",
        "GIT_NOGLOB_PATHSPECS",
        "GIT_NO_LAZY_FETCH",
    ];

    #[test]
    fn every_variable_that_the_engine_reads_counts_as_changing_an_answer() {
        let grep = Command::new("grep")
            .args(["-rhoE", "\"GIT_[A-Z_]+", "--exclude=installation.rs"])
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/src/git"))
            .output();
        let listed = String::from_utf8(grep.unwrap().stdout)
            .unwrap()
            .replace('"', "");
        assert!(listed.contains("GIT_DIR"));
        for name in listed.lines().filter(|name| !WRITTEN.contains(name)) {
            assert!(can_change_an_answer(name.as_ref()), "{name}");
        }
    }
}
