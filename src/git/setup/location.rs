//! Finds the repository that a directory belongs to, by git's rules.
//!
//! libgit2's discovery refuses moved worktrees and some `safe.directory` spellings, gives a copied
//! worktree the original's files, and took 0.2 ms, a tenth of `git status` in a small repository.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;

use super::config::env_flag;
use super::format::{Format, RefStorage};
use super::{installation, trust};
use crate::git::context::Context;
use crate::git::error::{Error, Result};
use crate::os::files::stamp::{Stamp, identity, is_kind};
use crate::os::{bytes_of, env, path_of};

/// Where to look for a repository. `git_dir` and `work_tree` mean what `GIT_DIR` and
/// `GIT_WORK_TREE` do, and beat them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Search {
    pub dir: PathBuf,
    pub git_dir: Option<PathBuf>,
    pub work_tree: Option<PathBuf>,
}

/// Where a repository is. Every path is absolute, and all but `spelled_git_dir` have their links
/// resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    pub git_dir: PathBuf,
    /// The git directory as the user reached it, if that was through a link. `includeIf` tries both
    /// spellings.
    pub spelled_git_dir: Option<PathBuf>,
    /// The directory that all worktrees share. It differs from `git_dir` in a linked worktree.
    pub common_dir: PathBuf,
    pub work_tree: Option<PathBuf>,
    pub format: Format,
    /// How many superprojects we came through. `GIT_INDEX_FILE` and its kin apply only at 0.
    pub depth: usize,
}

impl Location {
    pub fn find(search: &Search, context: Context) -> Result<Self> {
        let dir = real_directory(&search.dir)?;
        let given = |flag: &Option<PathBuf>, variable| match flag {
            Some(path) => std::path::absolute(path).ok(),
            None => std::env::var_os(variable).map(|path| dir.join(path)),
        };
        let work_tree = given(&search.work_tree, "GIT_WORK_TREE");
        let (mut location, spelled) = match given(&search.git_dir, "GIT_DIR") {
            Some(path) => match Dirs::behind(&path, Nesting::Outermost, context)? {
                Some(dirs) => {
                    let spelled = Some(path).filter(|path| *path == dirs.git);
                    (
                        dirs.canonical()?
                            .locate(work_tree, Some(&dir), 0, context)?,
                        spelled,
                    )
                }
                None => {
                    return Err(Error::Outside(format!(
                        "{} is not a git directory",
                        path.display()
                    )));
                }
            },
            None => {
                let (location, dot_git) = Self::discover(&dir, work_tree, context)?;
                // git trusts `$PWD` only while it has not had to move up from there.
                let is_at_top = dot_git
                    .as_ref()
                    .is_some_and(|dot_git| dot_git.parent() == Some(&dir));
                let logical = env::logical_path(&search.dir).filter(|logical| {
                    is_at_top && *logical != dir && identity(logical) == identity(&dir)
                });
                (location, logical.map(|dir| dir.join(".git")).or(dot_git))
            }
        };
        location.spelled_git_dir = spelled.filter(|spelled| *spelled != location.git_dir);
        if let Some(text) = location.variable("GIT_REFERENCE_BACKEND")
            && installation::is_at_least([2, 54])
        {
            let unknown = || Error::BadConfig(format!("GIT_REFERENCE_BACKEND cannot be {text:?}"));
            location.format.refs =
                RefStorage::parse(text.as_encoded_bytes()).ok_or_else(unknown)?;
        }
        Ok(location)
    }

    /// Looks for a repository in `start` and each folder above it. Mirrors
    /// `setup_git_directory_gently_1`. Also returns the `.git` that was found, if it is a
    /// directory.
    fn discover(
        start: &Path,
        work_tree: Option<PathBuf>,
        context: Context,
    ) -> Result<(Self, Option<PathBuf>)> {
        let ceilings = ceilings();
        let device = |dir: &Path| Stamp::of(dir).map(|stamp| stamp.device);
        let mut damage = None;
        for dir in start.ancestors() {
            let is_beyond =
                || !env_flag("GIT_DISCOVERY_ACROSS_FILESYSTEM") && device(dir) != device(start);
            if dir != start && (ceilings.iter().any(|ceiling| ceiling == dir) || is_beyond()) {
                break;
            }
            let dot_git = dir.join(".git");
            if let Some(dirs) = Dirs::behind(&dot_git, Nesting::Outermost, context)? {
                let is_direct = dirs.git == dot_git;
                let owned: &[&Path] = if is_direct {
                    &[dir, &dot_git]
                } else {
                    &[dir, &dot_git, &dirs.git]
                };
                trust::check_owner(dir, owned, start, context)?;
                // `dir` is a real path already, so a plain `.git` in it needs no resolving.
                let is_real = is_direct && dirs.common == dot_git && dot_git.read_link().is_err();
                let dirs = if is_real { dirs } else { dirs.canonical()? };
                return Ok((
                    dirs.locate(work_tree, Some(dir), 0, context)?,
                    is_direct.then_some(dot_git),
                ));
            }
            if let Some(dirs) = Dirs::at(dir, Nesting::Outermost, context)? {
                trust::check_bare(dir, start, context)?;
                return Ok((dirs.canonical()?.locate(work_tree, None, 0, context)?, None));
            }
            if damage.is_none() && dot_git.join("objects").is_dir() && dot_git.join("refs").is_dir()
            {
                damage = Some(Error::damaged(
                    dot_git.join("HEAD").display(),
                    "it names no branch or commit",
                ));
            }
        }
        Err(damage.unwrap_or_else(|| {
            Error::Outside(format!(
                "there is no repository at or above {}",
                start.display()
            ))
        }))
    }

