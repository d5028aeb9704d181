//! Where a work tree's daemon listens, and who may reach it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;
use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};

use crate::git::{Location, installation};
use crate::sys::stamp::Stamp;
use crate::sys::{self};

/// The folder of all this user's sockets. Made if `create`, and refused unless only the user can enter it.
pub fn folder(create: bool) -> io::Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let path = match sys::env_path("XDG_RUNTIME_DIR").filter(|path| path.is_absolute()) {
        Some(runtime) => runtime.join("gitmux"),
        None => std::path::absolute(std::env::temp_dir())?.join(format!("gitmux-{user}")),
    };
    if create && Stamp::of_link(&path).is_none() {
        // Whoever wins a race to make it, the check below decides.
        let _ = std::fs::DirBuilder::new().mode(0o700).create(&path);
    }
    let stamp = Stamp::from(
        rustix::fs::lstat(&path)
            .map_err(|errno| io::Error::new(errno.kind(), format!("{}: {errno}", path.display())))?,
    );
    if stamp.kind() != FileType::Directory || stamp.user != user || stamp.mode & 0o077 != 0 {
        return Err(io::Error::other(format!(
            "{} is not a directory that only you can enter",
            path.display()
        )));
    }
    Ok(path)
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// How the names of all of a work tree's sockets start. FNV-1a, so that it is the same in every version.
pub fn name_prefix(work_tree: &Path) -> String {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}-", sys::bytes_of(work_tree).iter().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// Callers get the same name only if they would compute the same answer.
pub fn name(location: &Location) -> String {
    let affects_git = |name: &[u8]| name.starts_with(b"GIT_") || matches!(name, b"HOME" | b"XDG_CONFIG_HOME");
    let mut environment: Vec<_> =
        std::env::vars_os().filter(|(name, _)| affects_git(name.as_encoded_bytes())).collect();
    environment.sort();
    let build = std::env::current_exe()
        .ok()
        .and_then(|path| Stamp::of(&path))
        .map(|stamp| (stamp.size, stamp.modified));
    let variant =
        hash((env!("CARGO_PKG_VERSION"), build, installation::program(), &location.git_dir, environment));
    format!("{}{variant:016x}", name_prefix(location.base()))
}

/// Never waits, not even on a stopped daemon whose backlog is full. The stream stays non-blocking.
pub fn connect(path: &Path) -> io::Result<UnixStream> {
    let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC)?;
    rustix::io::ioctl_fionbio(&socket, true)?;
    rustix::net::connect(&socket, &SocketAddrUnix::new(path)?)?;
    Ok(socket.into())
}
