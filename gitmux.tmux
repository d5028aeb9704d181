#!/usr/bin/env bash
# The tmux plugin: replaces #{gitmux} in status-left, status-right and pane-border-format with a call to
# gitmux, and binds a key to the summary. docs/tmux.md lists the @gitmux-* options.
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

# Keeps tmux from reading a command as formats, or from ending #(...) at a parenthesis in it.
# shellcheck disable=SC2016
tmux_quote() { replace "$(replace "$(replace "$1" '#' '##')" '(' '#{a:40}')" ')' '#{a:41}'; }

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

# call PLACE: the text that stands for #{gitmux} in that option.
call() {
    local mode text
    # tmux keeps a closed pane's job for up to an hour, so borders get no process that stays.
    mode=$(option @gitmux-mode)
    [[ -n $mode ]] || { [[ $1 == pane-border-format ]] && mode=daemon || mode=watch; }
    case $mode in
        watch | daemon) mode=" -$mode" ;;
        once) mode= ;;
        *) echo 'gitmux: @gitmux-mode must be watch, daemon or once' && return ;;
    esac
    text="#(exec $(tmux_quote "$command$mode $(option @gitmux-flags)") -- $pane_dir)"
    # These options go through strftime first.
    replace "$text" % %%
}

if binary=$(find_binary); then
    command=$(shell_quote "$binary")
    config=$(option @gitmux-config)
    [[ -z $config ]] || command+=" -cfg $(shell_quote "$config")"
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
fi

for place in status-left status-right pane-border-format; do
    format=$(option "$place")
    [[ $format == *'#{gitmux}'* ]] || continue
    if [[ -n $binary ]]; then
        text=$(call "$place")
    else
        text=$(replace "$(replace "gitmux missing: cargo install --path $plugin_dir" '#' '##')" % %%)
    fi
    format=$(replace "$format" '#{gitmux}' "$text")
    # tmux takes a final semicolon for the end of a command.
    tmux set-option -g "$place" "${format/%;/\\;}"
done
