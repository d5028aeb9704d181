//! Which window is in which worktree, and going there.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::client::{self, Error};
use super::pane::Pane;
use crate::model::status::Worktree;
use crate::os::path_of;

/// Each pane of the server and its directory, the best to go to first.
#[derive(Clone, Default)]
pub struct Windows {
    seats: Vec<Seat>,
    /// The id of the user's session, such as `$1`.
    session: String,
}

#[derive(Clone)]
struct Seat {
    dir: PathBuf,
    /// The pane as tmux takes it after `-t`, with its session and window.
    target: String,
    /// The window's index, after its session's name if that is not the user's.
    label: String,
}

impl Windows {
    /// `client` is the name of the user's client. Without it, the user's session is the one that tmux
    /// takes for the current one. A pane that runs one of `remote_commands` is in no directory.
    pub fn list(client: Option<&str>, remote_commands: &[String]) -> Result<Self, Error> {
        let format = "pane #{session_id} #{window_id} #{pane_id} #{?pane_dead,-,#{pane_pid}} \
            #{pane_active}#{window_active} #{window_index} #{session_name}";
        let printed = client::ask(&[
            "list-clients",
            "-F",
            "client #{session_id} #{client_name}",
            ";",
            "display-message",
            "-p",
            "current #{session_id}",
            ";",
            "list-panes",
            "-aF",
            format,
        ])?;
        let mut session = None;
        let mut seats = Vec::new();
        for line in printed.to_str_lossy().lines() {
            match line.splitn(8, ' ').collect::<Vec<_>>()[..] {
                ["client", id, name] if Some(name) == client => session = Some(id.to_owned()),
                ["current", id] => drop(session.get_or_insert(id.to_owned())),
                ["pane", id, window, pane, leader, activity, index, name] => {
                    let (Ok(number), Ok(leader)) = (pane[1..].parse(), leader.parse()) else {
                        continue;
                    };
                    let is_own = session.as_deref() == Some(id);
                    let seat = Seat {
                        dir: Pane::of(number, Some(leader))
                            .look()
                            .local_directory(remote_commands),
                        target: format!("{id}:{window}.{pane}"),
                        label: if is_own {
                            index.to_owned()
                        } else {
                            format!("{name}:{index}")
                        },
                    };
                    seats.push(((is_own, activity.to_owned()), seat));
                }
                _ => {}
            }
        }
        seats.sort_by(|(one, _), (other, _)| other.cmp(one));
        Ok(Self {
            seats: seats.into_iter().map(|(_, seat)| seat).collect(),
            session: session.unwrap_or_default(),
        })
    }

    pub fn directories(&self) -> impl Iterator<Item = &Path> {
        self.seats
            .iter()
            .map(|seat| &*seat.dir)
            .filter(|dir| dir.is_absolute())
    }

    /// Gives each of a repository's worktrees the window that is in it.
    pub fn fill(&self, worktrees: &mut [Worktree]) {
        let seats = self.best_seats(worktrees);
        for (worktree, seat) in worktrees.iter_mut().zip(seats) {
            worktree.window = seat.map(|seat| seat.label.clone());
        }
    }

    /// For each worktree, the pane to go to.
    fn best_seats(&self, worktrees: &[Worktree]) -> Vec<Option<&Seat>> {
        let mut best = vec![None; worktrees.len()];
        for seat in &self.seats {
            if let Some(position) = Worktree::holding(&seat.dir, worktrees) {
                best[position].get_or_insert(seat);
            }
        }
        best
    }

    /// Has the client show a pane that is in one of `worktrees`, or a new window there.
    pub fn go_to(
        &self,
        position: usize,
        worktrees: &[Worktree],
        client: Option<&str>,
    ) -> Result<(), Error> {
        if let Some(seat) = self.best_seats(worktrees)[position] {
            let of_client = client.into_iter().flat_map(|name| ["-c", name]);
            let command: Vec<&str> = ["switch-client", "-t", &seat.target]
                .into_iter()
                .chain(of_client)
                .collect();
            return client::ask(&command).map(drop);
        }
        // tmux would expand a path after `-c` as a format. Without that flag, it takes the directory
        // in which the command is given.
        let dir = path_of(&worktrees[position].path);
        std::env::set_current_dir(dir)
            .map_err(|error| Error::Refused(format!("cannot enter {}: {error}", dir.display())))?;
        client::ask(&["new-window", "-t", &format!("{}:", self.session)]).map(drop)
    }
}
