//! Whether the program that a call names exists, is this one, and works when it is run as tmux runs it.

use std::ffi::OsString;
use std::process::Command;

use bstr::ByteSlice;

use super::bar::Call;
use super::shell;
use crate::cli;
use crate::commands::check::findings::Findings;
use crate::os::env;
use crate::os::files::stamp::identity;
use crate::os::process::{self, program};
use crate::pipeline::Request;

const TOPIC: &str = "tmux";

/// Runs gitmux alone, as the bar would: that program, with the server's environment. `-watch` is
/// first only offered to it along with `-V`, and then left out, as is `-daemon`, so that nothing
/// stays behind.
pub fn try_out(call: &Call, own: &Request, findings: &mut Findings) {
    let run = |arguments: &[OsString]| {
        let mut command = Command::new(&call.program);
        command
            .env_clear()
            .envs(&call.environment)
            .envs(std::env::var_os("TMUX").map(|server| ("TMUX", server)));
        if call.dir.is_dir() {
            command.current_dir(&call.dir);
        }
        process::output(command.args(arguments), own.deadline())
    };
    let offered = [vec!["-V".into()], call.words()].concat();
    let trials = [offered, cli::without_live_flags(&call.words())];
    let cause = trials.iter().find_map(|arguments| match run(arguments) {
        Ok(output) if output.status.success() => None,
        Ok(std::process::Output { stderr, status, .. }) => Some(
            stderr
                .lines()
                .next()
                .map_or(status.to_string(), |line| line.to_str_lossy().into_owned()),
        ),
        Err(error) => Some(error.to_string()),
    });
    let place = &call.job.place;
    match cause {
        None => findings.fine(
            TOPIC,
            &format!("the call in {place} is drawn, leads to this pane's repository, and works"),
        ),
        Some(cause) => findings.problem(
            TOPIC,
            &format!("run as tmux runs it, the call in {place} fails: {cause}"),
            "Compare `tmux show-environment -g` with this shell's, and check its program and its -timeout.",
        ),
    }
}

/// Reports which program the call leads to, on the server's PATH.
pub fn find_program(call: &Call, findings: &mut Findings) {
    let name = call.program.as_str();
    let own = &program::own().path;
    let remedy = format!(
        "Call it by its full path, {}, or run: tmux set-environment -g PATH \"$PATH\"",
        own.display()
    );
    let search_path = call.environment.get("PATH").map_or("", String::as_str);
    let (found, how) = match name {
        _ if !shell::is_known(name) => return,
        _ if name.contains('/') => (
            Some(call.dir.join(name)).filter(|path| path.is_file()),
            "the bar runs",
        ),
        _ => (
            env::find_program(name, search_path.as_ref()),
            "the server's PATH finds",
        ),
    };
    match found {
        None if name.contains('/') => findings.problem(
            TOPIC,
            &format!("the bar runs {name}, which does not exist"),
            &remedy,
        ),
        None => findings.problem(
            TOPIC,
            &format!("{name} is not on the server's PATH, {search_path}"),
            &remedy,
        ),
        Some(found) if identity(&found) == identity(own) => {
            findings.fine(TOPIC, &format!("{how} {}", found.display()))
        }
        Some(found) => findings.warning(
            TOPIC,
            &format!("{how} another gitmux, {}", found.display()),
            &remedy,
        ),
    }
}
