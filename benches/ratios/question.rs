//! What a row asks: of git, of us, and of the peers.

use std::path::Path;

use crate::answers::{self, Answer};
use crate::contender::Contender;
use crate::trees;

const STATUS: &[&str] = &[
    "--no-optional-locks",
    "status",
    "--porcelain=v2",
    "--branch",
];
const SHORTSTAT: &[&str] = &[
    "--no-optional-locks",
    "-c",
    "diff.autoRefreshIndex=false",
    "diff",
    "--shortstat",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    /// The default layout, with no flags and no config.
    Status,
    /// The same layout, called as a `.tmux.conf` does: with a timeout, a directory, and a config
    /// from `-printcfg`.
    StatusWithConfig,
    StatusFromDaemon,
    StatusAndLines,
    StatusAndTag,
    Branch,
    Lines,
    TargetLines,
    ChangedLines,
    Unpushed,
    Merged,
    WouldConflict,
    SafeToRemove,
    AllBranches,
}

impl Question {
    pub fn ours(self, dir: &Path) -> Contender {
        let with_layout = |layout: &str| Contender::ours(&["-set", &format!("layout=[{layout}]")]);
        match self {
            Self::Status => Contender::ours(&[]),
            Self::StatusWithConfig => Contender::ours(&[]).with(usual_flags(dir)),
            Self::StatusFromDaemon => Contender::ours(&["-daemon"]),
            Self::StatusAndLines => with_layout("branch, remote, flags, stats"),
            Self::StatusAndTag => with_layout("branch, remote, flags, {show: tag, symbol: 'tag:'}"),
            Self::Branch => with_layout("branch"),
            Self::Lines => with_layout("stats"),
            Self::TargetLines => with_layout("{show: target-stats}"),
            Self::ChangedLines => with_layout("{show: changed-stats}"),
            Self::Unpushed => Contender {
                read: answers::count,
                ..Contender::ours(&["-format", "{unpushed}"])
            },
            Self::Merged => Contender {
                read: answers::merged,
                ..with_layout("{text: '+', cases: [{when: merged, text: '-'}]}")
                    .with(vec!["-output".into(), "plain".into()])
            },
            Self::WouldConflict => Contender {
                read: answers::would_conflict,
                ..Contender::ours(&["-format", "{would_conflict}"])
            },
            Self::SafeToRemove => Contender {
                read: answers::safe_to_remove,
                ..Contender::ours(&["-format", "{branch} {safe_to_remove}"])
            },
            Self::AllBranches => Contender {
                read: answers::summary,
                ..Contender::ours(&["-summary", "-sections", "branches"])
            },
        }
    }

    /// The commands whose time together counts as 1.
    pub fn baseline(self, dir: &Path) -> Vec<Contender> {
        match self {
            Self::SafeToRemove => vec![Self::Merged.ours(dir), Self::Status.ours(dir)],
            _ => self.gits_commands(),
        }
    }

    fn gits_commands(self) -> Vec<Contender> {
        let status = Contender::git(STATUS, answers::git_status);
        let lines = Contender::git(SHORTSTAT, answers::git_shortstat);
        match self {
            Self::Status | Self::StatusWithConfig | Self::StatusFromDaemon | Self::StatusAndTag => {
                vec![status]
            }
            Self::StatusAndLines => vec![status, lines],
            Self::Branch => vec![Contender::git(STATUS, answers::git_branch)],
            Self::Lines => vec![lines],
            Self::TargetLines => {
                vec![Contender::git(
                    &["diff", "--shortstat", "main...HEAD"],
                    answers::git_shortstat,
                )]
            }
            Self::ChangedLines => vec![lines.with(vec!["HEAD".into()])],
            Self::Unpushed => vec![Contender::git(
                &["rev-list", "--count", "HEAD", "--not", "--remotes"],
                answers::count,
            )],
            Self::Merged => vec![Contender::git(&["cherry", "main", "HEAD"], answers::merged)],
            Self::WouldConflict => vec![Contender::git(
                &["merge-tree", "--write-tree", "main", "HEAD"],
                answers::would_conflict,
            )],
            Self::SafeToRemove => [Self::Merged.gits_commands(), vec![status]].concat(),
            Self::AllBranches => {
                let format =
                    "--format=%(refname:lstrip=2) %(upstream:track) %(ahead-behind:origin/main)";
                vec![Contender::git(
                    &["for-each-ref", format, "refs/heads"],
                    answers::git_branches,
                )]
            }
        }
    }

    /// A peer as it is to be asked. `None` if it cannot be asked for the same.
    pub fn for_peer(self, peer: &Contender, dir: &Path) -> Option<Contender> {
        match self {
            Self::StatusWithConfig if peer.takes_our_flags() => {
                Some(peer.clone().with(usual_flags(dir)))
            }
            Self::Status | Self::StatusWithConfig => Some(peer.clone()),
            _ => None,
        }
    }

    pub fn gits_answer(self, dir: &Path) -> Answer {
        let mut commands = self.gits_commands();
        if self == Self::StatusAndTag {
            commands.push(Contender::git(
                &["describe", "--tags", "--exact-match"],
                answers::git_tag,
            ));
        }
        let mut answer = Answer::default();
        commands
            .iter()
            .for_each(|command| answer.add(command.answer(dir)));
        answer
    }
}

fn usual_flags(dir: &Path) -> Vec<String> {
    let config = trees::base().join("config.yml");
    std::fs::write(&config, include_str!("../../default.gitmux.yml"))
        .expect("cannot write the config");
    vec![
        "-cfg".into(),
        config.display().to_string(),
        "-timeout".into(),
        "5s".into(),
        dir.display().to_string(),
    ]
}
