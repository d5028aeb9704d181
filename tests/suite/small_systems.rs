//! Linux as old container runtimes and chroots leave it: calls that are refused, no threads, no
//! `/proc`.

#![cfg(target_os = "linux")]

use std::os::unix::process::CommandExt;
use std::process::Command;

use libc::{
    BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter,
};

use crate::support::{Running, Sandbox, expect_by_timeout, oracle, parts, skip, text};

const fn step(code: u32, k: u32, jt: u8, jf: u8) -> sock_filter {
    sock_filter {
        code: code as u16,
        jt,
        jf,
        k,
    }
}

const LOAD_CALL: sock_filter = step(BPF_LD | BPF_W | BPF_ABS, 0, 0, 0);
const LOAD_FIRST_ARGUMENT: sock_filter = step(BPF_LD | BPF_W | BPF_ABS, 16, 0, 0);
const REFUSE: sock_filter = step(
    BPF_RET | BPF_K,
    libc::SECCOMP_RET_ERRNO | libc::EPERM as u32,
    0,
    0,
);
const ALLOW: sock_filter = step(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0, 0);

/// Refuses `clone3` and all later calls.
const OLD_RUNTIME: &[sock_filter] = &[
    LOAD_CALL,
    step(BPF_JMP | BPF_JGE | BPF_K, libc::SYS_clone3 as u32, 0, 1),
    REFUSE,
    ALLOW,
];

/// Refuses `clone3`, and a `clone` that would make a thread.
const NO_THREADS: &[sock_filter] = &[
    LOAD_CALL,
    step(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_clone3 as u32, 3, 0),
    step(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_clone as u32, 0, 3),
    LOAD_FIRST_ARGUMENT,
    step(BPF_JMP | BPF_JSET | BPF_K, libc::CLONE_THREAD as u32, 0, 1),
    REFUSE,
    ALLOW,
];

fn under(steps: &'static [sock_filter], mut command: Command) -> Command {
    let confine = move || {
        rustix::thread::set_no_new_privs(true)?;
        let filter = libc::sock_fprog {
            len: steps.len() as u16,
            filter: steps.as_ptr().cast_mut(),
        };
        let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
        // SAFETY: the kernel only reads the filter, which has the length that it states.
        match unsafe { libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const filter) } {
            0 => Ok(()),
            _ => Err(std::io::Error::last_os_error()),
        }
    };
    // SAFETY: the closure makes two system calls, and allocates nothing.
    unsafe { command.pre_exec(confine) };
    command
}

fn without_threads(sandbox: &Sandbox, arguments: &[&str]) -> (i32, String, String) {
    parts(
        &under(NO_THREADS, sandbox.gitmux(arguments))
            .output()
            .unwrap(),
    )
}

#[test]
fn a_runtime_that_refuses_new_calls_does_not_stop_a_watch_or_its_daemon() {
    let sandbox = Sandbox::new("new");
    let watch = Running::start(&mut under(
        OLD_RUNTIME,
        sandbox.gitmux(&["-watch", "-format", "{untracked}"]),
    ));
    watch.expect("0");
    sandbox.sh("touch u");
    watch.expect("1");
    assert_eq!(sandbox.daemons().len(), 1);
}

#[test]
fn without_threads_a_single_run_is_still_exact() {
    // The filter sends the question to git, whose answer is larger than a pipe holds.
    let sandbox = Sandbox::new(
        "new; attr 'a filter=same'; ci; git config --global filter.same.clean cat; old a; git worktree add ../other
        seq -f '%0200g' 900 | xargs touch; echo 1 >>d/b",
    );
    let (code, _, complaint) = without_threads(&sandbox, &["-watch"]);
    assert!(
        code == 1 && complaint.contains("cannot start a thread"),
        "{complaint}"
    );
    let (_, debug, complaint) = without_threads(&sandbox, &["-dbg", "-timeout", "1m"]);
    assert_eq!(
        serde_json::from_str(&debug).ok(),
        oracle::debug(&sandbox),
        "{complaint}"
    );
    let summary = ["-summary", "-sections", "worktrees", "-output", "json"];
    assert_eq!(
        without_threads(&sandbox, &summary).1,
        sandbox.show(&summary)
    );
}

#[test]
fn without_threads_a_single_run_keeps_its_timeout() {
    let sandbox = Sandbox::new("new; rm .git/index; mkfifo .git/index");
    assert_eq!(
        without_threads(&sandbox, &["-timeout", "200ms", "-dbg"]),
        (1, String::new(), "error: timed out\n".into())
    );
    expect_by_timeout(
        |timeout| {
            without_threads(
                &sandbox,
                &[
                    "-timeout",
                    timeout,
                    "-output",
                    "plain",
                    "-set",
                    "options.on_timeout=partial",
                ],
            )
        },
        (1, "⎇ main - ⧗".into(), String::new()),
    );
}

#[test]
fn a_watch_needs_no_proc() {
    let sandbox = Sandbox::new("new");
    let without_proc = |script: &str| {
        let mut command = sandbox.command("unshare");
        command.args([
            "-Urm",
            "sh",
            "-ec",
            &format!("mount -t tmpfs none /proc; {script}"),
        ]);
        command
    };
    match without_proc(":").output() {
        Ok(done) if done.status.success() => {}
        _ => {
            return skip(
                "a watch without /proc",
                "it cannot be hidden in a user namespace here",
            );
        }
    }
    let watch = Running::start(&mut without_proc("exec gitmux -watch -format {untracked}"));
    watch.expect("0");
    sandbox.sh("touch u");
    watch.expect("1");
    drop(watch);
    let stopped = without_proc("gitmux -stop").output().unwrap();
    assert!(stopped.status.success(), "{}", text(&stopped.stderr));
}
