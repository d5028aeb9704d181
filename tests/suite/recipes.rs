//! The recipes of `docs/recipes.md`, exactly as they stand there, in the real programs.

use crate::support::{ONE_LINE, Sandbox, Tmux, eventually, has_program, skip};

const NASTY: &str = "a$(id)`id`'%F!{x}\"";

/// The code blocks under a heading.
fn blocks(heading: &str) -> Vec<&'static str> {
    let section = include_str!("../../docs/recipes.md")
        .split("\n## ")
        .find(|section| section.starts_with(heading))
        .unwrap();
    section
        .split("```")
        .skip(1)
        .step_by(2)
        .map(|block| block.split_once('\n').unwrap().1)
        .collect()
}

/// A prompt's recipe, with time for a busy machine to give the whole answer.
fn prompt(heading: &str) -> String {
    blocks(heading)[0].replace("300ms", "1m")
}

fn repository() -> Sandbox {
    let mut sandbox = Sandbox::new("new; touch u");
    sandbox.set("NAME", NASTY);
    sandbox.sh("git branch -m \"$NAME\"");
    sandbox
}

fn check_prompt(shell: &str, file: &str, recipe: &str, start: &str) {
    if !has_program(shell) {
        return skip(&format!("the {shell} prompt"), "the shell is not installed");
    }
    let sandbox = repository();
    let path = sandbox.top.join("home").join(file);
    std::fs::create_dir_all(path.parent().unwrap())
        .and_then(|()| std::fs::write(path, recipe))
        .unwrap();
    let tmux = Tmux::start(&sandbox, "");
    tmux.type_line(&format!("exec {start}"));
    tmux.expect_on_screen(&format!("⎇ {NASTY} - … 1"));
    assert!(tmux.screen(true).contains("\x1b[35m… 1"));
    // A shell that counted the escape codes as text would misplace the start of a wrapped line.
    let cursor = || tmux.ask(&["display", "-p", "#{cursor_x} #{cursor_y}"]);
    tmux.press(&["-l", "Z"]);
    tmux.expect_on_screen(" Z");
    let after_first = cursor();
    tmux.press(&["-l", &format!("{}Y", "x".repeat(170))]);
    tmux.expect_on_screen("xY");
    tmux.press(&["C-a", "C-f"]);
    eventually(cursor, |now| *now == after_first);
}

#[test]
fn the_bash_recipe_keeps_the_exit_status() {
    let mut sandbox = Sandbox::new("new");
    sandbox.set("RECIPE", blocks("bash")[0]);
    let script = r#"printf '%s\n' "PROMPT_COMMAND='echo \$? >>~/log'" "$RECIPE" >~/rc
        printf 'cd /\n(exit 7)\n' | bash --rcfile ~/rc -i >/dev/null 2>&1 || :; cat ~/log"#;
    assert_eq!(sandbox.sh(script), "0\n0\n7");
}

/// The prompts that an interactive shell shows for these lines of input, without colours.
fn prompts(sandbox: &Sandbox, shell: &str, input: &str) -> String {
    let script = format!(
        "printf '{input}' | {shell} -i 2>&1 | sed 's/\x1b\\[[0-9;?]*[a-zA-Z]//g; s/[\x01\x02]//g'"
    );
    sandbox.sh(&script)
}

#[test]
fn the_bash_recipe_adds_to_the_prompt_that_is_there_also_when_read_twice() {
    let sandbox = Sandbox::new("new");
    let recipe = prompt("bash");
    let rc = format!("set -u; PS1='mine\\$ '; PROMPT_COMMAND='true;'\n{recipe}{recipe}");
    std::fs::write(sandbox.top.join("home/rc"), rc).unwrap();
    let shown = prompts(
        &sandbox,
        "bash --rcfile ~/rc",
        r#"PS1="(env) $PS1"\ntouch u\ncd /\n"#,
    );
    let starts: Vec<&str> = shown
        .lines()
        .filter(|line| line.contains("mine"))
        .filter_map(|line| line.split(['$', '#']).next())
        .collect();
    assert_eq!(
        starts,
        [
            "mine ⎇ main - ✔ ",
            "(env) mine ⎇ main - ✔ ",
            "(env) mine ⎇ main - … 1 ",
            "(env) mine"
        ],
        "{shown}"
    );
}

