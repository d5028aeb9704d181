//! The merge target: where a branch's work departs from.
//!
//! Any one piece of evidence may be stale, so all of it competes. `names` finds the branches that
//! may be the target, each with its copies. The `contest` picks the one that leaves the branch the
//! fewest commits of its own. If the winner has itself landed, `stack` goes on to its target.

mod contest;
mod names;
mod origins;
mod project;
mod stack;

pub use self::contest::explain;
pub use self::names::{Candidate, Finder};
pub use self::project::Project;
pub use self::stack::Stack;
