# The built-in view for window lists: t7*. It has no styles, so it takes those of the window's entry.
layout:
  - {show: head, cases: [{when: dirty, suffix: "*"}]}
symbols: {branch: ""}
styles: {clear: "", reset: "", branch: "", state: "", timeout: ""}
options: {before_first_commit: layout}
