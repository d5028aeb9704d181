//! `overrides`: settings for some work trees only.

use crate::support::Sandbox;

fn with(sandbox: &Sandbox, overrides: &str, flags: &[&str]) -> (i32, String) {
    let path = sandbox.config(format!(
        "tmux: {{layout: [branch, flags], overrides: [{overrides}]}}"
    ));
    let (code, stdout, stderr) =
        sandbox.run(&[&["-output", "plain", "-cfg", &path], flags].concat());
    assert_eq!(stderr, "");
    (code, stdout)
}

#[test]
fn each_entry_that_matches_the_root_is_laid_over_the_file_and_under_set() {
    let sandbox = Sandbox::new("mkdir -p ~/src/huge; cd ~/src/huge; new; touch u; cd d");
    let cases: [(&str, &[&str], &str); 7] = [
        (
            "{path: '~/src/huge/**', options: {untracked: no}}",
            &[],
            "⎇ main ✔",
        ),
        (
            "{path: [/elsewhere, '~/src/*/r'], layout: [branch]}",
            &[],
            "⎇ main",
        ),
        (
            "{path: ['~/src/*', '~/src/huge/r/d', '~'], layout: [branch]}",
            &[],
            "⎇ main … 1",
        ),
        ("{path: r, theme: ascii}", &[], "main ?1"),
        (
            "{path: '/**', symbols: {branch: a, untracked: b}}, {path: '~/**', symbols: {branch: c}}",
            &[],
            "cmain b1",
        ),
        (
            "{path: '/**', symbols: {branch: a}}",
            &["-set", "symbols.branch=s"],
            "smain … 1",
        ),
        (
            "{path: '~/**', disable: true}, {path: '~/src/huge/r', disable: false}",
            &["-daemon"],
            "⎇ main … 1",
        ),
    ];
    for (overrides, flags, wanted) in cases {
        assert_eq!(
            with(&sandbox, overrides, flags),
            (0, wanted.into()),
            "{overrides}"
        );
    }
}

#[test]
fn a_disabled_tree_is_outside_and_a_covered_folder_is_not_touched() {
    let sandbox = Sandbox::new("new");
    assert_eq!(
        with(&sandbox, "{path: r, disable: true}", &[]),
        (1, String::new())
    );
    // Whoever looked for the repository would wait for ever, as on a dead mount.
    sandbox.sh("rm .git/config; mkfifo .git/config");
    let entry = format!(
        "{{path: '{}/**', disable: true, options: {{outside_repo: off}}}}",
        sandbox.top.display()
    );
    for dir in ["d", "missing"] {
        assert_eq!(
            with(&sandbox, &entry, &[sandbox.dir.join(dir).to_str().unwrap()]),
            (0, "off".into())
        );
    }
}

#[test]
fn one_repositorys_filters_can_be_trusted() {
    let sandbox = Sandbox::new(
        "new; git config filter.x.clean 'tr a-z A-Z'; attr 'f filter=x'; echo a >f; ci; old f",
    );
    assert_eq!(
        with(
            &sandbox,
            "{path: other, options: {trust_repo_filters: true}}",
            &[]
        )
        .1,
        "⎇ main ✚ 1"
    );
    assert_eq!(
        with(
            &sandbox,
            "{path: r, options: {trust_repo_filters: true}}",
            &[]
        )
        .1,
        "⎇ main ✔"
    );
}

#[test]
fn a_watcher_takes_up_a_new_override() {
    let sandbox = Sandbox::new("new");
    let path = sandbox.config("tmux: {layout: [branch]}");
    let watcher = sandbox.watch(&["-output", "plain", "-cfg", &path]);
    watcher.expect("⎇ main");
    for (keys, wanted) in [("disable: true", ""), ("layout: [flags]", "✔")] {
        sandbox.config(format!("tmux: {{overrides: [{{path: r, {keys}}}]}}"));
        watcher.expect(wanted);
    }
}

#[test]
fn a_mistake_in_an_entry_has_its_line_even_where_it_does_not_apply() {
    let sandbox = Sandbox::new("new");
    let mistakes = [
        ("{disable: true}", "needs a `path`"),
        ("{path: ~, disable: true}", "write \"~\""),
        ("{path: /x, options: {untracked: nope}}", "`nope`"),
    ];
    for (entry, phrase) in mistakes {
        let (code, _, stderr) = sandbox.run(&[
            "-cfg",
            &sandbox.config(format!("tmux:\n  overrides:\n    - {entry}")),
        ]);
        assert!(
            code == 1 && stderr.contains("c.yml:3: ") && stderr.contains(phrase),
            "{entry}: {stderr}"
        );
    }
}

#[test]
fn a_path_through_a_link_holds_for_the_real_path_that_tmux_gives() {
    let sandbox = Sandbox::new(
        "mkdir -p disk/work ~/src; cd disk/work; new; ln -s ../../disk ~/src/deep; ln -s \"$PWD\" ~/src/app; ln -s src/deep/work ~/work",
    );
    for path in [
        "~/work/**",
        "~/work/r",
        "~/src/deep/*/r",
        "~/src/*",
        "~/src/a*/**",
    ] {
        assert_eq!(
            with(
                &sandbox,
                &format!("{{path: '{path}', layout: [branch]}}"),
                &[]
            )
            .1,
            "⎇ main",
            "{path}"
        );
    }
    assert_eq!(
        with(
            &sandbox,
            "{path: ['~/work', '~/src/b*'], layout: [branch]}",
            &[]
        )
        .1,
        "⎇ main ✔"
    );
    sandbox.sh("rm .git/config; mkfifo .git/config");
    let disabled = "{path: '~/work/**', disable: true, options: {outside_repo: off}}";
    assert_eq!(with(&sandbox, disabled, &[]), (0, "off".into()));
}