    /// The repository checked out at `dir`, if there is one.
    pub fn submodule(&self, dir: &Path, context: Context) -> Result<Option<Self>> {
        let dot_git = dir.join(".git");
        context.inputs.note(&dot_git);
        match Dirs::behind(&dot_git, Nesting::Nested, context)? {
            Some(dirs) => dirs
                .canonical()?
                .locate(None, Some(dir), self.depth + 1, context)
                .map(Some),
            None if dot_git.is_dir() => Err(Error::damaged(
                dot_git.display(),
                "it is not a git directory",
            )),
            None => Ok(None),
        }
    }

    /// Fails for a linked worktree whose folder has lost its `.git`, or now holds something else.
    pub fn check_link(&self, context: Context) -> Result<()> {
        let Some(root) = self
            .work_tree
            .as_ref()
            .filter(|_| self.git_dir != self.common_dir)
        else {
            return Ok(());
        };
        let dot_git = root.join(".git");
        if !context.inputs.exists(&dot_git) {
            return Err(Error::Unreachable {
                dir: dot_git,
                source: io::ErrorKind::NotFound.into(),
            });
        }
        match Dirs::behind(&dot_git, Nesting::Nested, context)? {
            Some(dirs) if identity(&dirs.git) == identity(&self.git_dir) => Ok(()),
            _ => Err(Error::Outside("its folder holds another repository".into())),
        }
    }

    /// Whether the untracked directory `dir` is another repository.
    pub fn is_nested_repository(&self, dir: &Path, context: Context) -> bool {
        let dot_git = dir.join(".git");
        dot_git != self.git_dir
            && matches!(
                Dirs::behind(&dot_git, Nesting::Nested, context),
                Ok(Some(_)) | Err(Error::Io { .. })
            )
    }

    /// Whether git would trust a file that it found by going up from this repository, as it would a
    /// `.git` there.
    pub fn trusts(&self, file: &Path, context: Context) -> bool {
        let folder = file.parent().unwrap_or(file);
        folder.starts_with(self.base())
            || trust::check_owner(folder, &[folder, file], self.base(), context).is_ok()
    }

    /// What git has as its current directory, and so what relative paths in its settings start
    /// from.
    pub fn base(&self) -> &Path {
        self.work_tree.as_deref().unwrap_or(&self.git_dir)
    }

    /// The folder that holds the common directory, if that is called `.git`.
    pub fn folder_of_dot_git(&self) -> Option<&Path> {
        let common_dir = &self.common_dir;
        common_dir.parent().filter(|_| common_dir.ends_with(".git"))
    }

    /// Where the index of a repository that is no submodule lies. `base` is as [`Location::base`]
    /// would give it.
    pub fn index_in(git_dir: &Path, base: &Path) -> PathBuf {
        std::env::var_os("GIT_INDEX_FILE")
            .map_or_else(|| git_dir.join("index"), |path| base.join(path))
    }

    pub fn index_file(&self) -> PathBuf {
        if self.depth == 0 {
            Self::index_in(&self.git_dir, self.base())
        } else {
            self.git_dir.join("index")
        }
    }

    /// The value of a variable that git clears before it enters a submodule. In a submodule, it is
    /// `None`.
    pub fn variable(&self, name: &str) -> Option<OsString> {
        std::env::var_os(name).filter(|_| self.depth == 0)
    }

    pub fn path_variable(&self, name: &str) -> Option<PathBuf> {
        self.variable(name).map(|path| self.base().join(path))
    }
}

/// The directory that git would be in after `cd given`.
fn real_directory(given: &Path) -> Result<PathBuf> {
    // The slash that `join` adds makes a file fail, as `chdir` would.
    let found = if given == Path::new(".") {
        std::env::current_dir()
    } else {
        given.join("").canonicalize()
    };
    found.map_err(|source| match bytes_of(given) {
        // tmux passes an empty path for a pane that has none, and a shell can be left in a folder
        // that was removed.
        b"" | b"." => Error::Outside(format!("cannot enter {given:?}: {source}")),
        _ => Error::Unreachable {
            dir: given.to_owned(),
            source,
        },
    })
}

