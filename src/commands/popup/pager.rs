//! What each key does to a page, and which of its lines are in view.

use bstr::BString;

use crate::render::PageLine;

#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    Up,
    Down,
    PageUp,
    PageDown,
    Home,
    End,
    Enter,
    Escape,
    Backspace,
    Character(char),
    /// A click on this row of those that are scrolled, counted from the top one in view.
    Click(usize),
    /// Ctrl-C, or the loss of the terminal.
    Interrupt,
    Other,
    /// What is no key, such as a resize or a move of the mouse.
    Nothing,
}

#[derive(Debug, PartialEq)]
pub enum Reaction {
    Stay,
    Close,
    /// The user has chosen the worktree with this path.
    Choose(BString),
}

#[derive(Default)]
pub struct Pager {
    /// Whether a line can be chosen. Otherwise the page only scrolls, and any other key closes it.
    pub has_cursor: bool,
    /// For each line, the worktree that it stands for.
    choices: Vec<Option<BString>>,
    height: usize,
    /// The first line in view.
    pub top: usize,
    pub cursor: Option<usize>,
    /// The worktree that the user has moved to. The cursor stays with it while rows come and go.
    chosen: Option<BString>,
    /// The filter's text, while one is being typed.
    pub typed: Option<String>,
}

impl Pager {
    pub fn new(has_cursor: bool) -> Self {
        Self {
            has_cursor,
            ..Self::default()
        }
    }

    pub fn filter(&self) -> &str {
        self.typed.as_deref().unwrap_or_default()
    }

    /// Takes in the page as it is now. Until the user moves, the cursor is on `start`.
    pub fn lay_out(&mut self, lines: &[PageLine], height: usize, start: Option<&BString>) {
        self.choices = lines.iter().map(|line| line.worktree.clone()).collect();
        self.height = height.max(1);
        let wanted = self
            .chosen
            .as_ref()
            .or(start.filter(|_| self.filter().is_empty()));
        let position = self
            .choices
            .iter()
            .position(|choice| wanted.is_some() && choice.as_ref() == wanted);
        let near = if self.chosen.is_some() {
            self.cursor
        } else {
            None
        };
        self.cursor = position.or_else(|| self.choice_near(near.unwrap_or(0), true));
        if let Some(cursor) = self.cursor {
            // A repository's name comes into view with its first worktree.
            let has_title = cursor > 0 && self.choices[cursor - 1].is_none() && self.height > 1;
            self.top = self.top.min(cursor - usize::from(has_title));
            self.top = self.top.max((cursor + 1).saturating_sub(self.height));
        }
        self.top = self.top.min(self.choices.len().saturating_sub(self.height));
    }

    /// The nearest line that can be chosen, from `line` on in one direction, or else in the other.
    fn choice_near(&self, line: usize, goes_down: bool) -> Option<usize> {
        let mut choices = (0..self.choices.len()).filter(|&line| self.choices[line].is_some());
        let below = choices.clone().find(|&choice| choice >= line);
        let above = choices.rfind(|&choice| choice <= line);
        if goes_down {
            below.or(above)
        } else {
            above.or(below)
        }
    }

    /// [`Pager::lay_out`] must follow, before the page is drawn or another key is taken.
    pub fn take(&mut self, key: &Key) -> Reaction {
        let page = self.height as isize;
        match (key, &mut self.typed) {
            (Key::Nothing, _) => {}
            (Key::Interrupt, _) => return Reaction::Close,
            (Key::Character(character), Some(typed)) => {
                typed.push(*character);
                self.chosen = None;
            }
            (Key::Backspace, Some(typed)) if !typed.is_empty() => drop(typed.pop()),
            (Key::Backspace | Key::Escape, Some(_)) => self.typed = None,
            (Key::Up | Key::Character('k'), _) => self.move_by(-1),
            (Key::Down | Key::Character('j'), _) => self.move_by(1),
            (Key::PageUp, _) => self.move_by(-page),
            (Key::PageDown, _) => self.move_by(page),
            (Key::Home, _) => self.move_by(isize::MIN),
            (Key::End, _) => self.move_by(isize::MAX),
            (Key::Click(row), _) => return self.click(self.top + row),
            _ if !self.has_cursor => return Reaction::Close,
            (Key::Escape | Key::Character('q'), _) => return Reaction::Close,
            (Key::Character('/'), _) => self.typed = Some(String::new()),
            (Key::Enter, _) => return self.choose(),
            (Key::Backspace | Key::Character(_) | Key::Other, _) => {}
        }
        Reaction::Stay
    }

    fn move_by(&mut self, lines: isize) {
        match self.cursor {
            Some(cursor) => {
                self.point_at(self.choice_near(cursor.saturating_add_signed(lines), lines > 0))
            }
            None => self.top = self.top.saturating_add_signed(lines),
        }
    }

