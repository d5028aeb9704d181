#!/usr/bin/env bash
# The tmux plugin: finds, fetches or builds gitmux, and runs gitmux -tmux. docs/tmux.md lists the @gitmux-* options.
# It must work in bash 3.2, which macOS has.
#
#   gitmux.tmux          does that, and starts a build if there is no binary
#   gitmux.tmux wait N   says why there is none until one appears, unless a later run has replaced run N
#   gitmux.tmux build    that build, or the fetch of a release in its place
set -u

plugin_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
script=$plugin_dir/gitmux.tmux
built=$plugin_dir/target/release/gitmux
cargo_bin=${CARGO_HOME:-$HOME/.cargo}/bin
# These say which commit the last build was of, and which process is building.
attempt=$plugin_dir/target/plugin-attempt
builder=$plugin_dir/target/plugin-builder
# The values of @gitmux-binary, @gitmux-build and @gitmux-release.
chosen='' build_option='' release=''

option() { tmux show-option -gqv "$1"; }

# say MESSAGE. tmux shows the variable for each #{gitmux} that is not yet replaced, and the options for the rest.
say() {
    tmux set-environment -gh gitmux "$1" 2>/dev/null || tmux set-environment -g gitmux "$1"
    tmux set-option -g @_gitmux_trouble "$1" \; set-option -g @_gitmux '#{@_gitmux_trouble}'
    tmux set-option -goq @gitmux '#{@_gitmux_trouble}'
    tmux show-options -g | grep -q 'gitmux}' || tmux display-message "$1" 2>/dev/null
}

# arl/gitmux has the same name, but neither of these flags. Early releases of gitmux-rs have only the second.
is_usable() { "$1" -V -tmux >/dev/null 2>&1; }
is_ours() { "$1" -schema >/dev/null 2>&1; }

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
        is_usable "$path" </dev/null && echo "$path" && return
    done <<<"$(candidates)"
    return 1
}

find_cargo() { type -P cargo || type -P "$cargo_bin/cargo"; }
commit() { git -C "$plugin_dir" rev-parse HEAD 2>/dev/null || grep -m1 '^version' "$plugin_dir/Cargo.toml"; }
was_attempted() { [[ -f $attempt && $(<"$attempt") == "$(commit)$release" ]]; }

# Fails where the system cannot tell: a chroot may have no /proc, and BusyBox's ps has no -p.
command_of() { tr '\0' ' ' <"/proc/$1/cmdline" || ps -ww -o args= -p "$1"; } 2>/dev/null

# After a crash or a restart, the builder's id may belong to some other process.
is_building() {
    local id command
    [[ -L $builder ]] && id=$(readlink "$builder") && kill -0 "$id" 2>/dev/null || return
    ! command=$(command_of "$id") || [[ $command == *'gitmux.tmux build'* ]]
}

may_build() {
    [[ -z $chosen && -f $plugin_dir/Cargo.toml && -w $plugin_dir ]] || return
    [[ -z $release ]] || return 0
    case $build_option in off | no | false) return 1 ;; esac
    find_cargo >/dev/null
}

# The end of the name of the archive for this machine.
platform() {
    case $(uname -s)/$(uname -m) in
        Linux/x86_64) echo linux_amd64 ;;
        Linux/i?86) echo linux_386 ;;
        Linux/aarch64 | Linux/arm64) echo linux_arm64 ;;
        Linux/armv[6-9]*) echo linux_armv6 ;;
        Darwin/x86_64) echo macOS_amd64 ;;
        Darwin/arm64) echo macOS_arm64 ;;
        *) uname -sm ;;
    esac
}

# release_file NAME: prints that file of the release, which is a folder or an address.
release_file() {
    case $release in
        *://*) if type -P curl >/dev/null; then curl -fsSL "$release/$1"; else wget -qO- "$release/$1"; fi ;;
        *) cat "${release/#\~\//$HOME/}/$1" ;;
    esac
}

checksum() { sha256sum "$1" 2>/dev/null || shasum -a 256 "$1"; }

