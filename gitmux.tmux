#!/usr/bin/env bash
# The tmux plugin: replaces #{gitmux} in every global option with a call to gitmux, and binds a key to the
# summary. docs/tmux.md lists the @gitmux-* options.
set -u

plugin_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

option() { tmux show-option -gqv "$1"; }

# The pane's directory in single quotes. #{q:...} would leave a newline in it unescaped.
pane_dir="'#{s/'/'\"'\"'/:pane_current_path}'"

# replace TEXT OLD NEW, with no character of any of them special.
replace() {
    local rest=$1 result=
    while [[ $rest == *"$2"* ]]; do
        result+=${rest%%"$2"*}$3
        rest=${rest#*"$2"}
    done
    printf '%s' "$result$rest"
}

shell_quote() { printf "'%s'" "$(replace "$1" "'" "'\"'\"'")"; }

# set_option NAME VALUE. tmux takes a final semicolon for the end of a command.
set_option() { tmux set-option -g "$1" "${2/%;/\\;}"; }

find_binary() {
    local chosen candidate
    chosen=$(option @gitmux-binary)
    if [[ -n $chosen ]]; then
        command -v -- "${chosen/#\~\//$HOME/}"
        return
    fi
    for candidate in gitmux "${CARGO_HOME:-$HOME/.cargo}/bin/gitmux" "$plugin_dir/target/release/gitmux"; do
        # arl/gitmux has the same name, but not the flags that are used here.
        candidate=$(command -v -- "$candidate") && "$candidate" -schema >/dev/null 2>&1 && echo "$candidate" && return
    done
    return 1
}

# The format that follows the program in the call. A window that is not shown is looked at less often.
arguments() {
    case $(option @gitmux-mode) in
        '' | watch) echo '-watch -pane #{pane_id}#{?window_active,, -poll 2s}' ;;
        daemon) echo "-daemon -- $pane_dir" ;;
        once) echo "-- $pane_dir" ;;
        *) return 1 ;;
    esac
}

# call COMMAND [ARGUMENTS]: what #{gitmux} runs. The text in the bar stays the same and these two options change,
# because tmux then ends the old job. It would keep one whose text is gone for an hour.
call() {
    set_option @_gitmux_command "$1"
    set_option @_gitmux_arguments "${2-}"
}

say() { call "echo $(shell_quote "$(replace "$1" '#' '##')")"; }

if binary=$(find_binary); then
    command=$(shell_quote "$binary")
    config=$(option @gitmux-config)
    [[ -z $config ]] || command+=" -cfg $(shell_quote "$config")"
    if arguments=$(arguments); then
        call "$command $(option @gitmux-flags)" "$arguments"
    else
        say 'gitmux: @gitmux-mode must be watch, daemon or once'
    fi
    key=$(option @gitmux-summary-key)
    if [[ -n $key ]]; then
        # Any key closes the popup. gitmux runs in the foreground, and the reader ends it through its group.
        popup="(stty -icanon -echo </dev/tty; dd if=/dev/tty bs=1 count=1 >/dev/null 2>&1; kill 0) & exec $command -summary -watch"
        tmux bind-key "$key" display-popup -E -w 80% -h 80% -d '#{pane_current_path}' /bin/sh -c "$popup"
    fi
else
    advice="gitmux is not installed. Run: cargo install --locked --path $(shell_quote "$plugin_dir")"
    echo "$advice" >&2
    tmux display-message "$(replace "$advice" '#' '##')" 2>/dev/null
    say "gitmux missing: cargo install --path $plugin_dir"
fi

{ tmux show-options -g && tmux show-options -gw; } | while read -r name value; do
    [[ $value == *'#{gitmux}'* ]] || continue
    set_option "$name" "$(replace "$(option "$name")" '#{gitmux}' '#(exec #{@_gitmux_command} #{E:@_gitmux_arguments})')"
done
