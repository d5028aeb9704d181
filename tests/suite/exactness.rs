//! Awkward repositories: every way of answering agrees with git, writes nothing, and starts git
//! only when it must.
//!
//! `GITMUX_TEST_RECIPE=NAME` runs only that recipe.

use crate::support::{Sandbox, git_can_make, has_program, is_root, oracle, skip};

/// The only recipes that may need git, each with a word of the reason. The rest run with none on
/// PATH.
const NEED_GIT: &[(&str, &str)] = &[
    ("lfs-second-filter-writes:", "clean filter x"),
    ("filter:", "clean filter x"),
    ("filter-named-lfs:", "clean filter lfs"),
    ("encoding:", "working-tree-encoding"),
    ("ident:", "ident"),
    ("file-to-repository:", "has become a repository"),
    ("ignorecase-folder:", "another spelling"),
    ("attribute-tree:", "attr.tree"),
    ("diff-histogram:", "histogram"),
    ("rename-copies:", "copy detection"),
    ("unknown-extension:", "future"),
    ("unknown-extension-stash:", "compatobjectformat"),
    ("filter-in-a-folder-like-lfs:", "clean filter x"),
];

/// The only recipes that git refuses, each with a word of our error. git answers for all the rest.
const REFUSED_BY_GIT: &[(&str, &str)] = &[
    ("not-a-repo", "no repository"),
    ("ceiling", "no repository"),
    ("bare", "bare repository"),
    ("inside-gitdir", "git directory"),
    ("env-bad-gitdir", "not a git directory"),
    ("bad-config", "line 6"),
    ("bad-boolean", "core.filemode"),
    ("include-loop", "circle"),
    ("unknown-extension", "future"),
    ("safe-none", "another user"),
    ("safe-local", "another user"),
    ("safe-reset", "another user"),
    ("safe-gitdir-only", "another user"),
    ("safe-assumed", "another user"),
];

/// Without git, we would take these as the newest git does.
const DEPEND_ON_GITS_VERSION: [&str; 3] = [
    "include-worktree",
    "optional-missing-default",
    "ref-backend-env",
];

const PARTS: usize = 4;

fn faults(line: &str) -> Vec<String> {
    let (name, recipe) = line.split_once(": ").unwrap();
    if recipe.contains("chown") && !is_root() {
        skip(name, "changing a file's owner needs root");
        return Vec::new();
    }
    if recipe.contains("lfs") && !has_program("git-lfs") {
        skip(name, "git-lfs is not installed");
        return Vec::new();
    }
    if name.starts_with("nonutf8") && cfg!(target_os = "macos") {
        skip(name, "macOS refuses a name that is not UTF-8");
        return Vec::new();
    }
    if !git_can_make(recipe) {
        return Vec::new();
    }
    let mut sandbox = Sandbox::new(recipe);
    let before = sandbox.fingerprint();
    let mut answers = vec![
        ("native", oracle::ours(&sandbox, &[])),
        ("daemon", oracle::ours(&sandbox, &["-daemon"])),
    ];
    let path = sandbox.env.remove(std::ffi::OsStr::new("PATH")).unwrap();
    let without_git = oracle::ours(&sandbox, &[]);
    sandbox.set("PATH", path);
    let mut faults = Vec::new();
    // git itself touches a shared index, and may store the trees of a sparse one.
    let is_git_harmless = !["split", "sparse"].iter().any(|word| recipe.contains(word));
    let mut ask_git = || {
        answers.push((
            "fallback",
            oracle::ours(&sandbox, &["-set", "options.engine=git"]),
        ))
    };
    if is_git_harmless {
        ask_git();
    }
    for output in ["-output=json", "-summary"] {
        if sandbox.run(&[output]).0 != sandbox.run(&["-dbg"]).0 {
            faults.push(format!("{name}: {output}: {:?}", sandbox.run(&[output])));
        }
    }
    if sandbox.fingerprint() != before {
        faults.push(format!("{name}: something was written"));
    }
    if !is_git_harmless {
        ask_git();
    }
    match NEED_GIT.iter().find(|(start, _)| line.starts_with(start)) {
        None if DEPEND_ON_GITS_VERSION.contains(&name) => {}
        None => answers.push(("without git", without_git)),
        Some((_, reason))
            if without_git
                .as_ref()
                .is_err_and(|error| error.contains(reason) && error.contains("not on PATH")) => {}
        Some(_) => faults.push(format!("{name}: without git: {without_git:?}")),
    }
    let expected = oracle::debug(&sandbox);
    let refusal = REFUSED_BY_GIT.iter().find(|(refused, _)| *refused == name);
    for (how, answer) in answers {
        let is_right = match (&expected, refusal, &answer) {
            (Some(expected), None, Ok(answer)) => answer == expected,
            (None, Some((_, word)), Err(error)) => error.contains(word),
            _ => false,
        };
        if !is_right {
            let ours = answer.map(|answer| answer.to_string());
            let gits = expected.as_ref().map(ToString::to_string);
            faults.push(format!("{name}, {how}:\n  ours {ours:?}\n  git  {gits:?}"));
        }
    }
    faults
}

