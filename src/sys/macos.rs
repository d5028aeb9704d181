//! What macOS tells of other processes, through `libproc`.

use std::ffi::{CStr, c_int};
use std::mem::MaybeUninit;
use std::path::PathBuf;

use super::path_of;

/// # Safety
///
/// `T` must be the C struct that `flavor` fills.
unsafe fn info<T>(process: u32, flavor: c_int) -> Option<T> {
    let (mut info, size) = (MaybeUninit::<T>::zeroed(), size_of::<T>() as c_int);
    // SAFETY: the buffer has the size that is passed, and any bytes are a valid struct of integers.
    unsafe {
        let written = libc::proc_pidinfo(process as c_int, flavor, 0, info.as_mut_ptr().cast(), size);
        if written == size { Some(info.assume_init()) } else { None }
    }
}

fn directory(process: u32) -> Option<PathBuf> {
    // SAFETY: that is this flavor's struct.
    let paths = unsafe { info::<libc::proc_vnodepathinfo>(process, libc::PROC_PIDVNODEPATHINFO) }?;
    let bytes: Vec<u8> = paths.pvi_cdir.vip_path.as_flattened().iter().map(|&byte| byte as u8).collect();
    Some(path_of(CStr::from_bytes_until_nul(&bytes).ok()?.to_bytes()).to_owned())
}

/// The working directory of whatever runs in the foreground of the terminal that `leader` controls, else that
/// of `leader`.
pub fn foreground_directory(leader: u32) -> Option<PathBuf> {
    // SAFETY: that is this flavor's struct.
    let about = unsafe { info::<libc::proc_bsdinfo>(leader, libc::PROC_PIDTBSDINFO) }?;
    // A new pane's process has tmux's own directory until it leads a group.
    if about.pbi_pgid != leader {
        return None;
    }
    directory(about.e_tpgid).or_else(|| directory(leader))
}

pub fn program_of(process: u32) -> Option<PathBuf> {
    let mut buffer = [0u8; libc::PROC_PIDPATHINFO_MAXSIZE as usize];
    // SAFETY: the buffer has the size that is passed.
    let length =
        unsafe { libc::proc_pidpath(process as c_int, buffer.as_mut_ptr().cast(), buffer.len() as u32) };
    let length = usize::try_from(length).ok().filter(|&length| length > 0)?;
    Some(path_of(&buffer[..length]).to_owned())
}
