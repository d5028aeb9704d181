//! What git itself says of a repository.

use std::path::Path;

use serde_json::{Value, json};

use super::{Sandbox, text};

/// `None` if git refuses.
pub fn git(sandbox: &Sandbox, arguments: &[&str]) -> Option<String> {
    let harmless = [
        "--no-optional-locks",
        "-c",
        "core.fsmonitor=false",
        "-c",
        "diff.autoRefreshIndex=false",
    ];
    let done = sandbox
        .command("git")
        .args(harmless)
        .args(arguments)
        .output()
        .unwrap();
    done.status
        .success()
        .then(|| text(&done.stdout).trim_end_matches('\n').to_owned())
}

/// Insertions and deletions.
pub fn shortstat(sandbox: &Sandbox, options: &[&str]) -> [u64; 2] {
    try_shortstat(sandbox, options).expect("git diff failed")
}

fn try_shortstat(sandbox: &Sandbox, options: &[&str]) -> Option<[u64; 2]> {
    let line = git(sandbox, &[&["diff", "--shortstat"], options].concat())?;
    let number = |word| {
        line.split(", ")
            .find(|part| part.contains(word))
            .map_or(0, |part| part.split(' ').next().unwrap().parse().unwrap())
    };
    Some(["insertion", "deletion"].map(number))
}

fn state(sandbox: &Sandbox) -> &'static str {
    let git_dir = git(sandbox, &["rev-parse", "--git-dir"]).unwrap();
    let markers = [
        ("rebase-merge", "rebasing"),
        ("rebase-apply/rebasing", "rebasing"),
        ("rebase-apply/applying", "am"),
        ("rebase-apply", "amrebase"),
        ("MERGE_HEAD", "merging"),
        ("CHERRY_PICK_HEAD", "cherrypicking"),
        ("REVERT_HEAD", "reverting"),
        ("BISECT_LOG", "bisecting"),
    ];
    let git_dir = sandbox.dir.join(Path::new(&git_dir));
    let is_in_table = |name: &str| {
        git_dir.join("reftable").exists()
            && name.ends_with("_HEAD")
            && git(sandbox, &["rev-parse", "--verify", name]).is_some()
    };
    let marked = markers
        .into_iter()
        .find(|(name, _)| git_dir.join(name).exists() || is_in_table(name));
    let marked = marked.map_or("default", |(_, state)| state);
    if !matches!(marked, "default" | "bisecting") || !git_dir.join("sequencer").exists() {
        return marked;
    }
    let words = git(sandbox, &["status", "--long"]).unwrap_or_default();
    let paused = [
        ("Cherry-pick currently in progress", "cherrypicking"),
        ("Revert currently in progress", "reverting"),
    ];
    paused
        .into_iter()
        .find(|(phrase, _)| words.contains(phrase))
        .map_or(marked, |(_, state)| state)
}

