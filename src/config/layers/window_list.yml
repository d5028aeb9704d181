# The built-in view of `set -g @gitmux-windows on`: login● +148 -27 ⇡2
layout:
  # The empty style leaves the colours to the window's entry.
  - style: ""
    group:
      - separator: ""
        group:
          - {group: [{show: head}, {show: state, only: label}]}
          - {show: dirty}
      - {show: changed-stats, from: target, unless: safe-to-remove, cases: [{when: merged, from: head}]}
      - {show: unpushed, only: own}
      - {show: would-conflict}
      - {show: safe-to-remove}
symbols: {branch: "", insertions: +, deletions: "-"}
styles: {clear: "", reset: "", timeout: ""}
options:
  branch_rewrite: [{pattern: "^.*/", replace: ""}]
  branch_max_len: 20
  branch_min_len: 11
  branch_trim: right
  separator: " "
  max_width: 0
  inherit_style: false
  before_first_commit: layout
  outside_repo: ""
