//! The folders of `src` are in dependency order, and no files use each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// For a folder, its parts from the top down. A part may use only those in later rows.
const LAYERS: [(&str, &[&[&str]]); 2] = [
    (
        "",
        &[
            &["commands"],
            &["pipeline"],
            &["cli"],
            &["daemon", "tmux", "render"],
            &["config", "git"],
            &["model"],
            &["os"],
        ],
    ),
    (
        "git",
        &[
            &["scratch"],
            &["collector"],
            &["changes", "branch"],
            &["merge"],
            &["diff"],
            &["files"],
            &["store"],
            &["setup"],
            &["context"],
            &["error"],
        ],
    ),
];

/// A module or an item, by its path from the crate's root.
type Name = Vec<String>;

/// Which paths each module of the crate names, outside its tests.
struct Uses(BTreeMap<Name, Vec<Name>>);

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files_below(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

fn is_path_separator(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(a), TokenTree::Punct(b), ..] if a.as_char() == ':' && b.as_char() == ':')
}

/// The paths that `tokens` starts with, each appended to `prefix`. A group in braces gives several.
fn paths_at(tokens: &[TokenTree], mut prefix: Name) -> Vec<Name> {
    match tokens {
        [TokenTree::Ident(word), rest @ ..] => {
            match word.to_string().as_str() {
                "crate" => prefix.clear(),
                "super" => drop(prefix.pop()),
                "self" => {}
                word => prefix.push(word.to_owned()),
            }
            if is_path_separator(rest) {
                paths_at(&rest[2..], prefix)
            } else {
                vec![prefix]
            }
        }
        [TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            let members: Vec<TokenTree> = group.stream().into_iter().collect();
            let members = members
                .split(|token| token.to_string() == ",")
                .filter(|member| !member.is_empty());
            members
                .flat_map(|member| paths_at(member, prefix.clone()))
                .collect()
        }
        _ => vec![prefix],
    }
}

/// Every path into the crate that the code of `module` names, in an import, an expression or a
/// macro.
fn paths_in(code: TokenStream, module: &Name) -> Vec<Name> {
    let tokens: Vec<TokenTree> = code.into_iter().collect();
    let mut found = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let previous = at
            .checked_sub(1)
            .map(|before| tokens[before].to_string())
            .unwrap_or_default();
        let is_inside_path = at >= 2 && is_path_separator(&tokens[at - 2..]);
        match token {
            TokenTree::Group(_) if previous == "tests" || is_inside_path => {}
            TokenTree::Group(group) => found.extend(paths_in(group.stream(), module)),
            // After `use`, a bare name may be a child of this module.
            TokenTree::Ident(word)
                if !is_inside_path && (previous == "use" || word == "crate" || word == "super") =>
            {
                found.extend(paths_at(&tokens[at..], module.clone()));
            }
            _ => {}
        }
    }
    found
}

impl Uses {
    fn read(src: &Path) -> Self {
        let mut uses = BTreeMap::new();
        for path in files_below(src)
            .iter()
            .filter(|path| path.extension() == Some("rs".as_ref()))
        {
            let relative = path.strip_prefix(src).unwrap().with_extension("");
            let parts = relative
                .iter()
                .map(|part| part.to_str().unwrap().to_owned());
            let module: Name = parts
                .filter(|part| !["mod", "lib", "main"].contains(&part.as_str()))
                .collect();
            let code = std::fs::read_to_string(path).unwrap().parse().unwrap();
            let paths = paths_in(code, &module);
            uses.entry(module).or_insert_with(Vec::new).extend(paths);
        }
        Self(uses)
    }

    /// The module that `path` leads into. If a folder only passes the item on from one of its
    /// files, it is that file.
    fn module_of(&self, path: &[String]) -> Name {
        let length = (0..=path.len())
            .rfind(|&length| self.0.contains_key(&path[..length]))
            .unwrap();
        let (module, rest) = path.split_at(length);
        let is_passed_on = |used: &&Name| {
            used.len() > length + 1 && used.starts_with(module) && used.last() == rest.first()
        };
        match self.0[module].iter().find(is_passed_on) {
            Some(origin) if self.0.contains_key(&origin[..=length]) => self.module_of(origin),
            _ => module.to_vec(),
        }
    }

