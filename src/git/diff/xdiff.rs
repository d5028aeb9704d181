//! libgit2's copy of git's diff engine, called directly.
//!
//! libgit2's own entry point hashes both buffers first, which is a third of the time for 5,000 files. The
//! layouts below are those of its `deps/xdiff/xdiff.h`, and `build.rs` refuses any other version of it.

use std::ffi::{c_int, c_long, c_ulong, c_void};

use crate::model::status::Lines;

const PATIENCE: c_ulong = 1 << 14;

#[repr(C)]
struct Buffer {
    start: *const u8,
    size: c_long,
}

#[repr(C)]
struct Parameters {
    flags: c_ulong,
    /// Two lists, of patterns to ignore and of anchors, each as a pointer and a length.
    unused: [usize; 4],
}

#[repr(C)]
struct Emission {
    /// No lines of context, no flags, and no search for function names.
    unused: [usize; 5],
    on_hunk: extern "C" fn(c_long, c_long, c_long, c_long, *mut c_void) -> c_int,
}

#[repr(C)]
struct Callbacks {
    data: *mut c_void,
    /// For the text of hunks, which `on_hunk` replaces.
    unused: [usize; 2],
}

unsafe extern "C" {
    fn xdl_diff(
        old: &mut Buffer,
        new: &mut Buffer,
        parameters: &Parameters,
        emission: &Emission,
        callbacks: &mut Callbacks,
    ) -> c_int;
}

extern "C" fn add_hunk(_: c_long, deleted: c_long, _: c_long, inserted: c_long, data: *mut c_void) -> c_int {
    // SAFETY: `data` is the `Lines` that `count` lends for the length of its call, on this thread.
    let lines = unsafe { &mut *data.cast::<Lines>() };
    *lines = *lines + Lines { insertions: inserted as usize, deletions: deleted as usize };
    0
}

/// By Myers' algorithm unless `is_patience`. `None` if it runs out of memory.
pub fn count(old: &[u8], new: &[u8], is_patience: bool) -> Option<Lines> {
    // It allocates through libgit2.
    libgit2_sys::init();
    let flags = if is_patience { PATIENCE } else { 0 };
    let buffer = |text: &[u8]| Some(Buffer { start: text.as_ptr(), size: text.len().try_into().ok()? });
    let mut lines = Lines::default();
    let (parameters, emission) =
        (Parameters { flags, unused: [0; 4] }, Emission { unused: [0; 5], on_hunk: add_hunk });
    let mut callbacks = Callbacks { data: (&raw mut lines).cast(), unused: [0; 2] };
    // SAFETY: the structs match the header, the buffers are only read, and no pointer is kept after the call.
    let code =
        unsafe { xdl_diff(&mut buffer(old)?, &mut buffer(new)?, &parameters, &emission, &mut callbacks) };
    (code >= 0).then_some(lines)
}
