//! The layers of `src/git`, and what the program is linked with.

use std::path::{Path, PathBuf};

use crate::support::{Sandbox, oracle};

/// Each folder of `src/git`, with those that it may use.
const LAYERS: [(&str, &[&str]); 6] = [
    ("setup", &[]),
    ("store", &["setup"]),
    ("branch", &["store", "setup"]),
    ("files", &["store", "setup"]),
    ("diff", &["files", "store", "setup"]),
    ("changes", &["diff", "files", "store", "setup"]),
];

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] }).collect()
}

#[test]
fn a_folder_uses_only_those_below_it() {
    for (layer, allowed) in LAYERS {
        for path in files_below(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/git").join(layer)) {
            let source = std::fs::read_to_string(&path).unwrap();
            for (other, _) in LAYERS.iter().filter(|(other, _)| *other != layer && !allowed.contains(other)) {
                assert!(!source.contains(&format!("crate::git::{other}")), "{path:?} uses {other}");
            }
        }
    }
}

#[test]
fn a_users_name_in_a_path_is_looked_up_as_git_does() {
    // From that user's home, the dots climb to the root.
    let sandbox = Sandbox::new(
        "new; touch u v; echo u >~/ignore; git config core.excludesFile \"~daemon/../../../..$HOME/ignore\"; \
         git config --global 'includeIf.gitdir:~no-such-user/.path' w.inc",
    );
    oracle::assert_agrees(&sandbox, &[], "with a known and an unknown user");
    assert_eq!(sandbox.show(&["-format", "{untracked}"]), "1\n");
}
