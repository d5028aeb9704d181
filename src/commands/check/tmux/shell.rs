//! Splits a command line as `sh` would, without running any of it.

use std::iter::Peekable;
use std::str::Chars;

/// Stands in a word for what only running something could tell.
pub const UNKNOWN: char = '\u{fffc}';

pub fn is_known(word: &str) -> bool {
    !word.contains(UNKNOWN)
}

#[derive(Default)]
pub struct Command {
    /// The command's words, without its redirections.
    pub words: Vec<String>,
    pub stdout: Stdout,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stdout {
    #[default]
    Inherited,
    Piped,
    Redirected,
}

/// Each simple command, also those that are given to another shell with `-c`. `variable` gives what
/// `$NAME` and `~` stand for.
pub fn commands(line: &str, variable: &dyn Fn(&str) -> String) -> Vec<Command> {
    let mut all = Vec::new();
    let mut current = Command::default();
    let mut rest = line.chars().peekable();
    let mut descriptor = None;
    while let Some(&next) = rest.peek() {
        if ";&|()\n".contains(next) {
            rest.next();
            if next == '|' && rest.next_if_eq(&'|').is_none() && current.stdout == Stdout::Inherited
            {
                current.stdout = Stdout::Piped;
            }
            all.push(std::mem::take(&mut current));
        } else if next.is_whitespace() {
            rest.next();
        } else if next == '#' {
            while rest.next_if(|&c| c != '\n').is_some() {}
        } else if "<>".contains(next) {
            if descriptor.take().unwrap_or(1) == 1 && next == '>' {
                current.stdout = Stdout::Redirected;
            }
            while rest.next_if(|&c| "<>& ".contains(c)).is_some() {}
            word(&mut rest, variable);
        } else {
            let word = word(&mut rest, variable);
            descriptor = word
                .parse::<u8>()
                .ok()
                .filter(|_| matches!(rest.peek(), Some('<' | '>')));
            match &current.words[..] {
                _ if descriptor.is_some() => {}
                [.., shell, flag] if shell.ends_with("sh") && flag == "-c" => {
                    all.extend(commands(&word, variable))
                }
                _ => current.words.push(word),
            }
        }
    }
    all.push(current);
    all
}

fn word(rest: &mut Peekable<Chars>, variable: &dyn Fn(&str) -> String) -> String {
    let mut word = String::new();
    if rest.next_if_eq(&'~').is_some() {
        word = if rest.peek().is_none_or(|&c| c == '/' || c.is_whitespace()) {
            variable("HOME")
        } else {
            "~".into()
        };
    }
    let mut is_quoted = false;
    while let Some(c) =
        rest.next_if(|&c| is_quoted || !(c.is_whitespace() || ";&|()<>".contains(c)))
    {
        match c {
            '"' => is_quoted = !is_quoted,
            '\'' if !is_quoted => word.extend(rest.by_ref().take_while(|&c| c != '\'')),
            '\\' if is_quoted && !rest.peek().is_some_and(|&c| "\"\\$`".contains(c)) => {
                word.push(c)
            }
            '\\' => word.extend(rest.next()),
            '$' => word += &substitution(rest, variable),
            '`' => {
                rest.find(|&c| c == '`');
                word.push(UNKNOWN);
            }
            _ => word.push(c),
        }
    }
    word
}

/// Reads what follows a `$`, and returns its value.
fn substitution(rest: &mut Peekable<Chars>, variable: &dyn Fn(&str) -> String) -> String {
    let is_name = |c: &char| c.is_ascii_alphanumeric() || *c == '_';
    if rest.next_if_eq(&'(').is_some() {
        let mut depth = 1;
        rest.find(|&c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        });
        return UNKNOWN.into();
    }
    if rest.next_if_eq(&'{').is_some() {
        let name: String = rest.by_ref().take_while(|&c| c != '}').collect();
        return if name.chars().all(|c| is_name(&c)) {
            variable(&name)
        } else {
            UNKNOWN.into()
        };
    }
    match std::iter::from_fn(|| rest.next_if(is_name))
        .collect::<String>()
        .as_str()
    {
        "" => "$".into(),
        name => variable(name),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn quotes_variables_and_operators() {
        let line = r#"cd 'a b' && X=1 gitmux -cfg "$H/c\"d" ~/${H}e\ f $(rm x; y) 2>/dev/null | sed 's/|/$/' || sh -c 'x >y' #z"#;
        let commands = super::commands(line, &|name| format!("<{name}>"));
        let shown =
            |command: &super::Command| format!("{} {:?}", command.words.join("¦"), command.stdout);
        let commands: Vec<String> = commands
            .iter()
            .filter(|command| !command.words.is_empty())
            .map(shown)
            .collect();
        let gitmux = "X=1¦gitmux¦-cfg¦<H>/c\"d¦<HOME>/<H>e f¦\u{fffc} Piped";
        assert_eq!(
            commands,
            [
                "cd¦a b Inherited",
                gitmux,
                "sed¦s/|/$/ Inherited",
                "x Redirected",
                "sh¦-c Inherited"
            ]
        );
    }
}
