//! The config's path and its `remote_commands`, kept current for a thread that follows panes.

use std::path::PathBuf;

use crate::config;
use crate::os::files::inputs::Inputs;
use crate::pipeline::Request;

pub struct RemoteCommands {
    request: Request,
    inputs: Inputs,
    pub names: Vec<String>,
    pub config_file: Option<PathBuf>,
}

impl RemoteCommands {
    pub fn read(request: &Request) -> Self {
        let inputs = Inputs::recording();
        // The workers report a config that cannot be read.
        let names = request
            .layers(&inputs)
            .unwrap_or_default()
            .remote_commands();
        Self {
            request: request.clone(),
            config_file: config::locate(request.config_file.as_deref(), &inputs),
            inputs,
            names,
        }
    }

    /// Reads the config again if it has changed, and returns whether it has.
    pub fn refresh(&mut self) -> bool {
        let has_changed = !self.inputs.are_unchanged();
        if has_changed {
            *self = Self::read(&self.request);
        }
        has_changed
    }
}
