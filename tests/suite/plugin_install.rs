//! The plugin where there is no binary yet, in a checkout of its own.

use std::path::Path;

use crate::support::{GITMUX, Sandbox, Tmux, eventually};

/// Cargo really builds this crate. Its program hands over to the one under test, which would take
/// minutes to build.
const CRATE: &str = r#"mkdir -p ~/plugin/src; cd ~/plugin; cp "$CHECKOUT/gitmux.tmux" .
printf '[package]\nname = "gitmux"\nversion = "1.0.0"\nedition = "2021"\n' >Cargo.toml
printf 'version = 3\n[[package]]\nname = "gitmux"\nversion = "1.0.0"\n' >Cargo.lock
echo 'fn main() { while !std::path::Path::new("go").exists() { std::thread::sleep(std::time::Duration::from_millis(50)) } }' >build.rs
echo "use std::os::unix::process::CommandExt;
fn main() { let _ = std::process::Command::new(\"$GITMUX\").args(std::env::args_os().skip(1)).exec(); }" >src/main.rs"#;

/// No gitmux and no cargo can be found.
fn bare_machine() -> Sandbox {
    let mut sandbox = Sandbox::new(
        "new; rm ../bin/gitmux; ln -s \"$(command -v tmux)\" \"$(command -v git)\" ../bin",
    );
    let has_neither =
        |dir: &std::path::PathBuf| !dir.join("gitmux").exists() && !dir.join("cargo").exists();
    // A system folder that has one of them is replaced by links to all else in it.
    for dir in std::env::split_paths("/usr/bin:/bin").filter(|dir| !has_neither(dir)) {
        for entry in dir.read_dir().unwrap().flatten() {
            if !["gitmux", "cargo", "rustc"]
                .iter()
                .any(|name| entry.file_name() == *name)
            {
                std::os::unix::fs::symlink(
                    entry.path(),
                    sandbox.top.join("bin").join(entry.file_name()),
                )
                .ok();
            }
        }
    }
    let dirs = std::env::split_paths("/usr/bin:/bin").filter(has_neither);
    sandbox.set(
        "PATH",
        std::env::join_paths([sandbox.top.join("bin")].into_iter().chain(dirs)).unwrap(),
    );
    sandbox.set("CHECKOUT", env!("CARGO_MANIFEST_DIR"));
    sandbox.set("GITMUX", GITMUX);
    sandbox.sh(CRATE);
    sandbox
}

/// As rustup leaves it: in `~/.cargo/bin`, which the tmux server need not have on its PATH.
fn install_cargo(sandbox: &Sandbox) {
    let toolchain = Path::new(env!("CARGO")).parent().unwrap().display();
    sandbox.sh(&format!(
        "mkdir -p ~/.cargo/bin; ln -s '{toolchain}/cargo' '{toolchain}/rustc' ~/.cargo/bin"
    ));
}

fn start<'a>(sandbox: &'a Sandbox, options: &str) -> Tmux<'a> {
    let bar = "set -g status-right-length 40\nset -g status-right '#{gitmux}'";
    Tmux::start(
        sandbox,
        &format!("{options}\n{bar}\nrun-shell ~/plugin/gitmux.tmux"),
    )
}

#[test]
fn with_cargo_it_builds_says_so_and_then_shows_the_status() {
    let sandbox = bare_machine();
    install_cargo(&sandbox);
    let tmux = start(&sandbox, "");
    tmux.expect_status("gitmux: building, a few minutes");
    sandbox.sh("touch ~/plugin/go");
    tmux.expect_status("⎇ main - ✔");
}

#[test]
fn a_failed_build_is_reported_and_not_tried_again() {
    let sandbox = bare_machine();
    install_cargo(&sandbox);
    sandbox.sh("echo broken >~/plugin/build.rs");
    start(&sandbox, "").expect_status("gitmux: build failed: target/build.log");
    sandbox.sh("grep -q broken ~/plugin/target/build.log; rm ~/plugin/target/build.log");
    start(&sandbox, "").expect_status("gitmux: build failed: target/build.log");
    assert!(!sandbox.top.join("home/plugin/target/build.log").exists());
}

#[test]
fn the_bar_says_what_is_wrong_until_a_binary_is_installed() {
    let sandbox = bare_machine();
    install_cargo(&sandbox);
    let tmux = start(&sandbox, "set -g @gitmux-build off");
    tmux.expect_status("gitmux: no binary; install gitmux-rs");
    // Go's flag package exits with 2 for a flag that it does not know.
    sandbox.sh("printf '#!/bin/sh\\nexit 2\\n' >../bin/gitmux; chmod +x ../bin/gitmux");
    tmux.expect_status("gitmux: found arl/gitmux, not gitmux-rs");
    sandbox.sh("ln -s \"$GITMUX\" ~/.cargo/bin");
    tmux.expect_status("⎇ main - ✔");
    assert!(!sandbox.top.join("home/plugin/target").exists());
}

