/* Lines on their way to standard output, through "| include" and "| exclude". */
#pragma once

#include "base/bytes.h"

#define PRINTER_MAX_FILTERS 8

struct filter {
    bool exclude;
    const char *text;
};

enum style {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_GOOD,
    STYLE_DOUBTFUL,
    STYLE_BAD,
};

/* Zeroed to start. */
struct printer {
    bool colour;
    struct filter filters[PRINTER_MAX_FILTERS];
    size_t filter_count;
    struct buffer *capture; /* unless NULL, lines go here */
    struct buffer plain;    /* the line so far, as filters see it */
    struct buffer styled;
    size_t padding; /* spaces that are written only if text follows */
};

void printer_put(struct printer *printer, enum style style, const char *text);
void printer_printf(struct printer *printer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void printer_pad(struct printer *printer, size_t spaces);
void printer_end_line(struct printer *printer);

bool printer_passes(const struct printer *printer, const char *line);
void printer_free(struct printer *printer);

/* The columns that printable UTF-8 takes on a terminal. */
size_t printer_width(const char *text);
