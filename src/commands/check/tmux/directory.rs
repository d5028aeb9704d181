//! Whether a call leads to this pane's repository, and will follow the pane.

use std::path::{Path, PathBuf};

use super::advice;
use super::bar::{Bar, Call};
use super::shell::Stdout;
use crate::commands::check::findings::Findings;
use crate::commands::mode::{Invocation, Mode};
use crate::git::{Context, Location, Search};
use crate::os::files::inputs::Inputs;
use crate::os::files::stamp::identity;
use crate::pipeline::{DirSource, Request, deadline};
use crate::tmux::{Pane, formats};

const TOPIC: &str = "tmux";

/// Reports what is wrong with the call's directory. Returns whether that is the pane's just now.
pub fn leads_to_the_pane(
    call: &Call,
    invocation: &Invocation,
    bar: &Bar,
    findings: &mut Findings,
) -> bool {
    let request = &invocation.request;
    let is_watcher = matches!(invocation.mode, Mode::Watch(_));
    let directory_of = |pane: &str| Pane::new(pane).look().local_directory(&[]);
    let given = match &request.dir {
        DirSource::Pane(pane) => directory_of(pane),
        DirSource::Path(dir) if dir.as_os_str().is_empty() => PathBuf::new(),
        DirSource::Path(dir) => call.dir.join(dir).components().collect(),
    };
    let wanted = directory_of(&bar.pane);
    let place = &call.job.place;
    let remedy = advice::follow_the_pane(call);
    // With `-git-dir`, the user has chosen one repository for every pane.
    if request.git_dir.is_none() && !is_same_place(&given, &wanted, request) {
        let given = if given.as_os_str().is_empty() {
            "no directory".into()
        } else {
            given.display().to_string()
        };
        let text = format!(
            "the call in {place} leads to {given}, but this pane is in {}",
            wanted.display()
        );
        findings.problem(TOPIC, &text, &remedy);
        return false;
    }
    let (warning, remedy) = if call.job.text.contains("\"#{pane_current_path}\"") {
        (
            "would have the shell run any $(...) in a directory's name",
            &*remedy,
        )
    } else if !call.job.text.contains('#') && request.git_dir.is_none() {
        (
            "names no pane, and so will not follow this one to another directory",
            &*remedy,
        )
    } else if is_watcher && call.stdout == Stdout::Piped {
        (
            "pipes -watch into a program, which may hold its lines back",
            "Remove the pipe, or -watch.",
        )
    } else if !is_watcher
        && bar.option("status-interval") == "0"
        && bar.option(formats::START).is_empty()
    {
        (
            "is not run again, since status-interval is 0",
            "Add: set -g status-interval 5",
        )
    } else {
        return true;
    };
    findings.warning(TOPIC, &format!("the call in {place} {warning}"), remedy);
    true
}

/// Whether two paths lead to the same directory, or into the same work tree. A disk that does not
/// answer is left for the trial run to report.
fn is_same_place(one: &Path, other: &Path, request: &Request) -> bool {
    let dirs = [one, other].map(Path::to_owned);
    let compare = move || {
        let root = |dir: PathBuf| {
            let found = Location::find(
                &Search {
                    dir: dir.clone(),
                    ..Search::default()
                },
                Context::new(&Inputs::default(), None),
            );
            identity(found.as_ref().map_or(&dir, Location::base))
        };
        let [one, other] = dirs.map(root);
        one.is_some() && one == other
    };
    deadline::within(request.deadline(), compare)
        .ok()
        .flatten()
        .unwrap_or(true)
}
