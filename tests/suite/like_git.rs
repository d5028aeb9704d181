//! Behaviour that one line of `repositories.txt` cannot express, with git as the oracle all the
//! same.

use crate::support::{
    ENGINES, Random, Sandbox, git_can_make, has_program, is_root, oracle, seeds, skip,
};

#[test]
fn the_tag_is_the_one_that_git_describe_names() {
    let tag_on =
        |date: &str, name: &str| format!("GIT_COMMITTER_DATE='{date} 00:00' git tag -am x {name}");
    let steps = [
        "git tag light; git tag a-light".to_owned(),
        tag_on("2024-01-01", "v2.0.0-rc1"),
        tag_on("2024-02-01", "v2.0.0"),
        tag_on("2024-02-01", "v2.0.0-same-time"),
        "git pack-refs --all".into(),
        tag_on("2024-03-01", "outer v2.0.0 2>/dev/null"),
        "git tag -d outer v2.0.0".into(),
    ];
    for format in ["files", "reftable"] {
        let sandbox = Sandbox::new(&format!("export GIT_DEFAULT_REF_FORMAT={format}; new"));
        for step in &steps {
            sandbox.sh(step);
            assert_eq!(
                sandbox.sh("gitmux -format {tag}"),
                sandbox.sh("git describe --tags --exact-match"),
                "{step}"
            );
        }
    }
}

