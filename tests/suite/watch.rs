//! `-watch` on a pipe.

use std::io::{BufRead, BufReader};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use rustix::process::Signal;

use crate::support::{Running, Sandbox, Tmux, eventually, expect_by_timeout, signal};

#[test]
fn each_change_of_the_output_is_one_line_and_watchers_share_a_daemon() {
    let sandbox = Sandbox::new("new; clone; git branch x/y");
    let watchers = [0, 1].map(|_| {
        sandbox.watch(&[
            "-format",
            "{branch} {staged} {untracked} {ahead} {stash} {tag}",
        ])
    });
    let steps = [
        (":", "main 0 0 0 0 "),
        ("touch -c a; echo 1 >>a; touch u", "main 0 1 0 0 "),
        ("git add a", "main 1 1 0 0 "),
        (
            "mkdir -p ~/.config/git; echo u >~/.config/git/ignore",
            "main 1 0 0 0 ",
        ),
        (
            "git update-ref refs/heads/main $(git commit-tree -p HEAD -m x $(git write-tree))",
            "main 0 0 1 0 ",
        ),
        ("git tag deep/v1", "main 0 0 1 0 deep/v1"),
        (
            "git update-ref refs/remotes/origin/main HEAD",
            "main 0 0 0 0 deep/v1",
        ),
        ("git symbolic-ref HEAD refs/heads/x/y", "x/y 1 0 0 0 "),
    ];
    for (step, line) in steps {
        sandbox.sh(step);
        assert_eq!(watchers.each_ref().map(Running::line), [line; 2], "{step}");
    }
    assert_eq!(sandbox.daemons().len(), 1);
}

#[test]
fn always_print_repeats_an_unchanged_line() {
    let sandbox = Sandbox::new("new; echo 1 >>a");
    let watcher = sandbox.watch(&["-format", "{modified}", "-always-print"]);
    assert_eq!(watcher.line(), "1");
    if cfg!(target_os = "linux") {
        sandbox.sh("echo 2 >>a");
        assert_eq!(watcher.line(), "1");
    }
}

#[test]
fn a_steady_stream_of_writes_does_not_starve_it() {
    let sandbox = Sandbox::new("new");
    let watcher = sandbox.watch(&["-format", "{modified} {untracked}", "-debounce", "300ms"]);
    assert_eq!(watcher.line(), "0 0");
    let _writer = Running::start(
        sandbox
            .command("sh")
            .args(["-c", "while echo 1 >a; do :; done"]),
    );
    watcher.expect("1 0");
    sandbox.sh("touch u");
    watcher.expect("1 1");
}

#[test]
fn the_config_is_reloaded_and_may_be_broken_for_a_while() {
    let sandbox = Sandbox::new("new");
    let watcher = sandbox.watch(&["-output", "plain"]);
    assert_eq!(watcher.line(), "⎇ main - ✔");
    let steps = [
        ("tmux: {layout: [branch]}", "⎇ main"),
        (
            "tmux: {layout: 1}",
            "gitmux: .gitmux.conf:1: layout: expected a list, found `1`",
        ),
        ("tmux: {theme: ascii}", "main - ok"),
    ];
    for (config, line) in steps {
        sandbox.sh(&format!(
            "echo '{config}' >~/next; mv ~/next ~/.gitmux.conf"
        ));
        assert_eq!(watcher.line(), line);
    }
}

#[test]
fn it_survives_the_repository_and_the_daemon_coming_and_going() {
    let mut sandbox = Sandbox::new("mkdir r; cd r");
    let watcher = sandbox.watch(&["-format", "{branch} {untracked}"]);
    assert_eq!(watcher.line(), "");
    sandbox.dir.pop();
    for (step, line) in [
        ("new", "main 0"),
        ("rm -rf r", ""),
        ("new -b again; touch u", "again 1"),
    ] {
        sandbox.sh(step);
        watcher.expect(line);
    }
    signal(
        *eventually(|| sandbox.daemons(), |daemons| daemons.len() == 1)
            .first()
            .unwrap(),
        Signal::KILL,
    );
    sandbox.sh("touch r/v");
    watcher.expect("again 2");
}