    fn point_at(&mut self, line: Option<usize>) {
        self.cursor = line;
        self.chosen = line.and_then(|line| self.choices[line].clone());
    }

    /// The first click moves the cursor, and a second chooses.
    fn click(&mut self, line: usize) -> Reaction {
        if self.cursor == Some(line) {
            return self.choose();
        }
        if self.choices.get(line).is_some_and(Option::is_some) {
            self.point_at(Some(line));
        }
        Reaction::Stay
    }

    fn choose(&self) -> Reaction {
        let path = self.cursor.and_then(|line| self.choices[line].clone());
        path.map_or(Reaction::Stay, Reaction::Choose)
    }
}

#[cfg(test)]
mod tests {
    use super::Key::*;
    use super::*;

    /// Each word is a line, and one in capitals is a title.
    fn page(words: &str) -> Vec<PageLine> {
        let line = |word: &str| PageLine {
            worktree: (word.to_uppercase() != word).then(|| word.into()),
            ..PageLine::default()
        };
        words.split_whitespace().map(line).collect()
    }

    /// Presses the keys on a page with room for three lines, and returns the last reaction.
    fn press(pager: &mut Pager, words: &str, keys: &[Key]) -> Reaction {
        let mut reaction = Reaction::Stay;
        pager.lay_out(&page(words), 3, Some(&"b".into()));
        for key in keys {
            reaction = pager.take(key);
            pager.lay_out(&page(words), 3, Some(&"b".into()));
        }
        reaction
    }

    const TWO: &str = "ONE a b c TWO d e f";

    #[test]
    fn the_cursor_starts_on_the_current_worktree_skips_titles_and_stays_in_view() {
        for (keys, chosen, top) in [
            (&[][..], "b", 0),
            (&[Down, Character('j')], "d", 3),
            (&[Up, Character('k'), Up], "a", 0),
            (&[End, Down], "f", 5),
            (&[End, Up, Up], "d", 4),
            (&[End, Home], "a", 0),
            (&[PageDown], "d", 3),
            (&[End, PageUp], "c", 3),
            (&[Click(1)], "a", 0),
            (&[Click(0), Click(9), Character('x')], "b", 0),
        ] {
            let mut pager = Pager::new(true);
            let reaction = press(&mut pager, TWO, &[keys, &[Enter]].concat());
            assert_eq!(
                (reaction, pager.top),
                (Reaction::Choose(chosen.into()), top),
                "{keys:?}"
            );
        }
        assert_eq!(
            press(&mut Pager::new(true), TWO, &[Click(1), Click(1)]),
            Reaction::Choose("a".into())
        );
    }

    #[test]
    fn the_cursor_follows_its_worktree_and_takes_a_neighbour_if_that_goes() {
        let mut pager = Pager::new(true);
        press(&mut pager, TWO, &[Down]);
        assert_eq!(
            press(&mut pager, "NEW x y z ONE a b c d", &[Enter]),
            Reaction::Choose("c".into())
        );
        assert_eq!(
            press(&mut pager, "NEW x y z ONE a b d", &[Enter]),
            Reaction::Choose("d".into())
        );
        assert_eq!(press(&mut pager, "", &[Down, End, Enter]), Reaction::Stay);
    }

    #[test]
    fn letters_go_into_the_filter_and_escape_leaves_that_before_the_popup() {
        let mut pager = Pager::new(true);
        let typed = [
            &"/qjx".chars().map(Character).collect::<Vec<_>>()[..],
            &[Backspace],
        ]
        .concat();
        assert_eq!(
            (press(&mut pager, TWO, &typed), pager.filter()),
            (Reaction::Stay, "qj")
        );
        assert_eq!(
            press(&mut pager, "ONE a b", &[Enter]),
            Reaction::Choose("a".into())
        );
        assert_eq!(
            (press(&mut pager, TWO, &[Escape]), pager.filter()),
            (Reaction::Stay, "")
        );
        for key in [Escape, Character('q'), Interrupt] {
            assert_eq!(press(&mut pager, TWO, &[key]), Reaction::Close);
        }
    }

    #[test]
    fn a_page_without_a_cursor_scrolls_by_the_same_keys_and_any_other_closes_it() {
        let text = "A B C D E F G H";
        for (keys, top) in [
            (&[Down, Character('j'), Nothing][..], 2),
            (&[End, Down, Up], 4),
            (&[PageDown, Click(0)], 3),
            (&[End, Home, Up], 0),
        ] {
            let mut pager = Pager::new(false);
            assert_eq!(
                (press(&mut pager, text, keys), pager.top),
                (Reaction::Stay, top),
                "{keys:?}"
            );
        }
        for key in [Enter, Character('/'), Character('x'), Other] {
            assert_eq!(press(&mut Pager::new(false), text, &[key]), Reaction::Close);
        }
    }
}
