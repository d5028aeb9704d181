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
//! `run` drives them, `tmux` talks to the server that shows the result, and `sys` wraps the operating system.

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
mod tmux;

/// Runs the program with the arguments that follow its name, and ends the process.
pub fn run(arguments: Vec<std::ffi::OsString>) -> ! {
    sys::fault::handle_panics();
    sys::process::ignore_broken_pipes();
    sys::process::exit(run::main(arguments) as u8)
}
