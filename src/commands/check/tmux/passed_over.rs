//! What the user has written, but nothing has read: a config under another name, and a line of
//! tmux.conf that is not in force.

use std::fs::File;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::bar::Bar;
use crate::os::files::stamp::identity;
use crate::os::{env, files};

const LARGEST_FILE: u64 = 1 << 20;

/// How the names of backups end. They are meant to be passed over.
const BACKUPS: [&str; 6] = ["~", ".bak", ".backup", ".old", ".orig", ".swp"];

fn text_of(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path).ok())??;
    let bytes = files::read_at_most(file, LARGEST_FILE).ok()?;
    Some(bytes.to_str_lossy().into_owned())
}

/// The files that have our name in their path and a config's content, other than those `in_use`.
pub fn configs(in_use: &[PathBuf]) -> Vec<PathBuf> {
    let home = env::path_in("HOME");
    let config_homes = [
        env::config_home(),
        home.as_ref().map(|home| home.join(".config")),
    ];
    let mut folders: Vec<PathBuf> = home
        .iter()
        .flat_map(|home| [home.clone(), home.join(".gitmux")])
        .collect();
    for folder in config_homes.into_iter().flatten() {
        folders.extend([folder.join("gitmux"), folder.join("tmux"), folder]);
    }
    let mut seen: Vec<_> = in_use.iter().map(|path| identity(path)).collect();
    let mut found = Vec::new();
    for folder in folders {
        let is_ours = folder.ends_with("gitmux") || folder.ends_with(".gitmux");
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().to_lowercase();
            let is_named = (is_ours || name.contains("gitmux"))
                && !BACKUPS.iter().any(|end| name.ends_with(end));
            let path = entry.path();
            if is_named && !seen.contains(&identity(&path)) && is_like_config(&path) {
                seen.push(identity(&path));
                found.push(path);
            }
        }
    }
    found.sort();
    found
}

fn is_like_config(path: &Path) -> bool {
    let names_section = |line: &str| {
        let after = line
            .trim_start_matches([' ', '\u{feff}', '{', '"', '['])
            .strip_prefix("tmux");
        after.is_some_and(|after| after.trim_start_matches('"').starts_with([':', ']', '.']))
    };
    text_of(path)
        .is_some_and(|text| !text.contains("\"$schema\"") && text.lines().any(names_section))
}

pub struct TmuxLine {
    pub file: PathBuf,
    pub number: usize,
    pub text: String,
}

/// The first line that would set us up, in the files that tmux has read or would read.
pub fn tmux_line(bar: &Bar) -> Option<TmuxLine> {
    let read_by_tmux = bar.option("config_files");
    let usual = [
        env::path_in("HOME").map(|home| home.join(".tmux.conf")),
        env::config_home().map(|folder| folder.join("tmux/tmux.conf")),
    ];
    let sets_up = |line: &str| {
        let line = line.trim_start();
        let is_own_option = line
            .split_whitespace()
            .nth(2)
            .is_some_and(|word| word.starts_with("@gitmux"));
        line.contains("gitmux")
            && !line.starts_with('#')
            && !line.starts_with("bind")
            && !is_own_option
    };
    let mut files = read_by_tmux
        .split(',')
        .map(PathBuf::from)
        .chain(usual.into_iter().flatten());
    files.find_map(|file| {
        let text = text_of(&file)?;
        let (number, line) = (1..).zip(text.lines()).find(|(_, line)| sets_up(line))?;
        Some(TmuxLine {
            file,
            number,
            text: line.to_owned(),
        })
    })
}
