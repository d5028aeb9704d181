//! The status of every worktree of a repository. Each is collected on a thread of its own, which is
//! left behind if it gets stuck.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::git::setup::{Location, Search};
use crate::git::store::{Repo, worktrees};
use crate::model::needs::{Fact, Needs};
use crate::model::status::{Status, Worktree, WorktreeState};
use crate::os::files::inputs::Inputs;
use crate::os::{bytes_of, threads};

/// The survey ends when no worktree has made progress for this long. Those that are not done are
/// shown as far as they are known.
const PATIENCE: Duration = Duration::from_secs(2);

/// The time before the deadline that is left for showing the result.
const MARGIN: Duration = Duration::from_millis(100);

const FACTS: [Fact; 9] = [
    Fact::Operation,
    Fact::Staged,
    Fact::Conflicted,
    Fact::Modified,
    Fact::Untracked,
    Fact::Unpushed,
    Fact::Merged,
    Fact::SafeToRemove,
    Fact::WholeLines,
];

type Collect = fn(&Location, &Needs, Context, &dyn Fn(&Status)) -> Result<Status>;

#[derive(Default)]
pub struct Survey {
    /// The threads that were left behind, by their git directory, with what each had found. No second
    /// one is started for the same worktree.
    stragglers: HashMap<PathBuf, (JoinHandle<()>, WorktreeState)>,
}

impl Survey {
    /// `needs` has the policy and the targets to use, and `collect` gives one worktree's status.
    pub fn take(&mut self, repo: &Repo, needs: &Needs, collect: Collect) -> Result<Vec<Worktree>> {
        // The other worktrees are not watched.
        repo.context.inputs.mark_incomplete();
        self.stragglers
            .retain(|_, (thread, _)| !thread.is_finished());
        let listed = worktrees::all(repo)?;
        let (sender, reports) = mpsc::channel();
        let mut running = HashMap::new();
        let mut rows = Vec::new();
        for (position, worktree) in listed.iter().enumerate() {
            let is_current = worktree.git_dir == repo.location.git_dir;
            let straggler = self.stragglers.get(&worktree.git_dir);
            rows.push(Worktree {
                name: bytes_of(worktree.root.file_name().unwrap_or_default().as_ref()).into(),
                is_current,
                state: straggler.map_or(WorktreeState::Unknown, |(_, state)| state.clone()),
            });
            if straggler.is_some() {
                continue;
            }
            let worktree = worktree.clone();
            let current = is_current.then(|| repo.location.clone());
            let needs = Needs {
                facts: FACTS.into(),
                ..needs.clone()
            };
            let deadline = repo.context.deadline;
            let variables = repo.context.variables.cloned();
            let sender = sender.clone();
            let work = move || {
                // The survey may have ended without us.
                let report =
                    |state, is_done| sender.send((position, state, is_done)).unwrap_or_default();
                let progress = |known: &Status| {
                    report(
                        WorktreeState::Known(
                            Status {
                                is_partial: true,
                                ..known.clone()
                            }
                            .into(),
                        ),
                        false,
                    )
                };
                let inputs = Inputs::default();
                let context = Context {
                    variables: variables.as_ref(),
                    ..Context::new(&inputs, deadline)
                };
                let location = current.map_or_else(|| locate(worktree, context), Ok);
                let state = match location
                    .and_then(|location| collect(&location, &needs, context, &progress))
                {
                    Ok(status) => WorktreeState::Known(status.into()),
                    Err(Error::Unreachable { .. }) => WorktreeState::Gone,
                    Err(error) => WorktreeState::Failed(error.to_string()),
                };
                report(state, true);
            };
            match threads::spawn(work.clone()) {
                Ok(thread) => drop(running.insert(position, thread)),
                Err(_) => work(),
            }
        }
        while !running.is_empty() {
            let left = repo
                .context
                .deadline
                .map(|deadline| deadline.saturating_duration_since(Instant::now() + MARGIN));
            let Ok((position, state, is_done)) =
                reports.recv_timeout(left.map_or(PATIENCE, |left| left.min(PATIENCE)))
            else {
                break;
            };
            rows[position].state = state;
            if is_done {
                running.remove(&position);
            }
        }
        // Work for which no thread could start has reported, too.
        for (position, state, _) in reports.try_iter() {
            rows[position].state = state;
        }
        for (position, thread) in running {
            self.stragglers.insert(
                listed[position].git_dir.clone(),
                (thread, rows[position].state.clone()),
            );
        }
        Ok(rows)
    }
}

fn locate(worktree: worktrees::Listed, context: Context) -> Result<Location> {
    let search = Search {
        dir: worktree.root.clone(),
        git_dir: Some(worktree.git_dir),
        work_tree: Some(worktree.root),
    };
    // `GIT_INDEX_FILE` and its kin are meant for the current worktree alone.
    Ok(Location {
        depth: 1,
        ..Location::find(&search, context)?
    })
}
