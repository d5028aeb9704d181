//! Random edits and git commands, with every field compared with git after each step, and no
//! sleeps.
//!
//! `GITMUX_TEST_SEEDS=100..200` runs other seeds than the usual ones.

use crate::support::monitor::AnyMonitor;
use crate::support::{Random, Sandbox, git_can_make, oracle, seeds};

const STEPS: usize = 70;

/// `$F` and `$G` are files, `$D` and `$E` folders, `$B` a branch, `$P` a pattern and `$N` a number.
const OPERATIONS: &[&str] = &[
    "put $F; seq $N $((N + 30)) >$F",
    "put $F; seq $N $((N + 30)) >$F; git add $F",
    "put $F; cp $G $F; echo $N >>$F",
    "echo $N >>$F",
    "edit \"s/.*//s if \\$. == $N; s/^/$N\\n/ if \\$. == 1 && $N != 1\" $F",
    "edit s/1/2/ $F",
    "edit 's/$/\\r/' $F",
    "printf '\\0' >>$F",
    "old $F",
    "chmod +x $F",
    "rm -rf $F",
    "rm -rf $D",
    "put $F; mv $G $F",
    "put $F; git mv $G $F; echo $N >>$F; git add $F",
    "put $D; mv $E $D",
    "put $F; ln -s $G $F",
    "put $D; ln -s $E $D",
    "mkdir -p $D/empty",
    "git init -q $D/nested",
    "echo \"$P\" >>.gitignore",
    "echo \"$P\" >>$D/.gitignore",
    "echo \"$P\" >.git/info/exclude",
    "echo \"$P\" >~/ignore",
    "rm -f .gitignore $D/.gitignore",
    "echo '*.c text=auto' >.gitattributes",
    "echo '*.log -diff' >$D/.gitattributes",
    "git add -A",
    "git add -f $D",
    "git add -N .",
    "git rm -rq --cached $F",
    "git rm -rqf $D",
    "git commit -qm $N",
    "ci",
    "ci",
    "git reset -q",
    "git reset -q --hard",
    "git reset -q --soft HEAD~",
    "git checkout -q -- .",
    "git clean -qffd",
    "git status",
    "calm",
    "git stash -q",
    "git stash pop -q",
    "git checkout -q $B || git checkout -qb $B",
    "git checkout -qf $B",
    "git checkout -q --detach",
    "git branch -qu $B",
    "git update-ref refs/remotes/origin/main $B",
    "git merge -q $B",
    "git rebase -q $B",
    "git cherry-pick $B",
    "git revert HEAD~",
    "for step in merge rebase cherry-pick revert; do git $step --abort; done",
    "git gc -q",
    "git pack-refs --all",
    "git commit-graph write --reachable",
    "git update-index --assume-unchanged $F",
    "git update-index --skip-worktree $F",
    "git update-index --index-version $((N % 3 + 2))",
    "git update-index --split-index",
    "git sparse-checkout set --sparse-index $D",
    "git sparse-checkout disable",
    "git config diff.algorithm $(echo myers minimal patience histogram | cut -d' ' -f$((N % 4 + 1)))",
    "sort -r -o $F $F $G",
    "git config core.autocrlf $((N % 2))",
    "git config core.fileMode $((N % 2))",
    "git config status.renames $((N % 2))",
    "git config --global status.showUntrackedFiles $(echo no all normal all | cut -d' ' -f$((N % 4 + 1)))",
    "echo $N >>s/f",
    "touch s/$N",
    "cd s && git add -A && git commit -qm $N",
    "git submodule -q update -f; git -C s clean -qfd",
];

const FOLDERS: [&str; 5] = ["d", "d/e", "d/e/f", "d-1", "g"];
const NAMES: [&str; 6] = ["a", "b", "x.c", "y.c", "k.log", "e"];
const PATTERNS: [&str; 9] = [
    "*.log", "!k.log", "e/", "/a", "*", "!*/", "d/**/b", "g", "!*.c",
];

/// Makes room for a path: its folder exists, and nothing is in its place.
const PUT: &str = "put() { rm -rf $1; mkdir -p $(dirname $1); }";

