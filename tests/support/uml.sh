#!/bin/sh
# The shell side of uml.c.
#   build FOLDER TARGETS     builds without AddressSanitizer
#   keep FOLDER ADDRESSES    runs a guest until standard input has a line or ends, then cleans up
#   init FOLDER ADDRESSES    the guest's first process
set -eu
export PATH="$PATH:/usr/sbin:/usr/bin:/sbin:/bin"
root=$(cd "$(dirname "$0")/../.." && pwd)
folder=$2

build() {
    mkdir -p "$folder"
    exec 9>"$folder/lock"
    flock 9
    # shellcheck disable=SC2086 # a list of words
    {
        [ -e "$folder/build.ninja" ] || meson setup "$folder" "$root" -Dtests=true -Db_sanitize=undefined &&
            ninja -C "$folder" -j "$(nproc)" $1
    } >"$folder/log" 2>&1 || {
        tail -n 40 "$folder/log" >&2
        exit 1
    }
}

keep() {
    trap 'rm -rf "$folder"' EXIT
    network=
    if [ -n "$1" ]; then
        ip tuntap add "tap$$" mode tap
        ip link set "tap$$" master br0 up
        network="eth0=tuntap,tap$$"
    fi
    printf '#!/bin/sh\nexec "%s" init "%s" "%s"\n' "$0" "$folder" "$1" >"$folder/init"
    chmod +x "$folder/init"
    # Only the guest keeps our standard output open, so its end tells uml.c that the guest is gone.
    linux.uml mem=768M rootfstype=hostfs rw quiet init="$folder/init" uml_dir="$folder" \
        con=null con0=null,fd:1 ${network:+"$network"} </dev/null 3>&1 >"$folder/console" 2>&1 &
    exec >&-
    read -r _ || true
    kill $! 2>&- || true
    wait
}

init() {
    mount -t proc proc /proc
    trap 'echo o >/proc/sysrq-trigger; sleep 60' EXIT
    mount -t sysfs sysfs /sys
    mkdir -p /dev/shm
    mount -t tmpfs tmpfs /dev/shm
    ln -s /proc/self/fd /dev/fd
    mkdir -p /dev/shm/kernel/lib
    ln -s /usr/lib/uml/modules /dev/shm/kernel/lib/modules
    modprobe -d /dev/shm/kernel -a hmac sctp sctp_diag veth bridge
    ip link set lo up
    if [ -n "$1" ]; then
        echo 0 >/proc/sys/net/ipv6/conf/eth0/accept_dad
        ip link set eth0 up
        for address in $1; do
            ip addr add "$address" dev eth0
        done
    fi
    cd "$root"
    status=0
    TMPDIR=/dev/shm TEMP=/dev/shm sh "$folder/command" </dev/null >"$folder/output" 2>&1 || status=$?
    echo $status >"$folder/status"
}

case $1 in
build) build "$3" ;;
keep) keep "$3" ;;
init) init "$3" ;;
*) exit 2 ;;
esac
