//! Nothing is written, locked, fetched or run, and damage is reported by name.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::{ENGINES, Sandbox, oracle};

/// Names a program for every hook that `git status` and `git diff` have. Each leaves `~/ran`
/// behind.
const TRAPS: &str = "printf '#!/bin/sh\\ntouch ~/ran; cat\\n' >~/trap; chmod +x ~/trap
    arm() {
        printf '%s\\n' 'a filter=x diff=x' 'f filter=x=y' 'b filter=z' >\"$(git rev-parse --git-path info/attributes)\"
        hooks=$(git rev-parse --git-path hooks); cp ~/trap $hooks/post-index-change
        for key in core.fsmonitor core.pager diff.external diff.x.textconv diff.x.command filter.x.clean filter.x=y.clean; do git config $key ~/trap; done
        git config -f ~/more filter.z.process ~/trap; git config include.path ~/more; git config filter.x.required true
    }";

#[test]
fn no_program_of_the_repositorys_is_run() {
    for format in ["files", "reftable"] {
        let sandbox = Sandbox::new(&format!(
            "export GIT_DEFAULT_REF_FORMAT={format}; {TRAPS}; new; sub; echo 1 >>a; old d/b s/f; (cd s; arm); arm"
        ));
        let before = sandbox.fingerprint();
        for flags in ENGINES {
            let status = oracle::ours(&sandbox, flags).unwrap();
            assert_eq!(
                [&status["NumModified"], &status["Insertions"]],
                [1, 1],
                "{flags:?}"
            );
            sandbox.show(&[flags, &["-summary"]].concat());
        }
        assert_eq!(sandbox.fingerprint(), before);
        // The traps are real.
        sandbox.sh("git -C s status </dev/null; test -e ~/ran");
    }
}

#[test]
fn the_repositorys_filters_run_only_when_trusted_and_the_users_always() {
    let sandbox = Sandbox::new(
        "new; git config filter.x.clean 'tr a-z A-Z'; attr 'f filter=x'; echo hi >f; ci; old f",
    );
    let modified = |extra: &[&str]| {
        ENGINES.map(|flags| sandbox.show(&[flags, extra, &["-format", "{modified}"]].concat()))
    };
    assert_eq!(modified(&[]), ["1\n"; 3]);
    assert_eq!(
        modified(&["-set", "options.trust_repo_filters=true"]),
        ["0\n"; 3]
    );
    sandbox.sh(
        "git config --global filter.x.clean 'tr a-z A-Z'; git config filter.x.clean 'touch ~/ran'",
    );
    assert_eq!(modified(&[]), ["0\n"; 3]);
    assert!(!sandbox.top.join("home/ran").exists());
}

#[test]
fn a_git_in_the_current_directory_is_not_run() {
    let mut sandbox = Sandbox::new("new; printf '#!/bin/sh\\ntouch ~/ran\\n' >git; chmod +x git");
    sandbox.set("PATH", format!(".::{}", std::env::var("PATH").unwrap()));
    assert_eq!(
        sandbox.show(&["-set", "options.engine=git", "-format", "{untracked}"]),
        "1\n"
    );
    assert!(!sandbox.top.join("home/ran").exists());
}

#[test]
fn a_partial_clone_fetches_nothing() {
    let sandbox = Sandbox::new(
        "new; git mv a z; echo 1 >>z; ci; git config uploadpack.allowFilter true; git clone -q --filter=blob:none file://$PWD ../c; cd ../c; \
         git reset -q --soft HEAD~; git config remote.origin.uploadpack 'touch ~/ran; git-upload-pack'",
    );
    let before = sandbox.fingerprint();
    for flags in ENGINES {
        // Without the old blob, the rename is a deletion and an addition.
        let shown = sandbox.show(
            &[
                flags,
                &[
                    "-output",
                    "plain",
                    "-set",
                    "layout=[flags, {show: staged-stats}]",
                ],
            ]
            .concat(),
        );
        assert!(shown.starts_with("● 2"), "{shown}");
    }
    assert_eq!(sandbox.fingerprint(), before);
}

