//! Seeded random histories with reverts, deletions, renames, pulls that merge, and stacks that land.
//! Whether each branch has landed is known from how it was built.

use crate::support::{Random, Sandbox, Story, seeds};

const TURNS: usize = 60;
const SHARED_FILES: usize = 4;

#[derive(Clone, Default)]
struct Branch {
    name: String,
    /// The position of the branch that it is stacked on. That one gets no more commits.
    parent: Option<usize>,
    /// The step at which it last had all of main.
    has_main_of: usize,
    has_commits: bool,
    has_landed: bool,
    /// Whether its commits can still be picked one by one.
    is_plain: bool,
}

struct World {
    sandbox: Sandbox,
    random: Random,
    branches: Vec<Branch>,
    /// The steps at which main added the file `spareSTEP`, which one branch may take away.
    spares: Vec<usize>,
    renamed: usize,
    story: Story,
}

impl World {
    fn run(&mut self, script: &str) {
        self.story.run(&self.sandbox, script);
    }

    /// A change that conflicts with no other: an edit, a rename or a new file.
    fn change(&mut self) -> String {
        let step = self.story.step;
        let file = self.random.below(SHARED_FILES);
        match self.random.below(4) {
            0 if self.renamed < SHARED_FILES => {
                self.renamed += 1;
                format!("git mv shared{0} shared{0}-moved; ci", self.renamed - 1)
            }
            0..=2 => format!(
                "perl -pi -e 's/^{file}-{}$/edit {step}/' shared{file}*; ci",
                8 * step + 4
            ),
            _ => format!("seq 9 | sed s/^/{step}-/ >new{step}; ci"),
        }
    }

    fn commit(&mut self, at: usize) {
        let Branch {
            name, has_main_of, ..
        } = self.branches[at].clone();
        let spare = self.spares.iter().rposition(|&step| step < has_main_of);
        let change = match (self.random.below(3), spare) {
            (0, Some(spare)) => format!("git revert --no-edit adds{}", self.spares.remove(spare)),
            (1, Some(spare)) => format!("git rm -q spare{}; ci", self.spares.remove(spare)),
            _ => self.change(),
        };
        self.run(&format!("git switch -q {name}; {change}"));
        self.branches[at].has_commits = true;
        self.branches[at].has_landed = false;
    }

    fn fork(&mut self, parent: Option<usize>) {
        let name = format!("b{}", self.story.step);
        let from = parent.map(|at| self.branches[at].clone());
        let start = from.as_ref().map_or("main", |from| &from.name);
        self.run(&format!("git branch {name} {start}"));
        self.branches.push(Branch {
            name,
            parent,
            has_main_of: from.map_or(self.story.step, |from| from.has_main_of),
            is_plain: parent.is_none(),
            ..Branch::default()
        });
    }

    fn land(&mut self, at: usize) {
        let Branch { name, is_plain, .. } = self.branches[at].clone();
        let script = match self.random.below(3) {
            0 => format!("git merge -q --no-ff -m merge {name}"),
            1 if is_plain => format!("git cherry-pick main..{name}"),
            _ => format!("git merge -q --squash {name}; git commit -qm squash"),
        };
        self.run(&format!("git switch -q main; {script}"));
        let mut next = Some(at);
        while let Some(at) = next {
            self.branches[at].has_landed = true;
            self.branches[at].is_plain = false;
            next = self.branches[at].parent;
        }
    }

    fn move_main(&mut self) {
        let step = self.story.step;
        let older = format!(
            "git switch -q --detach $(git rev-list --first-parent -{} main | tail -1); echo {step} >older{step}; ci",
            2 + self.random.below(4)
        );
        let script = match self.random.below(5) {
            0 => self.change(),
            1 => format!("{older}; git switch -q main; git merge -q --no-ff -m topic HEAD@{{1}}"),
            2 => format!("{older}; git merge -q -m pull main; git switch -qC main"),
            _ => {
                self.spares.push(step);
                format!("seq 9 | sed s/^/{step}-/ >spare{step}; ci; git tag adds{step}")
            }
        };
        self.run(&format!("git switch -q main; {script}"));
    }

    fn act(&mut self) {
        let at = self.random.below(self.branches.len().max(1));
        let Some(branch) = self.branches.get(at).cloned() else {
            self.move_main();
            return self.fork(None);
        };
        let name = &branch.name;
        let is_open = branch.has_commits && !branch.has_landed;
        let is_parent = self.branches.iter().any(|other| other.parent == Some(at));
        match self.random.below(14) {
            0 => self.fork(None),
            1 if is_open => self.fork(Some(at)),
            2..=4 if is_open => self.land(at),
            5 if is_open => self.run(&format!(
                "git switch -q --detach main; git merge -q --squash {name}; git commit -qm tried; git revert --no-edit HEAD; \
                 git switch -q main; git merge -q --no-ff -m dropped HEAD@{{1}}"
            )),
            6 => {
                self.run(&format!("git switch -q {name}; git merge -q -m update main"));
                self.branches[at].has_main_of = self.story.step;
                self.branches[at].is_plain = false;
            }
            7..=10 if !is_parent => self.commit(at),
            _ => self.move_main(),
        }
    }

    fn check(&mut self, seed: u64) {
        for branch in self.branches.clone() {
            self.run(&format!("git switch -q {}", branch.name));
            assert_eq!(
                self.sandbox.placeholders("{merged} {would_conflict}"),
                format!("{} false", branch.has_landed),
                "seed {seed}, after:\n{}",
                self.story.script
            );
        }
    }
}

#[test]
fn a_branch_is_merged_just_when_it_was_built_to_be() {
    for seed in seeds(0..4) {
        let mut world = World {
            sandbox: Sandbox::new(&format!(
                "new; for n in $(seq 0 {}); do seq 2000 | sed s/^/$n-/ >shared$n; done; ci",
                SHARED_FILES - 1
            )),
            random: Random(seed),
            branches: Vec::new(),
            spares: Vec::new(),
            renamed: 0,
            story: Story::default(),
        };
        for turn in 1..=TURNS {
            world.act();
            if turn % 10 == 0 {
                world.check(seed);
            }
        }
    }
}
