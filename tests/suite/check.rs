//! `-check`.

use crate::support::{Sandbox, Tmux, git_can_make};

#[track_caller]
fn assert_says((code, report, _): (i32, String, String), expected_code: i32, phrases: &[&str]) {
    assert!(
        code == expected_code && phrases.iter().all(|phrase| report.contains(phrase)),
        "{code}, wanted {phrases:?}:\n{report}"
    );
}

#[test]
fn a_healthy_setup_passes_and_ends_with_a_preview() {
    let sandbox = Sandbox::new("new");
    let run = sandbox.run(&["-check"]);
    assert!(run.1.lines().last().unwrap().contains("\x1b[37m⎇ "), "{}", run.1);
    assert_says(
        run,
        0,
        &[
            "defaults are used",
            sandbox.dir.to_str().unwrap(),
            "native",
            "index ",
            "work tree ",
            "daemon: not running",
        ],
    );
    sandbox.show(&["-daemon"]);
    assert_says(
        sandbox.run(&["-check", "-color", "never"]),
        0,
        &[&format!("process {}", sandbox.daemon()), "preview: ⎇ main - ✔\n"],
    );
}

#[test]
fn config_mistakes_come_with_lines_and_remedies() {
    let sandbox = Sandbox::new("new");
    let check = |text| sandbox.run(&["-check", "-cfg", &sandbox.config(text)]);
    assert_says(
        check(
            "symbols: {}\ntmux:\n  layouts: []\n  styles:\n    branch: #[fg=red]\n  layout:\n    - tag\n    - {show: tag, prefx: x}\n",
        ),
        0,
        &[
            "c.yml:1: unknown key `symbols`: settings belong under `tmux:`",
            "c.yml:3: unknown key `layouts`: did you mean `layout`?",
            "c.yml:5: `branch: #[fg=red]`: an unquoted style is a YAML comment",
            "c.yml:8: unknown key `prefx`: did you mean `prefix`?",
            "write {show: tag}",
        ],
    );
    assert_says(
        check("tmux: {styles: {clean: '#[fg=gren]'}}"),
        1,
        &["styles.clean: invalid style #[fg=gren]: `gren` is not a colour"],
    );
    assert_says(check("tmux: {layout: 1}"), 1, &["c.yml:1: layout: expected a list", "repository: /"]);
    assert_says(check("tmux:\n  layout:\n"), 1, &["the layout is empty"]);
}

#[test]
fn it_says_why_there_is_no_status_or_why_git_is_asked() {
    let cases = [
        (":", 1, "there is no repository at or above"),
        ("git init -q --bare b; cd b", 1, "bare repository"),
        ("new; echo junk >.git/index", 1, "is damaged"),
        ("new; rm .git/index; mkfifo .git/index", 1, "timed out"),
        ("new; git config attr.tree HEAD", 0, "git is asked, because attributes come from a tree"),
        (
            "new; clone; e; : >.git/refs/remotes/origin/main",
            0,
            "passed over the ref refs/remotes/origin/main",
        ),
        (
            "new; sub; git config diff.ignoreSubmodules dirty; rm -r .git/modules",
            0,
            "passed over the submodule",
        ),
        ("new; git config filter.x.clean cat; attr 'a filter=x'; old a", 0, "trust_repo_filters"),
    ];
    for (recipe, code, phrase) in cases.into_iter().filter(|(recipe, ..)| git_can_make(recipe)) {
        assert_says(Sandbox::new(recipe).run(&["-check", "-timeout", "3s"]), code, &[phrase]);
    }
}

#[test]
fn inside_tmux_it_checks_the_servers_path_and_the_room() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, "set -g status-right '#(gitmux #{q:pane_current_path})'");
    let check = || tmux.run_inside(&["-check"]);
    assert_says(
        check(),
        0,
        &["the server's PATH finds /", "status-right-length is 150, enough for this line of 10 cells"],
    );
    tmux.ask(&["set", "status-right-length", "5"]);
    assert_says(check(), 1, &["status-right-length is 5, which cuts this line"]);
    tmux.ask(&["set", "status-right-length", "50", ";", "set-environment", "-g", "PATH", "/nowhere"]);
    assert_says(check(), 1, &["not on the server's PATH, /nowhere"]);
}