impl Random {
    fn file(&mut self) -> String {
        let name = self.pick(&NAMES);
        if self.below(3) == 0 {
            name.to_owned()
        } else {
            format!("{}/{name}", self.pick(&FOLDERS[..3]))
        }
    }

    fn step(&mut self) -> String {
        let f = self.file();
        let g = self.file();
        let d = self.pick(&FOLDERS);
        let e = self.pick(&FOLDERS);
        let branch = self.pick(&["main", "t", "u"]);
        let pattern = self.pick(&PATTERNS);
        let number = self.below(30) + 1;
        format!(
            "F={f} G={g} D={d} E={e} B={branch} P='{pattern}' N={number}; {}",
            self.pick(OPERATIONS)
        )
    }
}

/// Returns false if git cannot make sense of the state, and so is no oracle.
fn compare(sandbox: &Sandbox, history: &str) -> bool {
    let Some(expected) =
        oracle::git(sandbox, &["diff", "--shortstat"]).and_then(|_| oracle::debug(sandbox))
    else {
        return false;
    };
    let files = oracle::files(sandbox);
    let staged_lines = oracle::shortstat(sandbox, &["--cached"]);
    for flags in [&[][..], &["-set", "options.engine=git"], &["-daemon"]] {
        assert_eq!(
            oracle::ours(sandbox, flags).as_ref(),
            Ok(&expected),
            "{flags:?} after\n{history}"
        );
        let summary = sandbox.show(
            &[
                flags,
                &[
                    "-summary",
                    "-sections",
                    "staged,modified,unmerged,untracked",
                ],
            ]
            .concat(),
        );
        assert_eq!(
            summary
                .lines()
                .filter(|line| !line.is_empty())
                .collect::<Vec<_>>(),
            files,
            "{flags:?} after\n{history}"
        );
        if expected["IsInitial"] == false {
            let shown = sandbox.show(
                &[
                    flags,
                    &["-output", "plain", "-set", "layout=[{show: staged-stats}]"],
                ]
                .concat(),
            );
            let number = |symbol| {
                shown
                    .split(' ')
                    .find_map(|part| part.strip_prefix(symbol))
                    .map_or(0, |number| number.parse().unwrap())
            };
            assert_eq!(
                ['Σ', 'Δ'].map(number),
                staged_lines,
                "{flags:?} after\n{history}"
            );
        }
    }
    true
}

/// Another caller of the same daemon, with options of its own. git's flags say what it must get.
fn compare_with_options(sandbox: &Sandbox, random: &mut Random, history: &str) {
    let untracked = random.pick(&["no", "normal", "all"]);
    let submodules = random.pick(&["none", "untracked", "dirty", "all"]);
    let flags = [
        format!("-u{untracked}"),
        format!("--ignore-submodules={submodules}"),
    ];
    let Some(listing) = oracle::git(sandbox, &["status", "--porcelain=v2", &flags[0], &flags[1]])
    else {
        return;
    };
    let count = |is_counted: fn(&[u8]) -> bool| {
        listing
            .lines()
            .filter(|line| is_counted(line.as_bytes()))
            .count()
    };
    let modified = count(|line| matches!(line, [b'1' | b'2', b' ', _, y, ..] if *y != b'.'));
    let others = count(|line| line.starts_with(b"? "));
    let (format, expected) = match random.below(3) {
        0 => ("{modified}", format!("{modified}\n")),
        1 => ("{untracked}", format!("{others}\n")),
        _ => ("{modified} {untracked}", format!("{modified} {others}\n")),
    };
    let options = format!("options={{untracked: {untracked}, ignore_submodules: {submodules}}}");
    assert_eq!(
        sandbox.show(&["-daemon", "-set", &options, "-format", format]),
        expected,
        "{options} {format} after\n{history}"
    );
}

#[derive(Clone, Copy, PartialEq)]
enum Caches {
    None,
    Untracked,
    UntrackedAndMonitor,
}

/// After these, git with its monitor is itself out of date: it does not look again at a file that
/// has had no event.
const BEYOND_THE_MONITOR: [&str; 5] = [
    "core.fileMode",
    "core.autocrlf",
    "text=auto",
    "--assume-unchanged",
    "--skip-worktree",
];

