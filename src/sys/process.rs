//! Child processes that never outlive the deadline or this process.
//!
//! Each child leads its own process group, so that killing it takes its descendants too.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Instant;

use rustix::io::Errno;
use rustix::process::{Pid, Signal, kill_process_group};
use wait_timeout::ChildExt;

/// The process groups that are running, with 0 for a free slot. Atomics, because a signal handler reads them.
static GROUPS: [AtomicI32; 64] = [const { AtomicI32::new(0) }; 64];

/// Kills every child and ends the process at once, whatever its other threads are doing.
pub fn exit(code: u8) -> ! {
    kill_all();
    // SAFETY: `_exit` has no preconditions. Unlike `exit`, it runs no handler that could wait on a stuck thread.
    unsafe { libc::_exit(code.into()) }
}

/// Makes a write to a closed pipe or socket an error that can be handled. Children get the default back.
pub fn ignore_broken_pipes() {
    // SAFETY: ignoring a signal involves no handler.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
}

/// Starts a thread that costs next to nothing until `work` allocates. `std::thread` allocates at once, for
/// which glibc maps a whole new arena.
pub fn spawn_sleeper<F: FnOnce() + Send + 'static>(work: F) -> io::Result<()> {
    extern "C" fn start<F: FnOnce()>(work: *mut libc::c_void) -> *mut libc::c_void {
        // SAFETY: this is the leaked box from below, and nothing else reads it. It is never freed.
        let work = unsafe { work.cast::<F>().read() };
        work();
        std::ptr::null_mut()
    }
    let (mut thread, work) = (std::mem::MaybeUninit::uninit(), Box::into_raw(Box::new(work)));
    // SAFETY: `thread` is only written, default attributes are allowed, and `F` may go to another thread.
    match unsafe { libc::pthread_create(thread.as_mut_ptr(), std::ptr::null(), start::<F>, work.cast()) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

pub fn has_children() -> bool {
    GROUPS.iter().any(|group| group.load(Ordering::SeqCst) != 0)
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

/// A signal handler that takes the children along.
pub(super) extern "C" fn die_of(signal: libc::c_int) {
    kill_all();
    // SAFETY: both calls are async-signal-safe. They let the signal end the process as it would have.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

fn kill_children_on_termination() {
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
}

impl Group {
    fn start(command: &mut Command) -> io::Result<Self> {
        static HANDLERS: Once = Once::new();
        HANDLERS.call_once(kill_children_on_termination);
        // Covers the moment before the child is in `GROUPS`, and a SIGKILL.
        super::die_with_parent(command);
        let leader = command.stdin(Stdio::null()).process_group(0).spawn()?;
        let id = leader.id() as i32;
        let slot = GROUPS
            .iter()
            .find(|slot| slot.compare_exchange(0, id, Ordering::SeqCst, Ordering::SeqCst).is_ok());
        Ok(Self { leader, slot })
    }

    fn kill(&self) {
        kill(self.leader.id() as i32);
    }

    fn wait(&mut self, deadline: Option<Instant>) -> io::Result<ExitStatus> {
        let Some(deadline) = deadline else { return self.leader.wait() };
        if let Some(status) = self.leader.wait_timeout(deadline.saturating_duration_since(Instant::now()))? {
            return Ok(status);
        }
        self.kill();
        self.leader.wait()?;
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

/// Runs `command` on our stdout and stderr. At the deadline it is killed, with `ErrorKind::TimedOut`.
pub fn run(command: &mut Command, deadline: Option<Instant>) -> io::Result<ExitStatus> {
    Group::start(command)?.wait(deadline)
}

/// Like [`run`], but collects the output, and leaves none of the command's descendants behind.
pub fn output(command: &mut Command, deadline: Option<Instant>) -> io::Result<Output> {
    fn drain(pipe: Option<impl Read>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        pipe.map(|mut pipe| pipe.read_to_end(&mut bytes)).transpose()?;
        Ok(bytes)
    }
    let mut group = Group::start(command.stdout(Stdio::piped()).stderr(Stdio::piped()))?;
    let (stdout, stderr) = (group.leader.stdout.take(), group.leader.stderr.take());
    std::thread::scope(|scope| {
        let readers = [scope.spawn(|| drain(stdout)), scope.spawn(|| drain(stderr))];
        let status = group.wait(deadline);
        group.kill();
        let [stdout, stderr] = readers.map(super::pool::joined);
        Ok(Output { status: status?, stdout: stdout?, stderr: stderr? })
    })
}

/// Leaves the caller's session, and closes every inherited descriptor above stderr.
/// Call it before opening anything or starting a thread.
pub fn detach() {
    // Fails only for a group leader, which is as detached as it needs to be.
    let _ = rustix::process::setsid();
    for descriptor in super::open_descriptors().into_iter().filter(|&descriptor| descriptor > 2) {
        // SAFETY: nothing in this process owns a descriptor above 2 yet, so none is closed twice.
        unsafe { libc::close(descriptor) };
    }
}
