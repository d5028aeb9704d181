//! A caller on a made-up clock, whose lanes answer when a test says so.

use super::*;
use crate::daemon::policy::parts::LONG_WORK;
use crate::daemon::protocol::Work;
use crate::model::needs::{Fact, Part};
use crate::model::status::Worktree;

const SUBSCRIPTION: Interest = Interest::Subscription {
    pace: Pace {
        debounce: Duration::ZERO,
        slowdown: 1,
    },
    is_always_told: false,
};

const ONCE: Interest = Interest::Once {
    pulse: Duration::from_millis(50),
};

fn post(name: &str, part: Part) -> Post {
    let tree = Tree {
        git_dir: name.into(),
        work_tree: Some(name.into()),
        has_own_index: false,
    };
    Post { tree, part }
}

fn at_commit(hash: &str) -> Status {
    let mut status = Status::default();
    status.head.hash = Some(hash.into());
    status
}

fn listing(names: &[&str]) -> Status {
    let worktree = |name: &&str| Worktree {
        is_main: false,
        is_locked: false,
        window: None,
        path: (*name).into(),
        git_dir: (*name).into(),
        is_current: false,
        state: WorktreeState::Unknown,
    };
    Status {
        worktrees: names.iter().map(worktree).collect(),
        ..Status::default()
    }
}

struct Scene {
    caller: Caller,
    busy: Busy,
    now: Instant,
}

impl Scene {
    fn new(facts: &[Fact], interest: Interest) -> Self {
        let needs = Needs {
            facts: facts.iter().copied().collect(),
            ..Needs::default()
        };
        let question = Question {
            tree: post("own", Part::Quick).tree,
            topic: Topic {
                needs,
                spelled_git_dir: None,
            },
            variables: Default::default(),
            time_limit: None,
            interest,
        };
        let now = Instant::now();
        Self {
            caller: Caller::new(question, now),
            busy: Busy::new(),
            now,
        }
    }

    /// What the server is to do after this long, in words.
    fn after(&mut self, time: Duration) -> String {
        self.now += time;
        let word = |duty| match duty {
            Duty::Ask(Post { tree, part }, ..) => format!("ask {} {part:?}", tree.git_dir),
            Duty::Withdraw(Post { tree, part }, _) => format!("drop {} {part:?}", tree.git_dir),
            Duty::SetPace(_, _, pace) => format!("slow by {}", pace.slowdown),
            Duty::Send(Reply::Answer(answer)) if answer.result.is_err() => "failure".into(),
            Duty::Send(Reply::Answer(_)) => "whole".into(),
            Duty::Send(Reply::Same) => "same".into(),
            Duty::Send(Reply::Partial(partial)) => match partial.known {
                Some(_) if partial.has_quick_facts => "quick".into(),
                Some(_) => "names".into(),
                None => "busy".into(),
            },
        };
        let duties = self.caller.advance(&self.busy, self.now);
        duties
            .into_iter()
            .map(word)
            .collect::<Vec<String>>()
            .join(", ")
    }

    fn at_next_alarm(&mut self) -> String {
        let alarm = self.caller.alarms().filter(|&alarm| alarm > self.now).min();
        self.after(alarm.unwrap() - self.now)
    }

    fn answer(&mut self, name: &str, part: Part, status: Status, is_certain: bool) -> String {
        let answer = Answer {
            result: Arc::new(Ok(status)),
            trigger: Some(Trigger {
                age: Duration::ZERO,
                is_certain,
            }),
            must_poll: false,
        };
        let role = if name == "own" { Role::Own } else { Role::Row };
        self.caller
            .take_answer(&post(name, part), role, answer, self.now);
        self.after(Duration::ZERO)
    }

    fn own(&mut self, part: Part, hash: &str) -> String {
        self.answer("own", part, at_commit(hash), false)
    }

    fn finish_row(&mut self, name: &str) -> String {
        self.answer(name, Part::Quick, at_commit("a"), false);
        self.answer(name, Part::Slow, at_commit("a"), false)
    }
}