/// It can be, as when a folder is renamed over one whose tracked files have gone. Then git is no
/// oracle.
fn is_gits_cache_wrong(sandbox: &Sandbox) -> bool {
    let listing = |setting| oracle::git(sandbox, &["-c", setting, "status", "--porcelain"]);
    listing("core.untrackedCache=true") != listing("core.untrackedCache=false")
}

fn walk(format: &str, caches: Caches, usual_seeds: std::ops::Range<u64>) {
    for seed in seeds(usual_seeds) {
        let sandbox = Sandbox::new(&format!(
            "export {format}; git config --global core.excludesFile '~/ignore'; new; sub; mkdir d/e; seq 9 40 | tee x.c d/e/y.c >d/k.log; ci; \
             clash; git remote add origin ../o; git update-ref refs/remotes/origin/main t; git branch -qu origin/main"
        ));
        let mut random = Random(seed ^ (format.len() as u64) << 32);
        let mut history = format!("seed {seed}, {format}\n");
        let mut callers = Random(!seed);
        if caches != Caches::None {
            sandbox.sh(
                "git config core.untrackedCache true; git config --global core.untrackedCache true",
            );
        }
        let monitor = (caches == Caches::UntrackedAndMonitor).then(|| AnyMonitor::start(&sandbox));
        let mut compared = 0;
        for turn in 0..STEPS {
            let mut step = random.step();
            if monitor.is_some() && BEYOND_THE_MONITOR.iter().any(|word| step.contains(word)) {
                continue;
            }
            if let Some(monitor) = monitor.as_ref().filter(|_| turn % 23 == 22) {
                monitor.restart();
                history += "# the monitor restarts\n";
            }
            // git trusts its cache only for folders that are older than the index.
            if caches != Caches::None && turn % 3 == 0 {
                step = format!(
                    "find . -name .git -prune -o -type d -exec touch -t 20200101{:04} {{}} +; git status; {step}",
                    turn / 3
                );
            }
            sandbox.try_sh(&format!("{PUT}; {step}"));
            history += &format!("{step}\n");
            if caches != Caches::None && is_gits_cache_wrong(&sandbox) {
                continue;
            }
            compare_with_options(&sandbox, &mut callers, &history);
            compared += usize::from(compare(&sandbox, &history));
            compare_with_options(&sandbox, &mut callers, &history);
        }
        assert!(
            compared > STEPS / 2,
            "git could answer in only {compared} states of\n{history}"
        );
        assert_eq!(
            sandbox.daemons().len(),
            1,
            "the daemon did not last through\n{history}"
        );
    }
}

#[test]
fn with_the_usual_formats() {
    walk("GIT_DEFAULT_HASH=sha1", Caches::None, 0..3);
}

#[test]
fn with_the_untracked_cache() {
    walk("UNTRACKED=1", Caches::Untracked, 0..1);
}

#[test]
fn with_the_monitor_too() {
    walk("MONITOR=1", Caches::UntrackedAndMonitor, 0..1);
}

#[test]
fn with_sha256() {
    walk("GIT_DEFAULT_HASH=sha256", Caches::None, 0..1);
}

#[test]
fn with_reftable() {
    if git_can_make("reftable") {
        walk("GIT_DEFAULT_REF_FORMAT=reftable", Caches::None, 0..1);
    }
}

#[test]
fn renames_among_many_similar_files_are_paired_as_git_pairs_them() {
    let mut random = Random(7);
    let sandbox = Sandbox::new("new");
    let mut fill = |folders: [&str; 2]| {
        sandbox.sh("git rm -rqf .");
        for _ in 0..25 {
            let folder = sandbox.dir.join(random.pick(&folders));
            let lines: String = (0..random.below(12))
                .map(|_| format!("{}\n", "ab\r".repeat(random.below(7) * 5)))
                .collect();
            std::fs::create_dir_all(&folder)
                .and_then(|()| std::fs::write(folder.join(random.below(25).to_string()), lines))
                .unwrap();
        }
    };
    for round in 0..12 {
        fill(["old", "older"]);
        sandbox.sh("ci");
        fill(["new", "newer"]);
        sandbox.sh(if round % 3 == 0 {
            "git reset -q; git add -N new*"
        } else {
            "git add -A"
        });
        compare(&sandbox, &format!("round {round}"));
    }
}
