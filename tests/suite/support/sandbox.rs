//! A folder with its own HOME and runtime folder, in which a shell recipe has run.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use super::{GITMUX, Running, parts, text};

const PRELUDE: &str = include_str!("../../data/prelude.sh");

const GITCONFIG: &str = "[user]\nname = t\nemail = t@example.invalid\n[init]\ndefaultBranch = main\n\
    [protocol \"file\"]\nallow = always\n[maintenance]\nauto = false\n[gc]\nauto = 0\n";

pub struct Sandbox {
    pub top: PathBuf,
    /// These two are as the recipe left them.
    pub dir: PathBuf,
    pub env: BTreeMap<OsString, OsString>,
    _folder: tempfile::TempDir,
}

impl Sandbox {
    /// Runs `recipe`, which may use the words of `prelude.sh`. `gitmux` is on its PATH.
    #[track_caller]
    pub fn new(recipe: &str) -> Self {
        // Short, because a socket's path has room for about a hundred bytes.
        let folder = tempfile::Builder::new()
            .prefix("gm")
            .tempdir_in("/tmp")
            .unwrap();
        let top = folder.path().canonicalize().unwrap();
        for name in ["home", "run", "bin", "tmp"] {
            fs::create_dir(top.join(name)).unwrap();
        }
        fs::write(top.join("home/.gitconfig"), GITCONFIG).unwrap();
        symlink(GITMUX, top.join("bin/gitmux")).unwrap();
        let mut sandbox = Self {
            dir: top.clone(),
            env: BTreeMap::new(),
            top: top.clone(),
            _folder: folder,
        };
        sandbox.set(
            "PATH",
            format!(
                "{}:{}",
                top.join("bin").display(),
                std::env::var("PATH").unwrap()
            ),
        );
        sandbox.set("HOME", top.join("home"));
        sandbox.set("XDG_RUNTIME_DIR", top.join("run"));
        sandbox.set("TMPDIR", top.join("tmp"));
        sandbox.set(
            "LC_ALL",
            if cfg!(target_os = "macos") {
                "en_US.UTF-8"
            } else {
                "C.UTF-8"
            },
        );
        let date = "2024-01-01T00:00:00Z";
        for (name, value) in [
            ("GIT_CONFIG_NOSYSTEM", "1"),
            ("GIT_EDITOR", "true"),
            ("GIT_AUTHOR_DATE", date),
            ("GIT_COMMITTER_DATE", date),
        ] {
            sandbox.set(name, value);
        }
        let print_env = r#"perl -e 'print "$_=$ENV{$_}\0" for keys %ENV'"#;
        let done = sandbox.try_sh(&format!("set -e\n{{ {recipe}\n}} >&2\n{print_env}"));
        assert!(
            done.status.success(),
            "recipe failed: {recipe}\n{}",
            text(&done.stderr)
        );
        let pairs = done.stdout.split(|&byte| byte == 0).filter_map(|pair| {
            pair.iter()
                .position(|&byte| byte == b'=')
                .map(|at| pair.split_at(at))
        });
        sandbox.env = pairs
            .map(|(name, value)| {
                (
                    OsStr::from_bytes(name).into(),
                    OsStr::from_bytes(&value[1..]).into(),
                )
            })
            .collect();
        sandbox.dir = sandbox.env[OsStr::new("PWD")].clone().into();
        sandbox
    }

