//! Splits a command line as `sh` would, without running any of it.

use std::iter::Peekable;
use std::str::Chars;

/// Stands in a word for what only running something could tell.
pub const UNKNOWN: char = '\u{fffc}';

/// The words of each simple command, without redirections. `variable` gives what `$NAME` and `~` stand for.
pub fn commands(line: &str, variable: &dyn Fn(&str) -> String) -> Vec<Vec<String>> {
    let (mut commands, mut words) = (Vec::new(), Vec::new());
    let mut rest = line.chars().peekable();
    while let Some(&next) = rest.peek() {
        if ";&|()\n".contains(next) {
            rest.next();
            commands.push(std::mem::take(&mut words));
        } else if next.is_whitespace() {
            rest.next();
        } else if "<>".contains(next) {
            while rest.next_if(|&c| "<>& ".contains(c)).is_some() {}
            word(&mut rest, variable);
        } else {
            let word = word(&mut rest, variable);
            let is_descriptor =
                matches!(rest.peek(), Some('<' | '>')) && word.chars().all(|c| c.is_ascii_digit());
            if !is_descriptor {
                words.push(word);
            }
        }
    }
    commands.push(words);
    commands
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
    while let Some(c) = rest.next_if(|&c| is_quoted || !(c.is_whitespace() || ";&|()<>".contains(c))) {
        match c {
            '"' => is_quoted = !is_quoted,
            '\'' if !is_quoted => word.extend(rest.by_ref().take_while(|&c| c != '\'')),
            '\\' if is_quoted && !rest.peek().is_some_and(|&c| "\"\\$`".contains(c)) => word.push(c),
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

/// What follows a `$`.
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
        return if name.chars().all(|c| is_name(&c)) { variable(&name) } else { UNKNOWN.into() };
    }
    match std::iter::from_fn(|| rest.next_if(is_name)).collect::<String>().as_str() {
        "" => "$".into(),
        name => variable(name),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn quotes_variables_and_operators() {
        let line =
            r#"cd 'a b' && X=1 gitmux -cfg "$H/c\"d" ~/${H}e\ f $(rm x; y) 2>/dev/null | sed 's/|/$/'"#;
        let commands = super::commands(line, &|name| format!("<{name}>"));
        let commands: Vec<String> =
            commands.iter().filter(|words| !words.is_empty()).map(|words| words.join("¦")).collect();
        assert_eq!(commands, ["cd¦a b", "X=1¦gitmux¦-cfg¦<H>/c\"d¦<HOME>/<H>e f¦\u{fffc}", "sed¦s/|/$/"]);
    }
}
