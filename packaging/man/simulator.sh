#!/bin/sh
# Makes henbgw-sim(1) from the program's own help, so that each option is described once.
#
# Usage: simulator.sh PROGRAM TEMPLATE
set -eu

# An indented line is an option under "Options:", and is kept as it stands elsewhere.
# shellcheck disable=SC2016
to_roff='
function verbatim(wanted) {
    if (wanted != inside)
        print wanted ? ".RS 4\n.EX" : ".EE\n.RE"
    inside = wanted
}
{ gsub(/\\/, "\\e"); gsub(/-/, "\\-"); gsub(/\047/, "\\(aq") }
/^Usage: / { print ".SS " substr($0, 8); next }
/^Options:$/ { options = 1; next }
/^$/ { verbatim(0); options = 0; gap = NR > 2; next }
options {
    split(substr($0, 3), part, /   */)
    print ".TP\n.B " part[1] "\n\\&" part[2]
    gap = 0
    next
}
gap { print ".PP"; gap = 0 }
{ verbatim(sub(/^  /, "")); print "\\&" $0 }
END { verbatim(0) }'

overview=$("$1" --help)
sed '/^\.\\" COMMANDS$/,$d' "$2"
for command in $(printf '%s\n' "$overview" | awk '/^  [a-z]/ { print $1 }'); do
    help=$("$1" "$command" --help)
    printf '%s\n' "$help" | awk "$to_roff"
done
sed '1,/^\.\\" COMMANDS$/d' "$2"
