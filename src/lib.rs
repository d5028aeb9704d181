//! Git status for the tmux status bar, prompts and scripts.
//!
//! The interface is the `gitmux` program: its command line, its config file and its outputs. Each
//! folder uses only those below it, and `docs/architecture.md` says what each does:
//!
//! ```text
//! commands
//! pipeline
//! cli
//! daemon  tmux  render
//! config  git
//! model
//! os
//! ```

// Only `os` and `git::store` allow it again.
#![deny(unsafe_code)]

mod cli;
mod commands;
mod config;
mod daemon;
mod git;
mod model;
#[allow(unsafe_code)]
mod os;
mod pipeline;
mod render;
mod tmux;

/// Runs the program with the arguments that follow its name, and ends the process.
pub fn run(arguments: Vec<std::ffi::OsString>) -> ! {
    os::process::fault::handle_panics();
    os::process::tolerate_refused_calls();
    os::process::exit(commands::main(&arguments) as u8)
}
