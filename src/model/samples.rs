//! Made-up states of a repository, for seeing what a config does without being in each.

use super::status::{
    BranchWork, Changes, CommitSummary, Detail, Distance, File, Files, Head, Lines, Operation,
    OperationKind, Place, RebaseBackend, Status, Tally, Tracking, count,
};

/// The seconds since the last commit, and since the last edit of a changed file.
const AGE: u64 = 3 * 3600;
const EDIT_AGE: u64 = 5 * 60;

const OPERATIONS: [OperationKind; 7] = [
    OperationKind::Rebase(RebaseBackend::Merge),
    OperationKind::Am,
    OperationKind::AmOrRebase,
    OperationKind::Merge,
    OperationKind::CherryPick { sequence: false },
    OperationKind::Revert { sequence: false },
    OperationKind::Bisect,
];

/// A group of files, with one made-up file for each of git's status letters in `letters`.
fn files(letters: &[&str]) -> Option<Files> {
    let describe = |(number, letters): (usize, &&str)| {
        File::new(*letters, format!("src/file{number}.rs").as_bytes())
    };
    Some(Files::gather(
        letters.iter().enumerate(),
        Detail::Names,
        describe,
    ))
}

/// Made-up changes, from the status letters of the staged, conflicted, modified and untracked
/// files.
fn changes([staged, conflicted, modified, untracked]: [&[&str]; 4]) -> Changes {
    let lines = |files: &[&str]| {
        Some(Lines {
            insertions: 12 * files.len(),
            deletions: 3 * files.len(),
        })
    };
    Changes {
        staged: files(staged),
        conflicted: files(conflicted),
        modified: files(modified),
        untracked: files(untracked),
        lines: lines(modified),
        staged_lines: lines(staged),
    }
}

fn tracking(name: &str, ahead: usize, behind: usize) -> Tracking {
    Tracking {
        name: name.into(),
        branch: name
            .split_once('/')
            .map_or(name, |(_, branch)| branch)
            .into(),
        distance: Some(Distance { ahead, behind }),
        is_gone: false,
        has_same_name: true,
    }
}

/// A clean tree on a branch that is in step with its upstream. `now` is in seconds since 1970.
fn on_branch(name: &str, now: u64) -> Status {
    let hash = "3f9c2ab".to_owned();
    let upstream = Some(tracking(&format!("origin/{name}"), 0, 0));
    Status {
        place: Place {
            work_tree: Some("/src/app".into()),
            repo_name: "app".into(),
            linked_worktree: None,
        },
        head: Head {
            trail: vec![format!("refs/heads/{name}").into()],
            hash: Some(hash.clone()),
            short_hash: hash,
        },
        push: upstream.clone(),
        upstream,
        target: (name != "main").then(|| Tracking {
            has_same_name: false,
            ..tracking("origin/main", 4, 1)
        }),
        commit: Some(CommitSummary {
            subject: "Add a login form".into(),
            time: now.saturating_sub(AGE),
        }),
        changes: changes([&[]; 4]),
        ..Status::default()
    }
}

impl Status {
    fn with_upstream(self, upstream: Option<Tracking>) -> Self {
        Self {
            push: upstream.clone().filter(|upstream| !upstream.is_gone),
            upstream,
            ..self
        }
    }

    fn detached(self) -> Self {
        Self {
            head: Head {
                trail: Vec::new(),
                ..self.head.clone()
            },
            target: None,
            ..self.with_upstream(None)
        }
    }

    /// Adds the facts that follow from the others: the branch's work, and the nearest branch of a detached HEAD.
    fn completed(mut self) -> Self {
        if !self.is_partial {
            let own_commits = Distance::to(self.target.as_ref()).ahead;
            let committed = Lines {
                insertions: 37 * own_commits,
                deletions: 7 * own_commits - usize::from(own_commits > 0),
            };
            let new_files = Lines {
                insertions: 20 * count(&self.changes.untracked),
                deletions: 0,
            };
            let changed: Lines = [
                self.changes.lines,
                self.changes.staged_lines,
                Some(new_files),
            ]
            .into_iter()
            .flatten()
            .sum();
            let whole = |lines| {
                Some(Tally {
                    lines,
                    is_cut_short: false,
                })
            };
            let to_upstream = self
                .upstream
                .as_ref()
                .and_then(|upstream| upstream.distance);
            let unpushed = Some(to_upstream.map_or(own_commits, |distance| distance.ahead));
            self.work = BranchWork {
                unpushed,
                own_unpushed: unpushed,
                is_merged: self.work.is_merged.or(Some(false)),
                would_conflict: self.work.would_conflict.or(Some(false)),
                is_safe_to_remove: self.work.is_safe_to_remove.or(Some(false)),
                active_time: Some(self.commit.as_ref().map_or(0, |commit| {
                    commit.time
                        + if self.changes.is_dirty() {
                            AGE - EDIT_AGE
                        } else {
                            0
                        }
                })),
                target_lines: self.target.as_ref().map(|_| committed),
                changed_lines: whole(changed),
                whole_lines: whole(changed + committed),
            };
        }
        let is_on_a_branch = self.head.branch().is_some() && !self.head.is_unborn();
        self.is_never_pushed |= is_on_a_branch && self.upstream.is_none() && self.push.is_none();
        let steps = if self.branch_here.is_some() { 0 } else { 2 };
        self.nearest_branch = self.head.branch().is_none().then(|| ("main".into(), steps));
        self
    }

