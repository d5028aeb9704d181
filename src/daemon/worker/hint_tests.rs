//! The daemon as it runs on macOS: no events of the kernel's, and hints that are late, merged or
//! lost.
//!
//! The clock stands still unless a test moves it, so nothing is found by a paced scan that was not
//! asked for.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use super::cache::{AnswerCache, Staleness};
use crate::daemon::protocol::{Interest, Pace, Question, Topic, Tree};
use crate::daemon::sources::{Backends, Sources};
use crate::git::scratch::Scratch;
use crate::model::needs::{Fact, Needs};
use crate::model::status::count;
use crate::os::bytes_of;
use crate::os::events::queue::EventQueue;
use crate::os::events::{ChangeAtPath, FileEvent, hints};

const PATIENCE: Duration = Duration::from_secs(30);

/// The hints that `HELD_BACK` has not passed on, and where they should go.
static HELD: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static SENDER: Mutex<Option<EventQueue>> = Mutex::new(None);

const PROMPT: hints::Start =
    |folders, sender| hints::start(folders, move |event| sender.push(event, None));

const HELD_BACK: hints::Start = |folders, sender| {
    *SENDER.lock().unwrap() = Some(sender);
    hints::start(folders, |event| {
        if let FileEvent::Changed(path, _) = event {
            HELD.lock().unwrap().insert(path);
        }
    })
};

fn send(event: FileEvent) {
    SENDER.lock().unwrap().as_ref().unwrap().push(event, None);
}

struct Daemon {
    tree: Tree,
    cache: AnswerCache,
    wakes: mpsc::Receiver<()>,
    now: Instant,
}

impl Daemon {
    fn new(scratch: &Scratch, hints: hints::Start) -> Self {
        let tree = Tree {
            git_dir: bytes_of(&scratch.root.join(".git")).into(),
            work_tree: Some(bytes_of(&scratch.root).into()),
            has_own_index: false,
        };
        let backends = Backends {
            hints: Some(hints),
            ..Backends::NONE
        };
        let (waker, wakes) = mpsc::channel();
        let queue = EventQueue::new(move || waker.send(()).unwrap_or_default());
        let now = Instant::now();
        let mut daemon = Self {
            cache: AnswerCache::new(tree.clone(), Sources::new(backends, &tree, queue, now), now),
            tree,
            wakes,
            now,
        };
        assert_eq!(daemon.subscriber(), [0; 3]);
        daemon
    }

    /// The staged, modified and untracked files.
    fn ask(&mut self, interest: Interest) -> [usize; 3] {
        let needs = Needs {
            facts: Fact::COUNTS.into(),
            ..Needs::default()
        };
        let topic = Topic {
            needs,
            spelled_git_dir: None,
        };
        let question = Question {
            tree: self.tree.clone(),
            topic,
            variables: Default::default(),
            time_limit: None,
            interest,
        };
        self.cache.catch_up(&[&question], self.now);
        let result = self.cache.answer(&question);
        let changes = &result.as_ref().as_ref().unwrap().changes;
        [&changes.staged, &changes.modified, &changes.untracked].map(count)
    }

    fn subscriber(&mut self) -> [usize; 3] {
        self.ask(Interest::Subscription {
            pace: Pace {
                debounce: Duration::ZERO,
                slowdown: 1,
            },
            is_always_told: false,
        })
    }

    /// Answers only when woken, as the worker does.
    #[track_caller]
    fn expect_wake_with(&mut self, wanted: [usize; 3]) {
        self.cache.take_staleness();
        loop {
            let is_woken = self.wakes.recv_timeout(PATIENCE).is_ok();
            assert!(is_woken, "no hint led to {wanted:?}");
            self.cache.drain();
            if self.cache.take_staleness() != Staleness::Unchanged && self.subscriber() == wanted {
                return;
            }
        }
    }
}

#[test]
fn hints_wake_subscribers_for_files_folders_and_gits_own_work() {
    let Some(scratch) = Scratch::enter() else {
        return;
    };
    let mut daemon = Daemon::new(&scratch, PROMPT);
    for (step, wanted) in [
        ("echo 2 >>d/b", [0, 1, 0]),
        ("mkdir -p x/y; touch x/y/u", [0, 1, 1]),
        ("git add d", [1, 0, 1]),
        ("git commit -qm 2", [0, 0, 1]),
        ("mv d e", [0, 1, 2]),
    ] {
        scratch.sh(step);
        daemon.expect_wake_with(wanted);
    }
}

#[test]
fn late_and_merged_hints_still_arrive_at_the_truth_and_a_plain_call_does_not_wait_for_them() {
    let Some(scratch) = Scratch::enter() else {
        return;
    };
    let mut daemon = Daemon::new(&scratch, HELD_BACK);
    scratch.sh("rm a; mkdir a; rmdir a; echo 2 >a; touch gone; rm gone; touch last");
    let start = Instant::now();
    while !HELD.lock().unwrap().contains(&scratch.root.join("last")) {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(10));
    }
    assert_eq!(daemon.subscriber(), [0; 3]);
    let held = std::mem::take(&mut *HELD.lock().unwrap());
    held.into_iter()
        .rev()
        .for_each(|path| send(FileEvent::Changed(path, ChangeAtPath::Unknown)));
    daemon.expect_wake_with([0, 1, 1]);

    scratch.sh("echo 2 >>d/b");
    assert_eq!(
        daemon.ask(Interest::Once {
            pulse: Duration::ZERO
        }),
        [0, 2, 1]
    );
}

#[test]
fn a_lost_hint_is_made_up_for_by_a_call_to_rescan_or_by_the_paced_scan() {
    let Some(scratch) = Scratch::enter() else {
        return;
    };
    let mut daemon = Daemon::new(&scratch, HELD_BACK);
    scratch.sh("echo 2 >>a");
    send(FileEvent::Overflow);
    daemon.expect_wake_with([0, 1, 0]);
    scratch.sh("echo 2 >>d/b");
    assert_eq!(daemon.subscriber(), [0, 1, 0]);
    daemon.now += Duration::from_secs(600);
    assert_eq!(daemon.subscriber(), [0, 2, 0]);
}

#[test]
fn polling_carries_on_if_the_stream_cannot_start() {
    let Some(scratch) = Scratch::enter() else {
        return;
    };
    let mut daemon = Daemon::new(&scratch, |_, _| Err(io::Error::other("refused")));
    scratch.sh("echo 2 >>a");
    daemon.now += Duration::from_secs(600);
    assert_eq!(daemon.subscriber(), [0, 1, 0]);
}
