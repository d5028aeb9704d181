# Plain ASCII, for any font and locale.
tmux:
  symbols:
    branch: ""
    ahead: "^"
    behind: "v"
    staged: "+"
    conflict: "x"
    modified: "!"
    untracked: "?"
    stashed: "$"
    unpushed: ">>"
    clean: "ok"
    dirty: "%"
    would_conflict: "!!"
    safe_to_remove: "rm"
    insertions: "+"
    deletions: "-"
    timeout: "..."
    more: ">"
    arrow: ">"
  options:
    ellipsis: ".."
    divergence_space: true
