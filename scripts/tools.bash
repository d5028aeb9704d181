# Shared by the other scripts: installing programs, and getting a cargo for another system.

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

apt_install() {
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# need PROGRAM:PACKAGE...: installs the Debian package of each program that is missing.
need() {
    local pair missing=
    for pair in "$@"; do
        command -v "${pair%:*}" >/dev/null || missing+=" ${pair#*:}"
    done
    # shellcheck disable=SC2086
    [[ -z $missing ]] || apt_install $missing
}

# cargo_tool CRATE VERSION: installs that version into target/tools/bin, unless it is there. A tool runs for so short a
# time that optimising it would not pay.
cargo_tool() {
    cargo install --quiet --locked --debug --root target/tools --version "$2" "$1"
}

# Has rustup use, in this checkout, the oldest Rust that Cargo.toml claims to work.
use_oldest_rust() {
    local version
    version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    rustup toolchain install --profile minimal "$version" && rustup override set "$version"
}

# cargo_for TARGET COMMAND ARGUMENT...: runs that cargo command with a standard library for TARGET. Where rustup
# cannot supply one, Debian's newest Rust builds it from source. GITMUX_BUILD_STD=1 chooses that way.
cargo_for() {
    local target=$1 command=$2
    shift 2
    if [[ -z ${GITMUX_BUILD_STD-} ]] && { [[ -d $(rustc --print target-libdir --target "$target") ]] || rustup target add "$target"; }; then
        cargo "$command" --target "$target" "$@"
        return
    fi
    dpkg -s rustc-web cargo-web rust-web-src >/dev/null 2>&1 || apt_install rustc-web cargo-web rust-web-src
    PATH=/usr/bin:$PATH RUSTC=/usr/bin/rustc CARGO=/usr/bin/cargo RUSTC_BOOTSTRAP=1 \
        /usr/bin/cargo "$command" -Zbuild-std=std,panic_abort --target "$target" "$@"
}
