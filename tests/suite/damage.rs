//! Whatever is wrong with a file that we read, we answer or name an error. We never panic, hang or
//! die of a signal.
//!
//! `GITMUX_TEST_SEEDS=100..200` runs other seeds than the usual ones.

use serde_json::Value;

use crate::support::{Random, Running, Sandbox, git_can_make, oracle, seeds};

const TURNS: usize = 120;

const HISTORY: &str = "e 1; e 2; git branch up; git branch -qu up; git reset -q --hard HEAD~; e 3; git tag -am x v; stash";
const TABLES: &str = "git config reftable.blockSize 256; stash; stash; \
    for n in $(seq 60); do echo \"create refs/tags/t$n HEAD\"; done | git update-ref --stdin; git pack-refs";

/// So many commits to walk that gix-pack takes over from libgit2.
const LONG_HISTORY: &str = "git fast-import --quiet < <(echo reset refs/heads/up; echo from $(git rev-parse up); \
    for n in $(seq 300); do printf 'commit refs/heads/up\\ncommitter a <a@b> 2000000000 +0000\\ndata 0\\n'; done); \
    git -c gc.writeCommitGraph=false gc -q";

/// What damage to a file may do to our answer. With any rule, it may also change nothing, or
/// mislead us just as it misleads git: no checksum covers an object's size, for one.
#[derive(Clone, Copy, PartialEq)]
enum Rule {
    /// The file has checksums, so damage to a part that is read is an error.
    Checked,
    /// The file only saves time, so damage gives no other answer, and need not be noticed.
    Cache,
    /// The file is text that still means something when damaged. Where git answers, we give the same answer.
    AsInGit,
    /// Like git, we do not verify all of the file. Damage may mislead us, but only if it misleads or stops git too.
    Unchecked,
}

/// What to run after `HISTORY`, the file to damage, and what may come of that.
const FILES: &[(&str, &str, Rule)] = &[
    (
        "git update-index --index-version 2",
        ".git/index",
        Rule::Unchecked,
    ),
    (
        "git update-index --index-version 4",
        ".git/index",
        Rule::Unchecked,
    ),
    (
        "git update-index --split-index",
        ".git/index",
        Rule::Unchecked,
    ),
    (
        "git update-index --split-index",
        "$(git rev-parse --shared-index-path)",
        Rule::Unchecked,
    ),
    (
        "git sparse-checkout set --sparse-index x",
        ".git/index",
        Rule::Unchecked,
    ),
    (
        "git config core.untrackedCache true; mkdir -p x/y; touch x/y/u u; git status",
        ".git/index",
        Rule::Unchecked,
    ),
    ("git gc -q", ".git/packed-refs", Rule::Unchecked),
    ("git gc -q", ".git/objects/info/commit-graph", Rule::Cache),
    ("git gc -q", ".git/objects/pack/*.idx", Rule::Unchecked),
    ("git gc -q", ".git/objects/pack/*.pack", Rule::Checked),
    (LONG_HISTORY, ".git/objects/pack/*.idx", Rule::Unchecked),
    (LONG_HISTORY, ".git/objects/pack/*.pack", Rule::Checked),
    (
        "git gc -q; git multi-pack-index write",
        ".git/objects/pack/multi-pack-index",
        Rule::Unchecked,
    ),
    (
        ":",
        ".git/objects/$(git rev-parse HEAD | sed 's|..|&/|')",
        Rule::Checked,
    ),
    (":", ".git/HEAD", Rule::AsInGit),
    (":", ".git/refs/heads/up", Rule::AsInGit),
    (":", ".git/logs/refs/stash", Rule::AsInGit),
    (
        "git config include.path 'more \"x\"'; git config 'includeIf.gitdir:~/[a-z]*.path' y",
        ".git/config",
        Rule::AsInGit,
    ),
    (
        "git rev-parse up >.git/shallow",
        ".git/shallow",
        Rule::AsInGit,
    ),
    (
        "mkdir ../o; mv .git/objects/?? ../o; printf '\"../../../o\"\\n#\\n' >.git/objects/info/alternates",
        ".git/objects/info/alternates",
        Rule::AsInGit,
    ),
    (
        "mkdir .git/sequencer; echo 'pick 1234 x' >.git/sequencer/todo",
        ".git/sequencer/todo",
        Rule::AsInGit,
    ),
    (
        "git config core.ignoreCase true; touch u.C; printf '*.[[:upper:]A-Z]\\n!/d/**\\\\ \\n' >.gitignore",
        ".gitignore",
        Rule::AsInGit,
    ),
    (
        "attr '[attr]m -diff' '\"a\" m text=auto eol=lf' '*.[a-z] diff=x'",
        ".gitattributes",
        Rule::AsInGit,
    ),
    (
        "sub; git config -f .gitmodules submodule.s.ignore dirty",
        ".gitmodules",
        Rule::AsInGit,
    ),
    ("sub", "s/.git", Rule::AsInGit),
    (TABLES, ".git/reftable/*.ref", Rule::Unchecked),
    (TABLES, ".git/reftable/tables.list", Rule::Checked),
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

/// Fails unless `rule` allows what we now answer. Returns whether the damage has changed that.
#[track_caller]
fn judge(sandbox: &Sandbox, intact: &Value, rule: Rule, what: &str) -> bool {
    let (code, _, stderr) = sandbox.run(&["-output", "json", "-timeout", "20s"]);
    assert!(code == 0 || code == 1, "{what}: {code} {stderr}");
    let ours = oracle::ours(sandbox, &["-timeout", "20s"]);
    if let Err(error) = &ours {
        let is_named =
            error.starts_with("error: ") || error.contains("its pack index may be damaged");
        assert!(is_named && !error.contains("timed out"), "{what}: {error}");
    }
    let is_changed = ours.as_ref() != Ok(intact);
    let is_allowed = match (rule, &ours) {
        (Rule::AsInGit, _) => oracle::debug(sandbox).is_none_or(|gits| ours.as_ref() == Ok(&gits)),
        (Rule::Unchecked, Ok(_)) if is_changed => oracle::debug(sandbox).as_ref() != Some(intact),
        (_, Ok(answer)) => !is_changed || oracle::debug(sandbox).as_ref() == Some(answer),
        (_, Err(_)) => true,
    };
    assert!(
        is_allowed,
        "{what}:\n  ours {ours:?}\n  git  {:?}",
        oracle::debug(sandbox)
    );
    is_changed
}

fn damage_each(files: impl Iterator<Item = &'static (&'static str, &'static str, Rule)>) {
    for (setup, file, rule) in files.filter(|(setup, ..)| git_can_make(setup)) {
        // With `$RANDOM` fixed, a seed damages the same bytes in each run.
        let recipe = format!(
            "RANDOM=1; new {}; {HISTORY}; {setup}",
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
        let intact = oracle::ours(&sandbox, &[]).unwrap();
        let mut has_mattered = false;
        for seed in seeds(0..1) {
            let mut random = Random(seed);
            for turn in 0..TURNS {
                std::fs::write(&path, damaged(&whole, &mut random)).unwrap();
                let what = format!("{file}, seed {seed}, turn {turn}");
                has_mattered |= judge(&sandbox, &intact, *rule, &what);
            }
        }
        assert!(
            has_mattered || *rule == Rule::Cache,
            "no damage to {file} was noticed"
        );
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
    }
    sandbox.sh("echo 1 >>a; git add a");
    oracle::assert_agrees(&sandbox, &["-daemon"], "afterwards");
}
