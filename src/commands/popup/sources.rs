//! The threads that feed a popup. Each directory is looked up, and each repository is followed, on a
//! thread of its own, so one that is stuck holds up no other.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use crate::cli::PopupKind;
use crate::commands::live::{Feed, Standing};
use crate::commands::mode::PopupOptions;
use crate::config::{Layers, Problem};
use crate::daemon::client::socket::home_of;
use crate::daemon::protocol::{DaemonRequest, Interest, Pace};
use crate::git::{self, Context, Location};
use crate::model::status::Status;
use crate::os::files::inputs::Inputs;
use crate::os::{events, threads};
use crate::pipeline::Request;
use crate::pipeline::plan::Plan;
use crate::tmux::{self, Windows};

const PACE: Pace = Pace {
    debounce: Duration::from_millis(100),
    slowdown: 1,
};

/// How often a silent daemon is asked for a sign of life.
const PING_INTERVAL: Duration = Duration::from_secs(60);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

pub enum PopupEvent {
    /// From the terminal, or `None` once that has gone.
    Input(Option<crossterm::event::Event>),
    Panes(Windows),
    /// Where the popup was opened: the directory, and the common directory of its repository.
    Here {
        dir: PathBuf,
        home: Option<PathBuf>,
        plan: Box<Plan>,
    },
    /// Why there is no repository there.
    Complaint(String),
    Repository {
        common_dir: PathBuf,
        name: String,
        status: Result<Box<Status>, String>,
    },
}

pub struct Sources {
    request: Request,
    kind: PopupKind,
    client: Option<String>,
    events: mpsc::Sender<PopupEvent>,
    layers: OnceLock<Layers>,
    /// The panes' directories that have been looked up.
    looked_up: Mutex<BTreeSet<PathBuf>>,
    /// The common directories of the repositories that are followed.
    followed: Mutex<BTreeSet<PathBuf>>,
}

impl Sources {
    pub fn start(
        request: &Request,
        options: &PopupOptions,
        events: mpsc::Sender<PopupEvent>,
    ) -> Arc<Self> {
        let sources = Arc::new(Self {
            request: request.clone(),
            kind: options.kind,
            client: options.client.clone(),
            events,
            layers: OnceLock::new(),
            looked_up: Mutex::default(),
            followed: Mutex::default(),
        });
        sources.spawn(|sources| {
            if let Err(problem) = sources.begin() {
                sources.send(PopupEvent::Complaint(problem.to_string()));
            }
        });
        sources
    }

    fn send(&self, event: PopupEvent) {
        // The receiver lasts as long as the process.
        let _ = self.events.send(event);
    }

    fn spawn(self: &Arc<Self>, work: impl FnOnce(&Arc<Self>) + Send + 'static) {
        let sources = self.clone();
        if let Err(error) = threads::spawn(move || work(&sources)) {
            self.send(PopupEvent::Complaint(format!(
                "cannot start a thread: {error}"
            )));
        }
    }

    fn begin(self: &Arc<Self>) -> Result<(), Problem> {
        let layers = self.request.layers(&Inputs::default())?;
        let layers = self.layers.get_or_init(|| layers);
        self.look_at_panes();
        let dir = self.request.dir.current(layers);
        let (plan, location) = self.resolve(&dir, layers)?;
        self.send(PopupEvent::Here {
            dir: location
                .as_ref()
                .map_or(dir, |location| location.base().to_owned()),
            home: location
                .as_ref()
                .ok()
                .map(|location| location.common_dir.clone()),
            plan: plan.clone().into(),
        });
        match location {
            Ok(location) => self.follow(&plan, location),
            Err(error) => self.send(PopupEvent::Complaint(error.to_string())),
        }
        Ok(())
    }

    fn resolve(
        &self,
        dir: &Path,
        layers: &Layers,
    ) -> Result<(Plan, git::Result<Location>), Problem> {
        let inputs = Inputs::default();
        Plan::resolve(
            &self.request,
            dir,
            layers,
            &inputs,
            Context::new(&inputs, None),
        )
    }

    /// Lists the panes, and for the worktrees' popup follows each repository that one is in.
    pub fn look_at_panes(self: &Arc<Self>) {
        self.spawn(|sources| {
            let Some(layers) = sources.layers.get().filter(|_| tmux::is_inside()) else {
                return;
            };
            let Ok(windows) = Windows::list(sources.client.as_deref(), &layers.remote_commands())
            else {
                return;
            };
            sources.send(PopupEvent::Panes(windows.clone()));
            if sources.kind != PopupKind::Worktrees {
                return;
            }
            let is_new = |dir: &PathBuf| threads::lock(&sources.looked_up).insert(dir.clone());
            for dir in windows.directories().map(Path::to_owned).filter(is_new) {
                sources.spawn(move |sources| {
                    if let Some(Ok((plan, Ok(location)))) = sources
                        .layers
                        .get()
                        .map(|layers| sources.resolve(&dir, layers))
                    {
                        sources.follow(&plan, location);
                    }
                });
            }
        });
    }

    /// Follows a repository for as long as the popup is open, unless another thread does.
    fn follow(&self, plan: &Plan, mut location: Location) {
        if !threads::lock(&self.followed).insert(location.common_dir.clone()) {
            return;
        }
        // The list must outlast the worktree through which its repository was found.
        if self.kind == PopupKind::Worktrees && location.git_dir != location.common_dir {
            location.git_dir = location.common_dir.clone();
            (location.work_tree, location.spelled_git_dir) = (None, None);
        }
        let tell = |status| {
            self.send(PopupEvent::Repository {
                common_dir: location.common_dir.clone(),
                name: name_of(&location),
                status,
            })
        };
        loop {
            let Err(error) = self.subscribe(plan, &location, &tell);
            tell(Err(format!("its daemon is lost: {error}")));
            std::thread::sleep(RETRY_PAUSE);
        }
    }

    fn subscribe(
        &self,
        plan: &Plan,
        location: &Location,
        tell: &dyn Fn(Result<Box<Status>, String>),
    ) -> io::Result<Infallible> {
        let interest = Interest::Subscription {
            pace: PACE,
            is_always_told: false,
        };
        let mut feed = Feed::open(location, &plan.needs, self.request.timeout, interest)?;
        loop {
            let limit = feed.reply_due.map_or(PING_INTERVAL, |due| {
                due.saturating_duration_since(Instant::now())
            });
            if !events::poll(&mut [feed.descriptor()], Some(limit)) && feed.reply_due.is_none() {
                feed.send(&DaemonRequest::Ping)?;
            }
            if !feed.receive()?.is_new {
                continue;
            }
            match &feed.standing {
                Some(Standing::Whole(answer)) => tell(match &*answer.result {
                    Ok(status) => Ok(status.clone().into()),
                    Err(failure) => Err(failure.to_string()),
                }),
                Some(Standing::Partial(partial)) => tell(match partial.known.clone() {
                    Some(known) => Ok(Box::new(Status {
                        is_partial: true,
                        ..*known
                    })),
                    None => Err("still counting".into()),
                }),
                None => {}
            }
        }
    }
}

/// The repository's folder, such as `app` for `app/.git`, `app/.bare` and `app.git`.
fn name_of(location: &Location) -> String {
    let mut names = home_of(location)
        .iter()
        .rev()
        .map(|name| name.to_string_lossy());
    let name = names
        .next()
        .filter(|name| name != ".bare")
        .or_else(|| names.next())
        .unwrap_or_default();
    name.trim_end_matches(".git").to_owned()
}