    /// Each use of one file or folder by another beside it: their parent, the user, and the one
    /// that is used.
    fn between_siblings(&self) -> BTreeSet<(String, String, String)> {
        let mut found = BTreeSet::new();
        for (user, paths) in &self.0 {
            for used in paths.iter().map(|path| self.module_of(path)) {
                if let Some(at) = user.iter().zip(&used).position(|(a, b)| a != b) {
                    found.insert((user[..at].join("/"), user[at].clone(), used[at].clone()));
                }
            }
        }
        found
    }

    fn uses_against_the_layers(&self) -> Vec<String> {
        let mut faults = Vec::new();
        for (folder, user, used) in self.between_siblings() {
            let Some((_, rows)) = LAYERS.iter().find(|(name, _)| *name == folder) else {
                continue;
            };
            let row = |name: &str| rows.iter().position(|row| row.contains(&name));
            if row(&user)
                .zip(row(&used))
                .is_none_or(|(user, used)| user >= used)
            {
                faults.push(format!("in src/{folder}, {user} uses {used}"));
            }
        }
        faults
    }

    /// The uses that are left once those that cannot lie on a circle have been taken away.
    fn uses_in_circles(&self) -> Vec<String> {
        let mut left = self.between_siblings();
        loop {
            let all = left.clone();
            left.retain(|(folder, user, used)| {
                let beside = || all.iter().filter(|(other, _, _)| other == folder);
                beside().any(|(_, next, _)| next == used)
                    && beside().any(|(_, _, before)| before == user)
            });
            if left == all {
                return left
                    .iter()
                    .map(|(folder, user, used)| format!("in src/{folder}, {user} uses {used}"))
                    .collect();
            }
        }
    }
}

fn ours() -> Uses {
    Uses::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

#[test]
fn a_folder_uses_only_those_below_it() {
    assert_eq!(ours().uses_against_the_layers(), [""; 0]);
}

#[test]
fn no_files_use_each_other_in_a_circle() {
    assert_eq!(ours().uses_in_circles(), [""; 0]);
}

#[test]
fn the_flags_are_seen_only_where_they_are_resolved() {
    let is_flags = |path: &Name| path == &["cli", "Args"];
    let users = ours()
        .0
        .into_iter()
        .filter(|(_, paths)| paths.iter().any(is_flags));
    assert_eq!(
        users.map(|(user, _)| user.join("/")).collect::<Vec<_>>(),
        ["commands/mode"]
    );
}

#[test]
fn the_architecture_page_has_a_row_for_each_folder() {
    let page = include_str!("../../docs/architecture.md");
    for module in ours().0.keys().filter(|module| module.len() == 1) {
        assert!(
            page.contains(&format!("\n| `{}/` |", module[0])),
            "{module:?}"
        );
    }
}

#[test]
fn grouped_imports_macros_and_passed_on_items_count_as_uses() {
    let src = tempfile::tempdir().unwrap();
    for (file, code) in [
        ("lib.rs", ""),
        (
            "git.rs",
            "use crate::{os::a, {config::{self, X}}}; mod tests { use crate::cli; }",
        ),
        (
            "config.rs",
            "fn f() { println!(\"{}\", super::cli::V) } // crate::git",
        ),
        ("cli.rs", ""),
        ("os/mod.rs", "pub use a::A;"),
        ("os/a.rs", "use super::b::B;"),
        ("os/b.rs", "use super::A;"),
    ] {
        std::fs::create_dir_all(src.path().join(file).parent().unwrap()).unwrap();
        std::fs::write(src.path().join(file), code).unwrap();
    }
    let uses = Uses::read(src.path());
    assert_eq!(
        uses.uses_against_the_layers(),
        ["in src/, config uses cli", "in src/, git uses config"]
    );
    assert_eq!(
        uses.uses_in_circles(),
        ["in src/os, a uses b", "in src/os, b uses a"]
    );
}
