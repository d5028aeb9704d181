//! Git status for the tmux status bar, prompts and scripts.
//!
//! The interface is the `gitmux` program: its command line, its config file and its outputs. Data flows one
//! way through the modules:
//!
//! ```text
//! cli -> config -> needs -> git -> status -> render -> one write
//!                            ^
//!                          live keeps a collector warm
//! ```
//!
//! `run` drives them, and `sys` wraps the operating system.

mod cli;
mod config;
mod duration;
mod git;
mod live;
mod needs;
mod pattern;
mod render;
mod run;
mod status;
mod sys;

/// Runs the program with the process's arguments, and returns its exit status.
///
/// It owns the process: on a timeout, and in the modes that do not end by themselves, it exits directly.
pub fn run() -> std::process::ExitCode {
    (run::main() as u8).into()
}
