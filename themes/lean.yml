# After powerlevel10k's lean style: main ⇣1⇡2 *1 merge ~1 +1 !1 ?1.
tmux:
  symbols:
    branch: ""
    hashprefix: "@"
    detached: "@"
    tag: "##"
    ahead: ⇡
    behind: ⇣
    stashed: "*"
    conflict: "~"
    staged: +
    modified: "!"
    untracked: "?"
  styles:
    branch: "#[fg=colour76]"
    remote: "#[fg=colour76]"
    divergence: "#[fg=colour76]"
    stashed: "#[fg=colour76]"
    state: "#[fg=colour196]"
    conflict: "#[fg=colour196]"
    staged: "#[fg=colour178]"
    modified: "#[fg=colour178]"
    untracked: "#[fg=colour39]"
  labels:
    rebase: rebase
    am: am
    am-rebase: am/rebase
    merge: merge
    cherry-pick: cherry
    revert: revert
    bisect: bisect
  layout:
    - separator: ""
      group:
        - {show: head}
        - {show: remote-branch, unless: same-name, prefix: ":", prefix_style: "#[fg=default]"}
    - divergence
    - {show: stashed}
    - {show: state}
    - {show: conflict}
    - {show: staged}
    - {show: modified}
    - {show: untracked}
  options:
    branch_max_len: 32
    branch_trim: center
    before_first_commit: layout
