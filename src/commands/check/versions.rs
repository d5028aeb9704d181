//! The build, the system, git and tmux, by which the report of `-check` is a whole bug report.

use super::findings::Findings;
use crate::cli::VERSION;
use crate::git::installation;
use crate::os::process::program;
use crate::tmux;

pub fn report(findings: &mut Findings) {
    let (major, minor, patch) = git2::Version::get().libgit2_version();
    let build = format!(
        "{}, with libgit2 {major}.{minor}.{patch}",
        env!("GITMUX_BUILD")
    );
    findings.note(
        "version",
        &format!(
            "gitmux {VERSION} ({build}) at {}",
            program::own().path.display()
        ),
    );
    let system = rustix::system::uname();
    let [name, release] = [system.sysname(), system.release()].map(|text| text.to_string_lossy());
    findings.note("version", &format!("{name} {release}"));
    findings.note("version", &git());
    findings.note(
        "version",
        &tmux::version().unwrap_or_else(|error| format!("tmux cannot be run: {error}")),
    );
}

fn git() -> String {
    match (installation::program(), installation::version()) {
        (Some(path), Some(version)) => format!("git {version} at {}", path.display()),
        (Some(path), None) => format!("git at {} does not tell its version", path.display()),
        (None, _) => "git is not on PATH".to_owned(),
    }
}
