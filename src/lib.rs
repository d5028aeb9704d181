#![allow(dead_code, unused_imports)]
mod cli;
mod config;
mod git;
mod needs;
mod pattern;
mod render;
mod status;
mod sys;

pub fn run() -> std::process::ExitCode {
    std::process::ExitCode::FAILURE
}
