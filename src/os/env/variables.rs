//! A process's environment variables, in a form that another process can take over.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use serde::{Deserialize, Serialize};

/// The variables that are left out. They say only where a shell is, and would make every caller
/// differ from every other.
const INCIDENTAL: [&str; 6] = ["_", "OLDPWD", "PWD", "SHLVL", "TMUX", "TMUX_PANE"];

/// The variables in sorted order, each as `NAME=VALUE` and a NUL. A character stands for the byte
/// of the same number, so that any bytes pass through JSON as a string.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Variables(String);

impl Variables {
    pub fn own() -> Self {
        Self::of(std::env::vars_os().collect())
    }

    fn of(mut pairs: Vec<(OsString, OsString)>) -> Self {
        pairs.retain(|(name, _)| !INCIDENTAL.iter().any(|incidental| name == incidental));
        pairs.sort();
        let mut text = String::new();
        for (name, value) in pairs {
            for part in [
                name.as_encoded_bytes(),
                b"=",
                value.as_encoded_bytes(),
                b"\0",
            ] {
                text.extend(part.iter().copied().map(char::from));
            }
        }
        Self(text)
    }

    pub fn iter(&self) -> impl Iterator<Item = (OsString, OsString)> {
        let decode = |text: &str| OsString::from_vec(text.chars().map(|c| c as u8).collect());
        let pairs = self
            .0
            .split('\0')
            .filter_map(|assignment| assignment.split_once('='));
        pairs.map(move |(name, value)| (decode(name), decode(value)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_survive_json() {
        let odd = (
            OsString::from("A"),
            OsString::from_vec(b"x=\xff\n\xc3\xa9".to_vec()),
        );
        let empty = (OsString::from("B"), OsString::new());
        let sent = Variables::of(vec![empty.clone(), ("PWD".into(), "/".into()), odd.clone()]);
        let received: Variables =
            serde_json::from_str(&serde_json::to_string(&sent).unwrap()).unwrap();
        assert_eq!(received.iter().collect::<Vec<_>>(), [odd, empty]);
    }
}
