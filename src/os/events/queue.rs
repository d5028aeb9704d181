//! File events that wait for the thread which they concern.

use std::sync::{Arc, Mutex};

use super::{FileEvent, WatchId};
use crate::os::threads;

/// A thread that is stuck takes no events. Beyond this many, it is told that they were lost.
const MOST_QUEUED: usize = 16_384;

/// An event, and the kernel's watch that raised it if that is still in place.
pub type Queued = (FileEvent, Option<WatchId>);

#[derive(Clone)]
pub struct EventQueue {
    events: Arc<Mutex<Vec<Queued>>>,
    wake: Arc<dyn Fn() + Send + Sync>,
}

impl EventQueue {
    /// `wake` is called when an event finds the queue empty. It must not block.
    pub fn new(wake: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            events: Arc::default(),
            wake: Arc::new(wake),
        }
    }

    pub fn push(&self, event: FileEvent, watch: Option<WatchId>) {
        let mut events = threads::lock(&self.events);
        if events.is_empty() {
            (self.wake)();
        }
        if events.len() == MOST_QUEUED {
            *events = vec![(FileEvent::Overflow, None)];
        }
        events.push((event, watch));
    }

    pub fn take(&self) -> Vec<Queued> {
        std::mem::take(&mut threads::lock(&self.events))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::os::events::ChangeAtPath;

    #[test]
    fn a_queue_that_nobody_takes_wakes_once_and_says_that_it_overflowed() {
        let (sender, wakes) = mpsc::channel();
        let queue = EventQueue::new(move || sender.send(()).unwrap());
        for _ in 0..MOST_QUEUED + 5 {
            queue.push(FileEvent::Changed("f".into(), ChangeAtPath::File), None);
        }
        let events = queue.take();
        assert_eq!((events.len(), &events[0].0), (6, &FileEvent::Overflow));
        assert_eq!(wakes.try_iter().count(), 1);
    }
}