# Puts the release's program where a build would have put it.
fetch() {
    local listed archive=target/archive/archive.tar.gz
    mkdir -p target/archive target/release
    if ! listed=$(release_file checksums.txt | grep -m1 "_$(platform)\.tar\.gz\$"); then
        echo "$release has no archive for $(platform)"
        return 1
    fi
    release_file "${listed##* }" >$archive || return
    if [[ $(checksum $archive) != "${listed%% *} "* ]]; then
        echo "${listed##* } does not match its checksum"
        return 1
    fi
    tar -C target/archive -xzf $archive gitmux && mv target/archive/gitmux "$built"
}

compile() { PATH=$PATH:$cargo_bin nice "$(find_cargo)" build --release --locked --target-dir target; }

# Once for each commit. A link is made in one step, so it is both the lock and the builder's id.
build() {
    local way=compile
    release=$(option @gitmux-release)
    [[ -z $release ]] || way=fetch
    mkdir -p "$plugin_dir/target" && cd "$plugin_dir" || return
    is_building || rm -f "$builder"
    ln -s $$ "$builder" || return
    if $way >target/build.log 2>&1; then
        tmux display-message 'gitmux is built'
    else
        tmux display-message "gitmux could not be built; see ${plugin_dir//\#/##}/target/build.log"
    fi
    echo "$(commit)$release" >"$attempt"
    rm -f "$builder"
    set_up
}

# What is wrong, in at most 40 cells: that is all that tmux shows by default.
trouble() {
    local other
    other=$(candidates | head -n 1)
    if [[ -n $chosen && -z $other ]]; then
        echo 'gitmux: @gitmux-binary not found'
    elif [[ -n $chosen ]] && ! is_ours "$other"; then
        echo 'gitmux: @gitmux-binary is not gitmux-rs'
    elif is_building || { may_build && ! was_attempted; }; then
        echo 'gitmux: building, a few minutes'
    elif may_build; then
        echo 'gitmux: build failed: target/build.log'
    elif [[ -n $other ]] && is_ours "$other"; then
        echo 'gitmux: too old for the plugin; upgrade'
    elif [[ -n $other ]]; then
        echo 'gitmux: found arl/gitmux, not gitmux-rs'
    else
        echo 'gitmux: no binary; install gitmux-rs'
    fi
}

# Unless a build is running, or was tried for this commit.
start_build() {
    if may_build && ! is_building && ! was_attempted; then
        (trap '' HUP && exec "$script" build) </dev/null >/dev/null 2>&1 &
    fi
}

# The loop ends with the server, and when the plugin has been run again.
wait_for_binary() {
    local waiter message said=
    # Before 3.2, tmux expands no format until it has a session.
    while tmux show-environment -g >/dev/null && ! tmux has-session; do sleep 0.1; done
    while { read -r waiter && IFS= read -r chosen && read -r build_option && IFS= read -r release; } < <(
        tmux display-message -p $'#{@_gitmux_waiter}\n#{@gitmux-binary}\n#{@gitmux-build}\n#{@gitmux-release}'
    ) && [[ $waiter == "$1" ]]; do
        if find_binary >/dev/null; then
            set_up
            return
        fi
        start_build
        message=$(trouble)
        [[ $message == "$said" ]] || say "$message"
        said=$message
        sleep 1.5
    done
}

set_up() {
    local binary
    chosen=$(option @gitmux-binary) build_option=$(option @gitmux-build) release=$(option @gitmux-release)
    binary=$(find_binary)
    # After an update of the plugin, its old build serves until the new one is there.
    if [[ -z $binary || ($binary == "$built" && -f $attempt) ]]; then start_build; fi
    if [[ -n $binary ]]; then
        tmux set-option -gqu @_gitmux_waiter
        "$binary" -tmux
    else
        tmux set-option -g @_gitmux_waiter $$ \; set-option -g @_gitmux_script "$script" \; \
            run-shell -b "#{q:@_gitmux_script} wait $$ >/dev/null 2>&1; :"
    fi
}

case ${1-} in
    wait) wait_for_binary "${2-}" ;;
    build) build ;;
    *) set_up ;;
esac
