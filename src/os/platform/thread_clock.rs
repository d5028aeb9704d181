//! The processor time of one thread, which any other can read.

use std::time::Duration;

/// Read it only while its thread is running. Afterwards it gives zero, or another thread's time.
#[derive(Clone, Copy)]
pub struct ThreadClock(
    #[cfg(target_os = "macos")] libc::mach_port_t,
    #[cfg(not(target_os = "macos"))] libc::clockid_t,
);

#[cfg(not(target_os = "macos"))]
impl ThreadClock {
    pub fn own() -> Self {
        let mut clock = libc::CLOCK_PROCESS_CPUTIME_ID;
        // SAFETY: the thread is the calling one, and the pointer is valid for the call.
        unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
        Self(clock)
    }

    pub fn read(self) -> Duration {
        // SAFETY: all zeros is a valid `timespec`, and the pointer is valid for the call.
        let time = unsafe {
            let mut time: libc::timespec = std::mem::zeroed();
            libc::clock_gettime(self.0, &mut time);
            time
        };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }
}

#[cfg(target_os = "macos")]
impl ThreadClock {
    pub fn own() -> Self {
        // SAFETY: the thread is the calling one.
        Self(unsafe { libc::pthread_mach_thread_np(libc::pthread_self()) })
    }

    pub fn read(self) -> Duration {
        let mut count = libc::THREAD_BASIC_INFO_COUNT;
        // SAFETY: all zeros is a valid struct of integers, and it is this flavor's, of this count.
        let info = unsafe {
            let mut info: libc::thread_basic_info = std::mem::zeroed();
            let flavor = libc::THREAD_BASIC_INFO as libc::thread_flavor_t;
            libc::thread_info(self.0, flavor, (&raw mut info).cast(), &mut count);
            info
        };
        let duration = |time: libc::time_value_t| {
            Duration::from_secs(time.seconds as u64)
                + Duration::from_micros(time.microseconds as u64)
        };
        duration(info.user_time) + duration(info.system_time)
    }
}