fn ceilings() -> Vec<PathBuf> {
    let listed = std::env::var_os("GIT_CEILING_DIRECTORIES").unwrap_or_default();
    // An empty entry says that the rest hold no links, so that slow automounts need not be touched.
    let mut resolve = true;
    let mut ceilings = Vec::new();
    for path in std::env::split_paths(&listed) {
        if path.as_os_str().is_empty() {
            resolve = false;
        } else if path.is_absolute() && resolve {
            ceilings.extend(path.canonicalize().ok());
        } else if path.is_absolute() {
            ceilings.push(path);
        }
    }
    ceilings
}

/// Whether a repository is the one that was asked about, or lies inside it. `GIT_COMMON_DIR` and
/// `GIT_OBJECT_DIRECTORY` apply only to the repository that git was started for.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    Outermost,
    /// A submodule, or another repository inside the work tree.
    Nested,
}

/// A git directory and its common directory.
struct Dirs {
    git: PathBuf,
    common: PathBuf,
}

impl Dirs {
    /// The directories behind `path`, which may be a git directory or a file that points to one.
    fn behind(path: &Path, nesting: Nesting, context: Context) -> Result<Option<Self>> {
        match Stamp::of(path).map(|stamp| stamp.kind()) {
            Some(FileType::Directory) => Self::at(path, nesting, context),
            Some(FileType::RegularFile) => {
                let text = context.read(path)?.unwrap_or_default();
                let damaged = |cause: String| Error::damaged(path.display(), cause);
                let target = text
                    .strip_prefix(b"gitdir: ")
                    .ok_or_else(|| damaged("it has no `gitdir:` line".into()))?;
                let target = path.parent().unwrap_or(path).join(path_in_file(target));
                let dirs = Self::at(&target, nesting, context)?;
                dirs.map(Some)
                    .ok_or_else(|| damaged(format!("{} is not a git directory", target.display())))
            }
            _ => Ok(None),
        }
    }

    /// The directories of the repository at `dir`, if that is a git directory. Mirrors
    /// `is_git_directory`.
    fn at(dir: &Path, nesting: Nesting, context: Context) -> Result<Option<Self>> {
        if !is_valid_head(&dir.join("HEAD"), context) {
            return Ok(None);
        }
        let variable = |name| env::path_in(name).filter(|_| nesting == Nesting::Outermost);
        let common = match variable("GIT_COMMON_DIR") {
            Some(path) => path,
            None => context
                .read(&dir.join("commondir"))?
                .map_or(dir.to_owned(), |text| dir.join(path_in_file(&text))),
        };
        let has_objects = variable("GIT_OBJECT_DIRECTORY").is_some()
            || is_kind(&common.join("objects"), FileType::Directory);
        if !has_objects || Stamp::of(&common.join("refs")).is_none() {
            return Ok(None);
        }
        Ok(Some(Self {
            git: dir.to_owned(),
            common,
        }))
    }

    fn canonical(self) -> Result<Self> {
        let resolve = |path: &Path| path.canonicalize().map_err(Error::io(path));
        let git = resolve(&self.git)?;
        Ok(Self {
            common: if self.common == self.git {
                git.clone()
            } else {
                resolve(&self.common)?
            },
            git,
        })
    }

    /// Adds the format and the work tree. A `given` work tree beats the one in the repository's
    /// config, which beats the `implied` one.
    fn locate(
        self,
        given: Option<PathBuf>,
        implied: Option<&Path>,
        depth: usize,
        context: Context,
    ) -> Result<Location> {
        let format = Format::read(&self.git, &self.common, context)?;
        let work_tree = match given.or_else(|| format.work_tree.clone().filter(|_| !format.is_bare))
        {
            Some(path) => Some(path.canonicalize().map_err(Error::io(&path))?),
            None => implied.filter(|_| !format.is_bare).map(Path::to_owned),
        };
        Ok(Location {
            git_dir: self.git,
            spelled_git_dir: None,
            common_dir: self.common,
            work_tree,
            format,
            depth,
        })
    }
}

/// Whether the file at `path` can be a repository's HEAD. Mirrors `validate_headref`.
fn is_valid_head(path: &Path, context: Context) -> bool {
    context.inputs.note(path);
    match Stamp::of_link(path).map(|stamp| stamp.kind()) {
        None => false,
        Some(FileType::Symlink) => path
            .read_link()
            .is_ok_and(|target| target.starts_with("refs")),
        Some(_) => {
            context
                .read(path)
                .ok()
                .flatten()
                .is_some_and(|text| match text.strip_prefix(b"ref:") {
                    Some(name) => name.trim_ascii_start().starts_with(b"refs/"),
                    None => text
                        .get(..40)
                        .is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit)),
                })
        }
    }
}

/// The path that a file holds. git drops the final newlines, and takes the rest as a C string.
fn path_in_file(mut text: &[u8]) -> &Path {
    while let [rest @ .., b'\n' | b'\r'] = text {
        text = rest;
    }
    let end = text.iter().position(|&byte| byte == 0);
    path_of(&text[..end.unwrap_or(text.len())])
}