/// Runs gitmux over and over while `script` runs, and returns what each run wrote to stderr.
fn beside(sandbox: &Sandbox, script: &str) -> Vec<(i32, String)> {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let runner = scope.spawn(|| {
            let engines = ENGINES
                .iter()
                .cycle()
                .take_while(|_| !is_done.load(Ordering::Relaxed));
            engines
                .map(|flags| sandbox.run(&[flags, &["-dbg"][..]].concat()))
                .map(|(code, _, stderr)| (code, stderr))
                .collect()
        });
        let done = sandbox.try_sh(&format!("set -e; {script}"));
        is_done.store(true, Ordering::Relaxed);
        assert!(
            done.status.success(),
            "{}",
            crate::support::text(&done.stderr)
        );
        runner.join().unwrap()
    })
}

#[test]
fn git_never_fails_beside_us_nor_we_beside_it() {
    let sandbox = Sandbox::new("new");
    let runs = beside(
        &sandbox,
        "for n in $(seq 150); do echo $n >>a; old d/b; git add a; git commit -qm $n; [ $((n % 50)) != 0 ] || git gc -q; done",
    );
    assert!(
        runs.len() > 3 && runs.iter().all(|(code, _)| *code == 0),
        "{runs:?}"
    );
    oracle::assert_agrees(&sandbox, &["-daemon"], "after the commits");
}

#[test]
fn files_may_vanish_under_the_scan() {
    let sandbox = Sandbox::new(
        "new; mkdir -p t/{1..20}; for d in t/*; do seq 9000 | tee $d/{1..9} >/dev/null; done; ci; mv t ../t",
    );
    let runs = beside(
        &sandbox,
        "for n in $(seq 40); do cp -r ../t t; cp -r ../t u; resize 9 t/*/1; rm -r t u; done",
    );
    // git itself may give up on a file that vanishes, but we may not.
    assert!(
        runs.len() > 3
            && runs
                .iter()
                .all(|(code, stderr)| *code == 0 || stderr.starts_with("error: git ")),
        "{runs:?}"
    );
    oracle::assert_agrees(&sandbox, &["-daemon"], "after the churn");
}

#[test]
fn damage_is_named_on_stderr() {
    let object = |name: &str, how: &str| {
        format!(
            "o=$(git rev-parse {name}); p=.git/objects/${{o:0:2}}/${{o:2}}; chmod +w $p; {how}; echo $o"
        )
    };
    let damages = [
        "echo junk >.git/index; echo .git/index".to_owned(),
        ": >.git/index; echo .git/index".into(),
        "resize 100 .git/index; echo .git/index".into(),
        "git update-index --split-index; rm .git/sharedindex.*; echo sharedindex".into(),
        "echo junk >.git/refs/heads/main; echo refs/heads/main".into(),
        "echo junk >.git/HEAD; echo .git/HEAD".into(),
        "git pack-refs --all; echo junk >.git/packed-refs; echo packed-refs".into(),
        "echo 'ref: refs/heads/main' >.git/refs/heads/main; echo HEAD".into(),
        "sub; echo junk >.git/modules/s/index; echo modules/s/index".into(),
        object("HEAD", "rm $p"),
        object("HEAD", "echo junk >$p"),
        object("HEAD", "resize 40 $p"),
        object("HEAD^{tree}", "resize 50 $p"),
        // The offsets of the five objects follow 1,032 bytes of header, and 24 bytes for each.
        "git gc -q; p=$(echo .git/objects/pack/*.idx); chmod +w $p; printf '\\1\\0\\0\\0%.0s' 1 2 3 4 5 | dd of=$p bs=1 seek=1152 conv=notrunc; \
         rm .git/objects/info/commit-graph; git rev-parse HEAD".into(),
        object(":a", "echo 1 >>a; : >$p"),
    ];
    for damage in damages {
        let sandbox = Sandbox::new("new");
        let name = sandbox.sh(&damage);
        for extra in ["-dbg=false", "-daemon"] {
            let (code, stdout, stderr) = sandbox.run(&["-set", "layout=[flags, stats]", extra]);
            assert!(
                code == 1 && stdout.is_empty() && stderr.contains(&name),
                "{damage}: {code} {stdout} {stderr}"
            );
        }
    }
}
