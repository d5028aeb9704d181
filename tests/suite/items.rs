//! Conditions, groups, kinds and the components about HEAD's commit and the push destination.

use unicode_width::UnicodeWidthStr;

use crate::support::{Sandbox, eventually, expect_by_timeout, git_can_make};

const CONDITIONS: &str = "clean dirty staged modified untracked conflict stashed ahead behind diverged in-step gone \
    no-upstream same-name detached no-commits operation rebase am merge cherry-pick revert bisect";

fn plain(sandbox: &Sandbox, config: &str) -> String {
    sandbox.show(&[
        "-output",
        "plain",
        "-cfg",
        &sandbox.config(format!("tmux: {{{config}}}")),
    ])
}

/// A layout that shows the name of each condition for which `key` is met.
fn probe(key: &str) -> String {
    let items: Vec<String> = CONDITIONS
        .split(' ')
        .map(|word| format!("{{text: {word}, {key}: {word}}}"))
        .collect();
    format!(
        "layout: [{{group: [{}], separator: ' '}}]",
        items.join(", ")
    )
}

#[test]
fn each_condition_holds_in_its_state_and_in_no_other() {
    let states = [
        ("new", "clean no-upstream"),
        ("new; clone; stash", "clean stashed in-step same-name"),
        (
            "new; clone; git checkout -qb x origin/main; e; touch u",
            "dirty untracked ahead",
        ),
        (
            "new; e; clone; git reset -q HEAD~; echo 1 >>a",
            "dirty modified behind same-name",
        ),
        (
            "new; e; clone; git reset -q HEAD~; e 2; git rm -q a",
            "dirty staged ahead behind diverged same-name",
        ),
        (
            "new; clone; git update-ref -d refs/remotes/origin/main",
            "clean gone same-name",
        ),
        ("git init -q r; cd r", "clean no-upstream no-commits"),
        (
            "new; clash; git merge t || :",
            "dirty conflict no-upstream operation merge",
        ),
        (
            "new; clash; git rebase t || :",
            "dirty conflict no-upstream detached operation rebase",
        ),
        (
            "new; clash; git cherry-pick t || :",
            "dirty conflict no-upstream operation cherry-pick",
        ),
        (
            "new; clash; git revert t || :",
            "dirty conflict no-upstream operation revert",
        ),
        (
            "new; clash; git format-patch -1 t --stdout | git am || :",
            "clean no-upstream operation am",
        ),
        (
            "new; git bisect start",
            "clean no-upstream operation bisect",
        ),
    ];
    for (recipe, holding) in states {
        let sandbox = Sandbox::new(recipe);
        let shown = |key| {
            plain(
                &sandbox,
                &format!("options: {{before_first_commit: layout}}, {}", probe(key)),
            )
        };
        let rest: Vec<&str> = CONDITIONS
            .split(' ')
            .filter(|word| !holding.split(' ').any(|held| held == *word))
            .collect();
        assert_eq!(
            (shown("when"), shown("unless")),
            (holding.into(), rest.join(" ")),
            "{recipe}"
        );
    }
}

#[test]
fn lists_of_conditions_and_the_first_case_that_holds() {
    let sandbox = Sandbox::new("new; touch u");
    let layouts = [
        ("{text: x, when: [dirty, untracked]}", "x"),
        ("{text: x, when: [dirty, staged]}", ""),
        ("{text: x, unless: [staged, untracked]}", ""),
        (
            "{text: a, prefix: <, cases: [{when: staged, text: b}, {when: dirty, text: c}, {text: d}]}",
            "<c",
        ),
        (
            "{text: a, when: clean, cases: [{when: dirty, text: b}]}",
            "",
        ),
    ];
    for (item, wanted) in layouts {
        assert_eq!(
            plain(&sandbox, &format!("layout: [{item}]")),
            wanted,
            "{item}"
        );
    }
}

