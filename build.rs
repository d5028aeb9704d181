//! Checks the version of libgit2, describes the build for `-check`, and links the program so that it starts quickly,
//! on Linux with glibc. In a small repository most of a run is loading and mapping the program, not looking at files.
//!
//! Each step is taken only if a trial program still links and runs with it. `GITMUX_PLAIN_LINK=1` takes none.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const TRIAL: &str = "fn main() { std::thread::spawn(|| drop(std::env::current_exe())).join().unwrap() }";

/// The libgit2 whose `deps/xdiff/xdiff.h` was last compared with `src/git/diff/xdiff.rs`.
const XDIFF_CHECKED_AGAINST: &str = "1.9.8";

fn main() -> io::Result<()> {
    check_xdiff_version()?;
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-env=GITMUX_BUILD={} for {}", source(), variable("TARGET"));
    println!("cargo::rerun-if-env-changed=GITMUX_PLAIN_LINK");
    let is_native_glibc =
        variable("TARGET").ends_with("-linux-gnu") && variable("TARGET") == variable("HOST");
    if !is_native_glibc || !variable("GITMUX_PLAIN_LINK").is_empty() {
        return Ok(());
    }
    let folder = PathBuf::from(variable("OUT_DIR"));
    let steps = [
        statically(&folder)?,
        // Relocations take 2 KB in place of 90.
        vec!["-Wl,-z,pack-relative-relocs".to_owned()],
        // A file that is written, not filled through a mapping, is cached in larger pieces, which map faster.
        vec!["-Wl,--no-mmap-output-file".to_owned()],
    ];
    let mut taken = Vec::new();
    for step in steps {
        if works(&folder, &[&taken[..], &step].concat()).unwrap_or(false) {
            taken.extend(step);
        }
    }
    for argument in taken {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Ok(())
}

/// `xdiff.rs` copies struct layouts that libgit2 does not export, so any other version must be looked at first.
fn check_xdiff_version() -> io::Result<()> {
    let header = Path::new(&variable("DEP_GIT2_ROOT")).join("include/git2/version.h");
    let text = fs::read_to_string(header).unwrap_or_default();
    if text.contains(&format!("\"{XDIFF_CHECKED_AGAINST}\"")) {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "libgit2 is not the vendored {XDIFF_CHECKED_AGAINST}: compare its deps/xdiff/xdiff.h with \
         src/git/diff/xdiff.rs, then change XDIFF_CHECKED_AGAINST in build.rs"
    )))
}

/// The commit that is being built. A debug build names none, or each commit would make cargo build it again.
fn source() -> String {
    if variable("PROFILE") != "release" {
        return "a debug build".to_owned();
    }
    match commit_of_checkout().or_else(commit_of_crate) {
        Some(commit) => format!("commit {commit}"),
        None => "an unknown commit".to_owned(),
    }
}

/// With `-dirty` if a tracked file has changed since.
fn commit_of_checkout() -> Option<String> {
    let git = |arguments: &[&str]| {
        // With `--git-dir`, git cannot find some other repository that the source was unpacked in.
        let output = Command::new("git").arg("--git-dir=.git").args(arguments).output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    let commit = git(&["describe", "--always", "--dirty", "--exclude=*"])?;
    println!("cargo::rerun-if-changed={}", git(&["rev-parse", "--git-path", "logs/HEAD"])?);
    println!("cargo::rerun-if-changed=src");
    Some(commit)
}

/// `cargo package` records it.
fn commit_of_crate() -> Option<String> {
    let record = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    Some(record.split_once("\"sha1\": \"")?.1.get(..7)?.to_owned())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// A package cannot set `crt-static`, and `cargo install --git` would not see it in `.cargo/config.toml`. So
/// each system library that rustc asks for is shadowed by a linker script that names the static archives.
fn statically(folder: &Path) -> io::Result<Vec<String>> {
    for name in ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"] {
        fs::write(
            folder.join(format!("lib{name}.so")),
            "GROUP(-l:libc.a -l:libm.a -l:libgcc.a -l:libgcc_eh.a)",
        )?;
    }
    Ok(vec!["-static-pie".to_owned(), format!("-L{}", folder.display())])
}

fn works(folder: &Path, arguments: &[String]) -> io::Result<bool> {
    fs::write(folder.join("trial.rs"), TRIAL)?;
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.arg(folder.join("trial.rs")).arg("-o").arg(folder.join("trial"));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(variable("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
    rustc.args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    Ok(rustc.output()?.status.success() && Command::new(folder.join("trial")).output()?.status.success())
}
