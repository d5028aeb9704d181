//! Whether the line can be read where it is drawn: its colours on the bar, and its symbols on each
//! client.

use crate::commands::check::findings::Findings;
use crate::commands::check::tmux::bar::Bar;
use crate::config::{self, Config, OnTimeout, Override, Setting, all_mappings};
use crate::model::samples;
use crate::os::files::inputs::Inputs;
use crate::pipeline::Request;
use crate::render::{self, Backdrop, Dialect, Output};
use crate::tmux;

/// Text with less contrast than this is all but lost. The ratio is that of the WCAG, from 1 to 21.
const LEAST_CONTRAST: f32 = 1.5;

/// A change is offered as a cure only if it leaves all text well clear of that.
const CURED_CONTRAST: f32 = 2.0;

const DARK_BAR: &str = "fg=colour250,bg=colour235";

struct Faint {
    text: String,
    contrast: f32,
    /// The label of a state of `-preview` in which it shows.
    state: &'static str,
}

/// The config's line for tmux in each sample state, with the state's label.
fn sample_lines(config: &Config, dialect: Dialect) -> Vec<(&'static str, String)> {
    let draw = |(label, status): (&'static str, Option<_>)| {
        let line = Output::Line(dialect).preview(status.as_ref(), config, 0, None);
        (label, String::from_utf8_lossy(&line).into_owned())
    };
    samples::labelled(0).into_iter().map(draw).collect()
}

/// The faintest text in any sample state, if its contrast is under `least`.
fn faintest(config: &Config, backdrop: &Backdrop, least: f32) -> Option<Faint> {
    // An arrow between two segments of one colour is meant to vanish.
    let caps = all_mappings(&config.layout)
        .flat_map(|keys| [&keys.cap_open, &keys.cap_close])
        .flatten();
    let symbols = &config.symbols;
    let edges: Vec<&str> = caps
        .chain([&symbols.arrow, &symbols.cap_open, &symbols.cap_close])
        .map(|edge| edge.trim())
        .collect();
    let mut faint = Vec::new();
    for (state, line) in sample_lines(config, Dialect::Tmux) {
        for (text, contrast) in render::contrasts(&line, backdrop) {
            if contrast < least && !edges.contains(&text) {
                faint.push(Faint {
                    text: text.to_owned(),
                    contrast,
                    state,
                });
            }
        }
    }
    faint
        .into_iter()
        .min_by(|a, b| a.contrast.total_cmp(&b.contrast))
}

/// `is_live` says whether the line is shown while its counts are still being computed.
pub fn colours(
    request: &Request,
    overrides: &[&Override],
    backdrop: &Backdrop,
    is_live: bool,
    findings: &mut Findings,
) {
    let vary = |setting: Option<Setting>| {
        let mut request = request.clone();
        request.settings.extend(setting);
        let mut config = request
            .layers(&Inputs::default())
            .ok()?
            .config(overrides)
            .ok()?;
        if !is_live && config.options.on_timeout == OnTimeout::Nothing {
            config.symbols.timeout.clear();
        }
        Some(config)
    };
    let Some(Faint {
        text,
        contrast,
        state,
    }) = vary(None).and_then(|config| faintest(&config, backdrop, LEAST_CONTRAST))
    else {
        return;
    };
    let fault = if contrast > 1.0 {
        format!("can hardly be read on its background (a contrast of {contrast:.1} to 1)")
    } else {
        "has the colour of its background".to_owned()
    };
    let cause = format!("`{text}` {fault}, as in the state \"{state}\" of -preview");
    let remedy = match &cures(backdrop, vary)[..] {
        [] => "Change that style in the config.".to_owned(),
        cures => format!("Each of these cures it: {}", cures.join("; ")),
    };
    findings.warning("config", &cause, &remedy);
}

/// The changes with which everything could be read. Each has been tried, with the user's own keys.
/// `vary` gives the config as it would be with one more setting.
fn cures(backdrop: &Backdrop, vary: impl Fn(Option<Setting>) -> Option<Config>) -> Vec<String> {
    let helps = |key: &str, value: &str| {
        let setting = Setting {
            key: key.into(),
            value: value.into(),
        };
        vary(Some(setting))
            .is_some_and(|config| faintest(&config, backdrop, CURED_CONTRAST).is_none())
    };
    let mut cures = Vec::new();
    let black = "#[fg=black,bold]";
    if helps("styles.branch", black) {
        cures.push(format!("styles: {{branch: \"{black}\"}}"));
    }
    let mut themes = config::theme_names();
    themes.retain(|name| helps("theme", name));
    if !themes.is_empty() {
        cures.push(format!("theme: {}", themes.join(" or ")));
    }
    let dark = Backdrop {
        style: DARK_BAR.into(),
        ..backdrop.clone()
    };
    if vary(None).is_some_and(|config| faintest(&config, &dark, CURED_CONTRAST).is_none()) {
        cures.push(format!("in tmux, set -g status-style {DARK_BAR}"));
    }
    cures
}

/// Reports each client of the pane's session to which tmux sends `_` in place of our symbols.
pub fn symbols(config: &Config, bar: &Bar, findings: &mut Findings) {
    let lines = sample_lines(config, Dialect::Plain);
    let Some(symbol) = lines
        .iter()
        .flat_map(|(_, line)| line.chars())
        .find(|c| !c.is_ascii())
    else {
        return;
    };
    let format = "#{?#{||:#{client_utf8},#{client_control_mode}},,#{client_tty}}";
    let listed = tmux::ask(&["list-clients", "-t", &bar.pane, "-F", format]).unwrap_or_default();
    for terminal in String::from_utf8_lossy(&listed).split_whitespace() {
        findings.problem(
            "tmux",
            &format!("the client on {terminal} has no UTF-8 locale, so it draws symbols such as U+{:04X} as _", u32::from(symbol)),
            "Attach with `tmux -u`, or with LANG=C.UTF-8 and no LC_ALL. If the terminal has no UTF-8, use theme: ascii",
        );
    }
}
