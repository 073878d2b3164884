# What tools/test-package and tools/test-systemd share: the packages, a Debian 12 root to throw
# away, and the count of checks.
# shellcheck shell=bash

readonly cache=build/roots
passed=0
failed=0
started=()

finish() {
    trap '' INT TERM
    for pid in "${started[@]}"; do
        kill "$pid" 2>/dev/null || true
        wait "$pid" 2>/dev/null || true
    done
    rm -rf --one-file-system "$dir"
}

# From the mirror that this computer's apt uses.
bootstrap() {
    local mirror
    apt-get update -qq >&2
    # shellcheck disable=SC2016  # apt expands it.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Codename: bookworm' | sed -n 1p)
    if [ -z "$mirror" ]; then
        echo "${0##*/}: apt has no source for Debian 12 (bookworm)" >&2
        exit 1
    fi
    echo "Making a Debian 12 root in $cache" >&2
    unshare --mount debootstrap --variant=minbase bookworm "$dir/new" "$mirror" >"$dir/log" ||
        { tail "$dir/log" >&2 && exit 1; }
    rm -f "$dir"/new/var/cache/apt/archives/*.deb
    mv "$dir/new" $cache/clean
}

# prepare [PACKAGE_DIR]: makes $dir, and in it $root with the packages and these tests in /srv.
prepare() {
    if [ $# -gt 1 ] || { [ $# -eq 1 ] && [ ! -d "$1" ]; }; then
        echo "usage: tools/${0##*/} [PACKAGE_DIR]" >&2
        exit 2
    elif [ $EUID -ne 0 ]; then
        echo "${0##*/}: making a Debian root needs root" >&2
        exit 1
    fi
    tools/install-deps roots
    [ $# -eq 1 ] || tools/package >/dev/null

    mkdir -p $cache/archives/partial
    dir=$(mktemp -d -p "$PWD/$cache")
    root=$dir/root
    trap finish EXIT
    trap 'exit 1' INT TERM HUP
    [ -d $cache/clean ] || bootstrap
    cp -a $cache/clean "$root"
    cp -L /etc/resolv.conf /etc/hosts "$root/etc"
    apt-config dump | sed -En '/^Acquire::(https?::Proxy|Check-)/p' >"$root/etc/apt/apt.conf.d/host"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
    install -m 644 -t "$root/srv" "${1:-build/packages}"/*.deb tests/deployment/*.{sh,py} \
        tests/captures/*.pcap
    in_root apt-get update -qq
}

# The mounts and processes belong to namespaces that end with the command, so none is left over
# when the root is removed.
in_root() {
    # shellcheck disable=SC2016  # The inner shell expands them.
    unshare --mount --pid --fork --kill-child sh -ec '
        mount -t proc proc "$0/proc"
        mount -t tmpfs shm "$0/dev/shm"
        mount -t devpts -o newinstance,ptmxmode=666 pts "$0/dev/pts"
        mount --bind "$1" "$0/var/cache/apt/archives"
        shift
        exec chroot "$0" env -i PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive "$@"
    ' "$root" $cache/archives "$@" </dev/null
}

count() {
    echo "$1"
    case $1 in
        'ok '*) passed=$((passed + 1)) ;;
        'FAILED '*) failed=$((failed + 1)) ;;
        finished) finished=yes ;;
    esac
}

conclude() {
    [ -n "${finished:-}" ] || count "FAILED the checks ran to their end"
    echo "$passed passed, $failed failed"
    [ $failed -eq 0 ]
}
