//! The thread that writes lines into tmux's variables, and redraws. While tmux does not answer,
//! only the newest text of each variable is kept.

use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use super::listener::News;
use crate::commands::live::{Batch, Slot};
use crate::os::events::mailbox;
use crate::os::threads;
use crate::tmux::{Commands, Support, formats};

const RETRY_PAUSE: Duration = Duration::from_secs(1);

pub fn start(support: Support, listener: mailbox::Sender<News>) -> io::Result<mpsc::Sender<Batch>> {
    let (sender, batches) = mpsc::channel();
    threads::spawn(move || {
        let mut unsent = Unsent::default();
        let mut has_failed = false;
        loop {
            let first = match batches.recv_timeout(if has_failed {
                RETRY_PAUSE
            } else {
                Duration::MAX
            }) {
                Err(RecvTimeoutError::Disconnected) => return,
                received => received.ok(),
            };
            for batch in first.into_iter().chain(batches.try_iter()) {
                unsent.add(batch);
            }
            // An older tmux has only jobs, which repeat a line when its redraw is not confirmed.
            if support < Support::Variables {
                continue;
            }
            let began = Instant::now();
            if let Err(error) = unsent.commands().run() {
                if !std::mem::replace(&mut has_failed, true) {
                    log::warn!("cannot update the bar: {error}");
                }
                continue;
            }
            has_failed = false;
            if std::mem::take(&mut unsent).must_redraw {
                listener.send(News::Redrawn(began));
            }
        }
    })?;
    Ok(sender)
}

#[derive(Default)]
struct Unsent {
    /// The new text of each variable, or `None` for one that is to go.
    variables: BTreeMap<String, Option<String>>,
    must_redraw: bool,
}

impl Unsent {
    fn add(&mut self, batch: Batch) {
        for slot in &batch.removed {
            self.variables
                .extend(variables_of(slot).into_iter().map(|name| (name, None)));
        }
        for (slot, frame) in &batch.frames {
            // A frame without a status is the same at every width.
            let texts = [&frame.bytes]
                .into_iter()
                .chain(&frame.narrower)
                .chain(std::iter::repeat(&frame.bytes));
            for (name, text) in variables_of(slot).into_iter().zip(texts) {
                self.variables
                    .insert(name, Some(formats::as_variable(&text.to_str_lossy())));
            }
        }
        self.must_redraw |= batch.redraw.is_some();
    }

    fn commands(&self) -> Commands {
        let mut commands = Commands::default();
        for (name, text) in &self.variables {
            match text {
                Some(text) => commands.set_hidden(name, text),
                None => commands.unset_variable(name),
            }
        }
        if self.must_redraw {
            commands.redraw();
        }
        commands
    }
}

/// The variable of a slot's whole line, and then those of its narrower ones.
fn variables_of(slot: &Slot) -> Vec<String> {
    let mut prefixes = vec![formats::view_prefix(slot.view.name.as_deref())];
    if slot.view.is_fitted {
        prefixes.extend(formats::NARROW_WIDTHS.map(formats::narrow_prefix));
    }
    prefixes
        .into_iter()
        .map(|prefix| format!("{prefix}{}", slot.pane))
        .collect()
}
