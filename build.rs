//! Links the program so that it starts quickly, on Linux with glibc. In a small repository most of a run is
//! loading and mapping the program, not looking at files.
//!
//! Each step is taken only if a trial program still links and runs with it. `GITMUX_PLAIN_LINK=1` takes none.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const TRIAL: &str = "fn main() { std::thread::spawn(|| drop(std::env::current_exe())).join().unwrap() }";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=link");
    println!("cargo::rerun-if-env-changed=GITMUX_PLAIN_LINK");
    let is_native_glibc =
        variable("TARGET").ends_with("-linux-gnu") && variable("TARGET") == variable("HOST");
    if !is_native_glibc || !variable("GITMUX_PLAIN_LINK").is_empty() {
        return Ok(());
    }
    let folder = PathBuf::from(variable("OUT_DIR"));
    let steps = [
        statically(&folder)?,
        hot_functions_together(&folder)?,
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
    taken.iter().for_each(|argument| println!("cargo::rustc-link-arg-bins={argument}"));
    Ok(())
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

/// Scattered over 4 MB, the functions of one run cost a page fault for every few of them.
/// `scripts/hot-functions` makes the list.
fn hot_functions_together(folder: &Path) -> io::Result<Vec<String>> {
    let names = fs::read_to_string("link/hot-functions.txt")?;
    let sections: String =
        names.lines().map(|name| format!("*(.text.{name} .text.unlikely.{name})\n")).collect();
    let script = folder.join("hot.ld");
    fs::write(&script, format!("SECTIONS {{ .text.hot : {{\n{sections}}} }} INSERT BEFORE .text;\n"))?;
    Ok(vec![format!("-T{}", script.display())])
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
