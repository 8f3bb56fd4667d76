# Makes henbgw.yaml(5) from docs/configuration.md, so that each key is described once.

function escape(text) {
    gsub(/\\/, "\\e", text)
    gsub(/^[.']/, "\\\\\\&&", text)
    return text
}

# `code` becomes bold, with hyphens that can be copied; the mark *restart* becomes italic.
function inline(text,    count, parts, i, result) {
    count = split(escape(text), parts, "`")
    for (i = 1; i <= count; i++) {
        if (i % 2 == 0) {
            gsub(/-/, "\\-", parts[i])
            parts[i] = "\\%\\fB" parts[i] "\\fR"
        }
        result = result parts[i]
    }
    gsub(/\*restart\*/, "(\\fIrestart\\fR)", result)
    return result
}

function begin_paragraph() {
    if (gap)
        print ".PP"
    gap = 0
}

BEGIN {
    print ".TH HENBGW.YAML 5 \"\" \"henbgw " version "\" \"File Formats Manual\""
    print ".ad l"
    print ".SH NAME"
    print "henbgw.yaml \\- configuration of the LTE Home eNodeB gateway"
}

/^```/ {
    begin_paragraph()
    verbatim = !verbatim
    print verbatim ? ".RS 4\n.EX" : ".EE\n.RE"
    next
}

verbatim {
    line = escape($0)
    gsub(/-/, "\\-", line)
    print line
    next
}

/^#/ {
    title = $1 == "#" ? "Description" : substr($0, 4)
    print ($1 == "#" ? ".SH " toupper(title) : ".SS " title)
    heading = NR
    next
}

/^$/ {
    gap = NR != heading + 1
    row = 0
    next
}

# A table becomes a list of terms. Its first two rows are the header.
/^\|/ {
    gap = 0
    if (++row <= 2)
        next
    count = split(substr($0, 3, length($0) - 4), cells, / \| /)
    term = cells[1]
    if (count == 3)
        term = term " (" (cells[2] == "required" ? "" : "default: ") cells[2] ")"
    print ".TP\n" inline(term) "\n" inline(cells[count])
    next
}

{
    begin_paragraph()
    sub(/conf\/henbgw.example.yaml/, examples "/henbgw.example.yaml")
    print inline($0)
}

END {
    print ".SH SEE ALSO"
    print ".BR henbgw (8),"
    print ".BR henbgw\\-cli (1)"
}
