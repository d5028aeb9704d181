//! Requests about a daemon itself. Daemons of every version understand them.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::daemon::protocol::{DaemonRequest, Description, REPLY_LIMIT};
use crate::os::events;
use crate::os::events::connection::Connection;
use crate::os::events::socket_file::SocketFile;

const STOP_LIMIT: Duration = Duration::from_secs(2);

/// Asks the daemon at `socket` how it is doing. If there is none, none is started.
pub fn describe(socket: &Path) -> io::Result<Description> {
    let mut connection = Connection::new(events::connect(socket)?)?;
    connection.send(&DaemonRequest::Describe)?;
    connection.receive(Instant::now() + REPLY_LIMIT)
}

/// Ends the daemon behind `socket`, and waits a little until it has gone.
pub fn stop(socket: &Path, deadline: Option<Instant>) {
    let file = SocketFile::at(socket.to_owned());
    let connection = events::connect(socket).and_then(Connection::new);
    file.remove();
    let give_up = Instant::now() + STOP_LIMIT;
    // There is no reply: the connection closes with the process.
    let _ = connection.and_then(|mut connection| {
        connection.send(&DaemonRequest::Stop)?;
        connection.receive::<()>(deadline.map_or(give_up, |deadline| deadline.min(give_up)))
    });
}
