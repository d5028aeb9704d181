//! Config files as people save them, where they are looked for, and how they are layered.

use crate::support::{Sandbox, THEMES};

const TEXT: &str = "# é\ntmux:\n  layout: [branch]\n  symbols:\n    branch: '⎇é '\n";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn every_usual_encoding_and_line_ending_means_the_same() {
    let sandbox = Sandbox::new("new");
    let windows = format!("\u{feff}{}", TEXT.replace('\n', "\r\n"));
    let forms = [
        TEXT.into(),
        TEXT.replace('\n', "\r").into(),
        windows.clone().into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(TEXT, u16::to_le_bytes),
        format!("{TEXT}---\nsecond: [document").into(),
        format!("{TEXT}{}", "# [padding, - :\n".repeat(60_000)).into(),
    ];
    for (number, form) in forms.iter().enumerate() {
        assert_eq!(
            sandbox.show(&["-output", "plain", "-cfg", &sandbox.config(form)]),
            "⎇é main",
            "form {number}"
        );
    }
    for empty in ["", "\u{feff}", "# nothing\n\n", "---\n", "tmux:\n"] {
        assert_eq!(
            sandbox.show(&["-cfg", &sandbox.config(empty)]),
            sandbox.show(&[]),
            "{empty:?}"
        );
    }
}

#[test]
fn a_mistake_is_shown_in_the_bar_with_its_line() {
    let sandbox = Sandbox::new("new");
    let bomb: String = (1..12)
        .map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(9)))
        .collect();
    let mistakes: [(Vec<u8>, &str); 18] = [
        (
            b"tmux:\n  symbols:\n    branch: '\xe9'\n".into(),
            "c.yml:3: the encoding is not UTF-8 or UTF-16",
        ),
        (
            b"\xff\xfe\0\0t\0\0\0".into(),
            "c.yml:1: the encoding is UTF-32",
        ),
        (
            "tmux:\n  symbols:\n\tbranch: x\n".into(),
            "c.yml:3: a tab is used for indentation",
        ),
        (
            "tmux:\n  theme:\u{a0}nerd\n  layout: []\n".into(),
            "c.yml:2: a no-break space",
        ),
        (
            "tmux:\n  theme:\u{a0}nerd\n".into(),
            "c.yml:2: a no-break space",
        ),
        (
            "```yaml\ntmux:\n  theme: nerd\n```\n".into(),
            "c.yml:1: a Markdown fence",
        ),
        (
            "tmux:\n  theme: nerd\n```\n".into(),
            "c.yml:3: a Markdown fence",
        ),
        (
            "{\n  // mine\n  \"tmux\": {}\n}\n".into(),
            "c.yml:2: `//` and `/*` start no comment",
        ),
        (
            format!("#{}\n{}", "[".repeat(300_000), "[".repeat(700_000)).into(),
            "nested too deeply",
        ),
        (
            "tmux:\n  layout: []\n  layout: []\n".into(),
            "c.yml:3: duplicate key `layout`",
        ),
        (
            "tmux:\n  options:\n    branch_trim: middle\n".into(),
            "c.yml:3: branch_trim: bad value `middle`",
        ),
        (
            "tmux:\n  options:\n\n    hide_clean: 2\n".into(),
            "c.yml:4: hide_clean: expected true or false, found `2`",
        ),
        (
            "tmux:\n  layout: branch\n".into(),
            "c.yml:2: layout: expected a list, found `branch`",
        ),
        (
            "tmux:\n  theme: neon\n".into(),
            "c.yml:2: theme: bad value `neon`",
        ),
        ("tmux:\n  targets:\n    - branch: '('\n".into(), "c.yml:3: "),
        ("#".repeat((1 << 20) + 1).into(), "c.yml: larger than 1 MiB"),
        (
            format!("a0: &a0 x\n{bomb}").into(),
            "nested too deeply or expands too far",
        ),
        (
            "[".repeat(1 << 20).into(),
            "c.yml:1: nested too deeply or expands too far",
        ),
    ];
    for (content, message) in mistakes {
        let (code, stdout, stderr) = sandbox.run(&["-cfg", &sandbox.config(content)]);
        assert!(
            code == 1 && stdout.starts_with("gitmux: c.yml") && stdout.contains(message),
            "{message}: {stdout}"
        );
        assert!(!stdout.contains('\n') && stdout.len() < 110, "{stdout}");
        assert!(
            stderr.contains(sandbox.top.to_str().unwrap()) && stderr.contains(message),
            "{stderr}"
        );
    }
    assert_eq!(
        sandbox.run(&["-cfg", "no#H.yml"]).1,
        "gitmux: no###[]H.yml: no such file"
    );
    assert_eq!(
        sandbox.run(&["-cfg", "/dev/zero"]).1,
        "gitmux: zero: larger than 1 MiB"
    );
    assert_eq!(sandbox.run(&["-cfg", "no.yml", "-output", "json"]).1, "");
}

