//! `-check`.

use crate::support::{PLUGIN, Sandbox, Tmux, eventually, git_can_make};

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
    assert!(!run.1.contains('\x1b'), "{}", run.1);
    assert!(
        sandbox
            .show(&["-check", "-color", "always"])
            .lines()
            .last()
            .unwrap()
            .contains("\x1b[37m⎇ ")
    );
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
        &[
            &format!("process {}", sandbox.daemon()),
            "preview: ⎇ main - ✔\n",
        ],
    );
}

#[test]
fn the_report_names_the_build_git_and_tmux() {
    let mut sandbox = Sandbox::new("new");
    let own = format!("version: gitmux {} (", env!("CARGO_PKG_VERSION"));
    let git = sandbox.sh("echo \"git $(git version | cut -d' ' -f3-) at $(command -v git)\"");
    let system = sandbox.sh("uname -sr");
    let tmux_version = sandbox.sh("tmux -V");
    assert_says(
        sandbox.run(&["-check"]),
        0,
        &[&own, std::env::consts::ARCH, &system, &git, &tmux_version],
    );
    let inside = Tmux::start(&sandbox, "").run_inside(&["-check", "-output", "plain"]);
    assert_says(
        inside,
        0,
        &[&format!("{tmux_version}, which this pane runs in")],
    );
    sandbox.set("PATH", "/nowhere");
    assert_says(
        sandbox.run(&["-check"]),
        0,
        &["git is not on PATH", "tmux cannot be run"],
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
        1,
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
    assert_says(
        check("tmux: {layout: 1}"),
        1,
        &["c.yml:1: layout: expected a list", "repository: /"],
    );
    assert_says(check("tmux:\n  layout:\n"), 1, &["the layout is empty"]);
}

#[test]
fn a_config_that_loads_but_gives_a_wrong_bar_is_a_problem() {
    let sandbox = Sandbox::new("new");
    let every_symbol = sandbox
        .show(&["-printcfg"])
        .replace("theme: default", "theme: ascii");
    let mistakes: [(&str, &[&str]); 8] = [
        ("tmux: {layout: [brnach]}", &["`brnach`", "write branch"]),
        ("tmux: {layout: [remote_branch]}", &["write remote-branch"]),
        ("tmux: {layout: [{group: [tag]}]}", &["write {show: tag}"]),
        (
            "tmux: {styles: {branch: red}}",
            &["styles.branch", "\"#[fg=red]\""],
        ),
        (
            "tmux: {layout: [{show: branch, style: bold}]}",
            &["\"#[bold]\""],
        ),
        (
            "tmux:\n  layout:\n    - show: branch\n      fg: #ff0000\n",
            &["c.yml:4", "in quotes"],
        ),
        (
            &every_symbol,
            &["hide", "symbols.", "-printcfg -set theme="],
        ),
        (
            "tmux: {overrides: [{path: /x, styles: {clean: green}}]}",
            &["\"#[fg=green]\""],
        ),
    ];
    for (text, phrases) in mistakes {
        assert_says(
            sandbox.run(&["-check", "-cfg", &sandbox.config(text)]),
            1,
            phrases,
        );
    }
    let template = sandbox.run(&["-check", "-format", "<{brnach} {branch}>"]);
    assert_says(
        template,
        1,
        &["Did you mean {branch}?", "preview: <{brnach} main>"],
    );
    let right = "tmux: {layout: [git, ' on ', branch, '|', {text: tag}], styles: {clear: '', branch: '#{@c}'}, symbols: {clean: ok}}";
    let (code, report, _) = sandbox.run(&["-check", "-cfg", &sandbox.config(right)]);
    assert!(code == 0 && !report.contains("warning"), "{report}");
}

#[test]
fn it_checks_the_call_that_the_bar_makes_and_runs_nothing_else() {
    let sandbox = Sandbox::new("new; echo 'tmux: {layout: [brnach]}' >~/bad.yml");
    let theme = "set -g @module ' #{E:@text}'\nset -g status-right '#{E:@module}'";
    let bars = [
        (format!("set -g @gitmux-config ~/bad.yml\nset -g status-right '#{{gitmux}}'\n{PLUGIN}"), "`brnach`"),
        (format!("set -g @gitmux-config ~/none.yml\nset -g status-left '#{{gitmux}}'\n{PLUGIN}"), "none.yml: no such file"),
        (format!("set -g @gitmux-flags -nope\nset -g status-right '#{{gitmux}}'\n{PLUGIN}"), "-nope"),
        (format!("set -g @text '#(gitmux -cfg $HOME/.gitmux.conf \"#{{pane_current_path}}\")'\n{theme}"), ".gitmux.conf: no such file"),
        ("set -g status-right '#(touch ~/ran)#(touch ~/ran; gitmux -set styles.branch=red \"$(touch ~/ran)\")'".into(), "#[fg=red]"),
    ];
    for (conf, phrase) in bars {
        let tmux = Tmux::start(&sandbox, &format!("set -g status off\n{conf}"));
        assert_says(tmux.run_inside(&["-check"]), 1, &[phrase]);
    }
    assert!(!sandbox.top.join("home/ran").exists());
}

#[test]
fn a_style_is_valid_if_the_running_tmux_accepts_it() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(&sandbox, "");
    for style in [
        "dim=30",
        "link=http://example.invalid",
        "fg=themegreen",
        "fg=gren",
        "fg=red",
    ] {
        let is_accepted = sandbox
            .try_sh(&format!("tmux -S ../inner set -g message-style {style}"))
            .status
            .success();
        let (code, report, _) =
            tmux.run_inside(&["-check", "-set", &format!("styles.clean=#[{style}]")]);
        assert_eq!(code == 0, is_accepted, "{style}: {report}");
    }
}

