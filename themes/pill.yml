# One rounded pill in the colours of catppuccin's mocha. It leaves the rest of the bar's colours alone, and
# is gone outside a repository. Needs a Nerd Font.
tmux:
  symbols:
    branch: "\uE0A0 "
    detached: "@"
    ahead: ↑
    behind: ↓
    staged: +
    conflict: "="
    modified: "!"
    untracked: "?"
    stashed: "*"
    cap_open: "\uE0B6"
    cap_close: "\uE0B4"
  styles:
    state: "#[fg=#f38ba8,bold]"
    divergence: "#[fg=#89b4fa]"
    staged: "#[fg=#a6e3a1]"
    conflict: "#[fg=#f38ba8]"
    modified: "#[fg=#fab387]"
    untracked: "#[fg=#cba6f7]"
    stashed: "#[fg=#94e2d5]"
  layout:
    - bg: "#313244"
      group:
        - show: head
          fg: "#a6e3a1"
          cases: [{when: conflict, fg: "#f38ba8"}, {when: dirty, fg: "#f9e2af"}]
        - {show: state}
        - {text: " local", when: never-pushed, fg: "#89b4fa"}
        - {text: " gone", when: gone, fg: "#f38ba8"}
        - divergence
        - flags
  options:
    hide_clean: true
    divergence_space: true
    inherit_style: true
    before_first_commit: layout
