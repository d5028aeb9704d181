//! The thread that writes lines into tmux's variables, and redraws. While tmux does not answer,
//! only the newest text of each variable is kept.

use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use super::board::Board;
use super::listener::News;
use crate::commands::live::{Batch, Slot};
use crate::os::events::mailbox;
use crate::os::threads;
use crate::tmux::link::PaneLine;
use crate::tmux::{self, Commands, RedrawWay, Support, formats};

const RETRY_PAUSE: Duration = Duration::from_secs(1);

const UNSENDABLE: &str = "gitmux: tmux does not take this line";

pub fn start(
    support: Support,
    board: Board,
    listener: mailbox::Sender<News>,
) -> io::Result<mpsc::Sender<Batch>> {
    let (sender, batches) = mpsc::channel();
    threads::spawn(move || {
        let mut unsent = Unsent::default();
        let mut pause = Duration::MAX;
        loop {
            let first = match batches.recv_timeout(pause) {
                Err(RecvTimeoutError::Disconnected) => return,
                received => received.ok(),
            };
            for batch in first.into_iter().chain(batches.try_iter()) {
                post(&board, &batch);
                unsent.add(batch);
            }
            // An older tmux has only jobs, which repeat a line when its redraw is not confirmed.
            if support < Support::Variables {
                continue;
            }
            let began = Instant::now();
            let error = unsent.send(&board).err().map(|error| error.to_string());
            let earlier = std::mem::replace(&mut board.lock().write_error, error.clone());
            pause = Duration::MAX;
            match error {
                Some(error) => {
                    if earlier.is_none() {
                        log::warn!("cannot update the bar: {error}");
                    }
                    pause = RETRY_PAUSE;
                }
                None if std::mem::take(&mut unsent).must_redraw => {
                    listener.send(News::Redrawn(began))
                }
                None => {}
            }
        }
    })?;
    Ok(sender)
}

/// Keeps the lines for `-check` to ask about.
fn post(board: &Board, batch: &Batch) {
    let lines = &mut board.lock().lines;
    lines.retain(|slot, _| !batch.removed.contains(slot));
    for (slot, frame) in &batch.frames {
        let line = PaneLine {
            pane: slot.pane,
            option: formats::option_of(slot.view.name.as_deref()),
            text: frame.bytes.to_string(),
            complaint: frame.complaint.clone(),
        };
        lines.insert(slot.clone(), line);
    }
}

#[derive(Default)]
struct Unsent {
    /// The new texts of each slot's variables, or `None` for a slot that is to go.
    slots: BTreeMap<Slot, Option<Vec<String>>>,
    must_redraw: bool,
}

impl Unsent {
    fn add(&mut self, batch: Batch) {
        self.slots
            .extend(batch.removed.into_iter().map(|slot| (slot, None)));
        for (slot, frame) in batch.frames {
            let texts = [&frame.bytes].into_iter().chain(&frame.narrower);
            let texts = texts.map(|text| formats::as_variable(&text.to_str_lossy()));
            self.slots.insert(slot, Some(texts.collect()));
        }
        self.must_redraw |= batch.redraw.is_some();
    }

    fn commands(&self) -> Commands {
        let mut commands = Commands::default();
        // A slot that goes can have the same variables as one that comes.
        let (gone, kept): (Vec<_>, Vec<_>) =
            self.slots.iter().partition(|(_, texts)| texts.is_none());
        for (slot, texts) in gone.into_iter().chain(kept) {
            write(&mut commands, slot, texts.as_deref());
        }
        commands
    }

    fn send(&self, board: &Board) -> Result<(), tmux::Error> {
        let way = self.must_redraw.then(|| board.lock().redraw.clone());
        if let Ok(next) = self.commands().run_and_redraw(way) {
            if let Some(next) = next {
                board.lock().redraw = next;
            }
            return Ok(());
        }
        // If tmux answers at all, the fault lies with some line, and must cost no other.
        tmux::ask(&["display-message", "-p", ""])?;
        for (slot, texts) in &self.slots {
            let run = |texts: Option<&[String]>| {
                let mut commands = Commands::default();
                write(&mut commands, slot, texts);
                commands.run()
            };
            if let Err(error) = run(texts.as_deref()) {
                run(Some(&[UNSENDABLE.to_owned()]))?;
                log::error!("the line of pane %{} cannot be sent: {error}", slot.pane);
                if let Some(line) = board.lock().lines.get_mut(slot) {
                    line.complaint = Some(format!("it cannot be sent: {error}"));
                }
            }
        }
        let way = self.must_redraw.then_some(RedrawWay::Parsed);
        Commands::default().run_and_redraw(way).map(drop)
    }
}

/// `texts` are the slot's whole line, and then its narrower ones. A frame without a status is the
/// same at every width.
fn write(commands: &mut Commands, slot: &Slot, texts: Option<&[String]>) {
    let mut prefixes = vec![formats::view_prefix(slot.view.name.as_deref())];
    if slot.view.is_fitted {
        prefixes.extend(formats::NARROW_WIDTHS.map(formats::narrow_prefix));
    }
    for (position, prefix) in prefixes.into_iter().enumerate() {
        let name = format!("{prefix}{}", slot.pane);
        match texts {
            Some(texts) => commands.set_hidden(&name, texts.get(position).unwrap_or(&texts[0])),
            None => commands.unset_variable(&name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::commands::live::{Frame, View};

    fn slot(is_fitted: bool) -> Slot {
        let view = View {
            name: None,
            is_fitted,
        };
        Slot { pane: 3, view }
    }

    fn batch(removed: &[Slot], frames: &[(Slot, &str)]) -> Batch {
        let frame = |(slot, text): &(Slot, &str)| {
            let frame = Frame {
                bytes: (*text).into(),
                ..Frame::default()
            };
            (slot.clone(), frame)
        };
        Batch {
            removed: removed.to_vec(),
            frames: frames.iter().map(frame).collect(),
            redraw: None,
        }
    }

    #[test]
    fn only_the_newest_text_waits_and_it_is_safe_from_strftime() {
        let mut unsent = Unsent::default();
        unsent.add(batch(&[], &[(slot(false), "old")]));
        unsent.add(batch(&[], &[(slot(false), "100%")]));
        assert_eq!(
            unsent.commands().listed(),
            ["set-environment -gh -- _gitmux_pane3 100%%"]
        );
    }

    #[test]
    fn a_slot_that_goes_does_not_take_the_variable_of_one_that_comes() {
        let mut unsent = Unsent::default();
        unsent.add(batch(&[slot(true)], &[(slot(false), "line")]));
        let commands = unsent.commands().listed();
        assert_eq!(commands.len(), 2 + formats::NARROW_WIDTHS.len());
        assert_eq!(
            commands.last().unwrap(),
            "set-environment -gh -- _gitmux_pane3 line"
        );
    }
}