#[test]
fn a_condition_computes_only_its_own_fact_and_does_not_hold_if_that_timed_out() {
    let sandbox = Sandbox::new("new; rm .git/index; mkfifo .git/index");
    assert_eq!(
        plain(
            &sandbox,
            "layout: [{text: x, when: no-upstream, unless: [detached, stashed]}]"
        ),
        "x"
    );
    let path = sandbox.config(format!(
        "tmux: {{options: {{on_timeout: partial}}, {}}}",
        probe("when")
    ));
    expect_by_timeout(
        |timeout| {
            sandbox
                .run(&["-output", "plain", "-cfg", &path, "-timeout", timeout])
                .1
        },
        "no-upstream ⧗",
    );
    let path = sandbox
        .config("tmux: {options: {on_timeout: partial}, layout: [{text: fine, unless: dirty}]}");
    expect_by_timeout(
        |timeout| {
            sandbox
                .run(&["-output", "plain", "-cfg", &path, "-timeout", timeout])
                .1
        },
        "⧗",
    );
}

#[test]
fn kinds_are_gits_letters() {
    let sandbox = Sandbox::new(
        "new; for f in 1 2 3 4 5 6 7 8 9; do seq ${f}00 ${f}30 >$f; done; ci; git mv 1 r; git rm -q 2 3; ln -sf a 4; \
         echo x >>5; touch n m o; git add -A; rm 6 7 8; ln -sf a 9; echo x >>a; echo x >>n; echo i >i; git add -N i",
    );
    let listing = sandbox.sh("git status --porcelain");
    for (column, show) in ["staged", "modified"].into_iter().enumerate() {
        let kinds = [
            ("added", "A"),
            ("deleted", "D"),
            ("renamed", "R"),
            ("modified", "M"),
            ("typechange", "T"),
            ("[added, deleted]", "AD"),
        ];
        for (kind, letters) in kinds {
            let count = listing
                .lines()
                .filter(|line| letters.contains(&line[column..=column]))
                .count();
            let shown = plain(
                &sandbox,
                &format!("layout: [{{show: {show}, kind: {kind}, symbol: '='}}]"),
            );
            assert_eq!(
                shown,
                if count == 0 {
                    String::new()
                } else {
                    format!("={count}")
                },
                "{show} {kind}"
            );
        }
    }
}

#[test]
fn the_push_destination_is_gits() {
    let fork = "new; e 1; e 2; clone; git remote add fork ../r; git update-ref refs/remotes/fork/main HEAD~2; \
        git update-ref refs/remotes/fork/other HEAD~; git update-ref refs/remotes/origin/x HEAD~; e 3";
    let settings = [
        ":",
        "git config push.default nothing",
        "git config remote.pushDefault fork",
        "git config remote.pushDefault fork; git config push.default current",
        "git config branch.main.pushRemote fork; git config remote.pushDefault origin; git config push.default matching",
        "git config branch.main.pushRemote fork; git config remote.fork.push refs/heads/main:refs/heads/other",
        "git config branch.main.pushRemote fork; git config remote.fork.mirror true",
        "git checkout -qb x origin/main",
        "git checkout -qb x origin/main; git config push.default upstream",
        "git checkout -qb x; git config push.default current",
        "git checkout -qb y; git config push.default current",
        "git checkout -q --detach",
    ];
    for setting in settings {
        let sandbox = Sandbox::new(&format!("{fork}; {setting}"));
        let wanted = sandbox.sh(
            "if counts=$(git rev-list --left-right --count 'HEAD...@{push}' 2>/dev/null); \
             then echo $(git rev-parse --abbrev-ref '@{push}') $counts; else echo ' 0 0'; fi",
        );
        assert_eq!(
            sandbox.sh("gitmux -format '{push} {push_ahead} {push_behind}'"),
            wanted,
            "{setting}"
        );
    }
}

