# Coloured segments joined by arrows. Needs a powerline or Nerd Font.
tmux:
  symbols:
    branch: "\uE0A0 "
    ahead: ↑
    behind: ↓
  layout:
    - {show: state, fg: colour231, bg: colour160, style: "#[bold]"}
    - {show: branch, fg: colour231, bg: colour25, style: "#[bold]"}
    - {text: local, when: never-pushed, fg: colour231, bg: colour240}
    - {text: gone, when: gone, fg: colour231, bg: colour124}
    - {show: divergence, fg: colour231, bg: colour240}
    - {show: staged, fg: colour231, bg: colour28}
    - {show: conflict, fg: colour231, bg: colour124}
    - {show: modified, fg: colour16, bg: colour214}
    - {show: stashed, fg: colour231, bg: colour30}
    - {show: untracked, fg: colour231, bg: colour97}
    - {show: clean, fg: colour231, bg: colour28}
  options:
    divergence_space: true
    before_first_commit: layout