#[test]
fn on_a_dumb_terminal_a_prompt_has_no_escape_codes_and_names_stay_text() {
    let sandbox = repository();
    std::fs::write(sandbox.top.join("home/rc"), prompt("bash")).unwrap();
    for (terminal, has_codes) in [("dumb", false), ("vt100", true)] {
        let shown = sandbox.sh(&format!(
            "TERM={terminal} bash --rcfile ~/rc -i 2>&1 </dev/null"
        ));
        assert!(shown.contains(NASTY), "{shown}");
        assert_eq!(shown.contains("\x1b[35m"), has_codes, "{shown:?}");
    }
    for output in ["ansi", "zsh"] {
        let line = sandbox.sh(&format!("TERM=dumb gitmux -output {output} -color auto"));
        assert!(!line.contains('\x1b'), "{line:?}");
    }
}

#[test]
fn a_prompt_does_not_wait_for_a_scan_that_never_ends() {
    let sandbox = Sandbox::new(
        "new; attr 'a filter=slow'; ci; old a; git config --global filter.slow.clean 'sleep 86400'",
    );
    std::fs::write(sandbox.top.join("home/rc"), blocks("bash")[0]).unwrap();
    eventually(
        || prompts(&sandbox, "bash --rcfile ~/rc", ""),
        |shown| shown.contains("⎇ main - ⧗"),
    );
}

#[test]
fn bash_prompt() {
    check_prompt(
        "bash",
        ".bashrc",
        &prompt("bash"),
        "bash --rcfile ~/.bashrc",
    );
}

#[test]
fn zsh_prompt() {
    check_prompt("zsh", ".zshrc", &prompt("zsh"), "zsh -d");
}

#[test]
fn zsh_prompt_that_is_assigned_and_then_substituted() {
    check_prompt(
        "zsh",
        ".zshrc",
        "setopt prompt_subst prompt_bang; PROMPT=\"$(gitmux -output zsh) > \"",
        "zsh -d",
    );
}

#[test]
fn fish_prompt() {
    // Without the folder, fish starts a background job that makes completions from the man pages.
    let start = "sh -c 'mkdir -p ~/.local/share/fish/generated_completions ~/.cache/fish/generated_completions; exec fish'";
    check_prompt("fish", ".config/fish/config.fish", &prompt("fish"), start);
}

#[test]
fn zsh_completes_from_a_script_that_is_sourced() {
    if !has_program("zsh") {
        return skip("zsh completions", "zsh is not installed");
    }
    let sandbox = Sandbox::new(
        "echo 'autoload compinit; compinit -u; source <(gitmux -completions zsh); PROMPT=ready:' >~/.zshrc",
    );
    let tmux = Tmux::start(&sandbox, "");
    tmux.type_line("exec zsh -d");
    tmux.expect_on_screen("ready:");
    tmux.press(&["gitmux -dae", "Tab", "-output j", "Tab"]);
    tmux.expect_on_screen("gitmux -daemon -output json");
}

#[test]
fn vims_file_name_stands_beside_the_status_until_it_exits() {
    if !has_program("vim") {
        return skip("the Vim recipe", "vim is not installed");
    }
    let sandbox = Sandbox::new("new");
    let recipe = blocks("Vim");
    std::fs::write(sandbox.top.join("home/.vimrc"), recipe[0]).unwrap();
    let tmux = Tmux::start(&sandbox, &format!("{}\n{ONE_LINE}", recipe[1]));
    tmux.type_line("vim -n 'it#H$(id);'");
    tmux.expect_status("it#H$(id); ⎇ main - ✔");
    tmux.type_line(":e d/b");
    tmux.expect_status("b ⎇ main - ✔");
    tmux.type_line(":q");
    tmux.expect_status("⎇ main - ✔");
}

