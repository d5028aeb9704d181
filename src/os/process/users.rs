//! Other users' home directories, without glibc's name service.
//!
//! That service loads plug-ins, which can crash a static program such as the released one. So on
//! Linux we read `/etc/passwd`, and leave any other source to a `getent` process.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use crate::os::env::find_program;
use crate::os::{path_of, process};

const GETENT_LIMIT: Duration = Duration::from_secs(2);

pub fn home_of(user: &str) -> Option<PathBuf> {
    if !cfg!(target_os = "linux") {
        return gix_config_value::path::interpolate::home_for_user(user);
    }
    if let Some(home) = home_in(&std::fs::read("/etc/passwd").unwrap_or_default(), user) {
        return Some(home);
    }
    let mut getent = Command::new(find_program(
        "getent",
        "/usr/bin:/bin:/run/current-system/sw/bin".as_ref(),
    )?);
    let found = process::output(
        getent.args(["--", "passwd", user]),
        Some(Instant::now() + GETENT_LIMIT),
    )
    .ok()?;
    home_in(&found.stdout, user)
}

fn home_in(passwd: &[u8], user: &str) -> Option<PathBuf> {
    for line in passwd.lines() {
        if let [name, _password, _user, _group, _comment, home, ..] =
            line.split_str(":").collect::<Vec<_>>()[..]
            && name == user.as_bytes()
        {
            return Some(path_of(home).to_owned());
        }
    }
    None
}
