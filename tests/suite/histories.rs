//! Seeded random histories with stacks, amends, rebases, squashes and merges. Each branch's true base
//! and state are known from how it was built.

use crate::support::{Random, Sandbox, Story, seeds};

const TURNS: usize = 45;

#[derive(Clone, Default)]
struct Branch {
    name: String,
    /// The name of the branch that it is stacked on, or `main`.
    parent: String,
    commits: usize,
    lines: usize,
    is_merged: bool,
    /// Whether main has had its changes as other commits, so that they cannot be applied again.
    was_copied: bool,
}

struct World {
    sandbox: Sandbox,
    random: Random,
    branches: Vec<Branch>,
    story: Story,
}

impl World {
    fn run(&mut self, script: &str) {
        self.story.run(&self.sandbox, script);
    }

    /// Commits new lines on a branch, in a new file or at a new place in a shared one. Returns their
    /// number.
    fn commit(&mut self, branch: &str, flags: &str) -> usize {
        let step = self.story.step;
        let (edit, lines) = match self.random.below(4) {
            0 => (
                format!("perl -pi -e 's/^{}$/edit {step}/' shared", 8 * step + 4),
                1,
            ),
            count => (
                format!("seq {count} | sed s/^/{step}-/ >d/new{step}"),
                count,
            ),
        };
        self.run(&format!(
            "git switch -q {branch}; {edit}; git add .; git commit -q {flags} -m {step}"
        ));
        lines
    }

    fn has_children(&self, name: &str) -> bool {
        self.branches.iter().any(|other| other.parent == name)
    }

    fn fork(&mut self, from: Option<&Branch>) {
        let usable = from.filter(|from| from.commits > 0 && !from.was_copied);
        let parent = usable.map_or("main".to_owned(), |from| from.name.clone());
        let name = format!("b{}", self.story.step);
        let script = match self.random.below(4) {
            0 => format!("git switch -q {parent}; git switch -qc {name}"),
            1 => format!("git branch {name} {parent}"),
            2 => format!(
                "git branch {name} $(git rev-parse {parent}); git config branch.{name}.gh-merge-base {parent}"
            ),
            _ => format!(
                "git switch -q {parent}; git worktree add -qb {name} ../w; git worktree remove ../w"
            ),
        };
        self.run(&script);
        self.branches.push(Branch {
            name,
            parent,
            ..Branch::default()
        });
    }

    fn land(&mut self, at: usize) {
        let Branch { name, commits, .. } = self.branches[at].clone();
        let way = self.random.below(3);
        let script = [
            format!("git merge -q --no-ff -m merge {name}"),
            format!("git merge -q --squash {name}; git commit -qm squash"),
            format!("git cherry-pick {name}~{commits}..{name}"),
        ];
        self.run(&format!("git switch -q main; {}", script[way]));
        if self.has_children(&name) {
            for child in 0..self.branches.len() {
                if self.branches[child].parent == name {
                    self.branches[child].parent = "main".into();
                    self.rebase(child);
                }
            }
            self.run(&format!(
                "git switch -q main; git branch -qD {name}; git push -q origin :refs/heads/{name}"
            ));
            self.branches.remove(at);
            return;
        }
        let branch = &mut self.branches[at];
        branch.is_merged = true;
        branch.was_copied = way != 0;
        if way == 0 {
            branch.commits = 0;
            branch.lines = 0;
        }
        // main goes on to change the files that it has been given.
        self.run("git diff --name-only --diff-filter=A main~ main | while read file; do echo later >$file; done; git commit -qam later || :");
    }

    fn rebase(&mut self, at: usize) {
        let Branch {
            name,
            parent,
            commits,
            ..
        } = self.branches[at].clone();
        self.run(&format!(
            "git rebase -q --onto {parent} {name}~{commits} {name}"
        ));
    }

    fn act(&mut self) {
        let at = self.random.below(self.branches.len().max(1));
        let Some(branch) = self.branches.get(at).cloned() else {
            return self.fork(None);
        };
        let is_open = branch.commits > 0 && !branch.was_copied;
        match self.random.below(14) {
            0 => self.fork(None),
            1 | 2 => self.fork(Some(&branch)),
            3 => drop(self.commit("main", "")),
            4 => self.run("git push -q origin main"),
            5 => self.run(&format!("git push -qf origin {}", branch.name)),
            6 => self.run(&format!("git push -qf staging {}:main", branch.name)),
            7 if is_open => self.branches[at].lines += self.commit(&branch.name, "--amend"),
            8 if is_open => self.rebase(at),
            9 | 10 if is_open && branch.parent == "main" => self.land(at),
            _ => {
                self.branches[at].lines += self.commit(&branch.name, "");
                self.branches[at].commits += 1;
                self.branches[at].is_merged = false;
            }
        }
    }

    fn check(&mut self, seed: u64) {
        let layout = "layout=[{show: target, only: branch}, {show: target-divergence, only: ahead, zero: true, symbol: ''}, \
            {show: target-stats, only: insertions, zero: true, symbol: ''}, {show: unpushed, zero: true, symbol: ''}, \
            {text: ' merged', when: merged}]";
        for Branch {
            name,
            parent,
            commits,
            lines,
            is_merged,
            ..
        } in self.branches.clone()
        {
            self.run(&format!("git switch -q {name}"));
            let unpushed = self.sandbox.sh("git rev-list --count HEAD --not --remotes");
            let truth = format!(
                "{parent} {commits} {lines} {unpushed}{}",
                if is_merged { " merged" } else { "" }
            );
            for flag in ["-dbg=false", "-daemon"] {
                let ours = self
                    .sandbox
                    .show(&["-output", "plain", "-set", layout, flag]);
                assert_eq!(
                    ours, truth,
                    "seed {seed}, {name}, {flag}, after:\n{}",
                    self.story.script
                );
            }
        }
    }
}

#[test]
fn each_branch_has_the_base_and_the_state_that_it_was_built_with() {
    for seed in seeds(0..4) {
        let sandbox = Sandbox::new(
            "new; seq 4000 >shared; ci; git clone -q --bare . ../origin; git init -q --bare ../staging; cd ..; git clone -q origin c; \
             cd c; git remote add staging ../staging",
        );
        let mut world = World {
            sandbox,
            random: Random(seed),
            branches: Vec::new(),
            story: Story::default(),
        };
        for turn in 1..=TURNS {
            world.act();
            if turn % 9 == 0 {
                world.check(seed);
            }
            if turn == TURNS / 2 && seed % 2 == 1 {
                world.run("git commit-graph write --reachable");
            }
        }
    }
}