#[test]
fn a_window_is_named_after_its_branch() {
    let sandbox = Sandbox::new("new");
    let recipe = blocks("Name a window");
    let tmux = Tmux::start(&sandbox, recipe[0]);
    let name = || tmux.ask(&["display", "-p", "#{window_name}"]);
    tmux.type_line(recipe[1].trim());
    eventually(name, |name| name == "main");
    sandbox.sh("git checkout -qb 'x#{pane_id};'");
    eventually(name, |name| name == "x#{pane_id};");

    tmux.ask(&["new-window", "-n", "shown"]);
    sandbox.sh("git checkout -q main; clash; git switch -qc rebased; git rebase t || :");
    let names = || tmux.ask(&["list-windows", "-F", "#{window_name}"]);
    eventually(names, |names| names == "rebased\nshown");
}

#[test]
fn starship_shows_each_fact_once() {
    if !has_program("starship") {
        return skip("the starship recipe", "starship is not installed");
    }
    let mut sandbox = Sandbox::new("new; clash; git rebase t || :");
    sandbox.set("STARSHIP_CONFIG", sandbox.config(prompt("starship")));
    let prompt = sandbox.sh("starship prompt");
    let hash = sandbox.sh("git rev-parse --short HEAD");
    let counts =
        ["[rebase]", "✖ 1", &hash, "REBASING", "[=]"].map(|fact| prompt.matches(fact).count());
    assert_eq!(counts, [1, 1, 1, 0, 0], "{prompt}");
}

#[test]
fn catppuccins_module_holds_the_status() {
    let Some(theme) = std::env::var_os("GITMUX_TEST_CATPPUCCIN") else {
        return skip(
            "the catppuccin recipe",
            "GITMUX_TEST_CATPPUCCIN names no checkout of catppuccin/tmux",
        );
    };
    let mut sandbox = Sandbox::new("new");
    sandbox.set("THEME", theme);
    sandbox.sh(r#"mkdir -p ~/.tmux/plugins; cd ~/.tmux/plugins; ln -s "$THEME" tmux"#);
    let tmux = Tmux::start(&sandbox, blocks("catppuccin")[0]);
    tmux.expect_on_screen("⎇ main - ✔");
    sandbox.sh("touch u");
    tmux.expect_on_screen("⎇ main - … 1");
    let screen = tmux.screen(true);
    let status = screen.rsplit_once('⎇').unwrap().1;
    let backgrounds: Vec<&str> = status
        .split("\x1b[4")
        .skip(1)
        .filter_map(|code| code.split('m').next())
        .collect();
    assert!(
        backgrounds.len() > 1 && backgrounds.iter().all(|code| *code == backgrounds[0]),
        "{status:?}"
    );
    let (code, report, _) = tmux.run_inside(&["-check"]);
    assert!(code == 0 && report.contains("inherit_style"), "{report}");
}

#[test]
fn the_bar_takes_a_third_of_its_client() {
    let sandbox = Sandbox::new(&format!("new -b {}", "x".repeat(80)));
    let tmux = Tmux::start(
        &sandbox,
        &format!("{}\n{ONE_LINE}", blocks("A bar that fits its client")[0]),
    );
    for columns in [160, 60] {
        sandbox.sh(&format!("tmux -S ../outer resize-window -x {columns}"));
        tmux.expect_status(&format!("⎇ {}… - ✔", "x".repeat(columns / 3 - 7)));
    }
}

#[test]
fn only_the_finished_worktrees_are_removed_whatever_their_paths() {
    let sandbox = Sandbox::new(
        r#"new; git config status.showUntrackedFiles no; n=0
        for name in 'two words' $'new\nline' -dash notes open locked here; do git worktree add -qb b$((n += 1)) "../w/$name"; done
        touch ../w/notes/precious; (cd ../w/open; touch own; ci); git worktree lock ../w/locked; cd ../w/here"#,
    );
    for _ in 0..2 {
        sandbox.sh(blocks("Remove every finished worktree")[0]);
        assert_eq!(sandbox.sh("ls .."), "here\nlocked\nnotes\nopen");
    }
}
