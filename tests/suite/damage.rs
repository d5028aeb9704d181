//! Whatever is wrong with a file that we read, we answer or name an error. We never panic, hang or
//! die of a signal.
//!
//! `GITMUX_TEST_SEEDS=100..200` runs other seeds than the usual ones.

use crate::support::{Random, Running, Sandbox, git_can_make, oracle, seeds};

const TURNS: usize = 120;

const HISTORY: &str = "e 1; e 2; git branch up; git branch -qu up; git reset -q --hard HEAD~; e 3; git tag -am x v; stash";
const TABLES: &str = "git config reftable.blockSize 256; stash; stash; \
    for n in $(seq 60); do echo \"create refs/tags/t$n HEAD\"; done | git update-ref --stdin; git pack-refs";

/// So many commits to walk that gix-pack takes over from libgit2.
const LONG_HISTORY: &str = "git fast-import --quiet < <(echo reset refs/heads/up; echo from $(git rev-parse up); \
    for n in $(seq 300); do printf 'commit refs/heads/up\\ncommitter a <a@b> 2000000000 +0000\\ndata 0\\n'; done); \
    git -c gc.writeCommitGraph=false gc -q";

/// What to run after `HISTORY`, and the file to damage.
const FILES: &[(&str, &str)] = &[
    ("git update-index --index-version 2", ".git/index"),
    ("git update-index --index-version 4", ".git/index"),
    ("git update-index --split-index", ".git/index"),
    ("git update-index --split-index", ".git/sharedindex.*"),
    ("git sparse-checkout set --sparse-index x", ".git/index"),
    (
        "git config core.untrackedCache true; mkdir -p x/y; touch x/y/u u; git status",
        ".git/index",
    ),
    ("git gc -q", ".git/packed-refs"),
    ("git gc -q", ".git/objects/info/commit-graph"),
    ("git gc -q", ".git/objects/pack/*.idx"),
    ("git gc -q", ".git/objects/pack/*.pack"),
    (LONG_HISTORY, ".git/objects/pack/*.idx"),
    (LONG_HISTORY, ".git/objects/pack/*.pack"),
    (
        "git gc -q; git multi-pack-index write",
        ".git/objects/pack/multi-pack-index",
    ),
    (":", ".git/objects/$(git rev-parse HEAD | sed 's|..|&/|')"),
    (":", ".git/HEAD"),
    (":", ".git/refs/heads/up"),
    (":", ".git/logs/refs/stash"),
    (
        "git config include.path 'more \"x\"'; git config 'includeIf.gitdir:~/[a-z]*.path' y",
        ".git/config",
    ),
    ("git rev-parse HEAD~ >.git/shallow", ".git/shallow"),
    (
        "mkdir ../o; printf '\"../../../o\"\\n#\\n' >.git/objects/info/alternates",
        ".git/objects/info/alternates",
    ),
    (
        "mkdir .git/sequencer; echo 'pick 1234 x' >.git/sequencer/todo",
        ".git/sequencer/todo",
    ),
    (
        "git config core.ignoreCase true; touch u.C; printf '*.[[:upper:]A-Z]\\n!/d/**\\\\ \\n' >.gitignore",
        ".gitignore",
    ),
    (
        "attr '[attr]m -diff' '\"a\" m text=auto eol=lf' '*.[a-z] diff=x'",
        ".gitattributes",
    ),
    (
        "sub; git config -f .gitmodules submodule.s.ignore dirty",
        ".gitmodules",
    ),
    ("sub", "s/.git"),
    (TABLES, ".git/reftable/*.ref"),
    (TABLES, ".git/reftable/tables.list"),
];

fn damaged(whole: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = whole.to_vec();
    for _ in 0..=random.below(2) {
        let at = random.below(bytes.len());
        let length = random.below(24) + 1;
        let end = bytes.len().min(at + length);
        match random.below(8) {
            0 => bytes.truncate(at + 1),
            1 => bytes[at..end].fill([0, 0xff][length % 2]),
            2 if length < bytes.len() => drop(bytes.drain(at..end)),
            3 => bytes.insert(at, random.below(256) as u8),
            4 => bytes[at] ^= 1 << random.below(8),
            _ => bytes[at] = b"\0\x01\x7f\x80\xff/\n\\[\"-"[random.below(11)],
        }
    }
    bytes
}

fn damage_each(files: impl Iterator<Item = &'static (&'static str, &'static str)>) {
    for (setup, file) in files.filter(|(setup, _)| git_can_make(setup)) {
        let recipe = format!(
            "new {}; {HISTORY}; {setup}",
            if *setup == TABLES {
                "--ref-format=reftable"
            } else {
                ""
            }
        );
        let sandbox = Sandbox::new(&format!(
            "{recipe}; touch n; git add -N n; echo 1 >>a; chmod -R u+w .git"
        ));
        let path = sandbox
            .dir
            .join(sandbox.sh(&format!("ls {file} | tail -1")));
        let whole = std::fs::read(&path).unwrap();
        for seed in seeds(0..1) {
            let mut random = Random(seed);
            for turn in 0..TURNS {
                std::fs::write(&path, damaged(&whole, &mut random)).unwrap();
                let (code, _, stderr) = sandbox.run(&["-output", "json", "-timeout", "20s"]);
                // A damaged config can make the repository bare, which is not reported.
                let is_named = stderr.starts_with("gitmux: ") || *file == ".git/config";
                assert!(
                    code == 0 || (code == 1 && is_named),
                    "{file}, seed {seed}, turn {turn}: {code} {stderr}"
                );
            }
        }
    }
}

#[test]
fn in_the_first_half_of_the_formats() {
    damage_each(FILES.iter().step_by(2));
}

#[test]
fn in_the_second_half_of_the_formats() {
    damage_each(FILES.iter().skip(1).step_by(2));
}

#[test]
fn a_file_that_is_overwritten_in_place_ends_no_run_by_a_signal() {
    let many = "for n in $(seq 3000); do echo \"create refs/tags/t$n HEAD\"; done | git update-ref --stdin";
    let recipe = format!(
        "new; mkdir m; (cd m; seq 2000 | while read n; do echo $n >$n; done); ci; {HISTORY}; {many}; git gc -q; chmod -R u+w .git"
    );
    let sandbox = Sandbox::new(&recipe);
    sandbox.show(&["-daemon"]);
    let daemon = sandbox.daemon();
    for file in [
        "index",
        "packed-refs",
        "objects/pack/*.idx",
        "objects/pack/*.pack",
        "objects/info/commit-graph",
    ] {
        let path = sandbox.sh(&format!(
            "f=$(ls .git/{file} | tail -1); cp $f ../saved; echo $f"
        ));
        let script =
            format!("while [ ! -e ../stop ]; do cat ../saved >{path}; done; rm ../stop; echo done");
        let writer = Running::start(sandbox.command("sh").args(["-c", &script]));
        for flag in ["-dbg=false", "-daemon"].repeat(15) {
            let (code, _, stderr) = sandbox.run(&["-output", "json", flag]);
            assert!(
                code == 0 || (code == 1 && stderr.starts_with("gitmux: ")),
                "{file}: {code} {stderr}"
            );
        }
        sandbox.sh("touch ../stop");
        assert_eq!(writer.line(), "done");
        assert_eq!(sandbox.daemon(), daemon, "{file}");
    }
    sandbox.sh("echo 1 >>a; git add a");
    oracle::assert_agrees(&sandbox, &["-daemon"], "afterwards");
}
