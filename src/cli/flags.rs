//! Every flag: its name, its purpose, what follows it, and where that goes in [`Args`].

use std::ffi::OsStr;

use super::Args;
use super::values::{self, Choice, OutputKind, Shell, When};
use crate::render::Section;

pub struct Flag {
    /// Without its dash.
    pub name: &'static str,
    /// A one-letter name that it also has.
    pub letter: Option<&'static str>,
    pub purpose: &'static str,
    pub group: Group,
    pub takes: Takes,
}

/// How the help presents a flag.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    Main,
    /// An option of `-watch`.
    Watch,
    /// It only prints a fixed text, which has this name.
    Reference(&'static str),
    /// Only gitmux itself passes it, so no help shows it.
    Internal,
}

pub enum Takes {
    /// A switch, which sets this field.
    Nothing(fn(&mut Args) -> &mut bool),
    Value {
        placeholder: &'static str,
        offer: Offer,
        store: Store,
    },
}

/// Puts a flag's value into the arguments. The error says what was expected in its place.
type Store = fn(&mut Args, &OsStr) -> Result<(), String>;

/// What a shell should offer as a flag's value.
#[derive(Clone, Copy)]
pub enum Offer {
    Nothing,
    Files,
    Folders,
    Words(fn() -> Vec<String>),
    /// Starts of words, which the user goes on typing.
    Starts(fn() -> Vec<String>),
}

impl Flag {
    const fn switch(name: &'static str, purpose: &'static str, field: fn(&mut Args) -> &mut bool) -> Self {
        Self { name, letter: None, purpose, group: Group::Main, takes: Takes::Nothing(field) }
    }

    const fn value(
        name: &'static str,
        placeholder: &'static str,
        purpose: &'static str,
        store: Store,
    ) -> Self {
        let takes = Takes::Value { placeholder, offer: Offer::Nothing, store };
        Self { name, letter: None, purpose, group: Group::Main, takes }
    }

    const fn offering(mut self, wanted: Offer) -> Self {
        if let Takes::Value { offer, .. } = &mut self.takes {
            *offer = wanted;
        }
        self
    }

    const fn in_group(self, group: Group) -> Self {
        Self { group, ..self }
    }

    const fn with_letter(self, letter: &'static str) -> Self {
        Self { letter: Some(letter), ..self }
    }

    /// Its letter, if it has one, and then its name.
    pub fn spellings(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.letter.into_iter().chain([self.name])
    }

    /// What stands for its value in the help, such as `FILE`.
    pub fn placeholder(&self) -> Option<&'static str> {
        match self.takes {
            Takes::Nothing(_) => None,
            Takes::Value { placeholder, .. } => Some(placeholder),
        }
    }
}

/// The flags that users should know of.
pub fn public() -> impl Iterator<Item = &'static Flag> {
    ALL.iter().filter(|flag| flag.group != Group::Internal)
}

pub fn named(name: &str) -> Option<&'static Flag> {
    ALL.iter().find(|flag| flag.spellings().any(|spelling| spelling == name))
}

/// A flag that is given again replaces its earlier value.
fn set<T>(field: &mut Option<T>, value: Result<T, String>) -> Result<(), String> {
    *field = Some(value?);
    Ok(())
}