fn check_part(part: usize) {
    let lines = include_str!("../data/repositories.txt")
        .lines()
        .filter(|line| !line.starts_with('#'));
    let start =
        std::env::var("GITMUX_TEST_RECIPE").map_or(String::new(), |name| format!("{name}:"));
    let lines: Vec<&str> = lines.filter(|line| line.starts_with(&start)).collect();
    assert!(!lines.is_empty(), "there is no recipe {start}");
    let faults: Vec<String> = lines
        .into_iter()
        .skip(part)
        .step_by(PARTS)
        .flat_map(faults)
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn first_quarter_of_the_recipes() {
    check_part(0);
}

#[test]
fn second_quarter_of_the_recipes() {
    check_part(1);
}

#[test]
fn third_quarter_of_the_recipes() {
    check_part(2);
}

#[test]
fn fourth_quarter_of_the_recipes() {
    check_part(3);
}

#[test]
fn only_what_is_shown_is_read() {
    // Each damaged part would fail a run that read it.
    let sandbox =
        Sandbox::new("new; echo x >>a; rm .git/objects/$(git rev-parse :a | sed 's|..|&/|')");
    assert_eq!(sandbox.show(&["-output", "plain"]), "⎇ main - ✚ 1");
    assert_eq!(sandbox.run(&["-set", "layout=[stats]"]).0, 1);
    sandbox.sh("echo junk >.git/index; rm -rf .git/objects/??");
    assert_eq!(
        sandbox.show(&["-output", "plain", "-set", "layout=[branch, remote]"]),
        "⎇ main"
    );
    assert_eq!(sandbox.show(&["-format", "{branch} {stash}"]), "main 0\n");
    assert_eq!(sandbox.run(&[]).0, 1);
}

#[test]
fn options_override_gits_settings_as_its_flags_do() {
    let sandbox = Sandbox::new(
        "new; sub; git config status.showUntrackedFiles no; mkdir x; touch x/1 x/2 s/u",
    );
    for change in [":", "echo 1 >>s/f", "(cd s; e)", "git add s"] {
        sandbox.sh(change);
        for (untracked, submodules, engine) in
            ["no", "normal", "all"].into_iter().flat_map(|untracked| {
                ["none", "untracked", "dirty", "all"]
                    .into_iter()
                    .flat_map(move |rule| ["auto", "git"].map(|engine| (untracked, rule, engine)))
            })
        {
            let listing = sandbox.sh(&format!(
                "git status --porcelain -u{untracked} --ignore-submodules={submodules}"
            ));
            let count = |is_counted: fn(&&str) -> bool| listing.lines().filter(is_counted).count();
            let expected = [
                count(|line| line.starts_with('M')),
                count(|line| line[1..].starts_with('M')),
                count(|line| line.starts_with('?')),
            ];
            let options = format!(
                "options={{untracked: {untracked}, ignore_submodules: {submodules}, engine: {engine}}}"
            );
            let shown = sandbox.show(&[
                "-set",
                &options,
                "-format",
                "[{staged}, {modified}, {untracked}]",
            ]);
            assert_eq!(
                shown.trim_end(),
                format!("{expected:?}"),
                "{options} after {change}"
            );
        }
    }
}

#[test]
fn a_bare_dotfiles_repository_is_served_by_flags() {
    let sandbox = Sandbox::new(
        "git init -q --bare g; mkdir w; cd w; echo 1 >f; (export GIT_DIR=../g GIT_WORK_TREE=.; ci); echo 2 >>f; cd ..",
    );
    for extra in ["-dbg=false", "-daemon"] {
        assert_eq!(
            sandbox.show(&[
                "-git-dir",
                "g",
                "-work-tree",
                "w",
                "-output",
                "plain",
                extra
            ]),
            "⎇ main - ✚ 1"
        );
    }
}

#[test]
fn what_cannot_be_read_is_treated_as_git_treats_it() {
    let sandbox = Sandbox::new(
        "new; mkdir x y; touch x/f y/f; echo 1 >y/.gitignore; ci; mkdir z; touch z/f y/1; chmod 0 x z y/.gitignore; chmod 100 d",
    );
    // root reads everything, so it acts as somebody else.
    let user = if is_root() {
        "chown -R 12345 ..; cp \"$(command -v gitmux)\" ../gm; setpriv --reuid=12345 --regid=12345 --clear-groups"
    } else {
        "cp \"$(command -v gitmux)\" ../gm;"
    };
    if is_root() && !has_program("setpriv") {
        return skip(
            "unreadable files",
            "root needs setpriv to become another user",
        );
    }
    let script = "../gm -format '{modified} {untracked}'; git status --porcelain | grep -c '^ M'; git status --porcelain | grep -c '^?'";
    let numbers = sandbox.sh(&format!("{user} bash -c \"{script}\"; chmod -R u+rwx ."));
    assert_eq!(numbers, "1 1\n1\n1");
}
