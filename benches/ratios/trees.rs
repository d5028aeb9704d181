//! The repositories to measure on. git makes them, once, under `target/tmp/bench`.

use std::fs;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

const FILES_PER_FOLDER: usize = 15;

pub fn base() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench")
}

/// Runs away from the user's config and daemons, and from cargo's library path, which slows every
/// start.
pub fn command(program: &Path, dir: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(dir)
        .env_clear()
        .envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    command
        .env("HOME", base())
        .env("XDG_RUNTIME_DIR", base())
        .env("TMUX_TMPDIR", base())
        .env("LC_ALL", "C.UTF-8");
    command
}

pub fn git(dir: &Path, arguments: &[&str]) {
    let status = command("git".as_ref(), dir)
        .args(arguments)
        .stdout(Stdio::null())
        .status()
        .expect("cannot run git");
    assert!(
        status.success(),
        "git {arguments:?} failed in {}",
        dir.display()
    );
}

/// The git directory of a main or a linked worktree.
pub fn git_dir(dir: &Path) -> PathBuf {
    let dot_git = dir.join(".git");
    let link = fs::read_to_string(&dot_git).unwrap_or_default();
    link.trim_end()
        .strip_prefix("gitdir: ")
        .map_or(dot_git, PathBuf::from)
}

pub fn git_has_monitor() -> bool {
    let options = command("git".as_ref(), &base())
        .args(["version", "--build-options"])
        .output()
        .expect("cannot run git");
    String::from_utf8_lossy(&options.stdout).contains("fsmonitor--daemon")
}

pub fn stop_monitor(dir: &Path) {
    if dir.join(".git/fsmonitor--daemon.ipc").exists() {
        git(dir, &["fsmonitor--daemon", "stop"]);
    }
}

pub fn shell(dir: &Path, script: &str) {
    let status = command("sh".as_ref(), dir).args(["-ec", script]).status();
    assert!(
        status.is_ok_and(|status| status.success()),
        "{script} failed"
    );
}

pub fn append(path: &Path) {
    let file = fs::OpenOptions::new().create(true).append(true).open(path);
    file.and_then(|mut file| file.write_all(b"one more line\n"))
        .expect("cannot write a file");
}

/// Streams the tracked regular files. Holding them all would raise the peak memory that children
/// inherit.
fn each_file(dir: &Path, mut visit: impl FnMut(&str)) {
    let mut child = command("git".as_ref(), dir)
        .args(["ls-files", "-s", "-z"])
        .stdout(Stdio::piped())
        .spawn()
        .expect("cannot run git");
    for record in BufReader::new(child.stdout.take().expect("it was piped"))
        .split(0)
        .map_while(Result::ok)
    {
        let record = String::from_utf8_lossy(&record);
        record
            .split_once('\t')
            .filter(|(stage, _)| stage.starts_with("100"))
            .inspect(|(_, path)| visit(path));
    }
    child.wait().expect("git has gone");
}

/// `count` tracked files from all over the tree.
pub fn sample(dir: &Path, count: usize) -> Vec<String> {
    let mut total = 0;
    let mut seen = 0;
    let mut chosen = Vec::new();
    each_file(dir, |_| total += 1);
    each_file(dir, |path| {
        if seen % (total / count).max(1) == 0 && chosen.len() < count && !path.contains(".git") {
            chosen.push(path.to_owned());
        }
        seen += 1;
    });
    chosen
}

fn import(dir: &Path, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) {
    let mut child = command("git".as_ref(), dir)
        .args(["fast-import", "--quiet"])
        .stdin(Stdio::piped())
        .spawn()
        .expect("cannot run git");
    write(&mut BufWriter::new(
        child.stdin.take().expect("it was piped"),
    ))
    .expect("git stopped reading");
    assert!(child.wait().expect("git has gone").success());
}

fn commit(
    out: &mut dyn Write,
    branch: &str,
    number: usize,
    from: Option<&str>,
) -> std::io::Result<()> {
    let message = format!(
        "Change number {number}\n\nA body of the usual length, which says why the change was made.\n"
    );
    let time = 1_700_000_000 + number;
    write!(
        out,
        "commit {branch}\nmark :{}\ncommitter B <b@example.invalid> {time} +0000\ndata {}\n{message}",
        number + 1,
        message.len()
    )?;
    from.map_or(Ok(()), |from| writeln!(out, "from {from}"))
}

