//! The outputs for scripts: ansi, JSON, templates and shell variables.

use serde_json::{Value, json};

use crate::support::Sandbox;

const NASTY: &str = "a$(id)`id`'%F\"";

#[test]
fn ansi_has_names_numbers_hex_and_attributes() {
    let sandbox = Sandbox::new("new");
    let layout = "layout=['#[fg=brightred]a', '#[fg=colour208,bg=#0a0b0c]b', '#[default,italics]c#{pane_id}', '#[fg=nonsense]d']";
    assert_eq!(
        sandbox.show(&["-output", "ansi", "-set", layout]),
        "\x1b[91ma\x1b[0m\x1b[38;5;208m\x1b[48;2;10;11;12mb\x1b[0m\x1b[3mc\x1b[0md"
    );
}

#[test]
fn json_is_one_line_that_starts_with_git_status_watchs_keys() {
    let sandbox =
        Sandbox::new("new; clash; git branch -qu t; stash; git cherry-pick t || :; touch u v");
    let line = sandbox.show(&["-output", "json"]);
    let start = r#"{"branch":"main","staged":0,"modified":0,"untracked":2,"conflicted":1,"ahead":1,"behind":1,"stash":1,"state":"cherry_pick","#;
    assert!(
        line.starts_with(start) && line.lines().count() == 1 && line.ends_with('\n'),
        "{line}"
    );
    let keys: Value = serde_json::from_str(&line).unwrap();
    assert_eq!(
        [&keys["upstream"], &keys["insertions"], &keys["detached"]],
        [&json!("t"), &json!(4), &json!(false)]
    );
    assert_eq!(
        sandbox.show(&["-format", r"{state}\t{untracked}\n{nope} {{ahead}} \x {"]),
        "cherry-pick\t2\n{nope} {1} \\x {\n"
    );

    let hash =
        sandbox.sh("git cherry-pick --abort; git checkout -q --detach; git rev-parse --short HEAD");
    assert_eq!(
        sandbox.show(&["-format", "{branch}|{state}|{detached}"]),
        format!("{hash}||true\n")
    );
    assert!(
        sandbox
            .show(&["-output", "json", "-daemon"])
            .contains(r#""state":"clean""#)
    );
}

#[test]
fn template_values_are_escaped_only_for_a_named_target() {
    let sandbox = Sandbox::new("new; git checkout -qb '#%{ahead}'");
    assert_eq!(sandbox.show(&["-format", "#%{branch}"]), "#%#%{ahead}\n");
    assert_eq!(
        sandbox.show(&["-format", "#[x]{branch}", "-output", "tmux"]),
        "#[x]###[]%{ahead}\n"
    );
    assert_eq!(
        sandbox.show(&["-format", "%B{branch}", "-output", "zsh"]),
        "%B#%%{ahead}\n"
    );
}

/// The values of `names` after `sh` has evaluated the variables.
fn evaluated(sandbox: &Sandbox, flags: &str, names: &str) -> String {
    let words: String = names
        .split(' ')
        .map(|name| format!(" \"${{{name}-unset}}\""))
        .collect();
    let script = format!("eval \"$(gitmux -output vars {flags})\"; printf '%s|'{words}");
    crate::support::text(
        &sandbox
            .command("sh")
            .args(["-c", &script])
            .output()
            .unwrap()
            .stdout,
    )
}

#[test]
fn vars_are_safe_to_evaluate() {
    let mut sandbox = Sandbox::new(
        "new; git clone -q . $'../it\\'s\\n$(id)'; cd ../it*; e; stash; touch u; echo x >>a",
    );
    sandbox.set("NAME", NASTY);
    sandbox.sh("git branch -m \"$NAME\"");
    let names = "g_repo_state g_repo_workdir g_repo_empty g_repo_bare g_head_ref_length g_head_ref1_name g_head_ref1_short g_head_ref1_kind \
        g_head_ref1_error g_head_hash g_head_ahead g_head_behind g_head_upstream_error g_stash_count g_untracked_count g_unstaged_count \
        g_staged_count g_conflicted_count";
    let dir = sandbox.dir.display();
    let hash = sandbox.sh("git rev-parse HEAD");
    assert_eq!(
        evaluated(&sandbox, "-prefix g_", names),
        format!(
            "Clean|{dir}/|false|false|1|refs/heads/{NASTY}|{NASTY}|direct||{hash}|1|0||1|1|1|0|0|"
        )
    );
}

#[test]
fn vars_always_have_a_state() {
    let states = [
        ("mkdir x; cd x", "repo_state repo_bare", "NotFound|unset|"),
        (
            "git init -q r; cd r",
            "repo_state repo_empty head_hash head_ref1_kind head_ahead",
            "Clean|true||||",
        ),
        (
            "new; git clone -q --bare . ../b; cd ../b",
            "repo_state repo_bare repo_workdir head_ref1_short staged_count",
            "Clean|true||main|0|",
        ),
        (
            "new; touch u; cd .git",
            "repo_bare untracked_count",
            "false|1|",
        ),
        (
            "new; git checkout -q --detach",
            "head_ref_length head_ref1_name head_behind",
            "0|unset||",
        ),
        (
            "new; git symbolic-ref refs/heads/l refs/heads/main; git symbolic-ref HEAD refs/heads/l",
            "head_ref1_kind head_ref2_short",
            "symbolic|main|",
        ),
        (
            "new; clash; git merge t || :",
            "repo_state conflicted_count",
            "Merge|1|",
        ),
        (
            "new; clash; git rebase t || :",
            "repo_state",
            "RebaseInteractive|",
        ),
        (
            "new; clash; git cherry-pick t t~ || :",
            "repo_state",
            "CherryPickSequence|",
        ),
    ];
    for (recipe, names, values) in states {
        assert_eq!(
            evaluated(&Sandbox::new(recipe), "", names),
            values,
            "{recipe}"
        );
    }
    let damaged = Sandbox::new("new; echo junk >.git/index");
    for (flags, cause) in [
        ("", "index"),
        ("-cfg missing", "no such file"),
        ("-timeout 1ns", "timed out"),
    ] {
        let values = evaluated(&damaged, flags, "repo_state repo_error");
        assert!(
            values.starts_with("Error|") && values.contains(cause),
            "{values}"
        );
    }
}
