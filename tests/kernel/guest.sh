# shellcheck shell=bash
# What the checks that boot a guest share. They set `dir`, and end what is in `started`.

# Sets `kernel` to Debian's PREEMPT_RT kernel, which is unpacked and never installed.
fetch_kernel() {
    local package
    package=$(apt-cache depends linux-image-rt-amd64 | awk '/Depends:/ && !seen++ { print $2 }') || true
    if [ -z "$package" ]; then
        echo "apt does not know linux-image-rt-amd64; run apt-get update" >&2
        exit 1
    fi
    kernel=build/kernel/vmlinuz-${package#linux-image-}
    if [ ! -e "$kernel" ]; then
        (cd "${dir:?}" && apt-get download -qq "$package")
        dpkg-deb -x "$dir"/linux-image-*.deb "$dir/kernel"
        install -D -m 644 "$dir"/kernel/boot/vmlinuz-* "$kernel"
    fi
}

# start_equipment SIMULATOR: it takes commands on descriptor 3. Sets `uarts` to QEMU's options for it.
start_equipment() {
    mkfifo "$dir/commands" "$dir/console"
    exec 3<>"$dir/commands"
    "$1" --config tests/kernel/site.toml --rehearse "$dir" <&3 >"$dir/sim.log" &
    started=($! "${started[@]}")
    for _ in $(seq 100); do
        grep -qs ^ready "$dir/sim.log" && break
        sleep 0.1
    done
    # QEMU passes only the usual rates on to a pty.
    echo "rate fire 0" >&3
    uarts=()
    for link in north yard fire; do
        uarts+=(-chardev "serial,id=$link,path=$dir/$link.tty" -serial "chardev:$link")
    done
}
