//! A channel between threads whose receiver can wait in `poll`, beside its sockets.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, mpsc};

use rustix::event::{PollFd, PollFlags};

pub struct Mailbox<T> {
    messages: mpsc::Receiver<T>,
    bell: UnixStream,
}

pub struct Sender<T> {
    messages: mpsc::Sender<T>,
    bell: Arc<UnixStream>,
}

pub fn new<T>() -> io::Result<(Sender<T>, Mailbox<T>)> {
    let (sender, receiver) = mpsc::channel();
    let (ringing, listening) = UnixStream::pair()?;
    ringing.set_nonblocking(true)?;
    listening.set_nonblocking(true)?;
    Ok((
        Sender {
            messages: sender,
            bell: Arc::new(ringing),
        },
        Mailbox {
            messages: receiver,
            bell: listening,
        },
    ))
}

impl<T> Sender<T> {
    /// Queues a message without blocking. If the mailbox is gone, the message is dropped.
    pub fn send(&self, message: T) {
        if self.messages.send(message).is_ok() {
            // A socket that is too full for this byte wakes the receiver anyway.
            let _ = (&*self.bell).write(&[0]);
        }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self {
            messages: self.messages.clone(),
            bell: self.bell.clone(),
        }
    }
}

impl<T> Mailbox<T> {
    /// A descriptor to poll, which is ready when there may be a message.
    pub fn descriptor(&self) -> PollFd<'_> {
        PollFd::new(&self.bell, PollFlags::IN)
    }

    /// Takes all queued messages without blocking.
    pub fn take(&self) -> Vec<T> {
        // Bytes that are left over only cause a wake with nothing to take.
        let _ = (&self.bell).read(&mut [0; 256]);
        self.messages.try_iter().collect()
    }
}
