//! What a run finds in the repository, how it finds it, and how long that takes.

use std::time::Duration;

use crate::commands::check::findings::Findings;
use crate::commands::check::{SLOW, millis};
use crate::git::{self, Location, Note};
use crate::model::status::Status;
use crate::pipeline::plan::Plan;

pub fn place(
    result: &git::Result<Status>,
    location: Option<&Location>,
    plan: &Plan,
    findings: &mut Findings,
) {
    const TOPIC: &str = "repository";
    let error = match result {
        Ok(_) => {
            return location
                .iter()
                .for_each(|found| findings.fine(TOPIC, &found.base().to_string_lossy()));
        }
        Err(error) => error,
    };
    let remedy = match error {
        git::Error::Outside(_) if plan.is_disabled => {
            return findings.fine(TOPIC, &error.to_string());
        }
        git::Error::Unreachable { .. } => "Give a directory, or none for the current one.",
        git::Error::Outside(_) if plan.config.options.outside_repo.is_some() => {
            return findings.fine(TOPIC, &format!("{error}, so options.outside_repo is shown"));
        }
        git::Error::Outside(_) => {
            "The bar is blank outside a git repository. In tmux, name the pane: -pane #{pane_id}"
        }
        git::Error::Untrusted(_) => "git refuses it for the same reason.",
        git::Error::GitMissing(_) => "Install git, or add it to the PATH of the tmux server.",
        git::Error::TimedOut => "Raise -timeout, use -daemon, or set options.on_timeout: partial.",
        git::Error::BadConfig(_) => "`git config --list --show-origin` shows where it is set.",
        _ => "`git status` and `git fsck` will say more.",
    };
    findings.problem(TOPIC, &error.to_string(), remedy);
}

pub fn engine(notes: &[Note], findings: &mut Findings) {
    for note in notes {
        let text = note.to_string();
        match note {
            Note::AskedGit(_) | Note::Monitor(_) | Note::UntrackedCache => findings.fine("engine", &text),
            Note::SkippedFilter(_) => findings.warning(
                "engine",
                &text,
                "If you trust the repositories that you enter, set options.trust_repo_filters: true.",
            ),
            Note::PassedOver(_) => {
                findings.warning("repository", &text, "git goes on without it too. `git fsck` will say more.")
            }
            Note::UnfetchedTree(_) => {
                findings.warning("repository", &text, "`git status` fetches it; gitmux never does.")
            }
            Note::Phase(..) | Note::Target(_) => {}
        }
    }
    if !notes.iter().any(|note| matches!(note, Note::AskedGit(_))) {
        findings.fine("engine", "native: nothing here needs a git process");
    }
}

pub fn target(notes: &[Note], findings: &mut Findings) {
    for note in notes.iter().filter(|note| matches!(note, Note::Target(_))) {
        findings.fine("target", &note.to_string());
    }
}

pub fn timing(notes: &[Note], total: Duration, plan: &Plan, findings: &mut Findings) {
    let mut phases: Vec<(&str, Duration)> = Vec::new();
    for note in notes {
        let &Note::Phase(name, time) = note else {
            continue;
        };
        match phases.iter_mut().find(|(known, _)| *known == name) {
            Some((_, sum)) => *sum += time,
            None => phases.push((name, time)),
        }
    }
    let parts: Vec<String> = phases
        .iter()
        .map(|(name, time)| format!("{name} {}", millis(*time)))
        .collect();
    let text = format!("{} without the daemon: {}", millis(total), parts.join(", "));
    if total < SLOW || plan.config.options.daemon {
        findings.fine("time", &text);
    } else {
        findings.warning(
            "time",
            &text,
            "Use -daemon, or show less: options.untracked: no, options.ignore_submodules: dirty, no stats.",
        );
    }
}
