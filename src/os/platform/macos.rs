//! What macOS tells of processes, through `libproc`, and of its mounts.

use std::ffi::{CStr, c_int};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::path::{Path, PathBuf};

use super::Terminal;
use crate::os::{bytes_of, path_of};

/// # Safety
///
/// `T` must be the C struct that `flavor` fills.
unsafe fn info<T>(process: u32, flavor: c_int, argument: u64) -> Option<T> {
    let mut info = MaybeUninit::<T>::zeroed();
    let size = size_of::<T>() as c_int;
    // SAFETY: the buffer has the size that is passed, and any bytes are a valid struct of integers.
    unsafe {
        let written = libc::proc_pidinfo(
            process as c_int,
            flavor,
            argument,
            info.as_mut_ptr().cast(),
            size,
        );
        if written == size {
            Some(info.assume_init())
        } else {
            None
        }
    }
}

pub fn directory_of(process: u32) -> Option<PathBuf> {
    // SAFETY: that is this flavor's struct.
    let paths =
        unsafe { info::<libc::proc_vnodepathinfo>(process, libc::PROC_PIDVNODEPATHINFO, 0) }?;
    let bytes: Vec<u8> = paths
        .pvi_cdir
        .vip_path
        .as_flattened()
        .iter()
        .map(|&byte| byte as u8)
        .collect();
    Some(path_of(CStr::from_bytes_until_nul(&bytes).ok()?.to_bytes()).to_owned())
}

pub fn name_of(process: u32) -> Option<String> {
    let name = Process { id: process }
        .about()?
        .pbi_comm
        .map(|byte| byte as u8);
    Some(
        CStr::from_bytes_until_nul(&name)
            .ok()?
            .to_string_lossy()
            .into_owned(),
    )
}

/// The process that last used the other end of a socket.
pub fn peer_of(socket: BorrowedFd) -> Option<u32> {
    let mut peer: libc::pid_t = 0;
    let mut size = size_of_val(&peer) as libc::socklen_t;
    // SAFETY: the buffer is this option's integer, and has the size that is passed.
    let code = unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_LOCAL,
            libc::LOCAL_PEERPID,
            (&raw mut peer).cast(),
            &mut size,
        )
    };
    (code == 0).then_some(peer as u32)
}

pub struct Process {
    pub id: u32,
}

impl Process {
    /// Returns `None` if there is no such process, or if it is another user's, which we may not ask
    /// about.
    pub fn open(id: u32) -> Option<Self> {
        Some(Self { id }).filter(|process| process.about().is_some())
    }

    fn about(&self) -> Option<libc::proc_bsdinfo> {
        // SAFETY: that is this flavor's struct.
        unsafe { info(self.id, libc::PROC_PIDTBSDINFO, 0) }
    }

    pub fn terminal(&self) -> Option<Terminal> {
        const NO_DEVICE: u32 = u32::MAX;
        let about = self
            .about()
            .filter(|about| about.e_tdev != NO_DEVICE && about.e_tpgid != 0)?;
        Some(Terminal {
            device: about.e_tdev.into(),
            foreground: about.e_tpgid,
        })
    }
}

/// The path of a terminal device. `None` for any other kind than a pseudo-terminal.
pub fn terminal_path(device: u64) -> Option<PathBuf> {
    let path = PathBuf::from(format!("/dev/ttys{:03}", device & 0xff_ffff));
    rustix::fs::stat(&path)
        .is_ok_and(|stat| stat.st_rdev as u64 == device)
        .then_some(path)
}

/// The children of a process, up to 256 of them.
pub fn children_of(parent: u32) -> Vec<u32> {
    let mut children = [0u32; 256];
    // SAFETY: the buffer has the size that is passed.
    unsafe {
        libc::proc_listchildpids(
            parent as c_int,
            children.as_mut_ptr().cast(),
            size_of_val(&children) as c_int,
        )
    };
    children.into_iter().filter(|&child| child != 0).collect()
}

/// Whether `path` is a mount point. It is looked up in the kernel's list, so a dead file system
/// cannot block the call.
pub fn is_mount_point(path: &Path) -> bool {
    const MOST_MOUNTS: usize = 128;
    // SAFETY: all zeros is a valid `statfs`, and the buffer has the size that is passed.
    let mounts = unsafe {
        let mut mounts = vec![std::mem::zeroed::<libc::statfs>(); MOST_MOUNTS];
        libc::getfsstat(
            mounts.as_mut_ptr(),
            size_of_val(&mounts[..]) as c_int,
            libc::MNT_NOWAIT,
        );
        mounts
    };
    mounts.iter().any(|mount| {
        let name = mount
            .f_mntonname
            .iter()
            .map(|&byte| byte as u8)
            .take_while(|&byte| byte != 0);
        name.eq(bytes_of(path).iter().copied())
    })
}

pub fn environment_of(_: u32) -> Option<Vec<u8>> {
    None
}

/// Always `None`, because macOS cannot start a program whose file has been replaced.
pub fn running_file() -> Option<PathBuf> {
    None
}

pub fn program_of(process: u32) -> Option<PathBuf> {
    let mut buffer = [0u8; libc::PROC_PIDPATHINFO_MAXSIZE as usize];
    // SAFETY: the buffer has the size that is passed.
    let length = unsafe {
        libc::proc_pidpath(
            process as c_int,
            buffer.as_mut_ptr().cast(),
            buffer.len() as u32,
        )
    };
    let length = usize::try_from(length).ok().filter(|&length| length > 0)?;
    Some(path_of(&buffer[..length]).to_owned())
}
