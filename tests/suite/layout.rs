//! Layout mappings, the newer components, powerline segments and fitting.

use unicode_width::UnicodeWidthStr;

use crate::support::Sandbox;

const BUSY: &str = "new; git checkout -qb feature/login-page; e 1; clone; git reset -q --hard HEAD~; e 2; e 3; stash; seq 3 >n; git add n; echo x >>a; touch u";

fn plain(sandbox: &Sandbox, config: &str) -> String {
    sandbox.show(&[
        "-output",
        "plain",
        "-cfg",
        &sandbox.config(format!("tmux: {{{config}}}")),
    ])
}

#[test]
fn each_component_can_stand_alone() {
    let sandbox = Sandbox::new(&format!(
        "{BUSY}; git tag z; git tag -am x v1; git pack-refs --all"
    ));
    let hash = sandbox.sh("git rev-parse --short HEAD");
    let expected = [
        ("staged", "● 1"),
        ("modified", "✚ 1"),
        ("untracked", "… 1"),
        ("stashed", "⚑ 1"),
        ("ahead", "↑·2"),
        ("behind", "↓·1"),
        ("repo", "c"),
        ("tag", "v1"),
        ("hash", &hash),
        ("staged-stats", "Σ3"),
        ("stats", "Σ1"),
        ("conflict", ""),
        ("clean", ""),
        ("state", ""),
        ("worktree", ""),
    ];
    for (name, text) in expected {
        let wanted = if text.is_empty() {
            String::new()
        } else {
            format!("<{text}>")
        };
        assert_eq!(
            plain(
                &sandbox,
                &format!("layout: [{{show: {name}, prefix: <, suffix: '>'}}]")
            ),
            wanted
        );
    }
    assert_eq!(
        plain(
            &sandbox,
            "layout: [{show: flags, count: false}, {show: divergence, count: no}], theme: ascii"
        ),
        "+ ! $ ? v ^"
    );
    assert_eq!(
        plain(&sandbox, "layout: [tag, staged, target]"),
        "tagstagedtarget"
    );
}

#[test]
fn a_loose_tag_overrides_its_packed_self() {
    let sandbox = Sandbox::new("new; git tag -am x moved; git tag light; git pack-refs --all; e");
    let tag = || sandbox.show(&["-format", "{tag}"]);
    assert_eq!(tag(), "\n");
    sandbox.sh("git tag -fam y moved");
    assert_eq!(tag(), "moved\n");
    sandbox.sh("git checkout -q HEAD~");
    assert_eq!(tag(), "light\n");
}

#[test]
fn state_shows_a_rebases_progress_and_branch() {
    for backend in ["--merge", "--apply"] {
        let sandbox = Sandbox::new(&format!(
            "new; fork 'echo 1 >a' 'touch m; ci; echo 2 >a; ci; touch n'; git branch -m topic; git rebase {backend} t || :"
        ));
        let hash = sandbox.sh("git rev-parse --short HEAD");
        assert_eq!(
            plain(
                &sandbox,
                "layout: [{show: state}, branch, {show: conflict}]"
            ),
            format!("[rebase 2/3] topic ⎇ :{hash} ✖ 1")
        );
    }
}

#[test]
fn a_linked_worktree_has_its_name_and_the_repositorys() {
    let sandbox = Sandbox::new("new; git worktree add -q -b b ../side; cd ../side/d");
    assert_eq!(
        plain(
            &sandbox,
            "layout: [{show: repo}, {show: worktree}, {show: clean}]"
        ),
        "r side ✔"
    );
}

#[test]
fn dots_appear_only_with_an_upstream() {
    let sandbox = Sandbox::new("new; clone");
    let configs = [
        "symbols: {branch: ''}, layout: [branch, remote-branch], options: {separator: ...}",
        "symbols: {branch: ''}, layout: [branch, {show: remote-branch, prefix: ...}], options: {separator: ''}",
    ];
    assert_eq!(
        configs.map(|config| plain(&sandbox, config)),
        ["main...origin/main"; 2]
    );
    sandbox.sh("git branch --unset-upstream");
    assert_eq!(configs.map(|config| plain(&sandbox, config)), ["main"; 2]);
}

#[test]
fn an_items_style_and_the_reset_replace_the_usual_ones() {
    let sandbox = Sandbox::new("new; touch u");
    let path = sandbox.config(
        "tmux: {styles: {clear: '', reset: ''}, layout: [{show: untracked, style: '#[dim]'}]}",
    );
    assert_eq!(sandbox.show(&["-cfg", &path]), "#[dim]… 1");
}

#[test]
fn arrows_take_their_neighbours_colours_and_vanish_with_their_segment() {
    let sandbox = Sandbox::new("new; touch u");
    let line = |side: &str| {
        let layout = "[{show: repo, fg: black, bg: red}, {show: staged, fg: black, bg: green}, {show: untracked, bg: blue}]";
        let path = sandbox.config(format!("tmux: {{styles: {{clear: ''}}, symbols: {{arrow: A}}, layout: {layout}, options: {{arrow_side: {side}}}}}"));
        sandbox.show(&["-cfg", &path])
    };
    let right = line("right");
    let left = line("left");
    assert!(
        right.contains("r #[fg=red,bg=blue]A#[fg=default]#[bg=blue] ")
            && right.contains("1 #[fg=blue,bg=default]A"),
        "{right}"
    );
    assert!(
        left.starts_with("#[fg=red,bg=default]A") && left.contains("r #[fg=blue,bg=red]A"),
        "{left}"
    );
    assert!(
        [right, left]
            .iter()
            .all(|line| line.matches('A').count() == 2 && !line.contains("green"))
    );
}

#[test]
fn names_are_rewritten_and_then_trimmed() {
    let sandbox = Sandbox::new(BUSY);
    let rules =
        "branch_rewrite: [{pattern: feature/}, {pattern: '(\\w+)-(\\w+)', replace: '${2}_$1'}]";
    assert_eq!(
        plain(
            &sandbox,
            &format!("layout: [branch, remote-branch], options: {{{rules}, branch_max_len: 12}}")
        ),
        "⎇ page_login origin/page…"
    );
}

#[test]
fn max_width_shortens_names_before_it_drops_anything() {
    let sandbox = Sandbox::new(&format!("{BUSY}; git branch -m 機能/ログイン#1"));
    let fit = |theme: &str, output: &str, width: usize| {
        sandbox.show(&[
            "-output",
            output,
            "-set",
            &format!("theme={theme}"),
            "-set",
            &format!("options.max_width={width}"),
        ])
    };
    for theme in ["default", "powerline"] {
        let full = fit(theme, "plain", 0);
        for width in 1..=full.width() {
            let line = fit(theme, "plain", width);
            let styled = fit(theme, "tmux", width);
            assert!((1..=width).contains(&line.width()), "{width}: {line}");
            assert_eq!(
                styled.matches("#[").count(),
                styled.matches(']').count(),
                "{styled}"
            );
        }
        assert_eq!(fit(theme, "plain", full.width()), full);
    }
    assert_eq!(
        fit("default", "plain", 44),
        "⎇ 機能/ロ… ↓·1↑·2 - ● 1 ✚ 1 ⚑ 1 … 1›"
    );
    let narrow = [34, 26, 12, 4].map(|width| fit("default", "plain", width));
    assert_eq!(
        narrow,
        [
            "⎇ 機能/ロ… ↓·1↑·2 ● 1 ✚ 1 ⚑ 1 … 1›",
            "⎇ 機能/ロ… ↓·↑· - ● ✚ ⚑ …›",
            "機… ● ✚ …›",
            "● ✚›"
        ]
    );
}
