//! The thread that writes lines into tmux's variables, and redraws. While tmux does not answer,
//! only the newest text of each variable is kept.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use super::board::Board;
use super::listener::News;
use crate::commands::live::{Batch, Frame, Slot};
use crate::os::events::mailbox;
use crate::os::threads;
use crate::tmux::formats::Variant;
use crate::tmux::link::PaneLine;
use crate::tmux::{self, Commands, RedrawWay, Role, Support, formats};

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
                None => {
                    unsent.slots.clear();
                    if std::mem::take(&mut unsent.must_redraw) {
                        listener.send(News::Redrawn(began));
                    }
                }
            }
        }
    })?;
    Ok(sender)
}

/// Keeps the lines for `-check` to ask about.
fn post(board: &Board, batch: &Batch) {
    let lines = &mut board.lock().lines;
    lines.retain(|slot, _| !batch.removed.contains(slot));
    for (slot, frame) in batch
        .frames
        .iter()
        .filter(|(slot, _)| slot.view.role != Role::Signal)
    {
        let line = PaneLine {
            pane: slot.pane,
            option: slot.view.title(),
            text: frame.bytes.to_string(),
            complaint: frame.complaint.clone(),
        };
        lines.insert(slot.clone(), line);
    }
}

#[derive(Default)]
struct Unsent {
    /// The new frame of each slot, or `None` for a slot that is to go.
    slots: BTreeMap<Slot, Option<Frame>>,
    must_redraw: bool,
    /// What tmux has in each variable. Each command is a line in its message log, so a text that it
    /// has is not sent again.
    sent: BTreeMap<String, String>,
}

impl Unsent {
    fn add(&mut self, batch: Batch) {
        self.slots
            .extend(batch.removed.into_iter().map(|slot| (slot, None)));
        self.slots.extend(
            batch
                .frames
                .into_iter()
                .map(|(slot, frame)| (slot, Some(frame))),
        );
        self.must_redraw |= batch.redraw.is_some();
    }

    fn commands(&mut self) -> Commands {
        let mut commands = Commands::default();
        // A slot that goes can have the same variables as one that comes.
        let (gone, kept): (Vec<_>, Vec<_>) =
            self.slots.iter().partition(|(_, frame)| frame.is_none());
        for (slot, frame) in gone.into_iter().chain(kept) {
            write(&mut commands, slot, frame.as_ref(), &mut self.sent);
        }
        if self.slots.keys().any(|slot| slot.view.role == Role::Entry) {
            commands.measure_window_list();
        }
        commands
    }

    fn send(&mut self, board: &Board) -> Result<(), tmux::Error> {
        let way = self.must_redraw.then(|| board.lock().redraw.clone());
        if let Ok(next) = self.commands().run_and_redraw(way) {
            if let Some(next) = next {
                board.lock().redraw = next;
            }
            return Ok(());
        }
        self.sent.clear();
        // If tmux answers at all, the fault lies with some line, and must cost no other.
        tmux::ask(&["display-message", "-p", ""])?;
        for (slot, frame) in &self.slots {
            let run = |frame: Option<&Frame>| {
                let mut commands = Commands::default();
                write(&mut commands, slot, frame, &mut BTreeMap::new());
                commands.run()
            };
            if let Err(error) = run(frame.as_ref()) {
                let complaint = Some(format!("it cannot be sent: {error}"));
                run(Some(&Frame {
                    bytes: UNSENDABLE.into(),
                    complaint: complaint.clone(),
                    ..Frame::default()
                }))?;
                log::error!("the line of pane %{} cannot be sent: {error}", slot.pane);
                if let Some(line) = board.lock().lines.get_mut(slot) {
                    line.complaint = complaint;
                }
            }
        }
        let way = self.must_redraw.then_some(RedrawWay::Parsed);
        Commands::default().run_and_redraw(way).map(drop)
    }
}

fn write(
    commands: &mut Commands,
    slot: &Slot,
    frame: Option<&Frame>,
    sent: &mut BTreeMap<String, String>,
) {
    for (position, (prefix, variant)) in slot.view.variables().into_iter().enumerate() {
        let name = format!("{prefix}{}", slot.pane);
        let Some(frame) = frame else {
            commands.unset_variable(&name);
            sent.remove(&name);
            continue;
        };
        let text = match frame.variants.get(position) {
            Some(text) => text.to_str_lossy(),
            None => without_status(frame, slot.view.role, variant),
        };
        let text = formats::as_variable(&text);
        if sent.get(&name) != Some(&text) {
            commands.set_hidden(&name, &text);
            sent.insert(name, text);
        }
    }
}

/// What a variable holds for a frame that shows no status. A window keeps its name through an error.
fn without_status(frame: &Frame, role: Role, variant: Variant) -> Cow<'_, str> {
    let is_error_in_list =
        role == Role::Entry && frame.complaint.is_some() && !frame.bytes.is_empty();
    match variant {
        Variant::Line { .. } if !is_error_in_list => frame.bytes.to_str_lossy(),
        Variant::Marks { .. } if is_error_in_list => " gitmux?".into(),
        _ => "".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tmux::View;

    fn slot(role: Role) -> Slot {
        let view = View::new(None, role);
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
        unsent.add(batch(&[], &[(slot(Role::Named), "old")]));
        unsent.add(batch(&[], &[(slot(Role::Named), "100%")]));
        assert_eq!(
            unsent.commands().listed(),
            ["set-environment -gh -- _gitmux_pane3 100%%"]
        );
        assert!(unsent.commands().listed().is_empty());
    }

    #[test]
    fn a_slot_that_goes_does_not_take_the_variable_of_one_that_comes() {
        let mut unsent = Unsent::default();
        unsent.add(batch(&[slot(Role::Placed)], &[(slot(Role::Named), "line")]));
        let commands = unsent.commands().listed();
        assert_eq!(
            commands.len(),
            1 + slot(Role::Placed).view.variables().len()
        );
        assert_eq!(
            commands.last().unwrap(),
            "set-environment -gh -- _gitmux_pane3 line"
        );
    }
}
