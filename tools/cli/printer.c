#include "tools/cli/printer.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

void printer_put(struct printer *printer, enum style style, const char *text)
{
    static const char *const codes[] = {
        [STYLE_BOLD] = "1",
        [STYLE_GOOD] = "32",
        [STYLE_DOUBTFUL] = "33",
        [STYLE_BAD] = "1;31",
    };
    if (*text == '\0')
        return;
    const int padding = (int)printer->padding;
    printer->padding = 0;
    buffer_printf(&printer->plain, "%*s%s", padding, "", text);
    if (printer->colour && style != STYLE_PLAIN)
        buffer_printf(&printer->styled, "%*s\033[%sm%s\033[m", padding, "", codes[style], text);
    else if (printer->colour)
        buffer_printf(&printer->styled, "%*s%s", padding, "", text);
}

void printer_printf(struct printer *printer, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    printer_put(printer, STYLE_PLAIN, text);
}

void printer_pad(struct printer *printer, size_t spaces)
{
    printer->padding += spaces;
}

/* Columns are padded, so a space in `text` stands for any number of them. */
static bool begins_with(const char *line, const char *text)
{
    while (*text != '\0' && tolower((unsigned char)*line) == tolower((unsigned char)*text)) {
        line += *line == ' ' ? strspn(line, " ") : 1;
        text += *text == ' ' ? strspn(text, " ") : 1;
    }
    return *text == '\0';
}

static bool contains(const char *line, const char *text)
{
    while (*line != '\0' && !begins_with(line, text))
        line++;
    return begins_with(line, text);
}

bool printer_passes(const struct printer *printer, const char *line)
{
    for (size_t i = 0; i < printer->filter_count; i++)
        if (contains(line, printer->filters[i].text) == printer->filters[i].exclude)
            return false;
    return true;
}

void printer_end_line(struct printer *printer)
{
    const char *line = buffer_text(printer->colour ? &printer->styled : &printer->plain);
    if (printer->capture != NULL)
        buffer_printf(printer->capture, "%s\n", line);
    else if (printer_passes(printer, buffer_text(&printer->plain)))
        puts(line);
    printer->plain.size = printer->styled.size = printer->padding = 0;
}

void printer_free(struct printer *printer)
{
    buffer_free(&printer->plain);
    buffer_free(&printer->styled);
}

size_t printer_width(const char *text)
{
    size_t width = 0;
    for (const char *at = text; *at != '\0'; at++) {
        const unsigned char octet = (unsigned char)*at;
        wchar_t character;
        if (octet >= 0xc0 && mbrtowc(&character, at, 4, &(mbstate_t){0}) <= 4 &&
            wcwidth(character) >= 0)
            width += (size_t)wcwidth(character);
        else
            width += (octet & 0xc0) != 0x80;
    }
    return width;
}
