#!/usr/bin/env bash
# What `meson install` installs is complete, agrees with itself, and carries simulated traffic.
#
# Usage: install_test.sh BUILD_FOLDER PREFIX    after ninja has built everything
set -euo pipefail

fail() {
    echo "$1"
    exit 1
}

# Here the staged tree is at its prefix, and the network is the test's own.
carry_traffic() {
    mount --bind "$stage$prefix" "$prefix"
    ip link set lo up
    cd "$stage"
    # The trial that the operator's guide begins with.
    awk '/^# trial.yaml/, /^```/' "$prefix/share/doc/henbgw/operating.md" | sed '$d' >trial.yaml
    setpriv --pdeathsig KILL "$prefix/bin/henbgw" -c trial.yaml &
    "$prefix/bin/henbgw-sim" load -c trial.yaml --cells 4 --runs 100 --timeout 60s | tee summary
    grep -Eq '^attaches +100$' summary || fail "not every UE attached"
    "$prefix/bin/henbgw-cli" -c trial.yaml restart all
    kill $!
    wait $!
}

if [[ $1 == --inside ]]; then
    stage=$2 prefix=$3
    carry_traffic
    exit
fi

build=$1 prefix=$2
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
meson install -C "$build" --no-rebuild --quiet --destdir "$stage"
tree=$stage$prefix

[[ ! -e $stage/etc ]] || fail "it writes to /etc"
for file in libexec/henbgw/henbgw-{gwmgr,sessmgr,checkpoint} lib/sysusers.d/henbgw.conf \
    share/man/man5/henbgw.yaml.5 share/henbgw/prometheus/henbgw.rules.yml; do
    [[ -s $tree/$file ]] || fail "$file is missing"
done
"$tree/bin/henbgw" -c "$tree/share/doc/henbgw/examples/henbgw.example.yaml" --check

unit=$tree/lib/systemd/system/henbgw.service
for key in ExecStart ExecReload; do
    program=$(sed -n "s/^$key=\([^ ]*\).*/\1/p" "$unit")
    [[ -f $stage$program && -x $stage$program ]] || fail "$key: \"$program\" is not installed"
done

# describes PAGE PROGRAM [COMMAND]: the page has each option that --help lists.
describes() {
    local page options option
    page=$(sed 's/\\-/-/g' "$tree/share/man/$1")
    options=$("$tree/bin/$2" "${@:3}" --help | grep -oE -- '--[a-z][a-z-]*')
    for option in $options; do
        grep -qE -- "^\.B.*$option( |\"|$)" <<<"$page" || fail "$1 lacks $option"
    done
}
describes man8/henbgw.8 henbgw
describes man1/henbgw-cli.1 henbgw-cli
describes man1/henbgw-sim.1 henbgw-sim
for command in load replay x2 endc iu; do
    describes man1/henbgw-sim.1 henbgw-sim "$command"
done

isolated=(unshare --map-root-user --mount --net)
if [[ $prefix != /usr/local ]]; then
    echo "SKIPPED installed_gateway_carries_traffic: the prefix is not /usr/local"
elif ! "${isolated[@]}" ip link set lo up; then
    echo "SKIPPED installed_gateway_carries_traffic: cannot make namespaces"
else
    "${isolated[@]}" "$BASH" "$0" --inside "$stage" "$prefix"
fi
