//! Writes spans for whatever will read them. Each dialect owns its escaping.

use anstyle::{Effects, Style};

use super::markup::Token;
use super::span::Span;
use super::style;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Tmux,
    Plain,
    Ansi,
    /// A prompt string, for assigning to bash's `PS1`.
    Bash {
        is_coloured: bool,
    },
    Zsh {
        is_coloured: bool,
    },
}

impl Dialect {
    /// Appends `text` so that it is shown as it is.
    pub fn push_literal(self, out: &mut String, text: &str) {
        if self == Self::Tmux {
            keep_hash_apart(out, text);
        }
        for c in text.chars() {
            match (self, c) {
                // tmux expands the line and then draws it, and both passes read `#`. Expanding
                // makes `##[]` of this, and drawing a `#` and an empty style, whatever follows.
                (Self::Tmux, '#') => out.push_str("###[]"),
                // bash decodes the prompt and then expands it, and both passes take a backslash.
                (Self::Bash { .. }, '\\') => out.push_str(r"\\\\"),
                (Self::Bash { .. }, '$' | '`') => out.extend(['\\', '\\', c]),
                (Self::Zsh { .. }, '%') => out.push_str("%%"),
                // `%D{}` drops the backslash, and so does PROMPT_SUBST: right whether or not zsh
                // substitutes.
                (Self::Zsh { .. }, '$' | '`') => out.extend(['%', 'D', '{', '\\', c, '}']),
                (Self::Zsh { .. }, '!') => out.push_str("%D{!}"),
                _ => out.push(c),
            }
        }
    }

    pub fn write(self, spans: &[Span]) -> String {
        self.write_with(spans, false)
    }

    /// Writes the spans so that the style around the line stays as it was. A terminal cannot be
    /// asked for its style, so there we undo only what we have set.
    pub fn write_inheriting(self, spans: &[Span]) -> String {
        if self != Self::Tmux {
            return self.write_with(spans, true);
        }
        let [push, pop] = ["#[push-default]", "#[default]#[pop-default]"]
            .map(|style| [Span::Style(style.into())]);
        self.write(&[&push, spans, &pop].concat())
    }

    fn write_with(self, spans: &[Span], inherits: bool) -> String {
        let mut terminal = Terminal {
            dialect: self,
            inherits,
            out: String::new(),
            shown: Style::new(),
            wanted: Style::new(),
        };
        for span in spans {
            match span.markup() {
                Some(markup) if self == Self::Tmux => {
                    keep_hash_apart(&mut terminal.out, markup);
                    terminal.out.push_str(markup);
                }
                _ => span.tokens().for_each(|token| terminal.take(token)),
            }
        }
        terminal.show(Style::new());
        terminal.out
    }
}

/// Appends an empty style if `out` ends in a lone `#` that would join with `next`. A lone `#` at
/// the end of config text would make a command, an alias or a plain `#` of the start of `next`.
fn keep_hash_apart(out: &mut String, next: &str) {
    let is_dangling = out.bytes().rev().take_while(|&byte| byte == b'#').count() % 2 == 1;
    if is_dangling && next.starts_with(|c| "#,}{([DFHIPSTWh".contains(c)) {
        out.push_str("##[]");
    }
}

/// Does tmux's part for the other dialects: follows the styles, and writes escape codes where they
/// change.
struct Terminal {
    dialect: Dialect,
    inherits: bool,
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
            Dialect::Bash { is_coloured: false } | Dialect::Zsh { is_coloured: false } => return,
            Dialect::Bash { .. } => (r"\[", r"\]"),
            Dialect::Zsh { .. } => ("%{", "%}"),
        };
        if style != self.shown {
            let reset = if self.inherits {
                undo(self.shown)
            } else {
                self.shown.render_reset().to_string()
            };
            self.out += &format!("{open}{reset}{}{close}", style.render());
            self.shown = style;
        }
    }
}

/// The codes that switch off just what `style` has switched on.
fn undo(style: Style) -> String {
    let has = |effects: Effects| style.get_effects().remove(effects) != style.get_effects();
    let underlines = Effects::UNDERLINE
        | Effects::DOUBLE_UNDERLINE
        | Effects::CURLY_UNDERLINE
        | Effects::DOTTED_UNDERLINE
        | Effects::DASHED_UNDERLINE;
    let codes = [
        (has(Effects::BOLD | Effects::DIMMED), 22),
        (has(Effects::ITALIC), 23),
        (has(underlines), 24),
        (has(Effects::BLINK), 25),
        (has(Effects::INVERT), 27),
        (has(Effects::HIDDEN), 28),
        (has(Effects::STRIKETHROUGH), 29),
        (style.get_fg_color().is_some(), 39),
        (style.get_bg_color().is_some(), 49),
        (style.get_underline_color().is_some(), 59),
    ];
    codes
        .into_iter()
        .filter(|(is_on, _)| *is_on)
        .map(|(_, code)| format!("\x1b[{code}m"))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::render::styled::markup;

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