#[test]
fn head_is_a_branch_else_a_tag_else_a_branch_there_else_the_hash() {
    let sandbox = Sandbox::new("new; git tag v1");
    let hash = sandbox.sh("git rev-parse --short HEAD");
    let steps = [
        (":", "B main"),
        ("git checkout -q --detach", "B T v1"),
        ("git tag -d v1", "B main"),
    ];
    let head = || {
        plain(
            &sandbox,
            "layout: [{show: head}], symbols: {branch: 'B ', tag: 'T '}",
        )
    };
    for (step, wanted) in steps {
        sandbox.sh(step);
        assert_eq!(head(), wanted, "{step}");
    }
    sandbox.sh("git branch -qD main");
    assert_eq!(head(), format!("B :{hash}"));
}

#[test]
fn head_names_what_the_user_checked_out_and_never_the_base_of_a_rebase() {
    for format in ["files", "reftable"]
        .into_iter()
        .filter(|format| git_can_make(format))
    {
        let sandbox = Sandbox::new(&format!(
            "export GIT_DEFAULT_REF_FORMAT={format}; new; clone; git branch aaa; git branch zzz"
        ));
        let head = |more: &str| {
            plain(
                &sandbox,
                &format!("layout: [{{show: head}}{more}], symbols: {{branch: '', detached: '@'}}"),
            )
        };
        for (step, wanted) in [
            ("git checkout -q origin/main", "@origin/main"),
            ("git checkout -q zzz; git checkout -q --detach", "@zzz"),
            ("git branch -qD zzz", "@main"),
            (
                "git checkout -q main; clash; git tag v1 t; git rebase t || :",
                "[rebase] main",
            ),
        ] {
            sandbox.sh(step);
            assert_eq!(head(""), wanted, "{format}: {step}");
        }
        assert_eq!(
            head(", {show: state}"),
            format!(
                ":{} [rebase 1/1] main",
                sandbox.sh("git rev-parse --short HEAD")
            )
        );
    }
}

#[test]
fn the_subject_is_gits_and_stays_text() {
    let sandbox = Sandbox::new("new; e \"$(printf '\\n#[bold]$(id) \\nand #{host}\\n\\nbody')\"");
    assert_eq!(
        sandbox.sh("gitmux -format '{subject} {commit_time}'"),
        sandbox.sh("git log -1 --format='%s %ct'")
    );
    let line = sandbox.show(&["-set", "layout=[{group: [{show: subject}]}]"]);
    assert!(
        line.contains("##") && !line.replace("##", "").contains("#{"),
        "{line}"
    );
    sandbox.sh("e \"$(printf 'a\\033[2Jb')\"");
    assert!(!plain(&sandbox, "layout: [{show: subject}]").contains('\x1b'));
}

#[test]
fn the_new_keys_reach_json_and_templates() {
    let sandbox = Sandbox::new("new; clone; stash; git update-ref -d refs/remotes/origin/main");
    let json: serde_json::Value =
        serde_json::from_str(&sandbox.show(&["-output", "json"])).unwrap();
    let keys = [
        "upstream_gone",
        "push",
        "push_ahead",
        "push_behind",
        "subject",
        "commit_time",
    ];
    let values = serde_json::json!([true, "", 0, 0, "x", 1_704_067_200]);
    assert_eq!(serde_json::json!(keys.map(|key| &json[key])), values);
    assert_eq!(
        sandbox.show(&["-format", "{stashed} {conflict} {upstream_gone}"]),
        "1 0 true\n"
    );
}

#[test]
fn age_moves_on_under_watch_without_a_scan() {
    // An answer that rests on a file written in this very tick would be computed a second time.
    let sandbox =
        Sandbox::new("new; slow_git 0; GIT_COMMITTER_DATE=\"$(date +%s) +0000\" e; sleep .1");
    let layout = "layout=[{show: age}, flags]";
    let watcher = sandbox.watch(&[
        "-output",
        "plain",
        "-set",
        layout,
        "-set",
        "options.engine=git",
    ]);
    let seconds = |line: &str| line.strip_suffix("s ✔")?.parse::<u32>().ok();
    let first = eventually(|| seconds(&watcher.line()), Option::is_some);
    let scans = sandbox.sh("cat ~/scans | wc -l");
    assert!(seconds(&watcher.line()) > first);
    assert_eq!(sandbox.sh("cat ~/scans | wc -l"), scans);
}

