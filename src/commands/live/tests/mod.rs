//! The timing rules, on a made-up clock and with a made-up tmux.

mod one_line;
mod server;
mod world;
