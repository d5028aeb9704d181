#!/usr/bin/env bash
# The tmux plugin: replaces #{gitmux} in every global option with a call to gitmux, and binds a key to the
# summary. docs/tmux.md lists the @gitmux-* options. It must work in bash 3.2, which macOS has.
#
#   gitmux.tmux          sets all that up, and starts a build if there is no binary
#   gitmux.tmux wait ... the bar's job while there is none: says why, until one appears
#   gitmux.tmux build    that build
#   gitmux.tmux say X    the bar's job when an option is wrong
set -u

plugin_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
script=$plugin_dir/gitmux.tmux
built=$plugin_dir/target/release/gitmux
cargo_bin=${CARGO_HOME:-$HOME/.cargo}/bin
# These say which commit the last build was of, and which process is building.
attempt=$plugin_dir/target/plugin-attempt
builder=$plugin_dir/target/plugin-builder
# The values of @gitmux-binary and @gitmux-build.
chosen='' build_option=''

option() { tmux show-option -gqv "$1"; }

# quoted NAME [MODIFIERS]: a format for its value as one shell word. #{q:...} would leave a newline in it unescaped.
quoted() { printf '%s' "'#{${2-}s/'/'\"'\"'/:$1}'"; }

# set_option NAME VALUE. tmux takes a final semicolon for the end of a command.
set_option() { tmux set-option -g "$1" "${2/%;/\\;}"; }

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

# arl/gitmux has the same name, but not these flags. Version 0.1 has only the first.
is_ours() { "$1" -schema >/dev/null 2>&1; }
can_follow() { "$1" -V -pane x >/dev/null 2>&1; }

# The path that @gitmux-binary names, or else every usual one that exists.
candidates() {
    local path
    if [[ -n $chosen ]]; then
        type -P -- "${chosen/#\~\//$HOME/}"
        return
    fi
    type -a -P gitmux
    for path in "$cargo_bin/gitmux" "$plugin_dir/gitmux" "$built"; do
        if [[ -f $path && -x $path ]]; then echo "$path"; fi
    done
}

find_binary() {
    local path
    while IFS= read -r path; do
        is_ours "$path" </dev/null && echo "$path" && return
    done <<<"$(candidates)"
    return 1
}

find_cargo() { type -P cargo || type -P "$cargo_bin/cargo"; }
commit() { git -C "$plugin_dir" rev-parse HEAD 2>/dev/null || grep -m1 '^version' "$plugin_dir/Cargo.toml"; }
was_attempted() { [[ -f $attempt && $(<"$attempt") == "$(commit)" ]]; }

# After a crash or a restart, the builder's id may belong to some other process.
is_building() { [[ -L $builder && $(ps -ww -o args= -p "$(readlink "$builder")" 2>/dev/null) == *'gitmux.tmux build' ]]; }

may_build() {
    case $build_option in off | no | false) return 1 ;; esac
    [[ -z $chosen && -f $plugin_dir/Cargo.toml && -w $plugin_dir ]] && find_cargo >/dev/null
}

# Once for each commit. A link is made in one step, so it is both the lock and the builder's id.
build() {
    mkdir -p "$plugin_dir/target" && cd "$plugin_dir" || return
    is_building || rm -f "$builder"
    ln -s $$ "$builder" || return
    if PATH=$PATH:$cargo_bin nice "$(find_cargo)" build --release --locked --target-dir target >target/build.log 2>&1; then
        tmux display-message 'gitmux is built'
    else
        tmux display-message "$(replace "gitmux could not be built; see $plugin_dir/target/build.log" '#' '##')"
    fi
    commit >"$attempt"
    rm -f "$builder"
    set_up
}

# What is wrong, in at most 40 cells: that is all that tmux shows by default.
trouble() {
    local other
    other=$(candidates)
    if [[ -n $chosen && -z $other ]]; then
        echo 'gitmux: @gitmux-binary not found'
    elif [[ -n $chosen ]]; then
        echo 'gitmux: @gitmux-binary is not gitmux-rs'
    elif is_building || { may_build && ! was_attempted; }; then
        echo 'gitmux: building, a few minutes'
    elif may_build; then
        echo 'gitmux: build failed: target/build.log'
    elif [[ -n $other ]]; then
        echo 'gitmux: found arl/gitmux, not gitmux-rs'
    else
        echo 'gitmux: no binary; install gitmux-rs'
    fi
}

# Unless a build is running, or was tried for this commit.
start_build() {
    if may_build && ! is_building && ! was_attempted; then
        nohup "$script" build </dev/null >/dev/null 2>&1 &
    fi
}