#[test]
fn without_a_folder_for_sockets_it_has_a_daemon_of_its_own_that_ends_with_it() {
    let sandbox = Sandbox::new("no_daemon; new");
    let watcher = sandbox.watch(&["-format", "{untracked}"]);
    assert_eq!(watcher.line(), "0");
    sandbox.sh("touch u");
    assert_eq!(watcher.line(), "1");
    let private = || {
        Sandbox::processes(&[&format!(
            "-serve private -git-dir {}/",
            sandbox.top.display()
        )])
    };
    assert_eq!((sandbox.daemons().len(), private().len()), (0, 1));
    drop(watcher);
    eventually(private, Vec::is_empty);
}

#[test]
fn a_bare_repository_and_a_git_directory_have_live_variables() {
    for recipe in [
        "new; git clone -q --bare . ../b.git; cd ../b.git",
        "new; cd .git",
    ] {
        let sandbox = Sandbox::new(recipe);
        let watcher = sandbox.watch(&["-output", "vars"]);
        eventually(|| watcher.line(), |line| line.contains("refs/heads/main"));
        sandbox.sh("git branch -m topic");
        eventually(|| watcher.line(), |line| line.contains("refs/heads/topic"));
    }
}

#[test]
fn a_round_that_times_out_does_not_end_it() {
    let sandbox = Sandbox::new("no_daemon; new; touch u; mkfifo .gitignore");
    let mut watcher = None;
    let first_line = |timeout: &str| {
        let partial = "options.on_timeout=partial";
        let flags = ["-output", "plain", "-timeout", timeout, "-set", partial];
        watcher.insert(sandbox.watch(&flags)).line()
    };
    expect_by_timeout(first_line, "⎇ main - ⧗");
    let watcher = watcher.unwrap();
    sandbox.sh("mv .gitignore ../fifo; : >../fifo");
    watcher.expect("⎇ main - … 1");
}

#[test]
fn it_exits_when_its_reader_goes_with_nothing_to_print() {
    let sandbox = Sandbox::new("new");
    let mut child = sandbox
        .gitmux(&["-watch"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(child.stdout.take().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    eventually(|| child.try_wait().unwrap(), Option::is_some);
    assert!(child.wait().unwrap().success());
}

#[test]
fn exec_gets_the_status_in_its_environment() {
    let sandbox = Sandbox::new("new");
    let watcher = sandbox.watch(&[
        "-output",
        "plain",
        "-exec",
        r#"echo "$GITMUX_BRANCH|$GITMUX_UNTRACKED|$GITMUX_OUTPUT|{branch}"; false"#,
    ]);
    assert_eq!(watcher.line(), "main|0|⎇ main - ✔|{branch}");
    sandbox.sh("git branch -m '$(id)`id`;x'");
    watcher.expect("$(id)`id`;x|0|⎇ $(id)`id`;x - ✔|{branch}");
}

/// Node and Neovim give their children a socket for stdout, as tmux does.
#[test]
fn in_a_pane_a_socket_that_is_not_tmuxs_gets_plain_lines() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, "");
    let (ours, theirs) = UnixStream::pair().unwrap();
    let mut watcher = sandbox
        .gitmux(&["-watch", "-format", "{untracked}"])
        .env(
            "TMUX",
            tmux.ask(&["display", "-p", "#{socket_path},#{pid},0"]),
        )
        .stdout(OwnedFd::from(theirs))
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(ours).lines();
    for files in 0..3 {
        assert_eq!(lines.next().unwrap().unwrap(), files.to_string());
        sandbox.sh(&format!("touch u{files}"));
    }
    drop(lines);
    watcher.wait().unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn a_program_whose_file_is_replaced_as_it_starts_still_gets_a_daemon() {
    let sandbox = Sandbox::new("new; cp \"$(command -v gitmux)\" ../old");
    let start = "exec 3<../old; rm ../old; /proc/self/fd/3 -watch -format '<{branch}>' | head -n 1";
    assert_eq!(sandbox.sh(start), "<main>");
}
