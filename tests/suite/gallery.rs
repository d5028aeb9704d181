//! The configs of `docs/gallery.md`, exactly as they stand there, and the bars that they make in a
//! real tmux.

use crate::support::{Sandbox, Tmux, eventually};

const BUSY: &str =
    "new; clone; e 'Add a login form'; git mv d/b d/c; echo 1 >n; git add n; echo 1 >>a; touch u v";

fn repository(name: &str) -> Sandbox {
    Sandbox::new(match name {
        "clean" => "new; clone",
        "busy" => BUSY,
        "merging" => {
            "new; clone; clash; git commit -q --amend -m 'Add a login form'; git merge t || :"
        }
        "gone" => "new; clone; git update-ref -d refs/remotes/origin/main",
        "detached" => "new; clone; e; git tag v1; git checkout -q --detach",
        "forked" => {
            "new; e 1; e 2; clone; git remote add fork ../r; git update-ref refs/remotes/fork/main HEAD~2; \
             git reset -q --hard HEAD~; git config remote.pushDefault fork; git config push.default current"
        }
        "topic" => {
            "new; clone; git checkout -qb wip/login origin/main; seq 3 60 >a; ci; git rm -q d/b; echo 1 >>a"
        }
        "landed" => {
            "new; clone; git switch -qc login; seq 3 60 >a; ci; git switch -q main; git merge -q --squash login; git commit -qm s; git push -q origin login main:next; git worktree add -q ../login; cd ../login"
        }
        "stale" => {
            "new; git switch -qc login; echo ours >a; ci; git switch -q main; echo theirs >a; ci; git switch -q login"
        }
        "just edited" => {
            "new; echo more >>a; perl -e '$then = time - 5400; utime $then, $then, \"a\"'"
        }
        "past main" => "new; git checkout -q --detach; e 1; e 2",
        "rebasing" => "new; clash; git rebase t || :",
        "home" => "cd ~; git init -q; mkdir notes; cd notes",
        _ => panic!("the gallery names an unknown repository, {name}"),
    })
}

#[test]
fn each_config_gives_its_result() {
    let page = include_str!("../../docs/gallery.md");
    for section in page.split("\n## ").skip(1) {
        let (config, table) = section
            .split_once("```yaml\n")
            .unwrap()
            .1
            .split_once("```")
            .unwrap();
        let rows: Vec<&str> = table
            .lines()
            .filter(|line| line.starts_with('|'))
            .skip(2)
            .collect();
        assert!(!rows.is_empty(), "{section}");
        for row in rows {
            let (name, result) = row.trim_matches(['|', ' ']).split_once(" | ").unwrap();
            let sandbox = repository(name);
            let path = sandbox.config(config);
            let line = |output| sandbox.run(&["-cfg", &path, "-output", output]).1;
            assert_eq!(
                line("plain"),
                result.split('`').nth(1).unwrap_or_default(),
                "{name}: {config}"
            );
            if let Some((_, colour)) = result.split_once("` in ") {
                let colours: Vec<String> = line("tmux")
                    .split("#[fg=")
                    .skip(1)
                    .map(Into::into)
                    .collect();
                let is_right =
                    |rest: &String| rest.starts_with(colour) || rest.starts_with("default");
                assert!(
                    colours.len() > 1 && colours.iter().all(is_right),
                    "{name}: {colours:?}"
                );
            }
            let report = sandbox.run(&["-check", "-cfg", &path]);
            assert!(
                report.0 == 0 && !report.1.contains("warning"),
                "{}",
                report.1
            );
        }
    }
}

fn bar<'a>(sandbox: &'a Sandbox, flags: &str) -> Tmux<'a> {
    let line =
        format!("#[fg=colour1,bg=colour4]<#(exec gitmux {flags} -watch -pane #{{pane_id}})>");
    Tmux::start(sandbox, &format!("set -g status-right '{line}'"))
}

/// The foreground and background of the first `cell` in the status line, as the parameters of their
/// escape codes.
fn colours_at(tmux: &Tmux, cell: char) -> (String, String) {
    let screen = tmux.screen(true);
    let (before, _) = screen
        .lines()
        .last()
        .unwrap()
        .split_once(cell)
        .unwrap_or_default();
    let codes: Vec<&str> = before
        .split("\x1b[")
        .skip(1)
        .filter_map(|code| code.split('m').next())
        .collect();
    let last = |side| {
        codes
            .iter()
            .rfind(|code| code.len() > 1 && code.starts_with(side))
            .map(|code| code.to_string())
    };
    (last('3').unwrap_or_default(), last('4').unwrap_or_default())
}

#[test]
fn a_branch_is_green_when_clean_and_yellow_when_dirty() {
    let sandbox = Sandbox::new("new");
    let item =
        "{show: branch, style: '#[fg=green]', cases: [{when: dirty, style: '#[fg=yellow]'}]}";
    let tmux = bar(
        &sandbox,
        &format!(
            "-cfg {}",
            sandbox.config(format!("tmux: {{layout: [{item}]}}"))
        ),
    );
    for (change, code) in [(":", "32"), ("touch u", "33"), ("rm u", "32")] {
        sandbox.sh(change);
        eventually(|| colours_at(&tmux, '⎇').0, |colour| colour == code);
    }
}

#[test]
fn the_pill_leaves_the_colours_around_it_alone_and_is_gone_outside() {
    let sandbox = Sandbox::new("new; touch u");
    let tmux = bar(&sandbox, "-set theme=pill");
    tmux.expect_status("<\u{e0b6} \u{e0a0} main ?1 \u{e0b4}>");
    let around = colours_at(&tmux, '<');
    let inside = colours_at(&tmux, '?').1;
    assert_eq!(colours_at(&tmux, '>'), around);
    assert_ne!(inside, around.1);
    for cap in ['\u{e0b6}', '\u{e0b4}'] {
        assert_eq!(
            colours_at(&tmux, cap),
            (inside.replacen('4', "3", 1), around.1.clone())
        );
    }
    tmux.type_line("cd /");
    tmux.expect_status("<>");
}

#[test]
fn the_starship_theme_shows_its_marks() {
    let sandbox = Sandbox::new("new; clone; e; echo 1 >n; git add n; echo 1 >>a; touch u");
    let tmux = bar(&sandbox, "-set theme=starship");
    tmux.expect_status("<on \u{e0a0} main [!+?⇡]>");
    sandbox.sh("git rm -q d/b; rm a");
    tmux.expect_status("<on \u{e0a0} main [✘+?⇡]>");
}

#[test]
fn inherit_style_keeps_the_colours_of_the_text_before() {
    let sandbox = Sandbox::new("new");
    for inherits in [true, false] {
        let tmux = bar(&sandbox, &format!("-set options.inherit_style={inherits}"));
        tmux.expect_status("<⎇ main - ✔>");
        assert_eq!(colours_at(&tmux, '>') == colours_at(&tmux, '<'), inherits);
    }
}