#[test]
fn it_says_why_there_is_no_status_or_why_git_is_asked() {
    let cases = [
        (":", 1, "there is no repository at or above"),
        ("git init -q --bare b; cd b", 1, "bare repository"),
        ("new; echo junk >.git/index", 1, "is damaged"),
        ("new; rm .git/index; mkfifo .git/index", 1, "timed out"),
        (
            "new; git config attr.tree HEAD",
            0,
            "git is asked, because attributes come from a tree",
        ),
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
        (
            "new; git config filter.x.clean cat; attr 'a filter=x'; old a",
            0,
            "trust_repo_filters",
        ),
    ];
    for (recipe, code, phrase) in cases
        .into_iter()
        .filter(|(recipe, ..)| git_can_make(recipe))
    {
        let timeout = if phrase == "timed out" { "1s" } else { "0" };
        assert_says(
            Sandbox::new(recipe).run(&["-check", "-timeout", timeout]),
            code,
            &[phrase],
        );
    }
}

#[test]
fn inside_tmux_it_checks_the_servers_path_and_the_room() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(
        &sandbox,
        "set -g status-right '#(gitmux #{q:pane_current_path})'",
    );
    let check = || tmux.run_inside(&["-check"]);
    assert_says(
        check(),
        0,
        &[
            "the server's PATH finds /",
            "status-right-length is 150, enough for this line of 10 cells",
        ],
    );
    tmux.ask(&["set", "status-right-length", "5"]);
    assert_says(
        check(),
        1,
        &["status-right-length is 5, which cuts this line"],
    );
    tmux.ask(&[
        "set",
        "status-right-length",
        "50",
        ";",
        "set-environment",
        "-g",
        "PATH",
        "/nowhere",
    ]);
    assert_says(check(), 1, &["not on the server's PATH, /nowhere"]);
}

