//! From the arguments to an exit status: picks the mode.

mod check;
mod deadline;
mod once;
mod plan;
mod report;
mod round;
mod stream;
mod upgrade;
mod watch;
mod whereabouts;

use std::ffi::OsString;
use std::path::Path;

use self::report::{Exit, complain, print};
use crate::cli::{self, Args, manual};
use crate::config;
use crate::git::{Context, Location};
use crate::live::{client, server};
use crate::sys::inputs::Inputs;
use crate::tmux::Pane;

pub fn main(arguments: Vec<OsString>) -> Exit {
    let mut args = match Args::parse(&arguments) {
        Ok(args) => args,
        Err(message) => {
            complain(&Args::default(), &format!("{message} (see gitmux -h)"));
            return Exit::Usage;
        }
    };
    if args.printcfg && !args.help && !args.version {
        return print_config(&args);
    }
    if let Some(text) = reference_text(&args) {
        return print(text.as_bytes());
    }
    let mut pane = None;
    if let Some(target) = &args.pane {
        pane = Pane::find(target);
        args.set_dir(pane.as_mut().map(Pane::directory).unwrap_or_default());
    }
    if let (Some(socket), Some(git_dir), Some(work_tree)) = (&args.serve, &args.git_dir, &args.work_tree) {
        let Err(error) = server::serve(socket.clone(), git_dir.clone(), work_tree.clone());
        complain(&args, &format!("-serve needs a listening socket on stdin: {error}"));
        Exit::Failure
    } else if args.lfs_filter {
        lfs_filter(&args)
    } else if args.stop {
        stop(&args)
    } else if args.check {
        check::run(args)
    } else if args.watch {
        watch::run(args, pane, arguments)
    } else {
        once::run(&args)
    }
}

fn reference_text(args: &Args) -> Option<String> {
    Some(match args {
        Args { help: true, .. } => manual::help(),
        Args { version: true, .. } => format!("{}\n", cli::VERSION),
        Args { schema: true, .. } => config::schema(),
        Args { man: true, .. } => manual::man_page(),
        Args { completions, .. } => manual::completions((*completions)?),
    })
}

fn print_config(args: &Args) -> Exit {
    match config::printed(&args.set) {
        Ok(text) => print(text.as_bytes()),
        Err(problem) => {
            complain(args, &problem.to_string());
            Exit::Failure
        }
    }
}

fn lfs_filter(args: &Args) -> Exit {
    let Err(error) = crate::git::serve_lfs_filter() else { return Exit::Success };
    complain(args, &format!("-lfs-filter needs git on stdin and stdout: {error}"));
    Exit::Failure
}

/// Having no daemon to stop is no failure.
fn stop(args: &Args) -> Exit {
    match Location::find(&whereabouts::search(args), Context::new(&Inputs::default(), None)) {
        Ok(location) => client::stop(location.base()),
        // The repository may be gone or damaged while its daemon is still there.
        Err(_) => client::stop(args.dir().canonicalize().as_deref().unwrap_or(Path::new(""))),
    }
    Exit::Success
}
