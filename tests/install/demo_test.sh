#!/usr/bin/env bash
# Without a terminal, the demonstration of ./run tells its whole story, exits 0 and leaves nothing.
# It also leaves nothing when interrupted, and fails when the simulator does.
#
# Usage: demo_test.sh BIN_FOLDER
set -euo pipefail

bin=$(readlink -f "$1")
demo=$(dirname "$(readlink -f "$0")")/../../tools/scripts/demo
scratch=$(mktemp -d)
running=()
trap 'kill "${running[@]}" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

fail() {
    echo "$name: $1"
    cat "$scratch/$name.out"
    exit 1
}

# start NAME FOLDER: as at a prompt, where SIGINT is not ignored.
start() {
    mkdir "$scratch/$1 tmp"
    TMPDIR="$scratch/$1 tmp" env --default-signal=INT "$demo" "$2" </dev/null \
        >"$scratch/$1.out" 2>&1 &
    running+=($!)
}

says() {
    grep -Eq "$1" "$scratch/$name.out"
}

# ends PID STATUS: with that status, and with no file and no process left.
ends() {
    local status=0
    wait "$1" || status=$?
    ((status == $2)) || fail "exit status $status, not $2"
    rmdir "$scratch/$name tmp" || fail "its folder is left"
    if grep -qsF "HENBGW_CONFIG=$scratch/$name tmp/" /proc/[0-9]*/environ; then
        fail "a process is left"
    fi
}

# The real simulator, but for its verdict.
mkdir "$scratch/faulty"
ln -s "$bin/henbgw" "$bin/henbgw-cli" "$scratch/faulty"
cat >"$scratch/faulty/henbgw-sim" <<END
#!/usr/bin/env bash
$(printf %q "$bin/henbgw-sim") "\$@" &
trap 'kill \$!; wait; exit 1' TERM
wait
END
chmod +x "$scratch/faulty/henbgw-sim"

# All at once, which also shows that none needs a fixed port.
start whole "$bin"
start interrupted "$bin"
start faulty "$scratch/faulty"

name=interrupted
until says 'show mmes'; do
    kill -0 "${running[1]}" || fail "it ended early"
    sleep 0.1
done
kill -INT "${running[1]}"
ends "${running[1]}" 130

name=whole
ends "${running[0]}" 0
for line in 'cells 36/36 .* attaches [1-9]' '^mme-b +city .* up ' '\(11 throttled\)' \
    'OVERLOAD STOP' 'sessmgr\.0 .* killed by signal 9' 'worker 0 is restored with [1-9]' \
    '^Faults: lost 0, repeated 0, reordered 0, crossed 0' '^All checks held'; do
    says "$line" || fail "no line matches \"$line\""
done

name=faulty
ends "${running[2]}" 1
says 'the simulator found a fault' || fail "it does not say why it failed"
running=()
