//! `-exec`: runs the user's command for a frame.

use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::process::Command;

use bstr::ByteSlice;

use super::frame::Frame;
use crate::os::{path_of, process};
use crate::pipeline::Request;

/// Linux starts no program whose environment has a variable over 128 KiB, name included.
const LARGEST_EXEC_VALUE: usize = (128 << 10) - 32;

/// As many whole characters of `value` as a variable can hold.
fn shortened(value: &[u8]) -> &Path {
    let ends = value.char_indices().map(|(_, end, _)| end);
    let end = ends.take_while(|&end| end <= LARGEST_EXEC_VALUE).last();
    path_of(&value[..end.unwrap_or(0)])
}

/// The status travels in the environment, so nothing from the repository is ever read as shell
/// code.
pub fn execute(script: &OsStr, frame: &Frame, request: &Request) -> io::Result<()> {
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(script);
    for (name, value) in &frame.variables {
        command.env(name, shortened(value));
    }
    command.env("GITMUX_OUTPUT", shortened(&frame.bytes));
    let status = process::run(&mut command, request.deadline())?;
    if status.success() {
        Ok(())
    } else {
        Err(io::Error::other(status.to_string()))
    }
}
