//! What each contender said, in one form, so that no time is reported for a refusal or a wrong
//! answer unawares.

use std::collections::BTreeMap;

/// Facts by name. One that is zero or empty is left out, as a status line leaves it out.
#[derive(Debug, Default, PartialEq)]
pub struct Answer(BTreeMap<String, String>);

/// Makes an answer of what a program printed.
pub type Read = fn(&str) -> Answer;

impl Answer {
    fn set(&mut self, name: &str, value: impl ToString) {
        let value = value.to_string();
        if !value.is_empty() && value != "0" {
            self.0.insert(name.to_owned(), value);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Each fact in which this is not git's answer, such as `staged 10000, not 5000`.
    pub fn differences(&self, gits: &Self) -> Vec<String> {
        let mut names: Vec<&String> = self.0.keys().chain(gits.0.keys()).collect();
        names.sort();
        names.dedup();
        names.retain(|&name| self.0.get(name) != gits.0.get(name));
        let shown =
            |answer: &Self, name| answer.0.get(name).map_or("none".to_owned(), String::clone);
        names
            .into_iter()
            .map(|name| format!("{name} {}, not {}", shown(self, name), shown(gits, name)))
            .collect()
    }
}

/// `git status --porcelain=v2 --branch`, of which only the branch is wanted.
pub fn git_branch(text: &str) -> Answer {
    let mut answer = Answer::default();
    let branch = text
        .lines()
        .find_map(|line| line.strip_prefix("# branch.head "));
    answer.set(
        "branch",
        branch
            .filter(|&branch| branch != "(detached)")
            .unwrap_or_default(),
    );
    answer
}

/// `git status --porcelain=v2 --branch`
pub fn git_status(text: &str) -> Answer {
    let mut answer = git_branch(text);
    if let Some((ahead, behind)) = text
        .lines()
        .find_map(|line| line.strip_prefix("# branch.ab +")?.split_once(" -"))
    {
        answer.set("ahead", ahead);
        answer.set("behind", behind);
    }
    let count = |is_counted: fn(&[u8]) -> bool| {
        text.lines()
            .filter(|line| is_counted(line.as_bytes()))
            .count()
    };
    answer.set(
        "staged",
        count(|line| matches!(line, [b'1' | b'2', _, staged, ..] if *staged != b'.')),
    );
    answer.set(
        "modified",
        count(|line| matches!(line, [b'1' | b'2', _, _, modified, ..] if *modified != b'.')),
    );
    answer.set("conflicted", count(|line| line.starts_with(b"u")));
    answer.set("untracked", count(|line| line.starts_with(b"?")));
    answer
}

/// `git diff --shortstat`
pub fn git_shortstat(text: &str) -> Answer {
    let mut answer = Answer::default();
    for (number, unit) in text.split(", ").filter_map(|part| part.split_once(' ')) {
        if unit.starts_with("insertion") {
            answer.set("insertions", number);
        } else if unit.starts_with("deletion") {
            answer.set("deletions", number);
        }
    }
    answer
}

/// A number alone.
pub fn count(text: &str) -> Answer {
    let mut answer = Answer::default();
    answer.set("count", text.trim());
    answer
}

/// `git cherry` for a branch of one commit, which starts with `-` if that has been applied.
pub fn merged(text: &str) -> Answer {
    let mut answer = Answer::default();
    answer.set("merged", text.starts_with('-'));
    answer
}

/// `{would_conflict}`, or the output of `git merge-tree`.
pub fn would_conflict(text: &str) -> Answer {
    let mut answer = Answer::default();
    answer.set("conflict", text == "true\n" || text.contains("\nCONFLICT"));
    answer
}

/// `{branch} {safe_to_remove}`. Safe is what git calls merged, with no file listed.
pub fn safe_to_remove(text: &str) -> Answer {
    let (branch, is_safe) = text.trim().split_once(' ').unwrap_or_default();
    let mut answer = Answer::default();
    answer.set("branch", branch);
    answer.set("merged", is_safe);
    answer
}

/// `git describe`
pub fn git_tag(text: &str) -> Answer {
    let mut answer = Answer::default();
    answer.set("tag", text.trim());
    answer
}

/// `git for-each-ref`, with each branch's name first and its distance to its target last.
pub fn git_branches(text: &str) -> Answer {
    let mut answer = Answer::default();
    // The default branch has no target.
    for line in text.lines().filter(|line| !line.starts_with("main ")) {
        if let [name, .., ahead, behind] = line.split(' ').collect::<Vec<_>>()[..] {
            answer.set(&format!("{name} ahead"), ahead);
            answer.set(&format!("{name} behind"), behind);
        }
    }
    answer
}

/// The summary's branches, each in a line such as `topic -> main +1 -60`.
pub fn summary(text: &str) -> Answer {
    let mut answer = Answer::default();
    for (own, target) in text.lines().filter_map(|line| line.split_once("->")) {
        let name = own
            .split_whitespace()
            .find(|&word| word != "*")
            .unwrap_or_default();
        for (sign, side) in [('+', "ahead"), ('-', "behind")] {
            let number = target
                .split_whitespace()
                .find_map(|word| word.strip_prefix(sign));
            answer.set(&format!("{name} {side}"), number.unwrap_or_default());
        }
    }
    answer
}

/// A line for tmux with the default symbols, ours or arl/gitmux's. A tag follows `tag:`.
pub fn line(marked_up: &str) -> Answer {
    let without_style = |piece| str::split_once(piece, ']').map_or(piece, |(_style, text)| text);
    let text: String = marked_up.split("#[").map(without_style).collect();
    let word_after = |symbol| {
        text.split_once(symbol)
            .and_then(|(_, rest)| rest.split(' ').next())
    };
    let mut answer = Answer::default();
    // An operation's label takes the place of the symbol, and a detached HEAD's hash starts with a
    // colon.
    let branch = word_after("⎇ ")
        .or_else(|| word_after("] "))
        .filter(|name| !name.starts_with(':'));
    answer.set("branch", branch.unwrap_or_default());
    answer.set("tag", word_after("tag:").unwrap_or_default());
    for (name, symbol) in [
        ("ahead", "↑·"),
        ("behind", "↓·"),
        ("staged", "● "),
        ("modified", "✚ "),
        ("conflicted", "✖ "),
        ("untracked", "… "),
        ("insertions", "Σ"),
        ("deletions", "Δ"),
    ] {
        let digits = word_after(symbol)
            .unwrap_or_default()
            .chars()
            .take_while(char::is_ascii_digit);
        answer.set(name, digits.collect::<String>());
    }
    answer
}

/// gitstatusd's fields, by the positions that its `--help` gives. A refusal has only two.
pub fn gitstatusd(text: &str) -> Answer {
    let fields = text.split('\x1f').collect::<Vec<_>>();
    let mut answer = Answer::default();
    for (name, position) in [
        ("branch", 5),
        ("staged", 11),
        ("modified", 12),
        ("conflicted", 13),
        ("untracked", 14),
        ("ahead", 15),
        ("behind", 16),
    ] {
        answer.set(name, fields.get(position - 1).unwrap_or(&""));
    }
    answer
}

pub fn git_status_vars(text: &str) -> Answer {
    let mut answer = Answer::default();
    for (name, variable) in [
        ("branch", "head_ref1_short="),
        ("staged", "staged_count="),
        ("modified", "unstaged_count="),
        ("conflicted", "conflicted_count="),
        ("untracked", "untracked_count="),
        ("ahead", "head_ahead="),
        ("behind", "head_behind="),
    ] {
        let value = text.lines().find_map(|line| line.strip_prefix(variable));
        answer.set(name, value.unwrap_or_default().trim_matches('\''));
    }
    answer
}
