# Icons from a Nerd Font.
tmux:
  symbols:
    branch: "\uE0A0 "
    hashprefix: "\uF417 "
    ahead: "\uF062 "
    behind: "\uF063 "
    staged: "\uF046 "
    conflict: "\uF071 "
    modified: "\uF040 "
    untracked: "\uF128 "
    stashed: "\uF187 "
    clean: "\uF00C"
    insertions: "\uF067 "
    deletions: "\uF068 "
    repo: "\uF07B "
    worktree: "\uF1BB "
    tag: "\uF02B "
    target: "\uF140 "
    unpushed: "\uF0EE "
    timeout: "\uF017"
  layout:
    - branch
    - remote-branch
    - {text: "\uF0EE", when: never-pushed, fg: yellow}
    - {text: "\uF127", when: gone, fg: red}
    - divergence
    - " - "
    - flags
  options:
    divergence_space: true
