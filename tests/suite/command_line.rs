//! Flags, exit statuses, and the texts that are made from the flag definitions.

use crate::support::{Sandbox, Tmux, has_program, skip};

#[test]
fn every_go_spelling_works() {
    let sandbox = Sandbox::new("new; mkdir ./-x");
    let path = sandbox.config("tmux: {layout: [hello], styles: {clear: '', reset: ''}}");
    let joined = [format!("-cfg={path}"), format!("--cfg={path}")];
    let spellings: [&[&str]; 9] = [
        &["-cfg", &path],
        &["--cfg", &path],
        &[&joined[0]],
        &[&joined[1]],
        &["d", "-cfg", &path, "ignored"],
        &["-cfg", "/missing", "-cfg", &path],
        &["-dbg", "-dbg=false", "-cfg", &path],
        &["-cfg", &path, "--", "-x"],
        &["-timeout", "1m30s", "-timeout=0", "-cfg", &path],
    ];
    for arguments in spellings {
        assert_eq!(sandbox.show(arguments), "hello", "{arguments:?}");
    }
    assert_eq!(sandbox.show(&["-dbg=T"]), sandbox.show(&["--dbg"]));
    assert_eq!(sandbox.show(&["-format", "-x"]), "-x\n");
    assert_eq!(sandbox.show(&["-format", "--", "-dbg=0"]), "--\n");
    assert_eq!(sandbox.show(&["-cfg", ""]), sandbox.show(&[]));
    assert_eq!(
        sandbox.show(&["-sections", "state", "-output", "tmux"]),
        sandbox.show(&[])
    );
}

#[test]
fn a_bad_flag_exits_with_2_and_is_named() {
    let sandbox = Sandbox::new("new");
    let mistakes: [(&[&str], &str); 21] = [
        (&["-wacth"], "--watch"),
        (&["-V", "-timeout", "5"], "-timeout"),
        (&["-h", "-nope"], "-nope"),
        (&["-nope"], "-nope"),
        (&["---dbg"], "-dbg"),
        (&["-cfg"], "-cfg"),
        (&["-timeout", "5"], "-timeout"),
        (&["-dbg=maybe"], "maybe"),
        (&["-output", "html"], "html"),
        (&["-set", "x"], "KEY=VALUE"),
        (&["-exec", "true"], "-watch"),
        (&["-always-print"], "-watch"),
        (&["-watch", "-watch=false", "-debounce", "1s"], "-watch"),
        (&["-watch", "-poll", "1s"], "-pane"),
        (&["-sections", "state"], "-summary"),
        (&["-summary", "-output", "tmux"], "-output"),
        (&["-format", "x", "-output", "json"], "-format"),
        (&["-max-width", "-1"], "-max-width"),
        (&["-git-dir="], "-git-dir"),
        (&["-summary", "-sections", "nope"], "nope"),
        (&["-output", "vars", "-prefix", "$(id)"], "-prefix"),
    ];
    for (arguments, cause) in mistakes {
        let (code, stdout, stderr) = sandbox.run(arguments);
        assert!(
            code == 2 && stdout.is_empty() && stderr.contains(cause),
            "{arguments:?}: {code} {stderr}"
        );
    }
}

#[test]
fn outside_a_work_tree_there_is_only_the_exit_status() {
    let sandbox = Sandbox::new("git init -q --bare ./b; new");
    for dir in ["..", "../b", ".git", ".git/refs"] {
        assert_eq!(
            sandbox.run(&[dir]),
            (1, String::new(), String::new()),
            "{dir:?}"
        );
        assert!(
            sandbox.run(&["-dbg", dir]).2.starts_with("error: "),
            "{dir:?}"
        );
    }
    assert_eq!(
        sandbox.show(&["-set", "options.outside_repo=#[dim]no repo", ".."]),
        "#[dim]no repo"
    );
    assert_eq!(sandbox.show(&["-set", "options.outside_repo=", ".."]), "");
}

#[test]
fn a_slip_is_answered_with_what_was_meant() {
    let sandbox = Sandbox::new("new");
    assert_eq!(sandbox.show(&["--version"]), sandbox.show(&["-V"]));
    let slips: [(&[&str], &str); 4] = [
        (&["missing"], "missing"),
        (&["a"], "directory"),
        (&["check"], "-check"),
        (&["-set", "hide_clean=true"], "options.hide_clean"),
    ];
    for (arguments, phrase) in slips {
        let (code, _, stderr) = sandbox.run(arguments);
        assert!(
            code == 1 && stderr.contains(phrase) && stderr.lines().count() == 1,
            "{arguments:?}: {stderr}"
        );
    }
    assert_eq!(sandbox.run(&["missing"]).1, "");
}

#[test]
fn the_manuals_install_lines_work_in_a_fresh_home() {
    let section = include_str!("../../docs/install.md")
        .split_once("## Completions and the man page")
        .unwrap()
        .1;
    let sandbox = Sandbox::new(
        section
            .split_once("```sh")
            .unwrap()
            .1
            .split_once("```")
            .unwrap()
            .0,
    );
    assert_eq!(
        sandbox
            .sh("find ~ -type f -name '*gitmux*' -size +1 | wc -l")
            .trim(),
        "4"
    );
    assert!(
        sandbox
            .sh("cat ~/.local/share/man/man1/gitmux.1")
            .contains(".SH EXAMPLES")
    );
}