static ALL: &[Flag] = &[
    Flag::value("cfg", "FILE", "Read the config from FILE", |args, file| set(&mut args.cfg, Ok(file.into())))
        .offering(Offer::Files),
    Flag::value("set", "KEY=VALUE", "Override one config key; repeatable", |args, setting| {
        args.set.push(values::setting(setting)?);
        Ok(())
    })
    .offering(Offer::Starts(values::setting_starts)),
    Flag::value("timeout", "DUR", "Give up after DUR (default 10s; 0 never does)", |args, limit| {
        set(&mut args.timeout, values::duration(limit))
    }),
    Flag::value("pane", "ID", "Use the directory of this tmux pane, which -watch follows", |args, id| {
        set(&mut args.pane, values::text(id))
    }),
    Flag::value("git-dir", "DIR", "Use the repository in DIR, as GIT_DIR does", |args, dir| {
        set(&mut args.git_dir, values::path(dir))
    })
    .offering(Offer::Folders),
    Flag::value("work-tree", "DIR", "Use the work tree in DIR", |args, dir| {
        set(&mut args.work_tree, values::path(dir))
    })
    .offering(Offer::Folders),
    Flag::value("output", "KIND", "tmux (default), plain, ansi, bash, zsh, json or vars", |args, kind| {
        set(&mut args.output, OutputKind::parse(kind))
    })
    .offering(Offer::Words(OutputKind::words)),
    Flag::value("format", "TEMPLATE", "Fill in a template such as '{branch} +{staged}'", |args, template| {
        set(&mut args.format, values::text(template))
    }),
    Flag::value("prefix", "TEXT", "Start each name of -output vars with TEXT", |args, prefix| {
        set(&mut args.prefix, values::variable_prefix(prefix))
    }),
    Flag::switch("summary", "Print a report of stashes, files and branches", |args| &mut args.summary),
    Flag::value("sections", "LIST", "Choose and order the report's sections", |args, list| {
        args.sections.extend(values::sections(list)?);
        Ok(())
    })
    .offering(Offer::Words(Section::words)),
    Flag::value("max-width", "N", "Fit the line or the report into N cells", |args, cells| {
        set(&mut args.max_width, values::number(cells))
    }),
    Flag::value("color", "WHEN", "Colour reports and previews: auto, always or never", |args, when| {
        set(&mut args.color, When::parse(when))
    })
    .offering(Offer::Words(When::words)),
    Flag::switch("daemon", "Answer from a background process that keeps the status warm", |args| {
        &mut args.daemon
    }),
    Flag::switch("stop", "Stop the background process of dir", |args| &mut args.stop),
    Flag::switch("watch", "Print again whenever the output changes", |args| &mut args.watch),
    Flag::value("debounce", "DUR", "Gather changes for DUR before printing (default 20ms)", |args, time| {
        set(&mut args.debounce, values::duration(time))
    })
    .in_group(Group::Watch),
    Flag::switch("always-print", "Print after every change, even if the output is the same", |args| {
        &mut args.always_print
    })
    .in_group(Group::Watch),
    Flag::value(
        "exec",
        "CMD",
        "Run CMD in place of printing, with the status in $GITMUX_*",
        |args, script| set(&mut args.exec, Ok(script.to_owned())),
    )
    .in_group(Group::Watch),
    Flag::value("poll", "DUR", "Look at the pane's directory every DUR (default 200ms)", |args, interval| {
        set(&mut args.poll, values::duration(interval))
    })
    .in_group(Group::Watch),
    Flag::switch("check", "Explain a blank or slow bar", |args| &mut args.check),
    Flag::switch("preview", "Draw the config in a set of made-up states", |args| &mut args.preview),
    Flag::switch("dbg", "Print the status as gitmux's JSON, and print errors", |args| &mut args.dbg),
    Flag::switch("printcfg", "Print the config", |args| &mut args.printcfg)
        .in_group(Group::Reference("config")),
    Flag::switch("schema", "Print the config's schema", |args| &mut args.schema)
        .in_group(Group::Reference("config's schema")),
    Flag::value("completions", "bash|zsh|fish", "Print completions", |args, shell| {
        set(&mut args.completions, Shell::parse(shell))
    })
    .offering(Offer::Words(Shell::words))
    .in_group(Group::Reference("completions")),
    Flag::switch("man", "Print the man page", |args| &mut args.man).in_group(Group::Reference("man page")),
    Flag::switch("version", "Print the version", |args| &mut args.version)
        .with_letter("V")
        .in_group(Group::Reference("version")),
    Flag::switch("help", "Print help", |args| &mut args.help)
        .with_letter("h")
        .in_group(Group::Reference("help")),
    Flag::value("serve", "SOCKET", "Be the daemon of SOCKET", |args, socket| {
        set(&mut args.serve, values::path(socket))
    })
    .in_group(Group::Internal),
    Flag::switch("lfs-filter", "Stand in for git-lfs in a git process", |args| &mut args.lfs_filter)
        .in_group(Group::Internal),
];
