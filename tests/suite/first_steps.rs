//! What a new user meets: choosing a theme, slips in a first config, and what `-check` says of a bar
//! that looks wrong.

use crate::support::{JOB, ONE_LINE, Running, Sandbox, THEMES, Tmux, eventually};

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    assert!(
        phrases.iter().all(|phrase| text.contains(phrase)),
        "wanted {phrases:?} in:\n{text}"
    );
}

#[test]
fn a_preview_shows_the_theme_that_is_named_whatever_the_users_file_says() {
    let sandbox = Sandbox::new("gitmux -printcfg >~/.gitmux.conf; mkdir folder");
    let all = sandbox.show(&["-preview", "all"]);
    for theme in THEMES {
        let alone = sandbox.show(&[
            "-preview",
            "-cfg",
            "/dev/null",
            "-set",
            &format!("theme={theme}"),
        ]);
        assert_eq!(sandbox.show(&["-preview", theme]), alone);
        assert_has(&all, &[&format!("theme: {theme}\n{alone}")]);
    }
    assert_eq!(
        sandbox.show(&["-preview", "folder"]),
        sandbox.show(&["-preview"])
    );
    let (code, _, complaint) = sandbox.run(&["-preview", "starshp"]);
    assert_eq!(code, 1);
    assert_has(
        &complaint,
        &["-preview: `starshp` is no theme; did you mean `starship`?"],
    );
}

#[test]
fn a_slip_that_stops_the_config_is_named_with_its_line_and_cure() {
    let sandbox = Sandbox::new("new");
    for (lines, message) in [
        (
            "symbols:\n    untracked: ?",
            r#"3: a value needs quotes; write untracked: "?""#,
        ),
        (
            "symbols:\n    ahead: %\n    behind: @",
            r#"3: a value needs quotes; write ahead: "%""#,
        ),
        (
            "symbols:\n    modified: -",
            r#"3: a value needs quotes; write modified: "-""#,
        ),
        (
            "symbols:\n    branch: B:",
            r#"3: a value needs quotes; write branch: "B:""#,
        ),
        (
            "symbols:\n    branch: [git]",
            r#"3: a value needs quotes; write branch: "[git]""#,
        ),
        (
            "symbols: {stashed: *, clean: ok}",
            r#"2: a value needs quotes; write symbols: {stashed: "*", clean: ok}"#,
        ),
        (
            "layout: [branch, |, flags]",
            r#"2: a value needs quotes; write layout: [branch, "|", flags]"#,
        ),
        (
            "layout:\n    - branch\n    - -\n    - flags",
            r#"4: a value needs quotes; write - "-""#,
        ),
        (
            "layout:\n    -branch",
            "3: a space must follow the `-`; write - branch",
        ),
        (
            "layout: branch, flags",
            "2: a list needs brackets; write layout: [branch, flags]",
        ),
        (
            "layout: [branch, flags\n  theme: lean",
            "2: a bracket is not closed; write layout: [branch, flags]",
        ),
        (
            "theme:lean",
            "2: a space must follow the `:`; write theme: lean",
        ),
        (
            "theme = lean",
            "2: a key takes `:`, not `=`; write theme: lean",
        ),
        (
            "symbols\n    clean: ok",
            "2: a `:` must follow the key; write symbols:",
        ),
        (
            "symbols:\n    clean: \"ok\n    ahead: \"a\"",
            r#"3: a quote is not closed; write clean: "ok""#,
        ),
        (
            "symbols:\n    clean: \"ok\",\n    ahead: a",
            r#"3: nothing may follow the value; write clean: "ok""#,
        ),
        (
            "symbols:\n    clean: 'it's'",
            r#"3: a quote ends the text early; write clean: "it's""#,
        ),
        (
            "symbols:\n    clean: \"\\o/\"",
            r"3: in double quotes, `\` starts an escape; write clean: '\o/'",
        ),
        (
            "symbols:\n    clean: a\n   ahead: b",
            "4: this line is not indented like its neighbours; start it with 4 spaces",
        ),
        (
            "symbols:\n\u{a0}\u{a0}\u{a0}\u{a0}clean: a\n  styles:\n\u{a0}\u{a0}\u{a0}\u{a0}clean: b",
            "3: a no-break or wide space",
        ),
        // No small change mends these, so none is offered.
        (
            "layout:\n    - {show: stagde}",
            "3: show: bad value `stagde`",
        ),
        ("theme: neon", "2: theme: bad value `neon`"),
    ] {
        let (code, _, complaint) =
            sandbox.run(&["-cfg", &sandbox.config(format!("tmux:\n  {lines}\n"))]);
        assert_eq!(code, 1, "{lines}");
        assert_has(&complaint, &[&format!("c.yml:{message}")]);
    }
}