#[test]
fn it_passes_only_a_call_that_is_drawn_and_leads_to_the_panes_repository() {
    let sandbox = Sandbox::new(
        "new; cd ..; mv r 'my work'; mkdir start; cd start; printf '#!/bin/sh\\nexit 2\\n' >~/gitmux; chmod +x ~/gitmux",
    );
    let tmux = Tmux::start(
        &sandbox,
        "set -g status-style bg=colour235\nset -g @inner '#(gitmux -pane #{pane_id})'",
    );
    tmux.type_line("cd '../my work'");
    eventually(
        || tmux.ask(&["display", "-p", "#{pane_current_path}"]),
        |path| path.ends_with("my work"),
    );
    let check = |call: &str| {
        tmux.ask(&["set", "-g", "status-right", call]);
        tmux.run_inside(&["-check", "../my work"])
    };
    let wrong = [
        ("#(gitmux)", "/start, but this pane is in"),
        (
            "#(gitmux #{pane_current_dir})",
            "/start, but this pane is in",
        ),
        ("#(gitmux '#{pane_current_dir}')", "leads to no directory"),
        ("#(gitmux #{pane_current_path})", "/my, but this pane is in"),
        ("#(gitmux -pane %99)", "leads to no directory"),
        ("#(gitmux #{q:pane_current_path}", "no closing `)`"),
        ("#(gitmux '#{pane_current_path})", "refused by the shell"),
        (
            "#(gitmux #{q:pane_current_path} >/dev/null)",
            "sends its output elsewhere",
        ),
        (
            "#(gitmux -output ansi #{q:pane_current_path})",
            "prints no line for tmux",
        ),
        ("#{?pane_dead,#{E:@inner},}", "does not reach the call"),
        ("#{@inner}", "does not call gitmux"),
        ("#(~/gitmux -pane #{pane_id})", "fails: exit status: 2"),
        (
            "#(GIT_DIR=/none gitmux -pane #{pane_id})",
            "fails: exit status: 1",
        ),
        (
            &format!("{}#{{E:@inner}}", "x".repeat(145)),
            "after 145 of other text",
        ),
    ];
    for (call, phrase) in wrong {
        assert_says(check(call), 1, &[phrase]);
    }
    for call in [
        "#(gitmux #{q:pane_current_path})",
        "#(cd #{q:pane_current_path} && timeout 9 gitmux 2>/dev/null)",
        "#(sh -c 'exec gitmux -watch -poll 1s -pane #{pane_id}')",
        "a, b #{?pane_dead,,#{E:@inner}} %H:%M",
    ] {
        let (code, report, _) = check(call);
        assert!(
            code == 0 && report.contains("and works") && !report.contains("warning"),
            "{call}: {report}"
        );
    }
    assert_says(
        check("#(echo $(gitmux))"),
        0,
        &["warning  tmux: status-right may reach gitmux"],
    );
    tmux.ask(&["set", "-g", "status-style", "bg=green"]);
    assert_says(
        check("#{E:@inner}"),
        0,
        &["`✔` has the colour of its background"],
    );
    assert!(!check("#[bg=colour235]#{E:@inner}").1.contains("warning"));
    tmux.ask(&["set", "-g", "status", "off"]);
    assert_says(check("#{E:@inner}"), 1, &["status is off"]);
}

#[test]
fn it_warns_of_what_can_have_no_effect_in_any_state() {
    let sandbox = Sandbox::new("new");
    let check = |keys: &str| {
        sandbox.run(&[
            "-check",
            "-cfg",
            &sandbox.config(format!("tmux:\n  {keys}\n")),
        ])
    };
    let mistakes = [
        (
            "layout: [branch, {text: x, when: [merge, rebase]}]",
            "layout item 2 shows in no state",
        ),
        (
            "layout: [{show: remote-branch, when: detached}]",
            "layout item 1 shows in no state",
        ),
        (
            "layout: [{when: clean, group: [branch, {show: staged}]}]",
            "a member of layout item 1 shows",
        ),
        (
            "layout: [branch, {text: new, when: no-commits}]",
            "layout item 2 shows in no state",
        ),
        (
            "layout: [{show: branch, cases: [{when: dirty, fg: red}, {when: conflict, fg: blue}]}]",
            "case 2 in",
        ),
        (
            "layout: [{show: branch, separator: x}]",
            "`separator` has no effect",
        ),
        (
            "layout: [{show: flags, kind: added}]",
            "`kind` has no effect",
        ),
        (
            "layout: [{show: branch, cap_open: (}]",
            "`cap_open` has no effect",
        ),
        (
            "layout: [{show: branch, fg: blue, bg: colour4}]",
            "has the colour of its background",
        ),
        (
            "theme: powerline\n  styles: {branch: '#[fg=red]'}",
            "styles.branch has no effect",
        ),
        (
            "theme: starship\n  symbols: {untracked: U}",
            "symbols.untracked has no effect",
        ),
        (
            "layout:\n  - show: modified\n    symbol: !",
            "write symbol: \"!\"",
        ),
        ("symbols: {modified: ~}", "write modified: \"~\""),
        (
            "overrides: [{path: $HOME/src/**, theme: lean}]",
            "$HOME/src/** cannot match",
        ),
        (
            "overrides: [{path: ~/src/app/.git, theme: lean}]",
            "cannot match",
        ),
    ];
    for (keys, phrase) in mistakes {
        assert_says(check(keys), 0, &[phrase]);
    }
    for keys in [
        "styles: {insertions: '#[fg=blue]'}\n  symbols: {tag: '!', clean: '~'}",
        "layout: [{show: behind, unless: [ahead, dirty]}, {show: tag, when: [detached, bisect], max_len: 9}]",
        "layout: [{text: '#{host}', when: [gone, stashed]}]\n  overrides: [{path: [/not/here/, app], theme: lean}]",
    ] {
        let (code, report, _) = check(keys);
        assert!(code == 0 && !report.contains("warning"), "{keys}: {report}");
    }
}