#[test]
fn a_subscriber_hears_only_of_a_different_answer_unless_it_asked_for_every_change() {
    for (is_always_told, wanted) in [
        (false, ["whole", "", "", "whole"]),
        (true, ["whole", "whole", "", "whole"]),
    ] {
        let Interest::Subscription { pace, .. } = SUBSCRIPTION else {
            unreachable!()
        };
        let mut scene = Scene::new(
            &[],
            Interest::Subscription {
                pace,
                is_always_told,
            },
        );
        assert_eq!(scene.after(Duration::ZERO), "ask own Quick");
        let answers = [("a", false), ("a", true), ("a", false), ("b", false)];
        let heard = answers.map(|(hash, is_certain)| {
            scene.answer("own", Part::Quick, at_commit(hash), is_certain)
        });
        assert_eq!(heard, wanted);
    }
}

#[test]
fn a_subscriber_at_rest_gets_a_sign_of_life_only_when_it_asks() {
    let mut scene = Scene::new(&[], SUBSCRIPTION);
    scene.after(Duration::ZERO);
    scene.own(Part::Quick, "a");
    assert_eq!(scene.caller.alarms().count(), 0);
    assert_eq!(scene.after(Duration::from_secs(86_400)), "");
    scene.caller.ping(scene.now);
    assert_eq!([0, 1].map(|_| scene.after(Duration::ZERO)), ["same", ""]);
}

#[test]
fn a_late_answer_comes_in_parts_and_a_single_call_has_pulses_between_them() {
    let mut scene = Scene::new(&[Fact::Modified, Fact::Merged], ONCE);
    assert_eq!(scene.after(Duration::ZERO), "ask own Quick, ask own Slow");
    assert_eq!(scene.at_next_alarm(), "ask own Names, busy");
    assert_eq!(scene.own(Part::Names, "a"), "names");
    assert_eq!(scene.at_next_alarm(), "names");
    assert_eq!(scene.own(Part::Quick, "a"), "drop own Names, quick");
    assert_eq!(scene.own(Part::Slow, "a"), "whole");
}

#[test]
fn parts_of_different_commits_are_never_joined() {
    for (interest, wanted) in [(ONCE, "failure"), (SUBSCRIPTION, "")] {
        let mut scene = Scene::new(&[Fact::Merged], interest);
        scene.after(Duration::ZERO);
        assert_eq!(scene.own(Part::Quick, "a"), "quick");
        assert_eq!(scene.own(Part::Slow, "b"), wanted);
    }
}

#[test]
fn long_work_takes_back_its_lanes_answer_until_it_ends() {
    let mut scene = Scene::new(&[Fact::Merged], SUBSCRIPTION);
    scene.after(Duration::ZERO);
    scene.own(Part::Quick, "a");
    scene.own(Part::Slow, "a");
    let heard = [LONG_WORK / 2, LONG_WORK, LONG_WORK * 2, Duration::ZERO].map(|lasted| {
        let stalled = Duration::ZERO;
        scene.busy = [(post("own", Part::Slow), Work { lasted, stalled })].into();
        scene.after(Duration::from_secs(1))
    });
    assert_eq!(heard, ["", "quick", "", "whole"]);
}

#[test]
fn rows_take_turns_and_a_stuck_one_holds_up_no_other() {
    let mut scene = Scene::new(&[Fact::Worktrees], SUBSCRIPTION);
    scene.after(Duration::ZERO);
    assert_eq!(
        scene.answer("own", Part::Quick, listing(&["s", "t", "u", "v"]), false),
        "ask s Quick, ask s Slow, ask t Quick, ask t Slow, quick"
    );
    assert_eq!(scene.finish_row("t"), "ask u Quick, ask u Slow, quick");
    assert_eq!(
        scene.at_next_alarm(),
        "ask s Names, ask u Names, ask v Quick, ask v Slow"
    );
    scene.finish_row("u");
    scene.finish_row("v");
    let last_news = scene.now;
    assert_eq!(scene.at_next_alarm(), "whole");
    assert_eq!(scene.now - last_news, ROW_PATIENCE);
    assert_eq!(
        scene.answer("own", Part::Quick, listing(&["t", "u", "v"]), false),
        "drop s Names, drop s Quick, drop s Slow, whole"
    );
}