    /// Each bit of `present` says whether one of the less common facts is there, or is zero.
    fn with_counts(self, present: u32) -> Self {
        let amount = |bit: u32| if present & (1 << bit) != 0 { 3 } else { 0 };
        let mut status = Self {
            target: Some(tracking("origin/main", amount(0), amount(1))),
            push: Some(tracking("fork/other", amount(2), amount(3))),
            is_never_pushed: amount(4) > 0 && self.upstream.is_none(),
            ..self
        }
        .completed();
        let Self { changes, work, .. } = &mut status;
        work.unpushed = Some(amount(5));
        work.own_unpushed = work.unpushed;
        work.is_merged = Some(amount(6) > 0);
        work.would_conflict = Some(amount(9) > 0 && amount(6) == 0);
        work.is_safe_to_remove = Some(amount(10) > 0 && amount(9) == 0 && !changes.is_dirty());
        let changed = work.changed_lines.as_mut().map(|tally| &mut tally.lines);
        for lines in [
            changes.lines.as_mut(),
            changes.staged_lines.as_mut(),
            work.target_lines.as_mut(),
            changed,
        ]
        .into_iter()
        .flatten()
        {
            lines.insertions *= amount(7);
            lines.deletions *= amount(8);
        }
        status
    }

    fn unborn(self) -> Self {
        let head = Head {
            hash: None,
            short_hash: String::new(),
            ..self.head.clone()
        };
        Self {
            head,
            target: None,
            commit: None,
            tag: None,
            ..self
        }
    }

    fn during(self, kind: OperationKind, branch: &str) -> Self {
        let is_rebase = matches!(kind, OperationKind::Rebase(_));
        let has_steps = is_rebase || matches!(kind, OperationKind::Am | OperationKind::AmOrRebase);
        let operation = Operation {
            kind,
            progress: has_steps.then_some((2, 5)),
            branch: is_rebase.then(|| branch.into()),
            is_bisecting: kind == OperationKind::Bisect,
        };
        Self {
            operation: Some(operation),
            ..self
        }
    }
}

