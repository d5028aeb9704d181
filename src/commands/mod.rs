//! A file or folder for each thing that the program can be asked to do, and the choice among them.

mod check;
mod mode;
mod once;
mod preview;
mod stop;
mod watch;

use std::ffi::OsString;

use self::mode::Mode;
use crate::cli::{self, Args};
use crate::os::logging;
use crate::pipeline::report::{Exit, complain, print};
use crate::{config, daemon, git};

pub fn main(arguments: Vec<OsString>) -> Exit {
    let args = match Args::parse(&arguments) {
        Ok(args) => args,
        Err(message) => {
            complain(&Args::default(), &format!("{message} (see gitmux -h)"));
            return Exit::Usage;
        }
    };
    let mode = Mode::of(&args);
    if let Err(message) = logging::start(mode.name_in_log()) {
        complain(&args, &message);
    }
    run(mode, &args, arguments).unwrap_or_else(|message| {
        log::error!("{message}");
        complain(&args, &message);
        Exit::Failure
    })
}

/// The error is a sentence for the user. `arguments` are the words that `args` came from.
fn run(mode: Mode, args: &Args, arguments: Vec<OsString>) -> Result<Exit, String> {
    let no_thread = |error| format!("cannot start a thread: {error}");
    match mode {
        Mode::Help => Ok(print(cli::help::text().as_bytes())),
        Mode::Version => Ok(print(format!("{}\n", cli::VERSION).as_bytes())),
        Mode::PrintConfig => {
            Ok(print(config::printed(&args.set).map_err(|problem| problem.to_string())?.as_bytes()))
        }
        Mode::Schema => Ok(print(config::schema().as_bytes())),
        Mode::ManPage => Ok(print(cli::man::page().as_bytes())),
        Mode::Completions(shell) => Ok(print(cli::completions::script(shell).as_bytes())),
        Mode::Serve { socket, home } => {
            let Err(error) = daemon::server::serve(socket, home);
            Err(format!("-serve needs a listening socket on stdin: {error}"))
        }
        Mode::LfsFilter => match git::serve_lfs_filter() {
            Ok(()) => Ok(Exit::Success),
            Err(error) => Err(format!("-lfs-filter needs git on stdin and stdout: {error}")),
        },
        Mode::Stop => stop::run(args).map_err(no_thread),
        Mode::Preview => preview::run(args).map_err(|problem| problem.to_string()),
        Mode::Check => check::run(args).map_err(no_thread),
        Mode::Watch => watch::run(args, arguments).map_err(no_thread),
        Mode::Once => once::run(args).map_err(no_thread),
    }
}