/// What `gitmux -dbg` must print, or `None` if git refuses.
pub fn debug(sandbox: &Sandbox) -> Option<Value> {
    let listing = git(
        sandbox,
        &["status", "--porcelain=v2", "--branch", "--show-stash"],
    )?;
    let header = |name: &str| {
        listing.lines().find_map(|line| {
            line.strip_prefix("# ")?
                .strip_prefix(name)?
                .strip_prefix(' ')
        })
    };
    let count = |is_counted: fn(&[u8]) -> bool| {
        listing
            .lines()
            .filter(|line| is_counted(line.as_bytes()))
            .count()
    };
    let counts = [
        count(|line| matches!(line, [b'1' | b'2', b' ', _, y, ..] if *y != b'.')),
        count(|line| line.starts_with(b"u ")),
        count(|line| line.starts_with(b"? ")),
        count(|line| matches!(line, [b'1' | b'2', b' ', x, ..] if *x != b'.')),
    ];
    let distances: Vec<u64> = header("branch.ab")
        .unwrap_or("+0 -0")
        .split(' ')
        .map(|side| side[1..].parse().unwrap())
        .collect();
    let is_born = header("branch.oid") != Some("(initial)");
    let branch = header("branch.head").filter(|name| *name != "(detached)");
    // git status has no name for a HEAD that leads outside refs/heads, and none for a broken one.
    let branch = match branch {
        Some("(null)") => git(sandbox, &["symbolic-ref", "HEAD"]),
        Some("(unknown)") => return None,
        name => name.map(str::to_owned),
    };
    let [insertions, deletions] = if is_born {
        try_shortstat(sandbox, &[])?
    } else {
        [0, 0]
    };
    Some(json!({
        "NumModified": counts[0], "NumConflicts": counts[1], "NumUntracked": counts[2], "NumStaged": counts[3],
        "IsDetached": branch.is_none(), "IsInitial": !is_born,
        "LocalBranch": branch.unwrap_or_default(), "RemoteBranch": header("branch.upstream").unwrap_or_default(),
        "AheadCount": distances[0], "BehindCount": distances[1],
        "NumStashed": header("stash").filter(|_| is_born).map_or(0, |count| count.parse().unwrap()),
        "HEAD": git(sandbox, &["rev-parse", "--short", "HEAD"]).unwrap_or_default(),
        "State": if is_born { state(sandbox) } else { "default" },
        "IsClean": is_born && counts == [0; 4], "Insertions": insertions, "Deletions": deletions,
    }))
}

/// The lines of the four file sections of `-summary`, for names that need no escaping.
pub fn files(sandbox: &Sandbox) -> Vec<String> {
    let listing = git(sandbox, &["status", "--porcelain=v2", "-z"]).unwrap();
    let mut sections =
        ["Staged", "Modified", "Unmerged", "Untracked"].map(|title| (title, Vec::new()));
    let mut records = listing.split_terminator('\0');
    while let Some(record) = records.next() {
        let path = |fields: usize| record.splitn(fields, ' ').last().unwrap();
        match &record[..1] {
            "?" => sections[3].1.push((path(2), format!("  ?  {}", path(2)))),
            "u" => sections[2]
                .1
                .push((path(11), format!("  {}  {}", &record[2..4], path(11)))),
            kind => {
                let (path, from) = if kind == "2" {
                    (path(10), records.next().unwrap())
                } else {
                    (path(9), "")
                };
                for (side, letter) in record[2..4]
                    .chars()
                    .enumerate()
                    .filter(|(_, letter)| *letter != '.')
                {
                    let from = if "RC".contains(letter) {
                        format!("{from} -> ")
                    } else {
                        String::new()
                    };
                    sections[side]
                        .1
                        .push((path, format!("  {letter}  {from}{path}")));
                }
            }
        }
    }
    let lines = |(title, mut rows): (&str, Vec<(&str, String)>)| {
        rows.sort();
        (!rows.is_empty())
            .then(|| title.to_owned())
            .into_iter()
            .chain(rows.into_iter().map(|(_, line)| line))
            .collect::<Vec<_>>()
    };
    sections.into_iter().flat_map(lines).collect()
}

/// What `gitmux -dbg` does print, with these flags, or its stderr.
pub fn ours(sandbox: &Sandbox, flags: &[&str]) -> Result<Value, String> {
    match sandbox.run(&[&["-dbg"], flags].concat()) {
        (0, stdout, _) => Ok(serde_json::from_str(&stdout).unwrap()),
        (code, stdout, stderr) => {
            assert_eq!((code, stdout.as_str()), (1, ""), "{stderr}");
            Err(stderr)
        }
    }
}

#[track_caller]
pub fn assert_agrees(sandbox: &Sandbox, flags: &[&str], what: &str) {
    assert_eq!(
        ours(sandbox, flags),
        Ok(debug(sandbox).expect("git refuses")),
        "{what}"
    );
}