/// A first commit of `files` files of `lines` lines, in folders nested about four deep.
fn generate(dir: &Path, files: usize, lines: usize) {
    git(dir, &["init", "-q", "-b", "main"]);
    import(dir, |out| {
        commit(out, "refs/heads/main", 0, None)?;
        for file in 0..files {
            let folder: String = (file / FILES_PER_FOLDER)
                .to_string()
                .chars()
                .map(|digit| format!("module_{digit}/"))
                .collect();
            let text: String = (0..lines)
                .map(|line| format!("static int value_{file}_{line} = {};\n", file * line % 9973))
                .collect();
            write!(
                out,
                "M 100644 inline {folder}source_{file}.c\ndata {}\n{text}\n",
                text.len()
            )?;
        }
        write!(
            out,
            "M 100644 inline .gitignore\ndata 15\n*.o\n*.a\n/build\n\n"
        )
    });
    git(dir, &["reset", "-q", "--hard"]);
}

/// Rewrites the index in a later second than any file, as it is in a repository at rest.
fn settle(dir: &Path) {
    std::thread::sleep(Duration::from_millis(1100));
    git(
        dir,
        &["update-index", "-q", "--refresh", "--force-write-index"],
    );
}

/// One of the methods of [`Trees`].
pub type MakeTree = fn(&Trees) -> PathBuf;

pub struct Trees {
    large_source: Option<PathBuf>,
    history_source: Option<PathBuf>,
}

impl Trees {
    pub fn new(large_source: Option<PathBuf>, history_source: Option<PathBuf>) -> Self {
        let config = "[user]\nname = B\nemail = b@example.invalid\n[protocol \"file\"]\nallow = always\n[gc]\nauto = 0\n[maintenance]\nauto = false\n";
        fs::create_dir_all(base())
            .and_then(|()| fs::write(base().join(".gitconfig"), config))
            .expect("cannot prepare the bench folder");
        Self {
            large_source,
            history_source,
        }
    }

    fn cached(name: &str, build: impl FnOnce(&Path)) -> PathBuf {
        let dir = base().join(name);
        let done = base().join(format!("{name}.done"));
        if !done.exists() {
            eprintln!("making {}", dir.display());
            let _ = fs::remove_dir_all(&dir);
            fs::create_dir(&dir).expect("cannot make a folder");
            build(&dir);
            fs::write(done, "").expect("cannot write a file");
            // Writing back in the background would disturb the measurement.
            rustix::fs::sync();
        }
        dir
    }

    fn generated(name: &str, files: usize, lines: usize, change: impl FnOnce(&Path)) -> PathBuf {
        Self::cached(name, |dir| {
            generate(dir, files, lines);
            change(dir);
            settle(dir);
        })
    }

    /// A clone of `source`, after `change`. Each source has clones of its own.
    fn cloned(source: &Path, name: &str, change: impl FnOnce(&Path)) -> PathBuf {
        let source_name = source.file_name().unwrap_or_default().display();
        Self::cached(&format!("{source_name}-{name}"), |dir| {
            git(dir, &["clone", "-q", &source.to_string_lossy(), "."]);
            change(dir);
        })
    }

    pub fn history(&self) -> PathBuf {
        self.history_source
            .clone()
            .unwrap_or_else(Self::generated_history)
    }

    fn large_with(&self, name: &str, change: impl FnOnce(&Path)) -> PathBuf {
        let source = self
            .large_source
            .clone()
            .unwrap_or_else(|| Self::generated("source", 78_000, 100, |_| ()));
        Self::cloned(&source, name, |dir| {
            settle(dir);
            change(dir);
        })
    }

    pub fn small(&self) -> PathBuf {
        Self::generated("small", 249, 100, |_| ())
    }

    /// A clean small tree that may be changed.
    pub fn on_branch(&self, name: &str) -> PathBuf {
        let dir = Self::generated(&format!("on-{name}"), 249, 100, |dir| {
            git(dir, &["branch", "-m", name])
        });
        git(&dir, &["clean", "-qfd"]);
        dir
    }

