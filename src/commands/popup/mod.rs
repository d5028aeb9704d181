//! `-popup`: a live page that takes over the terminal. It has the summary of one repository, or the
//! worktrees of all that the tmux server's panes are in.
//!
//! `pager` decides what a key does, and does no I/O. The threads of `sources` do whatever can block,
//! and only send events. At rest the loop wakes once a minute, for the ages.

mod pager;
mod screen;
mod sources;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

use bstr::{BStr, BString, ByteSlice};

use self::pager::{Pager, Reaction};
use self::screen::Screen;
use self::sources::{PopupEvent, Sources};
use super::mode::PopupOptions;
use crate::cli::PopupKind;
use crate::config::Config;
use crate::model::status::{Status, Worktree, WorktreeState};
use crate::os::{clock, printable};
use crate::pipeline::Request;
use crate::pipeline::report::{Exit, print};
use crate::render::{self, Output, PageLine, Report, Shelf};
use crate::tmux::{self, Windows};

/// The table shows ages in whole minutes.
const AGE_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("-popup needs a terminal: {0}")]
    Terminal(#[from] io::Error),
    #[error("{0}")]
    Tmux(#[from] tmux::Error),
}

pub fn run(request: &Request, options: &PopupOptions) -> Result<Exit, Error> {
    let (sender, events) = mpsc::channel();
    let mut screen = Screen::take(sender.clone())?;
    let sources = Sources::start(request, options, sender);
    let mut popup = Popup::new(request, options.kind);
    let mut pager = Pager::new(options.kind == PopupKind::Worktrees);
    loop {
        let (heads, lines) = popup.page(pager.filter(), screen.columns());
        pager.lay_out(
            &lines,
            screen.room(heads.is_some()),
            popup.current_worktree(),
        );
        screen.draw(heads.as_ref(), &lines, &pager)?;
        let first = events.recv_timeout(AGE_INTERVAL).ok();
        if first.is_none() {
            sources.look_at_panes();
        }
        // A key acts on the page as it was drawn, so the events after it wait for the next drawing.
        for event in first.into_iter().chain(events.try_iter()) {
            let PopupEvent::Input(input) = event else {
                popup.take(event);
                continue;
            };
            match pager.take(&screen.translate(input)) {
                Reaction::Stay => break,
                Reaction::Close => return Ok(Exit::Success),
                Reaction::Choose(path) => {
                    if let Some((position, worktrees)) = popup.find(path.as_bstr()) {
                        drop(screen);
                        return go_to(position, worktrees, &popup.config, options);
                    }
                }
            }
        }
    }
}

/// Outside tmux, the worktree's path is printed.
fn go_to(
    position: usize,
    worktrees: &[Worktree],
    config: &Config,
    options: &PopupOptions,
) -> Result<Exit, Error> {
    if !tmux::is_inside() {
        return Ok(print(&[&worktrees[position].path[..], b"\n"].concat()));
    }
    let client = options.client.as_deref();
    Windows::list(client, &config.options.remote_commands)?.go_to(position, worktrees, client)?;
    Ok(Exit::Success)
}

/// All that the page is made from.
struct Popup {
    kind: PopupKind,
    config: Config,
    report: Report,
    /// The directory that the popup was opened in, and the common directory of its repository.
    dir: PathBuf,
    home: Option<PathBuf>,
    /// Why that directory has no repository.
    complaint: Option<String>,
    windows: Windows,
    /// By their common directories, each with its name.
    repositories: BTreeMap<PathBuf, (String, Result<Status, String>)>,
}

impl Popup {
    fn new(request: &Request, kind: PopupKind) -> Self {
        Self {
            kind,
            config: Config::default(),
            report: match &request.output {
                Output::Summary(report) => report.clone(),
                _ => Report::default(),
            },
            dir: PathBuf::new(),
            home: None,
            complaint: None,
            windows: Windows::default(),
            repositories: BTreeMap::new(),
        }
    }

    fn take(&mut self, event: PopupEvent) {
        match event {
            PopupEvent::Input(_) => {}
            PopupEvent::Panes(windows) => self.windows = windows,
            PopupEvent::Complaint(complaint) => self.complaint = Some(complaint),
            PopupEvent::Here { dir, home, plan } => {
                (self.dir, self.home, self.config) = (dir, home, plan.config);
                if let Output::Summary(report) = plan.output {
                    self.report = report;
                }
            }
            PopupEvent::Repository {
                common_dir,
                name,
                status,
            } => {
                self.repositories
                    .insert(common_dir, (name, status.map(|status| *status)));
            }
        }
        for (common_dir, (_, status)) in &mut self.repositories {
            let Ok(Status { worktrees, .. }) = status else {
                continue;
            };
            self.windows.fill(worktrees);
            let current = Worktree::holding(&self.dir, worktrees)
                .filter(|_| self.home.as_ref() == Some(common_dir));
            for (position, worktree) in worktrees.iter_mut().enumerate() {
                worktree.is_current = current == Some(position);
            }
        }
    }

    fn lists(&self) -> impl Iterator<Item = &[Worktree]> {
        self.repositories
            .values()
            .filter_map(|(_, status)| Some(&status.as_ref().ok()?.worktrees[..]))
    }

    fn current_worktree(&self) -> Option<&BString> {
        Some(
            &self
                .lists()
                .flatten()
                .find(|worktree| worktree.is_current)?
                .path,
        )
    }

    /// The position of a worktree in its list, unless its folder has gone.
    fn find(&self, path: &BStr) -> Option<(usize, &[Worktree])> {
        let is_it =
            |worktree: &Worktree| worktree.path == path && worktree.state != WorktreeState::Missing;
        self.lists()
            .find_map(|list| Some((list.iter().position(is_it)?, list)))
    }

    /// The heads, if the page has any, and the lines that are scrolled.
    fn page(&self, filter: &str, columns: usize) -> (Option<PageLine>, Vec<PageLine>) {
        let now = clock::seconds_since_1970();
        let report = Report {
            max_width: Some(columns),
            ..self.report.clone()
        };
        let mut repositories: Vec<_> = self.repositories.iter().collect();
        repositories
            .sort_by_key(|(common_dir, (name, _))| (self.home.as_ref() != Some(common_dir), name));
        let text = match (self.kind, repositories.first()) {
            (PopupKind::Worktrees, Some(_)) => {
                let shelves: Vec<Shelf> = (repositories.iter())
                    .map(|(_, (name, status))| Shelf {
                        name,
                        status: status.as_ref().map_err(String::as_str),
                    })
                    .collect();
                let (heads, lines) = report.board(&shelves, filter, &self.config, now);
                return (Some(heads), lines);
            }
            (PopupKind::Summary, Some((_, (_, Ok(status))))) => {
                report.render(status, &self.config, now)
            }
            (_, Some((_, (_, Err(complaint))))) => wrapped(complaint, columns),
            (_, None) => wrapped(self.complaint.as_deref().unwrap_or_default(), columns),
        };
        let line = |text: &str| PageLine {
            text: text.to_owned(),
            ..PageLine::default()
        };
        (None, text.lines().map(line).collect())
    }
}

fn wrapped(complaint: &str, columns: usize) -> String {
    render::wrap(&printable(complaint.as_bytes()), columns).join("\n")
}
