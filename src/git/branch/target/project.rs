//! The remotes that are the project's own, and its default branches.

use bstr::BString;

use crate::git::branch::tracking::{self, local_ref, remote_ref};
use crate::git::error::Result;
use crate::git::store::Repo;

const USUAL_REMOTES: [&str; 2] = ["origin", "upstream"];
const USUAL_DEFAULTS: [&str; 2] = ["main", "master"];

pub struct Project {
    /// Any other remote may be a deployment or a contributor's fork, whose `main` is someone's work.
    pub remotes: Vec<BString>,
    /// Those that a remote's HEAD names come first. They need not exist.
    pub defaults: Vec<DefaultBranch>,
}

pub struct DefaultBranch {
    pub name: BString,
    /// The ref that a remote's HEAD leads to, if that is how the branch is known.
    pub named_ref: Option<BString>,
}

impl Project {
    pub fn find(repo: &Repo) -> Result<Self> {
        let configured = tracking::configured_remotes(repo);
        let mut project = Self {
            remotes: Vec::new(),
            defaults: Vec::new(),
        };
        for remote in tracking::remotes(repo) {
            if USUAL_REMOTES.iter().any(|usual| usual.as_bytes() == remote)
                || configured == [remote]
            {
                project.add_remote(repo, remote)?;
            }
        }
        let mut locals: Vec<BString> = project
            .defaults
            .iter()
            .map(|default| default.name.clone())
            .collect();
        locals.extend(USUAL_DEFAULTS.map(BString::from));
        let mut tracked: Vec<&[u8]> = locals
            .iter()
            .filter_map(|local| tracking::remote_of(repo, local))
            .collect();
        tracked.retain(|remote| configured.contains(remote));
        // With nothing else to go by, the first remote is the one that was cloned.
        if tracked.is_empty()
            && !configured
                .iter()
                .any(|remote| project.remotes.iter().any(|own| own == remote))
        {
            tracked.extend(configured.first());
        }
        for remote in tracked {
            project.add_remote(repo, remote)?;
        }
        let mut usual = USUAL_DEFAULTS.map(BString::from);
        // In a tie, the name that is in use here wins.
        let is_local = |name: &BString| repo.refs.id(&local_ref(name)).map(|id| id.is_some());
        if !is_local(&usual[0])? && is_local(&usual[1])? {
            usual.reverse();
        }
        for name in usual {
            project.add_default(name, None);
        }
        Ok(project)
    }

    pub fn default_named(&self, name: &[u8]) -> Option<&DefaultBranch> {
        self.defaults.iter().find(|default| default.name == name)
    }

    fn add_remote(&mut self, repo: &Repo, remote: &[u8]) -> Result<()> {
        if self.remotes.iter().any(|known| known == remote) {
            return Ok(());
        }
        self.remotes.push(remote.into());
        let mut head = repo.refs.resolve(&remote_ref(remote, b"HEAD"))?;
        if let (Some(named), Some(_)) = (head.trail.pop(), head.id) {
            self.add_default(tracking::branch_of(repo, &named), Some(named));
        }
        Ok(())
    }

    fn add_default(&mut self, name: BString, named_ref: Option<BString>) {
        if self.default_named(&name).is_none() {
            self.defaults.push(DefaultBranch { name, named_ref });
        }
    }
}
