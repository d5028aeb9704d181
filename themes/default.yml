# gitmux's own look. `gitmux -printcfg` prints every key of it.
tmux: {}