#[test]
fn check_points_out_what_yaml_reads_otherwise_than_it_was_meant() {
    let sandbox = Sandbox::new("new");
    let check = |lines: &str| {
        sandbox
            .run(&[
                "-check",
                "-cfg",
                &sandbox.config(format!("tmux:\n  {lines}\n")),
            ])
            .1
    };
    for (lines, cure) in [
        (
            "symbols:\n    ahead: >\n    behind: <",
            r#"write ahead: ">""#,
        ),
        ("symbols:\n    ahead: |", r#"write ahead: "|""#),
        ("symbols:\n    staged: #", r##"write staged: "#""##),
        (
            "symbols:\n    staged:\n    clean: ok",
            r#"write staged: "" for none"#,
        ),
        ("symbols:\n    branch: on ", r#"write branch: "on ""#),
        ("symbols:\n    branch: “on ”", r#"write branch: "on ""#),
        (
            "symbols:\n    branch: '\\ue0a0'",
            r#"write branch: "\ue0a0""#,
        ),
        (
            "layout:\n    - branch\n    - |\n    - flags",
            r#"write "|""#,
        ),
        ("layout: [branch, ~, flags]", r#"write "~""#),
        (
            "theme: lean\n---\ntmux: {theme: nerd}",
            "c.yml:3: `---` ends the config",
        ),
        (
            "styles: {branch: '#[fg=red],bold'}",
            "`,bold` is not inside",
        ),
        ("styles: {branch: '#{fg=red}'}", r##"Write "#[fg=red]""##),
        ("styles: {branch: '#[fg=#{@colour]'}", "is not closed"),
    ] {
        assert_has(&check(lines), &[cure]);
    }
    let deliberate = "symbols:\n    ahead: >-\n      up\n    clean: &ok fine # a comment\n    staged: *ok\n  layout:\n  - branch\n  - text: a, b\n  - flags";
    let mut files = vec![
        format!("---\ntmux:\n  {deliberate}\n"),
        sandbox.show(&["-printcfg"]),
    ];
    files.extend(
        THEMES.map(|theme| sandbox.show(&["-printcfg", "-set", &format!("theme={theme}")])),
    );
    for file in files {
        let report = sandbox.show(&["-check", "-cfg", &sandbox.config(file)]);
        assert!(!report.contains("warning"), "{report}");
    }
}

#[test]
fn an_icon_may_be_written_as_json_writes_it() {
    let sandbox = Sandbox::new("new");
    let config =
        sandbox.config(r#"{"tmux": {"symbols": {"branch": "\ud83c\udf3f\u00e9\uDB80\uDEA2 "}}}"#);
    assert_eq!(
        sandbox.show(&["-output", "plain", "-cfg", &config]),
        "🌿é\u{f02a2} main - ✔"
    );
}

#[test]
fn check_names_a_config_that_is_misnamed_or_hidden() {
    let sandbox = Sandbox::new(
        "new; mkdir -p ~/.config/gitmux; echo 'tmux: {theme: lean}' | tee ~/.config/gitmux/config.yaml >~/.gitmux.conf.bak
        echo notes >~/gitmux.txt",
    );
    let report = sandbox.show(&["-check"]);
    assert_has(&report, &["config.yaml is not read", "Rename it to"]);
    assert_eq!(report.matches("is not read").count(), 1, "{report}");
    sandbox.sh("cd ~/.config/gitmux; cp config.yaml ~/.gitmux.conf; mv config.yaml config.yml");
    assert_has(
        &sandbox.show(&["-check"]),
        &["/.gitmux.conf is not read, since only"],
    );
}

#[test]
fn on_a_light_bar_check_names_a_cure_that_works() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(
        &sandbox,
        &format!("set -g status-style 'fg=#575279,bg=#faf4ed'\n{JOB}"),
    );
    let report = tmux.run_inside(&["-check"]).1;
    assert_has(
        &report,
        &["can hardly be read", "styles: {branch:", "starship"],
    );
    assert!(!report.contains("or lean"), "it is for dark bars: {report}");
    for cure in ["theme: starship", "styles: {branch: '#[fg=black,bold]'}"] {
        std::fs::write(
            sandbox.top.join("home/.gitmux.conf"),
            format!("tmux:\n  {cure}"),
        )
        .unwrap();
        let report = tmux.run_inside(&["-check"]).1;
        assert!(!report.contains("warning"), "{report}");
    }
    // The place that `-tmux` takes has its own background.
    sandbox.sh("rm ~/.gitmux.conf");
    tmux.source(&format!("set -g status-right ''\n{ONE_LINE}"));
    tmux.expect_words("⎇ main - ✔");
    let report = tmux.run_inside(&["-check"]).1;
    assert!(!report.contains("warning"), "{report}");
}

#[test]
fn check_reports_a_client_without_utf8_until_the_line_is_ascii() {
    let sandbox = Sandbox::new("new");
    let tmux = Tmux::start(
        &sandbox,
        &format!("set -g status-style bg=colour235\n{JOB}"),
    );
    sandbox
        .sh("tmux -S ../outer new-window -d \"env -u TMUX LC_ALL=C tmux -S $PWD/../inner attach\"");
    eventually(
        || tmux.ask(&["list-clients", "-F", "#{client_utf8}"]),
        |clients| clients.contains('0'),
    );
    let (code, report, _) = tmux.run_inside(&["-check"]);
    assert!(
        code == 1 && report.matches("has no UTF-8 locale").count() == 1,
        "{report}"
    );
    sandbox.sh("echo 'tmux: {theme: ascii}' >~/.gitmux.conf");
    assert_eq!(tmux.run_inside(&["-check"]).0, 0);
}

#[test]
fn the_advice_of_check_keeps_what_the_user_has() {
    let sandbox = Sandbox::new("new; echo 'tmux: {theme: lean}' >~/bar.yml");
    let tmux = Tmux::start(&sandbox, "set -g status-style bg=colour235");
    let advice = |call: &str| {
        tmux.ask(&["set", "-g", "status-right", call]);
        tmux.run_inside(&["-check"]).1
    };
    let report =
        advice(r##"#(gitmux -cfg ~/bar.yml -set symbols.branch=B: "#{pane_current_path}")"##);
    let offered = report
        .lines()
        .find_map(|line| line.trim().strip_prefix("Write it as "))
        .unwrap();
    assert!(!advice(offered).contains("warning"), "{offered}");
    tmux.expect_status("B:main");
    assert_has(
        &advice(r##"#(gitmux -max-width #{client_width} "#{pane_current_path}")"##),
        &["Keep its other flags"],
    );

    assert_has(&advice("clock"), &["Add: run-shell"]);
    std::fs::write(
        sandbox.top.join("home/.tmux.conf"),
        format!("# gitmux\n{JOB}\n"),
    )
    .unwrap();
    assert_has(
        &advice("clock"),
        &[".tmux.conf:2 names it", "source-file", "a theme"],
    );
}

#[test]
fn check_judges_formats_by_what_tmux_makes_of_them() {
    let sandbox = Sandbox::new(
        r##"new; echo 'tmux: {layout: [branch, "#(echo 42)"], styles: {branch: "#[fg=#{@colour}]"}}' >~/.gitmux.conf"##,
    );
    let tmux = Tmux::start(
        &sandbox,
        &format!("set -g status-style bg=colour235\nset -g @colour gren\n{JOB}"),
    );
    assert_has(
        &tmux.run_inside(&["-check"]).1,
        &["`gren` is not a colour", "runs no `#(echo 42)`"],
    );
    tmux.source(&format!(
        "set -g @colour green\nset -g status-right ''\n{ONE_LINE}"
    ));
    tmux.expect_words("⎇ main42");
    let (code, report, _) = tmux.run_inside(&["-check"]);
    assert!(code == 0 && !report.contains("warning"), "{report}");
}

#[test]
fn the_live_summary_outside_a_repository_wraps_its_message_once() {
    let sandbox = Sandbox::new(":");
    let tmux = Tmux::start(&sandbox, "");
    let message = sandbox.run(&["-summary"]).2;
    tmux.ask(&["split-window", "-h", "-l", "20", "gitmux -summary -watch"]);
    let shown = || tmux.ask(&["capture-pane", "-p"]).replace([' ', '\n'], "");
    let wanted = message
        .trim_start_matches("gitmux:")
        .replace([' ', '\n'], "");
    eventually(shown, |shown| *shown == wanted);
}

#[test]
fn a_pick_that_stops_within_a_bisect_meets_both_conditions() {
    let sandbox = Sandbox::new("new; clash; git bisect start; git cherry-pick t || :");
    let layout = "layout=[{text: B, when: bisect}, {text: P, when: cherry-pick}]";
    assert_eq!(sandbox.show(&["-output", "plain", "-set", layout]), "BP");
}

#[test]
fn a_subject_in_an_older_encoding_is_gits() {
    let sandbox = Sandbox::new("new");
    for (encoding, subject) in [
        ("ISO-8859-1", "café"),
        ("Shift_JIS", "日本語"),
        ("ISO-2022-JP", "日本語"),
    ] {
        sandbox.sh(&format!(
            "echo {subject} | iconv -f UTF-8 -t {encoding} | git -c i18n.commitEncoding={encoding} commit -q --allow-empty -F -"
        ));
        assert_eq!(sandbox.show(&["-format", "{subject}"]).trim_end(), subject);
    }
}

#[test]
fn exec_gets_the_root_and_the_rebased_branch_beside_a_subject_of_any_length() {
    let sandbox = Sandbox::new(
        "new; clash; git switch -q t; seq 50000 | git commit -q --allow-empty -F -; git switch -q main; git rebase t || :",
    );
    let script = r#"echo "$GITMUX_ROOT $GITMUX_REBASED_BRANCH ${GITMUX_SUBJECT%% 3 *}""#;
    let watch =
        Running::start(&mut sandbox.gitmux(&["-watch", "-output", "json", "-exec", script, "d"]));
    watch.expect(&format!("{} main 1 2", sandbox.dir.display()));
    assert_eq!(sandbox.show(&["-format", "{rebased_branch}"]), "main\n");
}
