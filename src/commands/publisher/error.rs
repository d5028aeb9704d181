//! Why a server cannot be set up, or its publisher cannot run.

use std::io;

use crate::tmux;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("-tmux works only inside tmux. Put this in ~/.tmux.conf: run-shell 'gitmux -tmux'")]
    OutsideTmux,
    #[error(
        "-tmux needs tmux 2.9 or later. Write this in its place: set -g status-right '#(exec gitmux -watch -pane #{{pane_id}})'"
    )]
    OldTmux,
    #[error("{0}")]
    Tmux(#[from] tmux::Error),
    #[error("cannot run the publisher: {0}")]
    Io(#[from] io::Error),
}
