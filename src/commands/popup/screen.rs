//! The terminal: its modes, its keys, and drawing a page on it.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc;

use crossterm::cursor::{Hide, MoveTo, Show};
use crossterm::event::{
    self, DisableMouseCapture, EnableMouseCapture, Event, KeyCode, KeyEvent, KeyModifiers,
    MouseButton, MouseEventKind,
};
use crossterm::style::{Print, Stylize};
use crossterm::terminal::{
    self, Clear, ClearType, DisableLineWrap, EnableLineWrap, EnterAlternateScreen,
    LeaveAlternateScreen,
};
use crossterm::{execute, queue};

use super::pager::{Key, Pager};
use super::sources::PopupEvent;
use crate::os::{process, terminal_size, threads};
use crate::render::{self, PageLine};

/// A terminal with fewer rows has no room for the heads and the line of hints.
const LEAST_ROWS_WITH_FRAME: usize = 4;

pub struct Screen {
    /// The row of the first line that is scrolled.
    first_row: usize,
    /// What was last written, which is not written again.
    drawn: Vec<u8>,
}

impl Screen {
    /// Takes the terminal over, and sends what is typed on it to `events`.
    pub fn take(events: mpsc::Sender<PopupEvent>) -> io::Result<Self> {
        if !io::stdout().is_terminal() {
            return Err(io::Error::other("stdout is none"));
        }
        let mut undo = Vec::new();
        queue!(
            undo,
            DisableMouseCapture,
            EnableLineWrap,
            Show,
            LeaveAlternateScreen
        )?;
        process::take_terminal(undo)?;
        let screen = Self {
            first_row: 0,
            drawn: Vec::new(),
        };
        terminal::enable_raw_mode()?;
        execute!(
            io::stdout(),
            EnterAlternateScreen,
            Hide,
            DisableLineWrap,
            EnableMouseCapture
        )?;
        threads::spawn(move || {
            while let Ok(input) = event::read() {
                // The receiver lasts as long as the process.
                let _ = events.send(PopupEvent::Input(Some(input)));
            }
            let _ = events.send(PopupEvent::Input(None));
        })?;
        Ok(screen)
    }

    pub fn columns(&self) -> usize {
        terminal_size().map_or(80, |size| size.columns)
    }

    fn rows(&self) -> usize {
        terminal_size().map_or(24, |size| size.rows)
    }

    /// How many of a page's lines are in view.
    pub fn room(&self, has_heads: bool) -> usize {
        match self.rows() {
            rows @ LEAST_ROWS_WITH_FRAME.. => rows - 1 - usize::from(has_heads),
            rows => rows,
        }
    }

    /// `None` stands for the loss of the terminal.
    pub fn translate(&mut self, input: Option<Event>) -> Key {
        match input {
            None => Key::Interrupt,
            Some(Event::Key(key)) => key_of(key),
            Some(Event::Mouse(mouse)) => match mouse.kind {
                MouseEventKind::ScrollUp => Key::Up,
                MouseEventKind::ScrollDown => Key::Down,
                MouseEventKind::Down(MouseButton::Left) => {
                    let row = usize::from(mouse.row).checked_sub(self.first_row);
                    row.filter(|&row| row < self.room(self.first_row > 0))
                        .map_or(Key::Nothing, Key::Click)
                }
                _ => Key::Nothing,
            },
            Some(_) => {
                // A resize may have cut or moved what was drawn.
                self.drawn.clear();
                Key::Nothing
            }
        }
    }

    pub fn draw(
        &mut self,
        heads: Option<&PageLine>,
        lines: &[PageLine],
        pager: &Pager,
    ) -> io::Result<()> {
        let (columns, room) = (self.columns(), self.room(heads.is_some()));
        let has_frame = room < self.rows();
        let mut rows = Vec::from_iter(heads.filter(|_| has_frame).map(|heads| heads.text.clone()));
        self.first_row = rows.len();
        for number in pager.top..pager.top + room {
            rows.push(match lines.get(number) {
                Some(line) if pager.cursor == Some(number) => {
                    let padding =
                        " ".repeat(columns.saturating_sub(render::text_width(&line.plain)));
                    format!("{}{padding}", line.plain).reverse().to_string()
                }
                line => line.map(|line| line.text.clone()).unwrap_or_default(),
            });
        }
        if has_frame {
            let hints = hints(pager, lines.len().saturating_sub(pager.top + room));
            rows.push(
                render::wrap(&hints, columns)
                    .into_iter()
                    .next()
                    .unwrap_or_default()
                    .dim()
                    .to_string(),
            );
        }
        let mut bytes = Vec::new();
        // Overwriting each row in place does not flicker, as clearing the screen would.
        for (row, text) in (0..).zip(rows) {
            queue!(
                bytes,
                MoveTo(0, row),
                Clear(ClearType::CurrentLine),
                Print(text)
            )?;
        }
        if bytes != self.drawn {
            let mut stdout = io::stdout();
            stdout.write_all(&bytes)?;
            stdout.flush()?;
            self.drawn = bytes;
        }
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        process::terminal::restore();
    }
}

fn key_of(key: KeyEvent) -> Key {
    let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
    match key.code {
        KeyCode::Char('c') if has_control => Key::Interrupt,
        KeyCode::Char('p') if has_control => Key::Up,
        KeyCode::Char('n') if has_control => Key::Down,
        KeyCode::Char('h') if has_control => Key::Backspace,
        KeyCode::Char(character) if !has_control && !character.is_control() => {
            Key::Character(character)
        }
        KeyCode::Up => Key::Up,
        KeyCode::Down => Key::Down,
        KeyCode::PageUp => Key::PageUp,
        KeyCode::PageDown => Key::PageDown,
        KeyCode::Home => Key::Home,
        KeyCode::End => Key::End,
        KeyCode::Enter => Key::Enter,
        KeyCode::Esc => Key::Escape,
        KeyCode::Backspace => Key::Backspace,
        _ => Key::Other,
    }
}

/// The last row. `below` is the number of lines that follow those in view.
fn hints(pager: &Pager, below: usize) -> String {
    let more = match (pager.top, below) {
        (0, 0) => String::new(),
        (above, 0) => format!("{above} above. "),
        (0, below) => format!("{below} more below. "),
        (above, below) => format!("{above} above, {below} more below. "),
    };
    match &pager.typed {
        Some(filter) => format!("/{filter}_  {more}Enter: go there, Esc: show all"),
        None if pager.has_cursor => format!("{more}Enter: go there, /: filter, q: close"),
        None => format!("{more}Arrows: scroll, any other key: close"),
    }
}
