//! The cases in which a scan waits: for a disk whose caches were dropped, and for a network file
//! system.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::question::Question::Status;
use crate::table::Table;
use crate::trees::{self, MakeTree, Trees};

const COLD: &str = "large tree, caches dropped";
const MOUNTED: [(&str, MakeTree); 2] = [
    ("6,000 files on a slow mount", Trees::medium),
    ("6,000 files in one folder on a slow mount", Trees::flat),
];

const ROUND_TRIP: Duration = Duration::from_micros(300);

/// Loaded into bindfs, this makes each look at a file take a round trip. Which name a call has
/// depends on the glibc that bindfs was built against, and on its compiler's flags.
const DELAYS: &str = r#"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>
typedef long Call(long, long, long);
#define DELAYED(name) long name(long a, long b, long c) { usleep(MICROSECONDS); return ((Call *) dlsym(RTLD_NEXT, #name))(a, b, c); }
DELAYED(lstat) DELAYED(lstat64) DELAYED(__lxstat) DELAYED(__lxstat64)
DELAYED(open) DELAYED(open64) DELAYED(__open_2) DELAYED(__open64_2) DELAYED(opendir)
"#;

/// The kernel remembers an answer from the mount for a second.
const MOUNT_OPTIONS: [&str; 3] = ["--multithreaded", "-o", "attr_timeout=1,entry_timeout=1"];

pub fn run(table: &Table, trees: &Trees, is_chosen: &dyn Fn(&str) -> bool) {
    if is_chosen(COLD) {
        match drop_caches() {
            Ok(()) => table.row(COLD, &trees.large(), Status, &|| {
                drop_caches().expect("it worked before")
            }),
            Err(error) => {
                println!("| {COLD} | not measured: cannot drop Linux's caches: {error} |")
            }
        }
    }
    for (name, tree) in MOUNTED.into_iter().filter(|(name, _)| is_chosen(name)) {
        match SlowMount::of(&tree(trees)) {
            Ok(mount) => table.row(name, &mount.0, Status, &|| {
                std::thread::sleep(Duration::from_millis(1100))
            }),
            Err(cause) => println!("| {name} | not measured: {cause} |"),
        }
    }
}

fn drop_caches() -> std::io::Result<()> {
    rustix::fs::sync();
    std::fs::write("/proc/sys/vm/drop_caches", "3")
}

struct SlowMount(PathBuf);

impl SlowMount {
    fn of(dir: &Path) -> Result<Self, String> {
        let [source, library, mount] =
            ["delays.c", "delays.so", "mount"].map(|name| trees::base().join(name));
        std::fs::write(&source, DELAYS)
            .and_then(|()| std::fs::create_dir_all(&mount))
            .map_err(|error| error.to_string())?;
        let delay = format!("-DMICROSECONDS={}", ROUND_TRIP.as_micros());
        succeed(
            Command::new("cc")
                .args(["-shared", "-fPIC", &delay, "-o"])
                .args([&library, &source]),
        )?;
        succeed(
            Command::new("bindfs")
                .env("LD_PRELOAD", library)
                .args(MOUNT_OPTIONS)
                .arg(dir)
                .arg(&mount),
        )?;
        let mount = Self(mount);
        if !mount.delays_every_stat() {
            return Err("this bindfs looks at files by a call that is not delayed".into());
        }
        Ok(mount)
    }

    /// Asks for names that do not exist, since the kernel cannot remember those.
    fn delays_every_stat(&self) -> bool {
        (0..100).all(|number| {
            let start = Instant::now();
            let _ = self.0.join(format!("missing-{number}")).symlink_metadata();
            start.elapsed() >= ROUND_TRIP
        })
    }
}

impl Drop for SlowMount {
    fn drop(&mut self) {
        succeed(Command::new("umount").arg(&self.0)).expect("cannot unmount");
    }
}

fn succeed(command: &mut Command) -> Result<(), String> {
    let name = command.get_program().display().to_string();
    let output = command
        .output()
        .map_err(|error| format!("cannot run {name}: {error}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr).replace('\n', " ");
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("{name} failed: {complaint}"))
    }
}