#[test]
fn a_bad_option_is_named_in_the_bar_and_by_check() {
    let sandbox = bare_machine();
    let options = [
        ("@gitmux-binary /missing/gitmux", "@gitmux-binary not found"),
        ("@gitmux-binary false", "@gitmux-binary is not gitmux-rs"),
    ];
    for (option, message) in options {
        let tmux = start(&sandbox, &format!("set -g {option}"));
        tmux.expect_status(&format!("gitmux: {message}"));
        let (code, report, _) = tmux.run_inside(&["-check"]);
        assert!(code == 1 && report.contains(message), "{report}");
    }
}

#[test]
fn a_builder_that_died_is_not_mistaken_for_whatever_has_its_id() {
    let sandbox = bare_machine();
    install_cargo(&sandbox);
    sandbox.sh(&format!(
        "cd ~/plugin; touch go; mkdir target; ln -s {} target/plugin-builder",
        std::process::id()
    ));
    start(&sandbox, "").expect_status("⎇ main - ✔");
}

#[test]
fn the_wait_for_a_binary_follows_the_options_and_survives_no_reload_or_server() {
    let sandbox = bare_machine();
    let tmux = start(&sandbox, "");
    tmux.expect_status("gitmux: no binary; install gitmux-rs");
    tmux.source("run-shell ~/plugin/gitmux.tmux\nset -g @gitmux-binary \"/it's missing\"");
    tmux.expect_status("gitmux: @gitmux-binary not found");
    let script = format!("{}/home/plugin/gitmux.tmux wait", sandbox.top.display());
    let waiter = format!("{script} {}", tmux.ask(&["show", "-gv", "@_gitmux_waiter"]));
    let count = |words: &str| Sandbox::processes(&[words]).len();
    eventually(
        || [count(&script), count(&waiter)],
        |[all, newest]| all == newest,
    );
    drop(tmux);
    eventually(|| count(&script), |&count| count == 0);
}

#[test]
fn a_release_that_has_no_tmux_flag_is_called_too_old() {
    let sandbox = bare_machine();
    sandbox
        .sh("printf '#!/bin/sh\\ntest \"$1\" = -schema\\n' >../bin/gitmux; chmod +x ../bin/gitmux");
    start(&sandbox, "").expect_status("gitmux: too old for the plugin; upgrade");
}

#[test]
fn one_build_starts_where_ps_and_nohup_fail() {
    let sandbox = bare_machine();
    sandbox.sh(
        r#"cd ../bin; rm -f ps nohup; printf '#!/bin/sh\nexit 1\n' | tee ps >nohup
        printf '#!/bin/sh\necho >>~/builds; until test -e go; do sleep 0.1; done; exit 1\n' >cargo
        chmod +x ps nohup cargo"#,
    );
    let tmux = start(&sandbox, "");
    eventually(
        || sandbox.try_sh("test -e ~/builds").status.success(),
        |&has_started| has_started,
    );
    for _ in 0..3 {
        tmux.source("run-shell ~/plugin/gitmux.tmux");
    }
    tmux.expect_status("gitmux: building, a few minutes");
    sandbox.sh("touch ~/plugin/go");
    tmux.expect_status("gitmux: build failed: target/build.log");
    assert_eq!(sandbox.sh("wc -l <~/builds").trim(), "1");
}

/// A release in `~/dist`. Each archive's program notes its platform, and hands over to the one under
/// test.
const RELEASE: &str = r#"mkdir ~/dist; cd ~/dist
for platform in linux_amd64 linux_386 linux_arm64 linux_armv6 macOS_arm64; do
    printf '#!/bin/sh\necho %s >~/platform; exec "%s" "$@"\n' $platform "$GITMUX" >gitmux
    chmod +x gitmux; tar -czf gitmux_v1_$platform.tar.gz gitmux
done
{ sha256sum gitmux_* 2>/dev/null || shasum -a 256 gitmux_*; } >checksums.txt"#;

fn machine_with_release(system: &str, processor: &str) -> Sandbox {
    let sandbox = bare_machine();
    sandbox.sh(RELEASE);
    sandbox.sh(&format!(
        "cd ../bin; rm -f uname; printf '#!/bin/sh\\ntest $1 = -s && echo {system} || echo {processor}\\n' >uname; chmod +x uname"
    ));
    sandbox
}

#[test]
fn from_a_release_it_takes_the_archive_for_the_machine() {
    for (system, processor, platform) in [
        ("Linux", "i686", "linux_386"),
        ("Linux", "armv7l", "linux_armv6"),
        ("Darwin", "arm64", "macOS_arm64"),
    ] {
        let sandbox = machine_with_release(system, processor);
        start(&sandbox, "set -g @gitmux-release ~/dist").expect_status("⎇ main - ✔");
        assert_eq!(sandbox.sh("cat ~/platform").trim(), platform);
    }
}

#[test]
fn an_archive_that_does_not_match_its_checksum_is_not_used() {
    let sandbox = machine_with_release("Linux", "armv6l");
    sandbox.sh("cd ~/dist; cp gitmux_v1_linux_386.tar.gz gitmux_v1_linux_armv6.tar.gz");
    start(&sandbox, "set -g @gitmux-release ~/dist")
        .expect_status("gitmux: build failed: target/build.log");
    sandbox.sh(
        "grep -q 'does not match its checksum' ~/plugin/target/build.log; test ! -e ~/platform",
    );
}