# tmux may not show a job's first line until it has printed another. The loop ends when tmux closes the pipe.
# The two options come as arguments, so tmux need not be asked, and starts the job again when one changes.
wait_for_binary() {
    chosen=$1 build_option=$2
    until find_binary >/dev/null; do
        start_build
        trouble || return
        sleep 1.5
    done
    # That replaces this job, and so must not be part of it.
    tmux run-shell -b "$(replace "$(shell_quote "$script")" '#' '##')"
    sleep 5
}

# call COMMAND [ARGUMENTS]: what #{gitmux} runs. The text in the bar stays the same and these two options change,
# because tmux then ends the old job. It would keep one whose text is gone for an hour.
call() {
    set_option @_gitmux_arguments "${2-}"
    set_option @_gitmux_command "$1"
}

# as_format FLAGS: a format that gives those shell words, with each #{...} in them expanded and no other # special.
# One that starts a word may stand for any number of words. In a word or in quotes, its value is only text.
as_format() {
    local rest=$1 result='' quote='' at_start=1 count=0 char format depth
    set_option @_gitmux_hash '#'
    while [[ -n $rest ]]; do
        if [[ $rest != '#{'* ]]; then
            char=${rest:0:1}
            if [[ $char == '\' && $quote != "'" ]]; then char=${rest:0:2}; fi
            rest=${rest:${#char}}
            if [[ $char == *'#' ]]; then result+=${char%?}'#{@_gitmux_hash}'; else result+=$char; fi
            case $quote$char in "''" | '""') quote='' ;; "'" | '"') quote=$char ;; esac
            if [[ -z $quote && $char == [[:space:]] ]]; then at_start=1; else at_start=''; fi
            continue
        fi
        format='#{' rest=${rest:2} depth=1
        while [[ -n $rest ]] && ((depth > 0)); do
            char=${rest:0:1}
            if [[ $char == '#' ]]; then char=${rest:0:2}; fi
            case $char in '#{') depth=$((depth + 1)) ;; '}') depth=$((depth - 1)) ;; esac
            format+=$char rest=${rest:${#char}}
        done
        if [[ -n $at_start ]]; then
            result+=$format
        else
            count=$((count + 1))
            set_option "@_gitmux_format$count" "$format"
            result+=$quote$(quoted "@_gitmux_format$count" 'E;')$quote
        fi
        at_start=''
    done
    printf '%s' "$result"
}

# arguments BINARY: the format that follows its flags. A window that is not shown is looked at less often.
arguments() {
    local pane_dir
    pane_dir=$(quoted pane_current_path)
    case $(option @gitmux-mode) in
        '' | watch)
            if can_follow "$1"; then
                echo '-watch -pane #{pane_id}#{?window_active,, -poll 2s}'
            else
                echo "-watch -- $pane_dir"
            fi
            ;;
        daemon) echo "-daemon -- $pane_dir" ;;
        once) echo "-- $pane_dir" ;;
        *) return 1 ;;
    esac
}

use_binary() {
    local command config arguments key popup
    command=$(shell_quote "$1")
    config=$(option @gitmux-config)
    [[ -z $config ]] || command+=" -cfg $(shell_quote "$config")"
    if arguments=$(arguments "$1"); then
        call "$command" "$(as_format "$(option @gitmux-flags)") $arguments"
    else
        set_option @_gitmux_trouble '@gitmux-mode must be watch, daemon or once'
        call "$(shell_quote "$script") say 'gitmux: bad @gitmux-mode'"
    fi
    key=$(option @gitmux-summary-key)
    if [[ -n $key ]]; then
        # Any key closes the popup. gitmux runs in the foreground, and the reader ends it through its group.
        popup="(stty -icanon -echo </dev/tty; dd if=/dev/tty bs=1 count=1 >/dev/null 2>&1; kill 0) & exec $command -summary -watch"
        tmux bind-key "$key" display-popup -E -w 80% -h 80% -d '#{pane_current_path}' /bin/sh -c "$popup"
    fi
}

set_up() {
    local binary name value
    chosen=$(option @gitmux-binary) build_option=$(option @gitmux-build)
    binary=$(find_binary)
    # After an update of the plugin, its old build serves until the new one is there.
    if [[ -z $binary || ($binary == "$built" && -f $attempt) ]]; then start_build; fi
    if [[ -n $binary ]]; then
        use_binary "$binary"
    else
        set_option @_gitmux_trouble "$(trouble)"
        call "$(shell_quote "$script") wait" "$(quoted @gitmux-binary) $(quoted @gitmux-build)"
    fi
    { tmux show-options -g && tmux show-options -gw; } | while read -r name value; do
        [[ $value == *'#{gitmux}'* ]] || continue
        set_option "$name" "$(replace "$(option "$name")" '#{gitmux}' '#(exec #{@_gitmux_command} #{E:@_gitmux_arguments})')"
    done
}

case ${1-} in
    wait) wait_for_binary "${2-}" "${3-}" ;;
    build) build ;;
    say) echo "$2" ;;
    *) set_up ;;
esac
