//! `-summary`.

use unicode_width::UnicodeWidthStr;

use crate::support::{Sandbox, Tmux, eventually};

const BUSY: &str = "new; git branch old; clone; git branch -q --track old origin/old; git update-ref -d refs/remotes/origin/old; \
    echo 1 >>a; git stash -q -m $'wip \\e[31m'; clash; git mv d/b d/c; ci; git merge t || :; git mv d/c 機能; echo 1 >>機能; touch $'new\\nline'";

#[test]
fn the_report_has_every_section_aligned_and_harmless() {
    let expected = "\
In progress
  [merge]

Stashes
  stash@{0}  On main: wip \\u{1b}[31m

Staged
  R  d/c -> 機能

Modified
  M  機能

Unmerged
  UU  a

Untracked
  ?  new\\nline

Branches
  * main  origin/main  +2
    old   origin/old   gone  -> main  -2
    t                        -> main  +1 -2
";
    let sandbox = Sandbox::new(BUSY);
    assert_eq!(
        [
            sandbox.show(&["-summary"]),
            sandbox.show(&["-summary", "-daemon"])
        ],
        [expected; 2]
    );
    assert_eq!(
        sandbox.show(&["-summary", "-sections", "branch,stage"]),
        "Branch\n  * main  origin/main  +2\n\nStaged\n  R  d/c -> 機能\n"
    );
}

#[test]
fn the_report_fits_any_width_and_is_coloured_only_on_request() {
    let mut sandbox = Sandbox::new(&format!(
        "{BUSY}; git branch a-very-long-name-for-a-branch-that-goes-on"
    ));
    for width in 1..70 {
        let report = sandbox.show(&["-summary", "-max-width", &width.to_string()]);
        assert!(
            report.lines().all(|line| line.width() <= width),
            "{width}:\n{report}"
        );
        assert!(
            width < 50 || report.contains("gone  -> "),
            "{width}:\n{report}"
        );
    }
    sandbox.set("NO_COLOR", "1");
    assert!(
        sandbox
            .show(&["-summary", "-color", "always"])
            .contains("\x1b[32mR\x1b[0m")
    );
}

#[test]
fn many_branches_are_each_measured_as_git_measures_them() {
    let sandbox = Sandbox::new(
        "new; for n in $(seq 80); do git checkout -qb b$n b$((n * 7 % 13)) 2>/dev/null || git checkout -qb b$n main; e $n; \
         [ $((n % 5)) != 0 ] || git merge -q b$((n - 3)); git branch -qu b$((n / 2)) 2>/dev/null || :; done; git checkout -q main; git merge -q b40",
    );
    let distance = |branch: &str, other: &str| {
        let counts = sandbox.sh(&format!(
            "git rev-list --left-right --count {branch}...{other}"
        ));
        let sides: Vec<String> = counts
            .split('\t')
            .zip(['+', '-'])
            .filter(|(n, _)| *n != "0")
            .map(|(n, sign)| format!("{sign}{n}"))
            .collect();
        if sides.is_empty() {
            "=".to_owned()
        } else {
            sides.join(" ")
        }
    };
    let flags = [
        "-summary",
        "-sections",
        "branches",
        "-set",
        "targets=[{branch: b, target: main}]",
    ];
    let report = sandbox.show(&flags);
    for n in 2..=80 {
        let branch = format!("b{n}");
        let upstream = format!("b{}", n / 2);
        let row = format!(
            "{branch} {upstream} {} -> main {}",
            distance(&branch, &upstream),
            distance(&branch, "main")
        );
        assert!(
            report
                .lines()
                .any(|line| line.split_whitespace().eq(row.split(' '))),
            "{row}\n{report}"
        );
    }
    sandbox.sh("git commit-graph write --reachable");
    assert_eq!(sandbox.show(&flags), report);
}

#[test]
fn on_a_terminal_it_is_coloured_fitted_and_redrawn_in_place() {
    let sandbox = Sandbox::new("new; touch first $(printf 'x%.0s' $(seq 200))");
    let tmux = Tmux::start(&sandbox, "");
    tmux.type_line("NO_COLOR=1 gitmux -summary");
    tmux.expect_on_screen("xx…xx");
    assert!(!tmux.screen(true).contains("\x1b[35m"));
    tmux.type_line("exec gitmux -summary -watch");
    eventually(|| tmux.screen(true), |screen| screen.contains("\x1b[35m?"));
    sandbox.sh("mv first second");
    let screen = eventually(
        || tmux.screen(false),
        |screen| screen.contains("second") && !screen.contains("first"),
    );
    assert!(
        screen.starts_with("Untracked\n") && screen.matches("Branches").count() == 1,
        "{screen}"
    );
}