    pub fn medium(&self) -> PathBuf {
        Self::generated("medium", 6000, 100, |_| ())
    }

    pub fn flat(&self) -> PathBuf {
        Self::generated("flat", 0, 0, |dir| {
            (0..6000).for_each(|number| append(&dir.join(format!("source_{number}.c"))));
            git(dir, &["add", "."]);
            git(dir, &["commit", "-qm", "Add all"]);
        })
    }

    pub fn huge(&self) -> PathBuf {
        Self::generated("huge", 780_000, 1, |_| ())
    }

    pub fn large(&self) -> PathBuf {
        self.large_with("clean", |_| ())
    }

    pub fn cached_untracked(&self) -> PathBuf {
        self.large_with("untracked-cache", |dir| {
            git(dir, &["config", "core.untrackedCache", "true"]);
            git(dir, &["status"]);
            settle(dir);
            git(dir, &["status"]);
        })
    }

    /// Its monitor is left running.
    pub fn monitored(&self) -> PathBuf {
        let dir = self.large_with("monitored", |dir| {
            git(dir, &["config", "core.untrackedCache", "true"]);
            git(dir, &["config", "core.fsmonitor", "true"]);
        });
        for _ in 0..3 {
            git(&dir, &["status"]);
            settle(&dir);
        }
        dir
    }

    /// A clean large tree that may be changed.
    pub fn scratch(&self) -> PathBuf {
        let dir = self.large_with("scratch", |_| ());
        git(&dir, &["reset", "-q", "--hard"]);
        git(&dir, &["clean", "-qfdx"]);
        settle(&dir);
        dir
    }

    pub fn messy(&self) -> PathBuf {
        self.large_with("messy", |dir| {
            for path in sample(dir, 5000) {
                // In two places, so that a real diff is needed.
                let text = fs::read(dir.join(&path)).expect("cannot read a file");
                fs::write(
                    dir.join(&path),
                    [b"a first line\n", &text[..], b"a last line\n"].concat(),
                )
                .expect("cannot write a file");
                append(&dir.join(path + ".new"));
            }
        })
    }

    pub fn touched(&self) -> PathBuf {
        let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(1_600_000_000);
        self.large_with("touched", |dir| {
            each_file(dir, |path| {
                fs::File::open(dir.join(path))
                    .and_then(|file| file.set_modified(long_ago))
                    .expect("cannot touch a file")
            });
        })
    }

    fn moved(&self, name: &str, change: fn(&Path)) -> PathBuf {
        self.large_with(name, |dir| {
            for path in sample(dir, 5000) {
                let new = dir.join("moved").join(&path);
                fs::create_dir_all(new.parent().expect("it is below dir"))
                    .and_then(|()| fs::rename(dir.join(path), &new))
                    .expect("cannot move a file");
                change(&new);
            }
            git(dir, &["add", "-f", "-A"]);
            settle(dir);
        })
    }

    pub fn renamed(&self) -> PathBuf {
        self.moved("renamed", |_| ())
    }

    pub fn renamed_and_edited(&self) -> PathBuf {
        self.moved("renamed-edited", append)
    }

    /// 250 files, and an upstream that is `commits` ahead. `more` can add to the import.
    fn with_history(
        name: &str,
        commits: usize,
        has_graph: bool,
        more: fn(&mut dyn Write) -> std::io::Result<()>,
    ) -> PathBuf {
        Self::generated(name, 249, 100, |dir| {
            import(dir, |out| {
                (1..=commits).try_for_each(|n| {
                    commit(
                        out,
                        "refs/remotes/origin/main",
                        n,
                        (n == 1).then_some("refs/heads/main^0"),
                    )
                })?;
                more(out)
            });
            git(dir, &["remote", "add", "origin", "/nowhere"]);
            git(dir, &["branch", "-q", "-u", "origin/main"]);
            git(
                dir,
                &[
                    "-c",
                    &format!("gc.writeCommitGraph={has_graph}"),
                    "gc",
                    "-q",
                ],
            );
        })
    }

    pub fn behind(&self) -> PathBuf {
        Self::with_history("behind", 12_000, false, |_| Ok(()))
    }

    pub fn behind_with_graph(&self) -> PathBuf {
        Self::with_history("behind-graph", 12_000, true, |_| Ok(()))
    }