#[test]
fn help_version_and_default_config() {
    let sandbox = Sandbox::new("new");
    let version = env!("CARGO_PKG_VERSION");
    assert_eq!(sandbox.show(&["-V"]), format!("{version}\n"));
    let help = sandbox.show(&["-h"]);
    assert_eq!(help, sandbox.show(&["-help"]));
    assert!(
        help.starts_with(&format!("gitmux {version}\n"))
            && help.contains("--cfg <FILE>")
            && help.matches("one dash").count() == 1,
        "{help}"
    );
    assert!(help.lines().all(|line| line.len() <= 80), "{help}");

    let printed = sandbox.show(&["-printcfg"]);
    assert_eq!(printed, include_str!("../../default.gitmux.yml"));
    assert_eq!(
        sandbox.show(&["-cfg", &sandbox.config(printed)]),
        sandbox.show(&[])
    );
}

#[test]
fn the_man_page_has_every_flag_of_the_help() {
    let sandbox = Sandbox::new(":");
    let page = sandbox.show(&["-man"]).replace(r"\-", "-");
    assert!(page.contains(".TH gitmux 1") && !page.contains("serve"));
    let help = sandbox.show(&["-h"]);
    let flags: Vec<&str> = help
        .split([' ', ',', '\n'])
        .filter(|word| word.starts_with("--"))
        .collect();
    assert!(flags.len() > 20, "{help}");
    for flag in flags {
        assert!(page.contains(&format!(r"\fB{flag}\fR")), "{flag}");
    }
}

/// The start of a command line, and the word that a Tab should make of its last one.
const COMPLETIONS: [(&str, &str); 9] = [
    ("-set theme=le", "theme=lean"),
    ("-set options.hide_clean=t", "options.hide_clean=true"),
    ("my", r"my\ work/"),
    ("-dae", "-daemon"),
    ("-output js", "json"),
    ("-set options.hide", "options.hide_clean="),
    ("-cfg conf", "conf.yml"),
    ("-git-dir fol", "folder/"),
    ("-daemon fol", "folder/"),
];

#[test]
fn each_shell_completes_flags_values_and_directories() {
    let shells = [
        (
            "bash",
            "bash --norc",
            "eval \"$(gitmux -completions bash)\"",
        ),
        // bash 3.2, which macOS ships, has no `compopt`.
        (
            "bash",
            "bash --norc",
            "enable -n compopt; eval \"$(gitmux -completions bash)\"",
        ),
        (
            "zsh",
            "zsh -f",
            "gitmux -completions zsh >~/_gitmux; fpath=(~ $fpath); autoload compinit; compinit -u",
        ),
        (
            "fish",
            "fish -N",
            "gitmux -completions fish | source; function fish_prompt; end",
        ),
    ];
    for (shell, start, setup) in shells {
        if !has_program(shell) {
            skip(
                &format!("{shell} completions"),
                &format!("{shell} is not installed"),
            );
            continue;
        }
        let sandbox =
            Sandbox::new("mkdir -p here/folder 'here/my work'; cd here; touch conf.yml folio");
        let tmux = Tmux::start(&sandbox, &format!("set -g default-command '{start}'"));
        tmux.type_line(&format!("{setup}; echo set'-'up"));
        tmux.expect_on_screen("set-up");
        for (typed, word) in COMPLETIONS {
            // The `@` shows where the cursor is left, and cannot be part of a suggestion.
            tmux.ask(&["send-keys", "C-u", &format!("gitmux {typed}"), "Tab", "@"]);
            let before = typed
                .rsplit_once(' ')
                .map_or(String::new(), |(before, _)| format!("{before} "));
            let gap = if word.ends_with(['=', '/'])
                || (typed.starts_with("-cfg") && setup.contains("compopt"))
            {
                ""
            } else {
                " "
            };
            tmux.expect_on_screen(&format!("gitmux {before}{word}{gap}@"));
        }
    }
}

#[test]
fn the_schema_describes_the_config() {
    let schema: serde_json::Value =
        serde_json::from_str(&Sandbox::new(":").show(&["-schema"])).unwrap();
    assert!(
        schema["$schema"]
            .as_str()
            .unwrap()
            .contains("json-schema.org")
    );
    assert_eq!(schema["properties"]["tmux"]["$ref"], "#/$defs/Config");
    assert_eq!(
        schema["$defs"]["Symbols"]["properties"]["clean"]["default"],
        "✔"
    );
    assert!(
        schema["$defs"]["Untracked"]["oneOf"]
            .as_array()
            .unwrap()
            .iter()
            .any(|choice| choice["const"] == false)
    );
    assert_eq!(schema["$defs"]["Options"]["additionalProperties"], false);
    assert!(
        schema["$defs"]["Component"]["enum"]
            .as_array()
            .unwrap()
            .contains(&"staged-stats".into())
    );
}