#[test]
fn the_first_file_found_is_the_only_one_read() {
    let mut sandbox = Sandbox::new("new; mkdir -p ~/.config/gitmux");
    let steps = [
        ("~/.gitmux.conf", "home"),
        ("~/.config/gitmux/config.yml", "xdg"),
    ];
    for (path, word) in steps {
        sandbox.sh(&format!("echo 'tmux: {{layout: [{word}]}}' >{path}"));
        assert_eq!(sandbox.show(&["-output", "plain"]), word);
    }
    sandbox.set(
        "GITMUX_CONFIG",
        sandbox.config("tmux: {layout: [variable]}"),
    );
    assert_eq!(sandbox.show(&["-output", "plain"]), "variable");
    assert_eq!(
        sandbox.show(&["-output", "plain", "-cfg", "~/.gitmux.conf"]),
        "home"
    );
}

#[test]
fn set_beats_the_file_which_beats_the_theme() {
    let sandbox = Sandbox::new("new; touch u; echo x >>a");
    let path = sandbox.config("tmux: {theme: ascii, symbols: {modified: M, untracked: ~}}");
    let plain =
        |extra: &[&str]| sandbox.show(&[&["-output", "plain", "-cfg", &path], extra].concat());
    assert_eq!(plain(&[]), "main - M1 ?1");
    assert_eq!(
        plain(&["-set", "symbols.branch=B:", "-set", "symbols.modified=a=b "]),
        "B:main - a=b 1 ?1"
    );
    assert_eq!(
        plain(&[
            "-set",
            "theme=default",
            "-set",
            "options.flags_without_count=yes"
        ]),
        "⎇ main - M … "
    );
    assert!(
        sandbox
            .show(&["-set", "styles.branch=#[fg=red]"])
            .contains("#[fg=red]main")
    );
    assert_eq!(
        sandbox.run(&["-set", "symbols.brnch=x"]).1,
        "gitmux: -set: unknown key `brnch`: did you mean `branch`?"
    );
}

#[test]
fn each_theme_is_an_ordinary_config_file() {
    let sandbox = Sandbox::new("new; clone; e; touch u");
    let lines = THEMES.map(|theme| {
        let line = sandbox.show(&["-set", &format!("theme={theme}")]);
        assert_eq!(
            sandbox.show(&[
                "-cfg",
                &format!("{}/themes/{theme}.yml", env!("CARGO_MANIFEST_DIR"))
            ]),
            line
        );
        let printed = sandbox.show(&["-printcfg", "-set", &format!("theme={theme}")]);
        assert_eq!(
            sandbox.show(&["-cfg", &sandbox.config(printed)]),
            line,
            "{theme}"
        );
        let (code, report, _) = sandbox.run(&[
            "-check",
            "-cfg",
            sandbox.top.join("c.yml").to_str().unwrap(),
        ]);
        assert!(code == 0 && !report.contains("warning"), "{report}");
        line
    });
    assert!(
        lines[1].is_ascii() && lines.windows(2).all(|pair| pair[0] != pair[1]),
        "{lines:?}"
    );
}
