//! The publisher under seeded random panes and names.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use crate::support::{ONE_LINE, Random, STILL, Sandbox, Tmux, eventually, seeds};

const PLACES: [&str; 4] = ["one", "two", "three", "home"];

#[test]
fn each_pane_has_its_own_line_however_panes_come_go_and_move() {
    for seed in seeds(0..2) {
        let mut random = Random(seed);
        let sandbox = Sandbox::new(
            "new; for name in one two three; do git worktree add -q ../$name; done; cd ../one",
        );
        let conf = "set -g status-right '<#{E:@gitmux_brief}>'\nset -g exit-empty off\nset -g detach-on-destroy off";
        let tmux = Tmux::start(&sandbox, &format!("{STILL}\n{conf}\n{ONE_LINE}"));
        let mut places = BTreeMap::from([("%0".to_owned(), "one")]);
        let mut is_dirty = BTreeMap::new();
        for turn in 0..60 {
            let ids: Vec<&str> = places.keys().map(String::as_str).collect();
            let pane = random.pick(&ids).to_owned();
            let other = random.pick(&ids).to_owned();
            let place = random.pick(&PLACES);
            let dir = sandbox.top.join(place).display().to_string();
            // Some moves are refused, as when a window has no room.
            let attempt =
                |command: &str| sandbox.sh(&format!("tmux -S ../inner {command} 2>/dev/null || :"));
            match random.below(10) {
                kind @ 0..=2 => {
                    let make = [
                        &format!("split-window -t {pane}"),
                        "new-window",
                        "new-session -d",
                    ][kind]
                        .to_owned();
                    let id = attempt(&format!("{make} -PF '#{{pane_id}}' -c {dir}"));
                    places.extend((!id.is_empty()).then_some((id, place)));
                }
                3 if places.len() > 1 => {
                    tmux.ask(&["kill-pane", "-t", &pane]);
                    places.remove(&pane);
                }
                4 => drop(attempt(&format!(
                    "join-pane -s {pane} -t {other} \\; break-pane -s {other}"
                ))),
                5 => drop(attempt(&format!("swap-pane -s {pane} -t {other}"))),
                6 => drop(attempt(&format!("switch-client -t {pane}"))),
                7 => {
                    tmux.ask(&["send-keys", "-t", &pane, &format!("cd {dir}"), "Enter"]);
                    places.insert(pane, place);
                }
                _ => {
                    let is_dirty = is_dirty.entry(place).or_insert(false);
                    *is_dirty ^= true;
                    sandbox.sh(&format!(
                        "{} {dir}/u",
                        if *is_dirty { "touch" } else { "rm" }
                    ));
                }
            }
            if turn % 6 != 5 {
                continue;
            }
            let line = |place: &str| match place {
                "home" => String::new(),
                _ => format!(
                    "{place}{}",
                    if is_dirty.get(place) == Some(&true) {
                        "*"
                    } else {
                        ""
                    }
                ),
            };
            let wanted: BTreeMap<String, String> = places
                .iter()
                .map(|(id, place)| (id.clone(), line(place)))
                .collect();
            let listed = || {
                let listing = tmux.ask(&["list-panes", "-aF", "#{pane_id}=#{E:@gitmux_brief}"]);
                let pairs = listing.lines().filter_map(|line| line.split_once('='));
                (
                    seed,
                    turn,
                    pairs
                        .map(|(id, line)| (id.to_owned(), line.to_owned()))
                        .collect::<BTreeMap<_, _>>(),
                )
            };
            eventually(listed, |(.., listed)| *listed == wanted);
            let current = tmux.ask(&["list-clients", "-F", "#{pane_id}"]);
            tmux.expect_status(&format!("<{}>", wanted[&current]));
        }
    }
}

const HOOKS: [&str; 6] = [
    "after-set-hook",
    "after-set-option",
    "client-session-changed",
    "session-window-changed",
    "window-linked",
    "window-pane-changed",
];

/// A line must be true after two seconds of pauses between looks. The looks themselves are not
/// counted, since a busy machine slows them as it slows the product.
const LOOKS: usize = 100;
const PAUSE: Duration = Duration::from_millis(20);

