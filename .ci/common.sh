# What the scripts here share. Each sources it first.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
users_home=${CARGO_HOME:-${HOME:-/root}/.cargo}
export PATH="$PATH:/sbin:$users_home/bin"

fail() {
    echo "FAILED: $*"
    exit 1
}

# For checks that run little code. Their builds are unoptimised, and kept apart from the tests'.
use_plain_builds() {
    cache=$checkout/target/release-check
    export CARGO_HOME=$cache/home CARGO_TARGET_DIR=$cache/target RUSTFLAGS="-D warnings"
    export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0
    mkdir -p "$CARGO_HOME"
    for config in config config.toml; do
        rm -f "$CARGO_HOME/$config"
        [[ ! -f $users_home/$config ]] || ln -s "$users_home/$config" "$CARGO_HOME"
    done
}

# run_parts PART..., which calls the function check_PART for each.
run_parts() {
    local part started
    for part; do
        declare -F "check_$part" >/dev/null ||
            fail "there is no part \"$part\"; choose from" $(compgen -A function check_ | cut -c 7-)
    done
    for part; do
        echo "==> ${0##*/} $part"
        started=$SECONDS
        "check_$part"
        echo "==> ${0##*/} $part passed in $((SECONDS - started)) s"
    done
}