#[test]
fn every_theme_fits_every_width() {
    let sandbox = Sandbox::new(
        "new -b a-rather-long-name; clone; e; stash; git mv d/b c; echo 1 >>a; touch u",
    );
    for theme in ["starship", "lean", "pill"] {
        for width in 1..34 {
            let sets = [
                format!("theme={theme}"),
                format!("options.max_width={width}"),
            ];
            let line = sandbox.show(&["-output", "plain", "-set", &sets[0], "-set", &sets[1]]);
            assert!(
                line.width() <= width && !line.trim().is_empty(),
                "{theme} {width}: {line}"
            );
        }
    }
}

#[test]
fn a_wrong_word_is_named_with_its_line_and_the_nearest_right_one() {
    let sandbox = Sandbox::new("new");
    let nested = |depth| format!("{}branch{}", "{group: [".repeat(depth), "]}".repeat(depth));
    let mistakes: [(&str, &str); 6] = [
        ("{show: branch, when: dirtty}", "`dirty`"),
        (
            "{show: branch, cases: [{unless: [clean, same_name]}]}",
            "`same-name`",
        ),
        ("{show: staged, kind: rename}", "`renamed`"),
        ("{group: [{show: subjcet}]}", "`subject`"),
        ("{prefix: x}", "needs `show`, `text` or `group`"),
        (&nested(9), "more than 8 deep"),
    ];
    for (item, phrase) in mistakes {
        let (code, _, stderr) = sandbox.run(&[
            "-cfg",
            &sandbox.config(format!("tmux:\n  layout:\n    - {item}\n")),
        ]);
        assert!(
            code == 1 && stderr.contains("c.yml:3: ") && stderr.contains(phrase),
            "{item}: {stderr}"
        );
    }
    assert_eq!(
        plain(&sandbox, &format!("layout: [{}]", nested(8))),
        "⎇ main"
    );
}

fn assert_shows(sandbox: &Sandbox, items: &[(&str, &str)]) {
    for (item, expected) in items {
        assert_eq!(
            plain(
                sandbox,
                &format!("symbols: {{branch: ''}}, layout: [{item}]")
            ),
            *expected,
            "{item}"
        );
    }
}

#[test]
fn conditions_on_the_name_and_on_any_of_several() {
    let sandbox = Sandbox::new("new -b wip/login; touch u");
    let items = [
        ("{text: x, when: {branch: ^wip/}}", "x"),
        ("{text: x, when: [dirty, {branch: ^login}]}", ""),
        ("{text: x, unless: {branch: login$}}", ""),
        ("{text: x, when: {any: [staged, untracked]}}", "x"),
        (
            "{text: x, when: {any: [staged, {any: [ahead, {branch: main}]}]}}",
            "",
        ),
        (
            "{text: x, when: [{any: [staged, {branch: wip}]}, dirty]}",
            "x",
        ),
    ];
    assert_shows(&sandbox, &items);
    sandbox.sh("rm u; clash; git rebase t || :");
    assert_shows(
        &sandbox,
        &[items[0], ("{show: state, only: label}", "[rebase 1/1]")],
    );
    sandbox.sh("git rebase --abort; git checkout -q --detach");
    assert_shows(&sandbox, &[("{text: x, when: {branch: ''}}", "")]);

    let mistakes = [
        ("{branch: '('}", "bad regular expression"),
        ("{brnach: x}", "{branch: REGEX}"),
        ("{branch: x, any: [clean]}", "{branch: REGEX}"),
        ("{any: [ahaed]}", "did you mean `ahead`"),
    ];
    for (condition, cause) in mistakes {
        let (code, _, stderr) =
            sandbox.run(&["-set", &format!("layout=[{{text: x, when: {condition}}}]")]);
        assert!(code == 1 && stderr.contains(cause), "{condition}: {stderr}");
    }
    let is_warned_of = |item: &str| {
        sandbox
            .run(&["-check", "-set", &format!("layout=[{item}]")])
            .1
            .contains("in no state")
    };
    assert!(!is_warned_of(
        "{text: x, when: [{branch: ^a}, {branch: b$}], unless: {branch: c}}"
    ));
    assert!(is_warned_of(
        "{text: x, when: {branch: ^a}, unless: {branch: ^a}}"
    ));
}

