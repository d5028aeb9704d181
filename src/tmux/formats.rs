//! The options and variables that we keep in a tmux server, and the formats that read them.
//!
//! Each pane's line is in a hidden variable, whose name ends with the pane's number. `@gitmux` is a
//! fixed format that looks up the variable of the pane that it is expanded for.

use crate::config::WINDOW_LIST;

/// Every variable of ours starts with this, and so does every private option after its `@`.
pub const PRIVATE: &str = "_gitmux";

/// What the user may write in a format. `-tmux` replaces it by [`REPLACEMENT`].
pub const PLACEHOLDER: &str = "#{gitmux}";
pub const REPLACEMENT: &str = "#{E:@_gitmux}";

/// The default view, under a name that no user's own option has.
pub const LINE: &str = "@_gitmux";
/// The shell command that starts the publisher, or wakes it. It is set for as long as one is wanted.
pub const START: &str = "@_gitmux_start";
/// The flags that `-tmux` was given, as shell words.
pub const FLAGS: &str = "@_gitmux_flags";
/// A job's program and first flags, and the format of its other arguments.
pub const COMMAND: &str = "@_gitmux_command";
pub const ARGUMENTS: &str = "@_gitmux_arguments";
/// Why there is no status, if a setting is at fault or the plugin has no program.
pub const TROUBLE: &str = "@_gitmux_trouble";

/// The shell commands that wake the publisher, and that redraw a bar whose lease has run out.
pub const WAKE: &str = "@_gitmux_wake";
pub const REMINDER: &str = "@_gitmux_reminder";
/// This option holds `%s`, by which a format reads the clock.
pub const NOW: &str = "@_gitmux_now";

/// This variable is 1 while a change of an option should wake the publisher.
pub const LISTENING: &str = "_gitmux_listening";
/// This variable has the [`PANE_STATE`] of each pane as the publisher last saw it. It is set while a
/// change of that should wake the publisher.
pub const SEEN: &str = "_gitmux_seen";
const PANE_STATE: &str = "#{pane_id}=#{?window_active_clients,1,0}#{pane_active}";

/// This variable has the time until which the lines may be believed, in seconds since 1970. The
/// publisher renews it, so every way in which that can stop shows in the bar.
pub const UNTIL: &str = "_gitmux_until";
pub const LEASE_SECONDS: u64 = 70;
pub const IS_LATE: &str = "#{e|>:#{T:@_gitmux_now},#{_gitmux_until}}";
/// This variable has the path of the publisher's socket.
pub const SOCKET: &str = "_gitmux_socket";

/// The option that the user writes for a view.
pub fn option_of(view: Option<&str>) -> String {
    view.map_or("@gitmux".into(), |name| format!("@gitmux_{name}"))
}

/// Whether an option that has a view's name holds a format of ours, and not one of the user's.
pub fn is_ours(value: &str) -> bool {
    value.contains("_gitmux_")
}

/// The name of a view's variables, less the pane's number.
pub fn view_prefix(view: Option<&str>) -> String {
    view.map_or("_gitmux_pane".into(), |name| {
        format!("_gitmux_view_{name}_pane")
    })
}

/// What a variable must hold for [`lookup`] to give `line`.
pub fn as_variable(line: &str) -> String {
    line.replace('%', "%%")
}

/// The format for the value of [`SEEN`].
pub fn all_panes(nonce: u32) -> String {
    format!("{nonce:08x}#{{S:#{{W:#{{P:{PANE_STATE}}}}}}}")
}

/// The format that gives the line of the pane that it is expanded for.
///
/// The bar passes every format through strftime, so the `%` of the pane's id must not be in the
/// name. `T:` does the same to the line, in the bar and outside it alike.
pub fn variable(prefix: &str) -> String {
    ["#{E:##{T:", prefix, "#{s/[^0-9]//:pane_id}#}}"].concat()
}

/// The format of a view. It shows a mark in place of the line once the lease has run out.
pub fn lookup(view: Option<&str>) -> String {
    let line = variable(&view_prefix(view));
    let mark = view.map_or("gitmux has stopped: run gitmux -check", |_| "gitmux?");
    format!("{}#{{?{IS_LATE},{mark},{line}}}", wake_if_unseen())
}

/// The format that wakes the publisher if it has not seen the pane as it is now, or if the lease has
/// run out. It shows nothing.
pub fn wake_if_unseen() -> String {
    let job = format!("#(#{{{WAKE}}} #{{=8:{SEEN}}}#{{pane_id}})");
    let is_unseen = format!("#{{?#{{m:*{PANE_STATE}*,#{{{SEEN}}}}},{IS_LATE},1}}");
    format!("#{{?#{{&&:#{{{SEEN}}},{is_unseen}}},{job},}}")
}

/// Whether an option of ours shows a line that the publisher keeps. Each of those tests the lease.
pub fn is_lookup(value: &str) -> bool {
    value.contains(IS_LATE)
}

/// The job that prints a view, where variables cannot serve. Its text stays the same and the two
/// options change, because tmux then ends the old job. It keeps one whose text is gone for an hour.
pub fn job(view: Option<&str>) -> String {
    let flag = view
        .map(|name| format!("-view {name} "))
        .unwrap_or_default();
    format!("#(exec #{{{COMMAND}}} {flag}#{{E:{ARGUMENTS}}})")
}

/// The view that an option for which [`is_lookup`] holds shows, or `None` for the default view.
pub fn view_in(lookup: &str) -> Option<&str> {
    match lookup.split_once("T:_gitmux_view_") {
        Some((_, rest)) => Some(rest.split_once("_pane#{")?.0),
        None => lookup.contains("entry").then_some(WINDOW_LIST),
    }
}

/// What one of a view's variables holds. A width of 0 is no limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    Line {
        width: usize,
    },
    /// The line without the branch's name.
    Marks {
        width: usize,
    },
    /// 1 if the line brings backgrounds of its own.
    HasBackground,
}