    pub fn set(&mut self, name: &str, value: impl Into<OsString>) {
        self.env.insert(name.into(), value.into());
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.dir)
            .env_clear()
            .envs(&self.env)
            .stdin(Stdio::null());
        command
    }

    pub fn try_sh(&self, script: &str) -> Output {
        self.command("bash")
            .args(["-c", &format!("{PRELUDE}\n{script}")])
            .output()
            .unwrap()
    }

    /// Returns stdout without its last newline.
    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        let (code, stdout, stderr) = parts(&self.try_sh(&format!("set -e\n{script}")));
        assert_eq!(code, 0, "{script}\n{stdout}{stderr}");
        stdout.strip_suffix('\n').unwrap_or(&stdout).to_owned()
    }

    pub fn gitmux(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(GITMUX);
        command.args(arguments);
        command
    }

    pub fn watch(&self, flags: &[&str]) -> Running {
        Running::start(&mut self.gitmux(&[&["-watch"], flags].concat()))
    }

    /// Exit status, stdout and stderr.
    pub fn run(&self, arguments: &[&str]) -> (i32, String, String) {
        parts(&self.gitmux(arguments).output().unwrap())
    }

    /// The stdout of a run that must succeed without a word on stderr.
    #[track_caller]
    pub fn show(&self, arguments: &[&str]) -> String {
        let (code, stdout, stderr) = self.run(arguments);
        assert_eq!((code, stderr.as_str()), (0, ""), "gitmux {arguments:?}");
        stdout
    }

    /// What `-format` makes of a template, which must be the same from the daemon.
    #[track_caller]
    pub fn placeholders(&self, template: &str) -> String {
        let [own, daemons] =
            ["-daemon=false", "-daemon"].map(|flag| self.show(&["-format", template, flag]));
        assert_eq!(own, daemons, "alone, and from the daemon");
        own.trim_end().to_owned()
    }

    /// Writes `c.yml` beside the repository, and returns its path.
    pub fn config(&self, content: impl AsRef<[u8]>) -> String {
        let path = self.top.join("c.yml");
        fs::write(&path, content).unwrap();
        path.to_str().unwrap().to_owned()
    }

    /// Changes when anything in the sandbox, the runtime folder aside, is written, made or removed.
    pub fn fingerprint(&self) -> BTreeMap<PathBuf, (u64, u64, i64, i64)> {
        let mut seen = BTreeMap::new();
        let mut folders = vec![self.top.clone()];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)
                .unwrap()
                .map(Result::unwrap)
                .filter(|entry| entry.path() != self.top.join("run"))
            {
                let about = entry.metadata().unwrap();
                folders.extend(about.is_dir().then(|| entry.path()));
                seen.insert(
                    entry.path(),
                    (about.ino(), about.size(), about.mtime(), about.mtime_nsec()),
                );
            }
        }
        seen
    }

    /// Those in the runtime folder, and in the temporary one that stands in for it.
    pub fn sockets(&self) -> Vec<PathBuf> {
        let folders = [
            "run/gitmux".to_owned(),
            format!("tmp/gitmux-{}", rustix::process::geteuid().as_raw()),
        ];
        let entries = folders
            .iter()
            .filter_map(|folder| fs::read_dir(self.top.join(folder)).ok())
            .flatten();
        entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| !path.is_dir())
            .collect()
    }

    /// The ids of the processes whose command lines hold all of `words`.
    pub fn processes(words: &[&str]) -> Vec<u32> {
        let listing = text(
            &Command::new("ps")
                .args(["-A", "-ww", "-o", "pid=,args="])
                .output()
                .unwrap()
                .stdout,
        );
        let found = listing
            .lines()
            .filter(|line| words.iter().all(|word| line.contains(word)));
        found
            .map(|line| line.split_whitespace().next().unwrap().parse().unwrap())
            .collect()
    }

    /// The process ids of the daemons that were started from this sandbox.
    pub fn daemons(&self) -> Vec<u32> {
        Self::processes(&[&format!("-serve {}/", self.top.display())])
    }

    #[track_caller]
    pub fn daemon(&self) -> u32 {
        let [only] = self.daemons()[..] else {
            panic!("daemons: {:?}", self.daemons())
        };
        only
    }
}

fn stop_listener(socket: &Path) -> std::io::Result<usize> {
    let mut stream = UnixStream::connect(socket)?;
    stream.set_read_timeout(Some(std::time::Duration::from_secs(3)))?;
    stream.write_all(b"\"Stop\"\n")?;
    fs::remove_file(socket).ok();
    stream.read_to_end(&mut Vec::new())
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        // A publisher goes first, since it would start its daemons again.
        let publishers = fs::read_dir(self.top.join("run/gitmux/tmux"))
            .into_iter()
            .flatten()
            .flatten();
        for socket in publishers.map(|entry| entry.path()) {
            let _ = stop_listener(&socket);
        }
        for socket in self.sockets() {
            let _ = stop_listener(&socket);
        }
    }
}
