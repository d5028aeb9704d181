//! Sizes and limits that break naive code.

use crate::support::{Sandbox, oracle};

/// Checks the answer while gitmux runs under `ulimit` with these options, with and without the
/// daemon.
#[track_caller]
fn assert_agrees_within(sandbox: &Sandbox, limits: &str) {
    let expected = oracle::debug(sandbox).unwrap();
    for flag in ["", "-daemon"] {
        let shown = sandbox.sh(&format!("ulimit {limits}; gitmux -timeout 0 -dbg {flag}"));
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&shown).unwrap(),
            expected,
            "{flag}"
        );
    }
}

#[test]
fn a_2_gb_file_is_never_held_in_memory() {
    // git counts no lines in a file this large, and takes long to say so.
    let sandbox = Sandbox::new("new; resize $((2 << 30)) a; resize $((4 << 30)) d/b");
    assert_eq!(
        sandbox.sh("ulimit -d 100000; gitmux -format '{modified} {insertions} {deletions}'"),
        "2 0 0"
    );
}

#[test]
fn a_fifo_in_a_files_place_is_not_opened() {
    assert_eq!(
        Sandbox::new("new; rm a; mkfifo a").show(&["-format", "{modified} {deletions}"]),
        "1 50\n"
    );
}

#[test]
fn a_touched_file_is_hashed_as_a_stream() {
    let sandbox = Sandbox::new(
        "new; git config core.bigFileThreshold 1m; resize $((120 << 20)) big; ci; old big",
    );
    assert_agrees_within(&sandbox, "-d 100000");
}

#[test]
fn a_thousand_levels_need_few_open_files() {
    let recipe = "new; p=$(printf 'd/%.0s' $(seq 1000)); mkdir -p $p u/$p; echo 1 | tee $p/f $p/g; ci; echo 2 >>$p/f; git mv $p/g $p/h; touch $p/n u/$p/n";
    if cfg!(target_os = "macos") {
        return crate::support::skip("a thousand levels", "macOS limits a path to 1,024 bytes");
    }
    assert_agrees_within(&Sandbox::new(recipe), "-n 64");
}

#[test]
fn a_hundred_thousand_files_in_one_directory() {
    let sandbox = Sandbox::new(
        "new; cd d; seq 100000 | xargs touch -t 202001010000; ci; echo 1 >77; rm 99999; seq -f u%g 300 | xargs touch; cd ..",
    );
    assert_agrees_within(&sandbox, "-n 64 -d 200000");
}

#[test]
fn too_few_open_files_give_an_error_and_never_a_wrong_count() {
    let sandbox = Sandbox::new(
        "new; calm; mkdir -p d/x/y; echo f >d/x/y/.gitignore; echo .gitignore >.gitignore; touch d/x/y/f d/u",
    );
    let run = |limit: u32| {
        crate::support::parts(
            &sandbox.try_sh(&format!("ulimit -n {limit}; gitmux -format {{untracked}}")),
        )
    };
    let runs: Vec<_> = (4..12).map(run).collect();
    assert!(
        runs.iter().all(|(code, stdout, stderr)| stdout == "1\n"
            || (*code == 1 && stderr.contains("Too many open files"))),
        "{runs:?}"
    );
    assert_eq!((runs[0].0, runs[7].0), (1, 0));
}

#[test]
fn many_packs_and_submodules_need_few_open_files() {
    let sandbox = Sandbox::new(
        "new; for n in $(seq 70); do seq $n >f$n; ci; git repack -qd; git init -q s$n; (cd s$n; touch f; ci); done; ci; \
         git branch up HEAD~70; git branch -qu up; edit 's/.*//s if $. == 1' f*; touch s7/u s70/u",
    );
    assert_agrees_within(&sandbox, "-n 64");
}