#[test]
fn a_treeless_clone_shows_all_but_what_is_staged() {
    let sandbox = Sandbox::new(
        "new; echo 2 >>a; ci; git config uploadpack.allowFilter true; git clone -q --filter=tree:0 file://$PWD ../c; cd ../c; \
         git reset -q --soft HEAD~",
    );
    let before = sandbox.fingerprint();
    for flags in ENGINES {
        assert_eq!(
            sandbox.show(&[flags, &["-output", "plain"]].concat()),
            "⎇ main origin/main ↓·1 - "
        );
        assert!(
            sandbox
                .show(&[flags, &["-output", "json"]].concat())
                .contains(r#""staged":null,"modified":0"#)
        );
    }
    assert!(
        sandbox
            .show(&["-check"])
            .contains("has not fetched the tree")
    );
    assert_eq!(sandbox.fingerprint(), before);
    sandbox.sh("git --no-optional-locks status");
    oracle::assert_agrees(&sandbox, &["-daemon"], "once git has fetched it");
}

#[test]
fn a_file_above_the_big_file_threshold_is_counted_as_a_plain_git_diff_counts_it() {
    if !has_program("git-lfs") {
        return skip("big LFS files", "git-lfs is not installed");
    }
    for algorithm in ["myers", "histogram"] {
        let sandbox = Sandbox::new(&format!(
            "git lfs install --skip-repo; new; git config core.bigFileThreshold 1k; git config diff.algorithm {algorithm}; \
             git lfs track '*.bin'; seq 900 | tee f.bin big >same-size; ci; calm; echo x >>f.bin; echo x >>big"
        ));
        if algorithm == "myers" {
            sandbox.sh("seq 900 | sed s/^7$/x/ >same-size");
        }
        let ours = sandbox.show(&[
            "-format",
            " {insertions} insertions(+), {deletions} deletions(-)",
        ]);
        assert!(
            !ours.starts_with(" 0") && (sandbox.sh("git diff --shortstat") + "\n").ends_with(&ours),
            "{ours}"
        );
    }
}

#[test]
fn git_is_asked_only_about_the_files_in_doubt_and_the_daemon_asks_once() {
    let sandbox = Sandbox::new(
        "new; git config --global filter.x.clean 'echo %f >>~/cleaned; cat'; attr 'f? filter=x'; seq 3 | tee f1 f2 >f3; ci; calm; \
         old f1; echo x >>f2; echo x >>a; : >~/cleaned",
    );
    let ask = || {
        sandbox
            .sh("gitmux -daemon -format '{modified} {insertions}'; sort -u ~/cleaned | xargs; : >~/cleaned")
    };
    assert_eq!(ask(), "2 2\nf1 f2");
    sandbox.sh("echo y >>a");
    assert_eq!(ask(), "2 3\n");
    sandbox.sh("echo y >>f3");
    assert_eq!(ask(), "3 4\nf3");
}

#[test]
fn the_system_config_is_found_through_a_link_to_git() {
    // Nix's link leads to another prefix, and Homebrew's to a folder below the one that has the
    // file.
    for (program, file) in [
        ("store/git/bin", "store/git/etc"),
        ("brew/Cellar/git/2/bin", "brew/etc"),
    ] {
        let sandbox = Sandbox::new(&format!(
            "new; touch u; cd ..; mkdir -p {program} {file} brew/bin; cp \"$(command -v git)\" {program}; ln -s ../../{program}/git brew/bin; \
             git config -f {file}/gitconfig status.showUntrackedFiles no; unset GIT_CONFIG_NOSYSTEM; PATH=$PWD/brew/bin:$PATH; cd r"
        ));
        assert_eq!(
            sandbox.show(&["-format", "{untracked}"]),
            "0\n",
            "{program}"
        );
    }
}

#[test]
fn a_dot_in_safe_directory_is_the_directory_as_given() {
    let sandbox = Sandbox::new(
        "new; git config --global safe.directory .; export GIT_TEST_ASSUME_DIFFERENT_OWNER=1; cd ..",
    );
    for dir in ["r", "r/d"] {
        let git_answers = oracle::git(&sandbox, &["-C", dir, "status"]).is_some();
        assert_eq!(
            (sandbox.run(&[dir]).0 == 0, git_answers),
            (dir == "r", dir == "r"),
            "{dir}"
        );
    }
}

#[test]
fn what_another_user_hides_is_treated_as_git_treats_it() {
    if !is_root() || !has_program("setpriv") {
        return skip("another user's files", "it takes root and setpriv");
    }
    let cases = [
        (
            "mkdir x; git init -q ../s; (cd ../s; e); git submodule -q add ../s x/s; ci",
            "chmod 0 x",
        ),
        ("sub; echo x >>s/f", "chmod 0 .gitmodules"),
        ("git init -q other", "chown -R 54321 other; chmod 711 other"),
        (
            "clone; e; git branch x",
            "chmod 0 .git/refs/heads/x .git/refs/tags .git/refs/remotes/origin",
        ),
    ];
    for (setup, hiding) in cases {
        let sandbox = Sandbox::new(&format!(
            "new; {setup}; cp \"$(command -v gitmux)\" ../gm; chown -R 12345 ..; {hiding}"
        ));
        let as_user = |command: &str| {
            sandbox.sh(&format!(
                "setpriv --reuid=12345 --regid=12345 --clear-groups {command}"
            ))
        };
        let listing = as_user("git --no-optional-locks status --porcelain");
        let count = |start: &str| {
            listing
                .lines()
                .filter(|line| line.starts_with(start))
                .count()
        };
        assert_eq!(
            as_user("../gm -format '{modified} {untracked}{tag}'"),
            format!("{} {}", count(" "), count("?")),
            "{hiding}"
        );
    }
}

#[test]
fn ignore_patterns_match_what_gits_match() {
    const PIECES: [&str; 24] = [
        "*",
        "**",
        "?",
        "/",
        "!",
        "\\",
        " ",
        "\t",
        "\r",
        "\0",
        "a",
        "B",
        "c",
        "d",
        "[",
        "]",
        "-",
        "[A-C]",
        "[B]",
        "[!a]",
        "[Z-b]",
        "[[:upper:]]",
        "[^B-c-]",
        "#",
    ];
    let sandbox = Sandbox::new(
        "git init -q r; cd r; git config status.showUntrackedFiles all; mkdir -p d/c B; touch a c ab 'a ' - ] '#' '!' '\t' d/a d/B d/c/a B/c",
    );
    for seed in seeds(0..1) {
        let mut random = Random(seed);
        for turn in 0..300 {
            let mut line = || {
                (0..=random.below(4))
                    .map(|_| random.pick(&PIECES))
                    .collect::<String>()
            };
            let text = [line(), line(), line()].join("\n");
            std::fs::write(sandbox.dir.join(".git/info/exclude"), &text).unwrap();
            let script =
                "git status --porcelain -z | tr -cd '\\0' | wc -c; gitmux -format {untracked}";
            let shown = sandbox.sh(&format!(
                "git config core.ignoreCase {}; {script}",
                turn % 2
            ));
            let (gits, ours) = shown.split_once('\n').unwrap();
            assert_eq!(ours, gits.trim(), "{text:?}, ignoreCase {}", turn % 2);
        }
    }
}

#[test]
fn an_annotated_tag_outlasts_a_migration_of_the_refs() {
    if !git_can_make("reftable") {
        return;
    }
    for (from, to) in [("files", "reftable"), ("reftable", "files")] {
        // An older git cannot migrate reflogs.
        let sandbox = Sandbox::new(&format!(
            "git config --global core.logAllRefUpdates false; \
             new --ref-format={from}; git tag a-light; e; git tag -am x v1; git refs migrate --ref-format={to}"
        ));
        for step in [":", "git tag -am x later HEAD~; git pack-refs --all"] {
            sandbox.sh(step);
            assert_eq!(
                sandbox.show(&["-format", "{tag}"]),
                "v1\n",
                "to {to}: {step}"
            );
        }
    }
}

#[test]
fn a_url_as_the_push_remote_is_taken_as_this_git_takes_it() {
    let sandbox = Sandbox::new(
        "git init -q --bare f.git; new; git remote add fork ../f.git; git push -q fork main; git config push.default current",
    );
    let steps = [
        "git config branch.main.pushRemote ../f.git",
        "git config url.../.insteadOf here:; git config branch.main.pushRemote here:f.git",
        "git remote add twin ../f.git",
        "git config remote.twin.pushUrl ../other.git",
    ];
    for step in steps {
        sandbox.sh(step);
        let expected =
            oracle::git(&sandbox, &["rev-parse", "--abbrev-ref", "@{push}"]).unwrap_or_default();
        assert_eq!(
            sandbox.show(&["-format", "{push}"]).trim_end(),
            expected,
            "{step}"
        );
    }
}

#[test]
fn a_multi_pack_index_of_either_version_counts_each_object_once() {
    // Counted twice, the objects would give the short hash another digit. An older git writes
    // version 1.
    let sandbox = Sandbox::new(
        r#"new; for n in $(seq 9000); do printf 'blob\ndata <<.\n%s\n.\n' $n; done | git fast-import --quiet
        git cat-file --batch-all-objects --batch-check='%(objectname)' | git pack-objects -q .git/objects/pack/pack
        git -c midx.version=2 multi-pack-index write"#,
    );
    assert_eq!(
        sandbox.sh("gitmux -format {hash}"),
        sandbox.sh("git rev-parse --short HEAD")
    );
}

#[test]
fn a_file_that_the_repositorys_own_filter_has_just_written_is_clean() {
    let sandbox = Sandbox::new(
        "new; git config filter.x.clean 'tr a-z n-za-m'; attr 'k filter=x'; echo secret >k; ci; touch -r k .git/index",
    );
    for flags in [&[][..], &["-daemon"]] {
        oracle::assert_agrees(&sandbox, flags, "as old as the index");
    }
    sandbox.sh("echo more >>k");
    assert_eq!(sandbox.show(&["-format", "{modified}"]), "1\n");
}

#[test]
fn an_optional_git_lfs_counts_only_for_a_caller_who_has_it() {
    if !has_program("git-lfs") {
        return skip("an optional git-lfs", "git-lfs is not installed");
    }
    let sandbox = Sandbox::new(
        "new; git config --global filter.lfs.clean 'git-lfs clean -- %f'; attr '*.bin filter=lfs'; seq 900 >f.bin; ci; \
         old f.bin; mkdir ~/only-git; ln -s $(command -v git) ~/only-git",
    );
    for flags in ["", "-daemon"] {
        let ask = format!("$(command -v gitmux) {flags} -format {{modified}}");
        assert_eq!(
            sandbox.sh(&format!("{ask}; PATH=~/only-git {ask}; {ask}")),
            "0\n1\n0",
            "{flags}"
        );
    }
}

#[test]
fn a_users_name_in_a_path_is_looked_up_as_git_does() {
    // From that user's home, the dots climb to the root.
    let sandbox = Sandbox::new(
        "new; touch u v; echo u >~/ignore; git config core.excludesFile \"~daemon/../../../..$HOME/ignore\"; \
         git config --global 'includeIf.gitdir:~no-such-user/.path' w.inc",
    );
    oracle::assert_agrees(&sandbox, &[], "with a known and an unknown user");
    assert_eq!(sandbox.show(&["-format", "{untracked}"]), "1\n");
}