    pub fn behind_with_borrowed_graph(&self) -> PathBuf {
        let lender = Self::with_history("lender", 30_000, true, |_| Ok(()));
        Self::cached("borrower", |dir| {
            git(
                dir,
                &["clone", "-q", "--shared", &lender.to_string_lossy(), "."],
            );
            git(
                dir,
                &[
                    "fetch",
                    "-q",
                    "origin",
                    "+refs/remotes/origin/main:refs/remotes/origin/main",
                ],
            );
            settle(dir);
        })
    }

    fn as_reftable(name: &str, source: &Path) -> PathBuf {
        Self::cached(name, |dir| {
            git(
                dir,
                &[
                    "clone",
                    "-q",
                    "--ref-format=reftable",
                    &source.to_string_lossy(),
                    ".",
                ],
            );
            git(dir, &["pack-refs"]);
            settle(dir);
        })
    }

    pub fn reftable(&self) -> PathBuf {
        Self::as_reftable("reftable", &self.small())
    }

    pub fn tagged_reftable(&self) -> PathBuf {
        Self::as_reftable("reftable-tagged", &self.tagged())
    }

    /// 1,500 files, and 8,100 commits that each change a few lines in one of them.
    fn generated_history() -> PathBuf {
        Self::cached("history", |dir| {
            git(dir, &["init", "-q", "-b", "main"]);
            import(dir, |out| {
                for number in 0..9600 {
                    let file = number % 1500;
                    let version = number / 1500;
                    let line = |line: usize| {
                        format!(
                            "int value_{line} = {};\n",
                            if line % 37 < version { version } else { file }
                        )
                    };
                    let text: String = (0..400).map(line).collect();
                    commit(out, "refs/heads/main", number, None)?;
                    write!(
                        out,
                        "M 100644 inline part_{}/file_{file}.c\ndata {}\n{text}\n",
                        file / 50,
                        text.len()
                    )?;
                }
                Ok(())
            });
            git(dir, &["repack", "-adfq"]);
        })
    }

    /// The index is at the tip, and the work tree 8,000 commits before it.
    fn rewound_with(&self, algorithm: &str) -> PathBuf {
        Self::cloned(&self.history(), &format!("rewound-{algorithm}"), |dir| {
            git(dir, &["config", "diff.algorithm", algorithm]);
            shell(
                dir,
                "git restore --worktree --source=$(git rev-list --skip=8000 -1 HEAD) .",
            );
            settle(dir);
        })
    }

    pub fn rewound(&self) -> PathBuf {
        self.rewound_with("myers")
    }

    pub fn rewound_with_histogram(&self) -> PathBuf {
        self.rewound_with("histogram")
    }

    /// A clone of the history, on the branch `work`, after `prepare`.
    fn of_history(&self, name: &str, prepare: impl FnOnce(&Path)) -> PathBuf {
        Self::cloned(&self.history(), name, |dir| {
            git(dir, &["branch", "-m", "work"]);
            git(dir, &["remote", "remove", "origin"]);
            git(dir, &["reflog", "expire", "--expire=now", "--all"]);
            prepare(dir);
            settle(dir);
        })
    }

    /// A branch that is at least `commits` ahead of `main`, along its first parents.
    fn branch_of(&self, commits: usize) -> PathBuf {
        self.of_history(&format!("branch-{commits}"), |dir| {
            git(dir, &["branch", "-f", "main", &format!("HEAD~{commits}")])
        })
    }

    /// A branch that is 50 first parents ahead of the newest of 200 remote branches.
    pub fn unpushed(&self) -> PathBuf {
        self.of_history("unpushed", |dir| {
            shell(dir, "for n in $(seq 50 249); do git update-ref refs/remotes/origin/b$n HEAD~$n; done; git pack-refs --all");
        })
    }

    /// A branch whose one commit has the changes of one that is 1,000 commits back in `main`, and
    /// perhaps more. That one is on the first-parent line, or the last of a topic.
    fn applied(&self, name: &str, more: &str) -> PathBuf {
        self.of_history(name, |dir| {
            let script = format!(
                "git branch -f main; git log --first-parent --format=%P main | tr ' ' '\n' | grep . >.git/landed; \
                 old=$(git rev-list --no-merges --skip=1000 main | grep -m 1 -Ff .git/landed); git reset -q --hard $old; {more}; \
                 git -c user.name=t -c user.email=t@example.invalid commit -qa --amend -m again"
            );
            shell(dir, &script);
        })
    }

