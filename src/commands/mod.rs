//! A file or folder for each thing that the program can be asked to do, and the choice among them.

mod check;
mod live;
mod mode;
mod once;
mod popup;
mod preview;
mod publisher;
mod stop;
mod watch;

use std::ffi::OsString;
use std::io::{self, Write};

use self::mode::{Invocation, Mode};
use crate::config::{self, Problem};
use crate::os::files::inputs::Inputs;
use crate::os::{logging, printable};
use crate::pipeline::Request;
use crate::pipeline::report::{Exit, complain, print};
use crate::{cli, daemon, git, tmux};

/// Why a mode could not do its work. What goes wrong in a repository is not among these, since each
/// output reports that in its own way.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Config(#[from] Problem),
    #[error("cannot start a thread: {0}")]
    NoThread(io::Error),
    #[error("cannot write the man page: {0}")]
    ManPage(io::Error),
    #[error("-serve needs a listening socket on stdin: {0}")]
    Serve(io::Error),
    #[error("-lfs-filter needs git on stdin and stdout: {0}")]
    LfsFilter(io::Error),
    #[error("{0}")]
    Tmux(#[from] publisher::Error),
    #[error("{0}")]
    Popup(#[from] popup::Error),
}

pub fn main(arguments: &[OsString]) -> Exit {
    let Invocation { mode, request } = match Invocation::parse(arguments) {
        Ok(invocation) => invocation,
        Err(error) => return report_usage(&error),
    };
    if let Err(error) = logging::start(mode.name_in_log()) {
        complain(&request.output, error);
    }
    if request.dir.pane().is_some() {
        tmux::forget_servers_repository();
    }
    // `run-shell` shows a command's stdout, and drops its stderr.
    let is_in_run_shell = matches!(mode, Mode::SetUpTmux { .. }) && tmux::is_surely_job();
    run(mode, &request).unwrap_or_else(|error| {
        log::error!("{error}");
        if is_in_run_shell {
            print(format!("gitmux: {error}\n").as_bytes());
            return Exit::Failure;
        }
        complain(&request.output, error);
        Exit::Failure
    })
}

fn run(mode: Mode, request: &Request) -> Result<Exit, Error> {
    Ok(match mode {
        Mode::Help => print(cli::help().as_bytes()),
        Mode::Version => print(format!("{}\n", cli::VERSION).as_bytes()),
        Mode::PrintConfig => {
            let text = match &request.view {
                Some(name) => config::printed_view(name, &request.layers(&Inputs::default())?)?,
                None => config::printed(&request.settings)?,
            };
            print(text.as_bytes())
        }
        Mode::Schema => print(config::schema().as_bytes()),
        Mode::ManPage => print(&cli::man::page().map_err(Error::ManPage)?),
        Mode::Completions(shell) => print(cli::completions::script(shell).as_bytes()),
        Mode::Serve { socket, .. } => {
            let Err(error) = daemon::server::serve(socket);
            return Err(Error::Serve(error));
        }
        Mode::LfsFilter => {
            git::serve_lfs_filter().map_err(Error::LfsFilter)?;
            Exit::Success
        }
        Mode::Stop => stop::run(request).map_err(Error::NoThread)?,
        Mode::SetUpTmux { flags } => publisher::launch(&flags, request)?,
        Mode::LeaveTmux => publisher::leave()?,
        Mode::Publish(cause) => publisher::run(request, cause)?,
        Mode::Preview { terminal } => preview::run(request, terminal)?,
        Mode::Check(options) => check::run(request, &options).map_err(Error::NoThread)?,
        Mode::Popup(options) => popup::run(request, &options)?,
        Mode::Watch(options) => watch::run(request, options).map_err(Error::NoThread)?,
        Mode::Once => once::run(request),
    })
}

/// Prints clap's message. It may quote a directory's name, so each line is made printable.
fn report_usage(error: &clap::Error) -> Exit {
    let mut text = String::new();
    for line in error.to_string().lines() {
        text += &format!("{}\n", printable(line.as_bytes()));
    }
    text += "\nFor more information, try 'gitmux -h'.\n";
    // There is nowhere left to report a failure of this.
    let _ = io::stderr().write_all(text.as_bytes());
    Exit::Usage
}
