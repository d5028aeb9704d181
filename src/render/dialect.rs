//! Writes spans for whatever will read them. Each dialect owns its escaping.

use anstyle::Style;

use super::markup::{self, Token};
use super::span::Span;
use super::style;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Tmux,
    Plain,
    Ansi,
    /// For assigning to `PS1`.
    Bash,
    Zsh,
}

impl Dialect {
    /// Appends `text` so that it is shown as it is.
    pub fn push_literal(self, out: &mut String, text: &str) {
        if self == Self::Tmux {
            // A lone `#` in config text would make a command or an alias of the name's first character.
            let dangling = out.bytes().rev().take_while(|&byte| byte == b'#').count() % 2 == 1;
            if dangling && text.starts_with(|c| "#,}{([DFHIPSTWh".contains(c)) {
                out.push_str("##[]");
            }
        }
        for c in text.chars() {
            match (self, c) {
                // tmux expands the line and then draws it, and both passes read `#`. The first makes `##[]`
                // of this, and the second a `#` and an empty style, whatever follows.
                (Self::Tmux, '#') => out.push_str("###[]"),
                // bash decodes the prompt and then expands it, and both passes take a backslash.
                (Self::Bash, '\\') => out.push_str(r"\\\\"),
                (Self::Bash, '$' | '`') => out.extend(['\\', '\\', c]),
                (Self::Zsh, '%') => out.push_str("%%"),
                // `%D{}` drops the backslash, and so does PROMPT_SUBST: right whether or not zsh substitutes.
                (Self::Zsh, '$' | '`') => out.extend(['%', 'D', '{', '\\', c, '}']),
                (Self::Zsh, '!') => out.push_str("%D{!}"),
                _ => out.push(c),
            }
        }
    }

    pub fn write(self, spans: &[Span]) -> String {
        let mut terminal =
            Terminal { dialect: self, out: String::new(), shown: Style::new(), wanted: Style::new() };
        for span in spans {
            match span {
                Span::Style(markup) | Span::Text(markup) if self == Self::Tmux => {
                    terminal.out.push_str(markup)
                }
                Span::Style(markup) | Span::Text(markup) => {
                    for token in markup::tokens(markup) {
                        terminal.take(token);
                    }
                }
                Span::Name(name) => terminal.take(Token::Text(name)),
            }
        }
        terminal.show(Style::new());
        terminal.out
    }
}

/// Does tmux's part for the other dialects: follows the styles, and writes escape codes where they change.
struct Terminal {
    dialect: Dialect,
    out: String,
    shown: Style,
    wanted: Style,
}

impl Terminal {
    fn take(&mut self, token: Token) {
        match token {
            Token::Text(text) => {
                self.show(self.wanted);
                self.dialect.push_literal(&mut self.out, text);
            }
            Token::Style(directive) => {
                self.wanted = style::apply(self.wanted, directive).unwrap_or(self.wanted)
            }
            Token::Format(_) => {}
        }
    }

    fn show(&mut self, style: Style) {
        let (open, close) = match self.dialect {
            Dialect::Tmux | Dialect::Plain => return,
            Dialect::Ansi => ("", ""),
            Dialect::Bash => (r"\[", r"\]"),
            Dialect::Zsh => ("%{", "%}"),
        };
        if style != self.shown {
            self.out += &format!("{open}{}{}{close}", self.shown.render_reset(), style.render());
            self.shown = style;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn ansi_changes_style_only_before_text_and_ends_with_a_reset() {
        let spans = [
            Span::Style("#[fg=blue]#[fg=red,bold]".into()),
            Span::Name("a#[b]".into()),
            Span::Text("#{x}".into()),
        ];
        assert_eq!(Dialect::Ansi.write(&spans), "\x1b[1m\x1b[31ma#[b]\x1b[0m");
        assert_eq!(Dialect::Plain.write(&spans), "a#[b]");
    }

    proptest! {
        #[test]
        fn no_name_becomes_tmux_markup(before in "x?#?", name in r"[#\[\]{}(),Ha]{1,12}") {
            let line = Dialect::Tmux.write(&[Span::Text(before.clone()), Span::Name(name.clone())]);
            let mut shown = String::new();
            for token in markup::tokens(&line) {
                match token {
                    Token::Text(text) => shown += text,
                    markup => prop_assert_eq!(markup, Token::Style("#[]")),
                }
            }
            prop_assert_eq!(shown, before + &name);
        }
    }
}
