//! Git status for the tmux status bar, prompts and scripts.
//!
//! The interface is the `gitmux` program: its command line, its config file and its outputs. Data flows one
//! way through the modules:
//!
//! ```text
//! cli -> config -> needs -> git -> status -> render -> one write
//!                            ^
//!                          the daemon keeps a collector warm
//! ```
//!
//! `run` drives them once, `watch` again and again, and `check` in order to explain the result. `tmux` talks to
//! the server that shows it, and `sys` wraps the operating system.

mod cli;
mod commands;
mod config;
mod daemon;
mod git;
mod model;
mod os;
mod pipeline;
mod render;
mod tmux;

/// Runs the program with the arguments that follow its name, and ends the process.
pub fn run(arguments: Vec<std::ffi::OsString>) -> ! {
    os::process::fault::handle_panics();
    os::process::exit(commands::main(&arguments) as u8)
}
