//! The hard timeout. Each stall here would last for ever, so that ending at all is what is tested.

use rustix::process::Signal;

use crate::support::{Running, Sandbox, eventually, expect_by_timeout, is_running, signal};

/// A filter of the user's own, whose grandchild would sleep for a day.
const SLOW_FILTER: &str = "new; attr 'a filter=slow'; ci; old a; git config --global filter.slow.clean 'sleep 86400 & echo $! >~/pid; wait'";

fn sleeper(sandbox: &Sandbox) -> u32 {
    let read = || {
        std::fs::read_to_string(sandbox.top.join("home/pid"))
            .ok()
            .and_then(|text| text.trim().parse().ok())
    };
    eventually(read, Option::is_some).unwrap()
}

#[test]
fn a_call_that_never_returns_does_not_hold_us() {
    for stalled in ["~/.gitmux.conf", ".git/index", ".git/config", ".gitignore"] {
        let sandbox = Sandbox::new(&format!("new; touch u; rm -f {stalled}; mkfifo {stalled}"));
        assert_eq!(
            sandbox.run(&["-timeout", "200ms"]),
            (1, String::new(), String::new()),
            "{stalled}"
        );
        assert_eq!(
            sandbox.run(&["-timeout", "200ms", "-dbg"]).2,
            "error: timed out\n"
        );
    }
}

#[test]
fn a_negative_timeout_has_already_run_out() {
    assert_eq!(
        Sandbox::new("new").run(&["-timeout", "-1s"]),
        (1, String::new(), String::new())
    );
}

#[test]
fn a_partial_answer_has_what_was_known() {
    let sandbox = Sandbox::new("new; clone; e; stash; rm .git/index; mkfifo .git/index");
    let run = |timeout: &str, extra: &[&str]| {
        let flags = ["-timeout", timeout, "-set", "options.on_timeout=partial"];
        sandbox.run(&[&flags, extra].concat())
    };
    expect_by_timeout(
        |timeout| run(timeout, &["-output", "plain"]),
        (
            1,
            "⎇ main origin/main ↑·1 - ⚑ 1 ⧗".to_owned(),
            String::new(),
        ),
    );
    let start = r#"{"branch":"main","staged":null,"#;
    let start_of_json = |timeout: &str| {
        let (_, json, _) = run(timeout, &["-output", "json", "-daemon"]);
        json.chars().take(start.len()).collect::<String>()
    };
    expect_by_timeout(start_of_json, start);
    sandbox.show(&["-stop"]);
    assert_eq!(sandbox.daemons().len(), 0);
}

#[test]
fn no_child_outlives_the_deadline() {
    let sandbox = Sandbox::new(SLOW_FILTER);
    let has_started_child = |timeout: &str| {
        assert_eq!(sandbox.run(&["-timeout", timeout]).0, 1);
        sandbox.try_sh("test -s ~/pid").status.success()
    };
    expect_by_timeout(has_started_child, true);
    let process = sleeper(&sandbox);
    eventually(|| is_running(process), |is_running| !is_running);
}

#[test]
fn no_child_outlives_a_sigterm() {
    let sandbox = Sandbox::new(SLOW_FILTER);
    let mut run = Running::start(&mut sandbox.gitmux(&["-timeout", "0"]));
    let process = sleeper(&sandbox);
    signal(run.child.id(), Signal::TERM);
    assert_eq!(run.child.wait().unwrap().code(), None);
    eventually(|| is_running(process), |is_running| !is_running);
}
