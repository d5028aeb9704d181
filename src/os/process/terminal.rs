//! Gives the terminal back as it was, on every way out of a program that has taken it over.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::stdio::{stdin, stdout};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};

/// The terminal's modes, and the codes that undo whatever else is changed.
static SAVED: OnceLock<(Termios, Vec<u8>)> = OnceLock::new();
static IS_RESTORED: AtomicBool = AtomicBool::new(false);

/// Saves the modes of the terminal on stdin, for [`restore`] and for a panic.
pub(super) fn save(undo: Vec<u8>) -> io::Result<()> {
    let modes = tcgetattr(stdin())?;
    SAVED.get_or_init(|| (modes, undo));
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        restore();
        report(panic);
    }));
    Ok(())
}

/// A signal handler may call this: it takes no lock, and allocates nothing.
pub fn restore() {
    if let Some((modes, undo)) = SAVED.get()
        && !IS_RESTORED.swap(true, Ordering::SeqCst)
    {
        // A terminal that has gone needs neither.
        let _ = rustix::io::write(stdout(), undo);
        let _ = tcsetattr(stdin(), OptionalActions::Flush, modes);
    }
}
