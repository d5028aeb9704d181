# After the starship prompt's defaults: on main [!+?⇡]. Needs a powerline or Nerd Font.
tmux:
  symbols:
    branch: "\uE0A0 "
    hashprefix: ""
    detached: "HEAD at "
  labels:
    rebase: (REBASING)
    am: (AM)
    am-rebase: (AM/REBASE)
    merge: (MERGING)
    cherry-pick: (CHERRY-PICKING)
    revert: (REVERTING)
    bisect: (BISECTING)
  layout:
    - {show: head, style: "#[fg=magenta,bold]", prefix: "on ", prefix_style: "#[fg=default]"}
    - {show: state, style: "#[fg=yellow,bold]"}
    - prefix: "["
      suffix: "]"
      separator: ""
      style: "#[fg=red,bold]"
      count: false
      group:
        - {show: conflict, symbol: "="}
        - {show: stashed, symbol: "$"}
        - {show: changed, kind: deleted, symbol: ✘, count: false}
        - {show: staged, kind: renamed, symbol: »}
        - {show: modified, kind: [modified, added, renamed, typechange], symbol: "!"}
        - {show: staged, kind: [modified, added, typechange], symbol: +}
        - {show: untracked, symbol: "?"}
        - cases:
            - {when: diverged, text: ⇕}
            - {when: ahead, text: ⇡}
            - {when: behind, text: ⇣}
  options:
    before_first_commit: layout
