//! Child processes that never outlive the deadline or this process.
//!
//! Each child leads its own process group, so that killing it takes its descendants too.

pub mod alarm;
pub mod fault;
pub mod foreground;
pub mod program;
pub mod terminal;
pub mod users;

use std::io::{self, PipeReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Once, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use rustix::io::Errno;
use rustix::process::{
    Pid, Resource, Rlimit, Signal, WaitOptions, getrlimit, kill_process_group, setrlimit,
};
use wait_timeout::ChildExt;

pub use super::platform::{
    children_of, directory_of, environment_of, peer_of, program_of, return_freed_memory,
    tolerate_refused_calls, tune_allocator_for_workers,
};
use super::threads::crew::RunningProgram;
use super::{events, platform, threads};

/// How long to wait for a child that was killed. One that is stuck on a dead mount may never go.
const DYING_LIMIT: Duration = Duration::from_millis(100);

/// How often a child's output is taken where no thread can wait for it.
const READ_INTERVAL: Duration = Duration::from_millis(2);

/// Read-locked while some thread means to wait for a child, whose status [`reap_zombies`] must then
/// not take.
static WAITING: RwLock<()> = RwLock::new(());

/// The process groups that are running, with 0 for a free slot. Atomics, because a signal handler
/// reads them.
static GROUPS: [AtomicI32; 64] = [const { AtomicI32::new(0) }; 64];

/// Kills every child and ends the process at once, whatever its other threads are doing.
pub fn exit(code: u8) -> ! {
    kill_all();
    terminal::restore();
    // SAFETY: `_exit` has no preconditions. Unlike `exit`, it runs no handler that could wait on a
    // stuck thread.
    unsafe { libc::_exit(code.into()) }
}

/// Raises the soft limit on open files as far as the system allows. macOS starts with only 256.
pub fn raise_open_file_limit() {
    /// macOS refuses more than this, whatever the hard limit says.
    const WANTED: u64 = 10_240;
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(WANTED, |maximum| maximum.min(WANTED));
    if limit.current.is_some_and(|current| current < wanted) {
        let current = Some(wanted);
        // The old limit then stays, and may be enough.
        let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
    }
}

pub fn exists(process: u32) -> bool {
    Pid::from_raw(process as i32)
        .is_some_and(|process| rustix::process::test_kill_process(process) != Err(Errno::SRCH))
}

fn kill_all() {
    for group in &GROUPS {
        kill(group.load(Ordering::SeqCst));
    }
}

fn kill(group: i32) {
    if let Some(group) = Pid::from_raw(group) {
        // The group may be gone already.
        let _ = kill_process_group(group, Signal::KILL);
    }
}

/// A signal handler that takes the children along, and gives the terminal back.
extern "C" fn die_of(signal: libc::c_int) {
    kill_all();
    terminal::restore();
    // SAFETY: both calls are async-signal-safe. They let the signal end the process as it would
    // have.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// Has the program give the terminal back on every way out. `undo` has the codes that undo whatever it
/// changes besides the terminal's modes.
pub fn take_terminal(undo: Vec<u8>) -> io::Result<()> {
    handle_termination();
    terminal::save(undo)
}

fn handle_termination() {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(install_handlers);
}

fn install_handlers() {
    for signal in [libc::SIGTERM, libc::SIGINT, libc::SIGHUP, libc::SIGQUIT] {
        // SAFETY: the handler only reads atomics and makes async-signal-safe calls.
        unsafe {
            if libc::signal(signal, die_of as *const () as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

/// A running child, known to [`exit`] and the signal handler until it is dropped.
struct Group {
    leader: Child,
    slot: Option<&'static AtomicI32>,
    _waiting: RwLockReadGuard<'static, ()>,
    _in_crew: RunningProgram,
}

impl Group {
    fn start(command: &mut Command) -> io::Result<Self> {
        handle_termination();
        // The kernel kills the child in the cases that our handlers miss: before it is in `GROUPS`,
        // and when we die of SIGKILL.
        platform::die_with_parent(command);
        log::debug!(
            "running {:?} {:?}",
            command.get_program(),
            command.get_args().collect::<Vec<_>>()
        );
        let waiting = WAITING.read().unwrap_or_else(PoisonError::into_inner);
        let leader = command.stdin(Stdio::null()).process_group(0).spawn()?;
        let id = leader.id() as i32;
        let slot = GROUPS.iter().find(|slot| {
            slot.compare_exchange(0, id, Ordering::SeqCst, Ordering::SeqCst)
                .is_ok()
        });
        Ok(Self {
            leader,
            slot,
            _waiting: waiting,
            _in_crew: RunningProgram::start(),
        })
    }

    fn kill(&self) {
        kill(self.leader.id() as i32);
    }

    fn wait(&mut self, deadline: Option<Instant>) -> io::Result<ExitStatus> {
        let Some(deadline) = deadline else {
            return self.leader.wait();
        };
        if let Some(status) = self
            .leader
            .wait_timeout(deadline.saturating_duration_since(Instant::now()))?
        {
            return Ok(status);
        }
        self.kill();
        self.leader.wait_timeout(DYING_LIMIT)?;
        Err(io::ErrorKind::TimedOut.into())
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(slot) = self.slot {
            slot.store(0, Ordering::SeqCst);
        }
    }
}

/// Runs `command` on our stdout and stderr. At the deadline it is killed, with
/// `ErrorKind::TimedOut`.
pub fn run(command: &mut Command, deadline: Option<Instant>) -> io::Result<ExitStatus> {
    Group::start(command)?.wait(deadline)
}

/// Like [`run`], but collects the output, and kills what is left of the command's process group.
///
/// The output ends when the command does. A helper that has left the group, such as a filter's
/// agent, may keep the pipes open for much longer.
pub fn output(command: &mut Command, deadline: Option<Instant>) -> io::Result<Output> {
    let (stdout, stdout_writer) = io::pipe()?;
    let (stderr, stderr_writer) = io::pipe()?;
    let (ended, ended_writer) = io::pipe()?;
    let mut group = Group::start(command.stdout(stdout_writer).stderr(stderr_writer))?;
    let pipes = [&stdout, &stderr];
    let (status, [stdout, stderr]) = std::thread::scope(|scope| {
        let reader =
            std::thread::Builder::new().spawn_scoped(scope, || read_until_ended(pipes, &ended));
        let Ok(reader) = reader else {
            return wait_and_read_in_turn(&mut group, pipes, deadline);
        };
        let status = group.wait(deadline);
        group.kill();
        drop(ended_writer);
        let outputs = threads::joined(reader)?;
        Ok((status?, outputs))
    })?;
    Ok(Output {
        status,
        stdout,
        stderr,
    })
}

/// Reads both pipes until `ended` is closed, and then takes what they still hold. The `Command`
/// keeps their writing ends open, so a pipe that is ready always has something in it.
fn read_until_ended(pipes: [&PipeReader; 2], ended: &PipeReader) -> io::Result<[Vec<u8>; 2]> {
    let mut outputs = [Vec::new(), Vec::new()];
    loop {
        let mut descriptors =
            [pipes[0], pipes[1], ended].map(|pipe| PollFd::new(pipe, PollFlags::IN));
        events::poll(&mut descriptors, None);
        let has_ended = !descriptors[2].revents().is_empty();
        take_available(pipes, &mut outputs)?;
        if has_ended {
            return Ok(outputs);
        }
    }
}

/// Does the work of [`output`] on one thread.
fn wait_and_read_in_turn(
    group: &mut Group,
    pipes: [&PipeReader; 2],
    deadline: Option<Instant>,
) -> io::Result<(ExitStatus, [Vec<u8>; 2])> {
    let mut outputs = [Vec::new(), Vec::new()];
    let has_time = || deadline.is_none_or(|deadline| Instant::now() < deadline);
    while has_time() && group.leader.wait_timeout(READ_INTERVAL)?.is_none() {
        take_available(pipes, &mut outputs)?;
    }
    let status = group.wait(deadline);
    group.kill();
    take_available(pipes, &mut outputs)?;
    Ok((status?, outputs))
}

fn take_available(pipes: [&PipeReader; 2], outputs: &mut [Vec<u8>; 2]) -> io::Result<()> {
    for (pipe, output) in pipes.into_iter().zip(outputs) {
        pipe.take(rustix::io::ioctl_fionread(pipe)?)
            .read_to_end(output)?;
    }
    Ok(())
}

/// Starts a process that may outlive this one, in a session of its own and with none of our
/// descriptors above stderr. If it ends first, [`reap_zombies`] clears it away.
pub fn spawn_detached(command: &mut Command) -> io::Result<u32> {
    // Our own descriptors close at `exec`, but those that we inherited would not. A reader of one
    // of those pipes would wait for as long as the child runs.
    let descriptors = platform::open_descriptors().unwrap_or_else(possible_descriptors);
    let detach = move || {
        rustix::process::setsid()?;
        for &descriptor in descriptors.iter().filter(|&&descriptor| descriptor > 2) {
            // SAFETY: this sets only a flag, and fails harmlessly for a number that is not open.
            unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
        }
        Ok(())
    };
    // SAFETY: the closure makes only system calls, and allocates nothing.
    unsafe { command.pre_exec(detach) };
    // After a failed `exec`, the standard library waits for the child.
    let _waiting = WAITING.read().unwrap_or_else(PoisonError::into_inner);
    command.spawn().map(|child| child.id())
}

/// Every descriptor number that may be open, for where they cannot be listed.
fn possible_descriptors() -> Vec<i32> {
    const MOST_TRIED: u64 = 1 << 14;
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(MOST_TRIED);
    (0..limit.min(MOST_TRIED) as i32).collect()
}

/// Clears away the ended children that nobody waits for: daemons, children that were slow to die,
/// and those that an earlier program left when it became this one by `exec`. A process that stays
/// must call it now and then.
pub fn reap_zombies() {
    if let Ok(_nobody_waits) = WAITING.try_write() {
        while let Ok(Some(_)) = rustix::process::wait(WaitOptions::NOHANG) {}
    }
}