/// The states that `-preview` shows, each with its label. `None` is being outside a repository.
pub fn labelled(now: u64) -> Vec<(&'static str, Option<Status>)> {
    let main = || on_branch("main", now);
    let topic = || on_branch("login", now);
    let apart =
        |ahead, behind| topic().with_upstream(Some(tracking("origin/login", ahead, behind)));
    let gone = Tracking {
        distance: None,
        is_gone: true,
        ..tracking("origin/login", 0, 0)
    };
    let busy = changes([&["A", "R"], &[], &["M", "M", "D"], &["?"]]);
    let conflict = changes([&["M"], &["UU"], &[], &[]]);
    let in_worktree = Place {
        linked_worktree: Some("app-login".into()),
        ..main().place
    };
    let states = [
        ("clean", main()),
        (
            "modified",
            Status {
                changes: changes([&[], &[], &["M"], &[]]),
                ..main()
            },
        ),
        (
            "busy",
            Status {
                changes: busy,
                stashes: vec!["WIP".into()],
                ..apart(2, 0)
            },
        ),
        ("behind", apart(0, 3)),
        ("diverged", apart(2, 3)),
        ("no upstream", topic().with_upstream(None)),
        ("upstream gone", topic().with_upstream(Some(gone))),
        (
            "merged",
            Status {
                work: BranchWork {
                    is_merged: Some(true),
                    ..BranchWork::default()
                },
                ..topic()
            },
        ),
        (
            "safe to remove",
            Status {
                place: in_worktree.clone(),
                work: BranchWork {
                    is_merged: Some(true),
                    is_safe_to_remove: Some(true),
                    ..BranchWork::default()
                },
                ..topic()
            },
        ),
        (
            "would conflict",
            Status {
                work: BranchWork {
                    would_conflict: Some(true),
                    ..BranchWork::default()
                },
                ..topic()
            },
        ),
        (
            "long name",
            Status {
                place: in_worktree,
                ..on_branch("feature/APP-1234-rework-login", now)
            },
        ),
        (
            "conflict",
            Status {
                changes: conflict.clone(),
                ..topic().during(OperationKind::Merge, "login")
            },
        ),
        (
            "rebase",
            Status {
                changes: conflict,
                ..topic().detached().during(OPERATIONS[0], "login")
            },
        ),
        (
            "bisect",
            main().detached().during(OperationKind::Bisect, "main"),
        ),
        ("detached", main().detached()),
        (
            "at a branch",
            Status {
                branch_here: Some("main".into()),
                ..main().detached()
            },
        ),
        (
            "at a tag",
            Status {
                tag: Some("v1.2.0".into()),
                ..main().detached()
            },
        ),
        (
            "no commits",
            Status {
                changes: changes([&[], &[], &[], &["?"]]),
                ..main().with_upstream(None).unborn()
            },
        ),
        (
            "still counting",
            Status {
                changes: Changes::default(),
                is_partial: true,
                ..main()
            },
        ),
    ];
    states
        .into_iter()
        .map(|(label, status)| (label, Some(status.completed())))
        .chain([("outside", None)])
        .collect()
}

/// A state for every combination of a layout's conditions that can occur. Of two that meet the same
/// conditions, the one with more to show comes first. Where HEAD has a branch, it is `branch`.
pub fn every_combination(branch: &str) -> Vec<Status> {
    const KINDS: &[&str] = &["A", "D", "R", "M", "T"];
    let mut rich = on_branch(branch, AGE);
    rich.tag = Some("v1.2.0".into());
    rich.place.linked_worktree = Some("app-login".into());

    let mut upstreams = Vec::new();
    for has_same_name in [false, true] {
        let measured = [(2, 3), (2, 0), (0, 3), (0, 0)]
            .map(|(ahead, behind)| tracking("origin/other", ahead, behind));
        let gone = Tracking {
            distance: None,
            is_gone: true,
            ..measured[0].clone()
        };
        upstreams.extend(measured.into_iter().chain([gone]).map(|upstream| {
            Some(Tracking {
                has_same_name,
                ..upstream
            })
        }));
    }
    upstreams.push(None);

    let mut heads = Vec::new();
    for upstream in upstreams {
        // Whatever the upstream, there may be something to push elsewhere.
        heads.push(Status {
            upstream: upstream.clone(),
            push: Some(tracking("fork/other", 2, 3)),
            ..rich.clone()
        });
        if upstream.as_ref().is_none_or(|upstream| upstream.is_gone) {
            heads.push(rich.clone().with_upstream(upstream).unborn());
        }
    }
    heads.push(rich.clone().detached());
    heads.extend([Some("main".into()), None].map(|branch_here| Status {
        tag: None,
        branch_here,
        ..rich.clone().detached()
    }));

    let mut states = Vec::new();
    for head in &heads {
        for present in (0..32).rev() {
            let has = |bit: u32, letters: &'static [&'static str]| {
                if present & (1 << bit) != 0 {
                    letters
                } else {
                    &[]
                }
            };
            let changes = changes([
                has(0, KINDS),
                has(1, &["UU"]),
                has(2, KINDS),
                has(3, &["?"]),
            ]);
            let stashes = has(4, &["WIP"])
                .iter()
                .map(|&message| message.into())
                .collect();
            let status = Status {
                changes,
                stashes,
                ..head.clone()
            }
            .completed();
            let status = Status {
                work: BranchWork {
                    unpushed: Some(2),
                    ..status.work
                },
                ..status
            };
            states.push(status.clone());
            states.extend(OPERATIONS.map(|kind| status.clone().during(kind, branch)));
        }
    }
    for upstream in [rich.upstream.clone(), None] {
        for files in [KINDS, &[]] {
            let start = Status {
                upstream: upstream.clone(),
                changes: changes([files, &[], files, &[]]),
                ..rich.clone()
            };
            states.extend(
                (0..1 << 11)
                    .rev()
                    .map(|present| start.clone().with_counts(present)),
            );
        }
    }
    states
}
