//! Links the program statically on Linux with glibc, wherever a trial shows that this works.
//!
//! The dynamic loader costs a seventh of a run in a small repository. The usual `crt-static` flag cannot be
//! set by a package, and `cargo install` would not see it in `.cargo/config.toml`. So each system library that
//! rustc asks for is shadowed, for the binary alone, by a linker script that names the static archives.
//!
//! Set `GITMUX_DYNAMIC=1` to link as usual.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SHARED_LIBRARIES: [&str; 7] = ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"];
const ARCHIVES: &str = "GROUP(-l:libc.a -l:libm.a -l:libgcc.a -l:libgcc_eh.a)";

const TRIAL: &str = "fn main() { std::thread::spawn(|| drop(std::env::current_exe())).join().unwrap() }";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=GITMUX_DYNAMIC");
    let variable = |name| env::var(name).unwrap_or_default();
    let is_native_glibc =
        variable("TARGET").ends_with("-linux-gnu") && variable("TARGET") == variable("HOST");
    // Flags such as a sanitizer's change how linking works in ways that the trial would not see.
    if !is_native_glibc
        || !variable("GITMUX_DYNAMIC").is_empty()
        || variable("CARGO_ENCODED_RUSTFLAGS").contains("-Z")
    {
        return;
    }
    let folder = PathBuf::from(variable("OUT_DIR"));
    let arguments = ["-static-pie".to_owned(), format!("-L{}", folder.display())];
    if works(&folder, &arguments).unwrap_or(false) {
        arguments.iter().for_each(|argument| println!("cargo::rustc-link-arg-bins={argument}"));
    }
}

fn works(folder: &Path, arguments: &[String]) -> std::io::Result<bool> {
    for name in SHARED_LIBRARIES {
        fs::write(folder.join(format!("lib{name}.so")), ARCHIVES)?;
    }
    fs::write(folder.join("trial.rs"), TRIAL)?;
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc.arg(folder.join("trial.rs")).arg("-o").arg(folder.join("trial"));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default().split_terminator('\x1f'));
    rustc.args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    Ok(rustc.output()?.status.success() && Command::new(folder.join("trial")).output()?.status.success())
}