#[test]
fn every_drawn_line_is_true_although_hooks_are_erased_and_windows_move() {
    for seed in seeds(0..2) {
        let mut random = Random(seed);
        let sandbox = Sandbox::new(
            "new; for name in one two three; do git worktree add -q ../$name; done; cd ../one",
        );
        let mut conf =
            "set -g status-right '<#{E:@gitmux_brief}>'\nset -g detach-on-destroy off".to_owned();
        let has_list = seed % 2 == 1;
        if has_list {
            conf += "\nset -g window-status-format '(#{E:@gitmux_brief})'";
        }
        let tmux = Tmux::with_one_line(&sandbox, &conf);
        tmux.ask(&["new-session", "-ds", "other"]);
        PLACES.iter().for_each(|place| tmux.open_window(place));
        let line = |dir: &str| match dir.rsplit_once('/').unwrap().1 {
            "home" => String::new(),
            name if Path::new(dir).join("u").exists() => format!("{name}*"),
            name => name.to_owned(),
        };
        for turn in 0..40 {
            let windows = tmux.ask(&["list-windows", "-aF", "#{session_id}:#{window_index}"]);
            let windows: Vec<&str> = windows.lines().collect();
            let [window, other] = [(); 2].map(|()| random.pick(&windows));
            let hook = random.pick(&HOOKS);
            let command = match random.below(9) {
                0 => format!("set-hook -gu {hook}"),
                1 => format!("set-hook -t '{window}' {hook} 'set -g @users 1'"),
                2 | 3 => format!("swap-window -s '{window}' -t '{other}'"),
                4 => format!("move-window -a -s '{window}' -t '{other}'"),
                5 => format!("link-window -a -s '{window}' -t '{other}'"),
                6 => format!(
                    "new-window -at '{window}' -c {}",
                    sandbox.top.join(random.pick(&PLACES)).display()
                ),
                _ => format!("switch-client -t '{window}'"),
            };
            // Some moves are refused, as of a window onto itself.
            sandbox.sh(&format!("tmux -S ../inner {command} 2>/dev/null || :"));
            sandbox.sh(&format!(
                "cd ../{}; if [ -e u ]; then rm u; else touch u; fi",
                random.pick(&PLACES[..3])
            ));
            let session = tmux.ask(&["list-clients", "-F", "#{session_id}"]);
            let list = || {
                tmux.ask(&[
                    "list-windows",
                    "-t",
                    &session,
                    "-F",
                    "#{window_active}#{pane_current_path}",
                ])
            };
            let listing = eventually(list, |rows| rows.lines().all(|row| row.len() > 1));
            let (current, others): (Vec<_>, Vec<_>) =
                listing.lines().partition(|row| row.starts_with('1'));
            let listed = others
                .iter()
                .filter(|_| has_list)
                .map(|row| format!("({})", line(&row[1..])));
            let truth: String = listed
                .chain([format!("<{}>", line(&current[0][1..]))])
                .collect();
            let drawn = || tmux.bar().replace(' ', "");
            let is_true = (0..LOOKS).any(|_| {
                std::thread::sleep(PAUSE);
                drawn() == truth
            });
            assert!(
                is_true,
                "seed {seed}, turn {turn}, {command}: {} for {truth}",
                drawn()
            );
        }
    }
}

/// Pieces that mean something to tmux, to strftime or to a shell, and that git allows in a ref.
const PIECES: [&str; 24] = [
    "#",
    "##",
    "#H",
    "#{pid}",
    "#(>$HOME/ran)",
    "$(>$HOME/ran)",
    "`>$HOME/ran`",
    "%",
    "%%",
    "%H",
    "%d",
    ";",
    ",",
    "#,",
    "}",
    "#}",
    "{",
    "'",
    "\"",
    "$x",
    "]",
    "é",
    "機",
    "a",
];

#[test]
fn every_name_from_a_repository_stays_text() {
    for seed in seeds(0..1) {
        let mut random = Random(seed);
        let mut sandbox = Sandbox::new("new; git remote add origin /nowhere");
        let items = ["branch", "remote-branch", "tag", "subject", "repo"]
            .map(|item| format!("{{show: {item}}}"));
        let config = sandbox.config(format!(
            "tmux: {{symbols: {{branch: '', tag: '', repo: ''}}, options: {{subject_max_len: 0}}, layout: [{}]}}",
            items.join(", ")
        ));
        let mut name = |start: &str, more: &[&str]| {
            let pieces = [&PIECES, more].concat();
            (0..=random.below(3)).fold(start.to_owned(), |name, _| name + random.pick(&pieces))
        };
        let turns: Vec<[String; 5]> = (0..12)
            .map(|turn| {
                let styles = ["#[fg=red]", "##[", "\\", "\\;", "~"];
                let folder = name(&format!("d{turn}"), &styles).replace('/', "");
                [
                    name("b", &[]),
                    name("u", &[]),
                    name("t", &[]),
                    name("s", &styles),
                    folder,
                ]
            })
            .collect();
        for (turn, names) in turns.iter().enumerate() {
            for (variable, name) in ["B", "U", "T", "S", "D"].into_iter().zip(names) {
                sandbox.set(variable, name);
            }
            sandbox.sh(&format!(
                r#"cd ..; git init -qb "$B" "$D"; ln -s "$D" l{turn}; cd "$D"; git commit -q --allow-empty -m "$S"; git tag "$T"
                git remote add o /nowhere; git update-ref "refs/remotes/o/$U" HEAD; git branch -qu "o/$U""#
            ));
        }
        // The line is placed, and also stands in a conditional, in a loop and in a border.
        let conf = format!(
            "set -g @gitmux-config {config}\nset -g @gitmux-place on\nset -g pane-border-status top\n\
             set -g pane-border-format '#{{?pane_active,#{{W:<#{{E:@gitmux}}>}},}}'"
        );
        let tmux = Tmux::start(&sandbox, &format!("{STILL}\n{conf}\n{ONE_LINE}"));
        sandbox.sh("tmux -S ../outer resize-window -x 400");
        for (turn, [branch, upstream, tag, subject, folder]) in turns.iter().enumerate() {
            tmux.type_line(&format!("cd {}/l{turn}", sandbox.top.display()));
            let line = format!("{branch} o/{upstream} {tag} {subject} {folder}");
            tmux.expect_status(&line);
            tmux.expect_on_screen(&format!("<{line}>"));
        }
        tmux.source("set -g @gitmux-flags '-format {branch}{subject}'");
        let [branch, _, _, subject, _] = turns.last().unwrap();
        tmux.expect_status(&format!("{branch}{subject}"));
        assert_eq!(sandbox.sh("find .. -name '*ran'  -type f"), "");
    }
}
