//! Describes the build for `-check`, in the variable `GITMUX_BUILD`.

use std::process::Command;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!(
        "cargo::rustc-env=GITMUX_BUILD={} for {}",
        source(),
        variable("TARGET")
    );
}

/// The commit that is being built. A debug build names none, or each commit would make cargo build
/// it again.
fn source() -> String {
    if variable("PROFILE") != "release" {
        return "a debug build".to_owned();
    }
    match commit_of_checkout().or_else(commit_of_crate) {
        Some(commit) => format!("commit {commit}"),
        None => "an unknown commit".to_owned(),
    }
}

/// The checkout's commit, with `-dirty` if a tracked file has changed since.
fn commit_of_checkout() -> Option<String> {
    let git = |arguments: &[&str]| {
        // With `--git-dir`, git cannot find some other repository that the source was unpacked in.
        let output = Command::new("git")
            .arg("--git-dir=.git")
            .args(arguments)
            .output()
            .ok()?;
        output
            .status
            .success()
            .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    let commit = git(&["describe", "--always", "--dirty", "--exclude=*"])?;
    println!(
        "cargo::rerun-if-changed={}",
        git(&["rev-parse", "--git-path", "logs/HEAD"])?
    );
    println!("cargo::rerun-if-changed=src");
    Some(commit)
}

/// The commit that `cargo package` has recorded in a packaged crate.
fn commit_of_crate() -> Option<String> {
    let record = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    Some(record.split_once("\"sha1\": \"")?.1.get(..7)?.to_owned())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