#[test]
fn parts_of_components_and_counts_of_zero() {
    let sandbox = Sandbox::new(
        "new; e; clone; git remote rename origin my/fork; git checkout -qb work --track my/fork/main; \
         git reset -q --hard HEAD~; seq 3 60 >a; ci; echo 1 >>a; git add a; edit s/^5$/x/ a; rm d/b",
    );
    assert_shows(
        &sandbox,
        &[
            ("{show: target-stats}", "Σ10 Δ2"),
            ("{show: target-stats, only: insertions}", "Σ10"),
            ("{show: stats, only: deletions, symbol: '-'}", "-52"),
            ("{show: staged-stats, only: deletions}", ""),
            ("{show: staged-stats, zero: true}", "Σ1 Δ0"),
            ("{show: target-divergence, only: behind}", "↓·1"),
            (
                "branch, ':', {show: remote-branch, only: branch}",
                "work:main",
            ),
            ("{show: target, only: branch}", "main"),
            ("{show: changed}", "✚ 2"),
            ("{show: changed, kind: modified}", "✚ 1"),
            ("{show: changed, kind: added, zero: true}", "✚ 0"),
            ("{show: changed, kind: added, zero: true, count: false}", ""),
            (
                "{zero: true, group: [{show: untracked}, {show: stashed, zero: false}]}",
                "… 0",
            ),
            // There is nothing to be zero commits from.
            ("{show: push-divergence, zero: true}", ""),
        ],
    );
    // Without their numbers, the symbols of what is zero would say that it is not.
    let narrow = "options: {max_width: 6}, layout: [{show: flags, zero: true}]";
    assert_eq!(plain(&sandbox, narrow), "● ✚›");
}

#[test]
fn the_nearest_branch_is_among_the_first_parents_or_the_target() {
    let sandbox = Sandbox::new("new; clone; git checkout -qb side; e side; git checkout -q main");
    let far = "git fast-import --quiet < <(echo reset refs/far; echo from $(git rev-parse main); for n in $(seq 101); do \
        printf 'commit refs/far\\ncommitter a <a@b> 1 +0000\\ndata 0\\n'; done); git checkout -q refs/far~";
    let steps = [
        (":", "main"),
        ("git checkout -q --detach", "main+0"),
        ("e 1; git merge -q --no-ff side", "main+2"),
        ("git branch -qD main", "origin/main+2"),
        ("git branch main HEAD~", "main+1"),
        (far, "main+100"),
    ];
    let shown = |flags: &[&str]| {
        sandbox.show(
            &[
                &[
                    "-output",
                    "plain",
                    "-set",
                    "layout=[{show: nearest-branch, symbol: ''}]",
                ],
                flags,
            ]
            .concat(),
        )
    };
    for (step, expected) in steps {
        sandbox.sh(step);
        assert_eq!([shown(&[]), shown(&["-daemon"])], [expected; 2], "{step}");
    }
    sandbox.sh("git checkout -q refs/far");
    assert_eq!(shown(&[]), "main+101");
    sandbox.sh("git branch -m main trunk; git remote | xargs -n1 git remote remove");
    assert_eq!(
        shown(&[]),
        format!(":{}", sandbox.sh("git rev-parse --short HEAD"))
    );
}
