//! A small model of how tmux draws a line, and the means to read what a real one has drawn.

/// A colour is a number of the 256, and `None` is the bar's own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    pub fg: Option<u8>,
    pub bg: Option<u8>,
    pub is_bold: bool,
    pub is_underlined: bool,
}

pub type Cells = Vec<(char, Look)>;

const NAMES: [&str; 8] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
];

fn colour(name: &str) -> Option<u8> {
    let number = name
        .strip_prefix("colour")
        .map(|number| number.parse().unwrap());
    let basic = NAMES
        .iter()
        .position(|known| *known == name)
        .map(|position| position as u8);
    assert!(
        number.or(basic).is_some() || name == "default",
        "the model does not know {name}"
    );
    number.or(basic)
}

fn apply(look: &mut Look, word: &str) {
    match word.split_once('=').unwrap_or((word, "")) {
        ("fg", name) => look.fg = colour(name),
        ("bg", name) => look.bg = colour(name),
        ("none", _) => (look.is_bold, look.is_underlined) = (false, false),
        ("bold", _) => look.is_bold = true,
        ("underscore", _) => look.is_underlined = true,
        ("default", _) => *look = Look::default(),
        ("", _) => {}
        _ => panic!("the model does not know {word}"),
    }
}

/// What a job's `line` looks like in the bar.
pub fn draw(line: &str) -> Cells {
    let mut cells = Vec::new();
    let mut look = Look::default();
    let mut rest = line;
    while let Some(first) = rest.chars().next() {
        if let Some(after) = rest.strip_prefix("##") {
            cells.push(('#', look));
            rest = after;
        } else if let Some((words, after)) = rest
            .strip_prefix("#[")
            .and_then(|style| style.split_once(']'))
        {
            words
                .split([',', ' '])
                .for_each(|word| apply(&mut look, word));
            rest = after;
        } else {
            cells.push((first, look));
            rest = &rest[first.len_utf8()..];
        }
    }
    cells
}

/// The cells of a row from `capture-pane -e`.
pub fn captured(row: &str) -> Cells {
    let mut cells = Vec::new();
    let mut look = Look::default();
    for piece in format!("m{row}").split("\x1b[") {
        let (codes, text) = piece.split_once('m').unwrap();
        let mut numbers = codes.split(';').map(|code| code.parse().unwrap_or(0u8));
        while let Some(number) = numbers.next() {
            match number {
                0 => look = Look::default(),
                1 => look.is_bold = true,
                4 => look.is_underlined = true,
                30..=37 => look.fg = Some(number - 30),
                40..=47 => look.bg = Some(number - 40),
                38 => look.fg = numbers.nth(1),
                48 => look.bg = numbers.nth(1),
                39 => look.fg = None,
                49 => look.bg = None,
                _ => panic!("an unknown code in {row:?}"),
            }
        }
        cells.extend(text.chars().map(|c| (c, look)));
    }
    cells
}

pub fn text(cells: &Cells) -> String {
    cells.iter().map(|(c, _)| c).collect()
}
