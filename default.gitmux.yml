# gitmux's defaults. Your file is laid over them key by key, so keep only what you change.
#
# It is read from -cfg FILE, else $GITMUX_CONFIG, $XDG_CONFIG_HOME/gitmux/config.yml or
# ~/.gitmux.conf. `gitmux -check` finds mistakes in it.
tmux:
  # A built-in base under your keys: default, ascii, nerd, powerline, starship, lean or pill.
  # A key that you keep below overrides the theme, so to start from one, print it:
  #   gitmux -printcfg -set theme=NAME
  theme: default

  # The text before each name or number.
  symbols:
    branch: "⎇ "
    hashprefix: ":" # before the hash of a detached HEAD
    detached: "" # in head, before the branch that a detached HEAD is at
    ahead: ↑·
    behind: ↓·
    staged: "● "
    conflict: "✖ "
    modified: "✚ "
    untracked: "… "
    stashed: "⚑ "
    clean: ✔
    dirty: ●
    would_conflict: ↯
    safe_to_remove: ⌫
    insertions: Σ
    deletions: Δ
    repo: ""
    worktree: ""
    tag: ""
    target: ""
    push: ""
    unpushed: ⇡
    age: ""
    active: ""
    subject: ""
    timeout: ⧗ # ends a line whose counts are not known yet
    more: › # ends a line from which max_width has left something out
    arrow: "\uE0B0" # between powerline segments
    cap_open: "" # before a run of segments
    cap_close: "" # after it

  # tmux styles (see STYLES in `man tmux`). Quote them: in YAML a bare # starts a comment.
  styles:
    clear: "#[none]" # before each component
    reset: "#[fg=default,bg=default]" # after the last one; may be empty
    state: "#[fg=red,bold]"
    branch: "#[fg=white,bold]"
    remote: "#[fg=cyan]"
    divergence: "#[fg=yellow]"
    staged: "#[fg=green,bold]"
    conflict: "#[fg=red,bold]"
    modified: "#[fg=red,bold]"
    untracked: "#[fg=magenta,bold]"
    stashed: "#[fg=cyan,bold]"
    clean: "#[fg=green,bold]"
    insertions: "#[fg=green]"
    deletions: "#[fg=red]"
    repo: "#[fg=blue,bold]"
    worktree: "#[fg=blue]"
    tag: "#[fg=yellow]"
    hash: "#[fg=yellow]"
    target: "#[fg=blue]"
    push: "#[fg=magenta]"
    unpushed: "#[fg=yellow]"
    age: "#[fg=green]"
    active: "#[fg=green]"
    subject: "#[fg=default]"
    timeout: "#[fg=yellow,bold]"

  # What is shown for each operation in progress.
  labels:
    rebase: "[rebase]"
    am: "[am]"
    am-rebase: "[am-rebase]"
    merge: "[merge]"
    cherry-pick: "[cherry-pick]"
    revert: "[revert]"
    bisect: "[bisect]"

  # What to show, in order. Only what is shown is computed. These words are components:
  #   branch         the branch or hash, and any operation in progress
  #   remote-branch  the upstream's name
  #   divergence     commits behind and ahead of the upstream
  #   remote         remote-branch and divergence
  #   flags          staged, conflicted, modified, stashed and untracked, or clean
  #   stats          unstaged lines added and deleted
  # Any other word is shown as it is. An item can also be a mapping, with one of:
  #   show: NAME     one of the above, or head, nearest-branch, staged, conflict, modified, changed,
  #                  untracked, stashed, clean, dirty, ahead, behind, state, repo, worktree, tag, hash,
  #                  age, active, subject, staged-stats, changed-stats, target, target-divergence,
  #                  target-stats, push, push-divergence, unpushed, would-conflict or safe-to-remove
  #   text: TEXT
  #   group: [ITEM, ...]
  # and any of: prefix, suffix, separator, symbol, kind, only, from, count, zero, max_len, style, prefix_style,
  # suffix_style, fg, bg (which makes it a powerline segment), cap_open, cap_close, when, unless, cases.
  #   {show: branch, style: "#[fg=green]", cases: [{when: dirty, style: "#[fg=yellow]"}]}
  layout: [branch, remote-branch, divergence, " - ", flags]

  options:
    # Trim branch names to this many cells; 0 never trims.
    branch_max_len: 0
    # To fit max_width, trim them below this many cells only as a last resort; 0 lets gitmux choose.
    branch_min_len: 0
    # The part that trimming removes: right, left or center.
    branch_trim: right
    ellipsis: …
    # Replacements made in branch names before trimming: [{pattern: "^feature/", replace: ""}]
    branch_rewrite: []
    hide_clean: false
    # Show ahead before behind.
    swap_divergence: false
    # Put a space between behind and ahead.
    divergence_space: false
    flags_without_count: false
    # The text between neighbouring components.
    separator: " "
    # The side of a powerline segment that its arrow is on: right or left.
    arrow_side: right
    # Fit the line into this many cells; 0 is no limit.
    max_width: 0
    # Return to the colours of the text before the line, in place of the bar's.
    inherit_style: false
    # While the branch has no commits: fixed for gitmux's own line, or layout.
    before_first_commit: fixed
    # Text to show outside a repository, with exit status 0. Unset shows nothing.
    outside_repo:
    # What a run that times out shows: nothing, or partial for what it already knows.
    on_timeout: nothing
    # auto follows git's config; or no, normal, all.
    untracked: auto
    # auto follows git's config; or none, untracked, dirty, all.
    ignore_submodules: auto
    # Run the clean filters that a repository's own config names, such as git-crypt's.
    trust_repo_filters: false
    # auto asks git only where a native answer is not certain; git always asks.
    engine: auto
    # Keep the status warm in one background process for each repository, like -daemon.
    daemon: false
    # While a tmux pane runs one of these programs, it counts as outside any repository.
    remote_commands: [ssh, autossh, sshpass, mosh, mosh-client, et, telnet]

  # The branch that each branch will be merged into. The first match decides, and "" means none:
  #   [{branch: "^hotfix/", target: release}, {branch: "^release$", target: ""}]
  # Without a match, a .gitsummaryconfig decides. Failing that it is the closest of: a base that another
  # tool has recorded, the branch that this one was made from, and the default branches.
  targets: []

  # Keys for the work trees whose root matches a glob: any but overrides and options.remote_commands.
  # Every entry that matches is laid over this file:
  #   [{path: "~", disable: true}, {path: "~/src/huge/**", options: {untracked: no}}]
  overrides: []

  # Named variations of this file. Each may set any key from theme to targets. One is shown by -view NAME,
  # and in tmux by #{E:@gitmux_NAME}. The view brief is built in: the branch, and a * for changes.
  #   {size: {layout: [{show: target-stats}]}, brief: {options: {branch_max_len: 20}}}
  views: {}

  # Keys to lay over the view of `set -g @gitmux-windows on`, which `gitmux -printcfg -view window_list` prints.
  #   {options: {branch_max_len: 12}}
  window_list: {}
