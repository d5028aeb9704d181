//! End-to-end tests: the real binary, repositories made by git, git as the oracle, and a real tmux
//! and shells.

mod support;

mod all_day;
mod branch_work;
mod calm;
mod check;
mod command_line;
mod compatibility;
mod config_files;
mod daemon;
mod daemon_faults;
mod damage;
mod deadline;
mod exactness;
mod extremes;
mod first_steps;
mod follow;
mod gallery;
mod gits_caches;
mod hangs;
mod harmless;
mod histories;
mod items;
mod layout;
mod like_git;
mod looks;
mod one_line;
mod one_line_random;
mod outputs;
mod overrides;
mod plugin;
mod plugin_install;
mod random;
mod recipes;
mod reftable;
mod small_systems;
mod structure;
mod summary;
mod target_lines;
mod targets;
mod tmux;
mod views;
mod watch;
mod worktrees;