    pub fn squashed(&self) -> PathBuf {
        self.applied("squashed", ":")
    }

    pub fn unmerged(&self) -> PathBuf {
        self.applied(
            "unmerged",
            "echo more work >>$(git diff --name-only --diff-filter=d HEAD~ | head -1)",
        )
    }

    /// The branch of [`Self::squashed`], in a linked worktree.
    pub fn finished_worktree(&self) -> PathBuf {
        let main = self.applied("finished", ":");
        let name = format!("{}-linked", main.file_name().unwrap_or_default().display());
        Self::cached(&name, |dir| {
            git(&main, &["switch", "-q", "--detach"]);
            git(
                &main,
                &["worktree", "add", "-qf", &dir.to_string_lossy(), "work"],
            );
            settle(dir);
        })
    }

    /// A branch that is 300 first parents behind `main`. Its one commit runs `edit` on five files
    /// that `main` has changed since, and that have more than 100 lines.
    fn behind_main(&self, name: &str, edit: &str) -> PathBuf {
        self.of_history(name, |dir| {
            let script = format!(
                "git branch -f main; git reset -q --hard HEAD~300; \
                 for file in $(git diff --numstat --diff-filter=M HEAD main | awk '$1 + $2 == 2 {{print $3}}'); do \
                 test $(wc -l <$file) -le 100 || echo $file; done | head -5 | xargs perl -pi -e '{edit}; close ARGV if eof'; \
                 git commit -qam work"
            );
            shell(dir, &script);
        })
    }

    pub fn diverged(&self) -> PathBuf {
        self.behind_main("diverged", r#"print "one more line\n" if $. == 50"#)
    }

    pub fn conflicting(&self) -> PathBuf {
        self.behind_main("conflicting", "s/^/ /")
    }

    /// A work tree that has the changes of 50 first parents, none of them committed. git counts the
    /// new files because they are promised with `add -N`.
    pub fn uncommitted(&self) -> PathBuf {
        self.of_history("uncommitted", |dir| {
            shell(
                dir,
                "git reset -q HEAD~50; git ls-files -zo --exclude-standard | xargs -0r git add -N",
            )
        })
    }

    pub fn short_branch(&self) -> PathBuf {
        self.branch_of(50)
    }

    pub fn long_branch(&self) -> PathBuf {
        self.branch_of(1000)
    }

    pub fn branched(&self) -> PathBuf {
        Self::with_history("branched", 12_000, false, |out| {
            (1..=200).try_for_each(|n| {
                commit(
                    out,
                    &format!("refs/heads/topic-{n}"),
                    20_000 + n,
                    Some(&format!(":{}", n * 60)),
                )
            })
        })
    }

    pub fn tagged(&self) -> PathBuf {
        Self::generated("tagged", 249, 100, |dir| {
            import(dir, |out| {
                (1..=50_000).try_for_each(|n| {
                    commit(
                        out,
                        &format!("refs/tags/v{n}"),
                        n,
                        Some("refs/heads/main^0"),
                    )
                })
            });
            git(dir, &["tag", "-a", "-m", "release", "v25000-head"]);
            git(dir, &["gc", "-q"]);
        })
    }

    pub fn submodules(&self) -> PathBuf {
        let source = self.small();
        Self::generated("edited-submodules", 249, 100, |dir| {
            for number in 0..50 {
                git(
                    dir,
                    &[
                        "submodule",
                        "-q",
                        "add",
                        &source.to_string_lossy(),
                        &format!("vendor/library-{number}"),
                    ],
                );
            }
            git(dir, &["commit", "-q", "-m", "Add the libraries"]);
            std::thread::sleep(Duration::from_millis(1100));
            git(
                dir,
                &[
                    "submodule",
                    "-q",
                    "foreach",
                    "git update-index -q --refresh --force-write-index",
                ],
            );
            // If all were clean, a contender that never looks inside would give the right answer.
            append(&dir.join("vendor/library-0/.gitignore"));
        })
    }
}
