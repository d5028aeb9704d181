//! One version of a live output.

use bstr::BString;

/// One output, ready for its reader.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub bytes: BString,
    /// The text of each of its view's variables in tmux, if it shows a status.
    pub variants: Vec<BString>,
    /// The environment for `-exec`.
    pub variables: Vec<(String, BString)>,
    pub complaint: Option<String>,
    /// The work tree and the branch that it is about. `None` if it shows no status.
    pub checkout: Option<(Option<BString>, Vec<BString>)>,
}

impl Frame {
    pub fn looks_like(&self, other: &Self) -> bool {
        self.bytes == other.bytes
            && self.variants == other.variants
            && self.variables == other.variables
    }
}
