//! One collection in the daemon: the answer to a question, and all that the answer rests on.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::daemon::policy::budget::{SCAN_SHARE, SHORTEST_PAUSE};
use crate::daemon::policy::freshness::Freshness;
use crate::daemon::protocol::{
    CollectFailure, Question, SharedResult, Topic, Tree, state_of_result,
};
use crate::daemon::sources::{Sources, Stopwatch};
use crate::git::{self, Collector, Context, Location, Search};
use crate::model::needs::Needs;
use crate::model::status::Status;
use crate::os::env::variables::Variables;
use crate::os::files::inputs::Inputs;
use crate::os::{path_of, threads};

/// An answer is finished even if its caller has left, but a git process gets only this long, or as
/// long as the caller allowed.
const GIT_LIMIT: Duration = Duration::from_secs(30);

pub struct Collected {
    pub topic: Topic,
    /// Set if the answer holds only for callers with this environment.
    variables: Option<Variables>,
    pub result: SharedResult,
    pub freshness: Freshness,
}

impl Collected {
    pub fn is_for(&self, question: &Question) -> bool {
        self.topic == question.topic
            && self
                .variables
                .as_ref()
                .is_none_or(|own| *own == question.variables)
    }
}

/// Has `sources` watch each folder that is read.
pub fn collect(
    collector: &mut Collector,
    sources: &mut Sources,
    tree: &Tree,
    question: &Question,
    trusts_monitor: bool,
) -> Collected {
    let inputs = Inputs::recording();
    let sources = Mutex::new(sources);
    let watch = |folder: &Path| threads::lock(&sources).watch(folder);
    let stopwatch = Stopwatch::start();
    let deadline = question
        .time_limit
        .and_then(|limit| stopwatch.started.checked_add(limit.max(GIT_LIMIT)));
    let variables = Some(&question.variables);
    let context = Context {
        watch: Some(&watch),
        trusts_monitor,
        variables,
        ..Context::new(&inputs, deadline)
    };
    let result = status_of(collector, tree, &question.topic, context);
    match &result {
        Ok(_) | Err(CollectFailure::Missing(_)) => {}
        Err(failure) => log::error!("in {}: {failure}", tree.root().display()),
    }
    let lifetime = (result.is_err() || !inputs.is_complete())
        .then(|| stopwatch.pause(SHORTEST_PAUSE, SCAN_SHARE));
    Collected {
        topic: question.topic.clone(),
        variables: variables.filter(|_| inputs.include_variables()).cloned(),
        result: Arc::new(result),
        freshness: Freshness {
            inputs,
            lifetime,
            are_inputs_watched: false,
        },
    }
}

/// Fills in the rows of a list of worktrees on the calling thread, for a process that can start no
/// other.
pub fn collect_rows_in_turn(status: &mut Status, own: &Location, needs: &Needs, context: Context) {
    let topic = Topic {
        needs: needs.for_row(),
        spelled_git_dir: None,
    };
    for worktree in &mut status.worktrees {
        let tree = Tree::of_row(worktree, &Tree::of(own));
        let result = status_of(&mut Collector::default(), &tree, &topic, context);
        worktree.state = state_of_result(&result);
    }
}

fn status_of(
    collector: &mut Collector,
    tree: &Tree,
    topic: &Topic,
    context: Context,
) -> Result<Status, CollectFailure> {
    let result = locate(tree, topic, context)
        .and_then(|location| collector.collect(&location, &topic.needs, context));
    result.map_err(|error| match error {
        git::Error::Unreachable { .. } => CollectFailure::Missing(error.to_string()),
        git::Error::TimedOut => CollectFailure::TimedOut,
        _ => CollectFailure::Other(error.to_string()),
    })
}

/// Reads the repository's format afresh, for one collection.
fn locate(tree: &Tree, topic: &Topic, context: Context) -> git::Result<Location> {
    let work_tree = tree.work_tree.as_ref().map(|path| path_of(path).to_owned());
    let search = Search {
        dir: tree.root().to_owned(),
        git_dir: Some(tree.git_dir().to_owned()),
        work_tree: work_tree.clone(),
    };
    Ok(Location {
        spelled_git_dir: topic
            .spelled_git_dir
            .as_ref()
            .map(|path| path_of(path).to_owned()),
        work_tree,
        depth: usize::from(tree.has_own_index),
        ..Location::find(&search, context)?
    })
}
