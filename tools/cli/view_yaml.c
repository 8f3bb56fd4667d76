/* "show config" as text that can be pasted into a configuration file. */
#include "base/memory.h"
#include "tools/cli/view.h"

#include <string.h>

#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-"

static bool is_nested(const json_t *value)
{
    return json_object_size(value) > 0 || json_is_object(json_array_get(value, 0));
}

/* What cannot stand bare is written as JSON, which YAML reads. */
static void print_flow(struct printer *printer, json_t *value)
{
    const char *text = json_string_value(value);
    if (text != NULL && *text != '\0' && *text != '-' && text[strspn(text, PLAIN)] == '\0' &&
        strcasecmp(text, "null") != 0) {
        printer_put(printer, STYLE_PLAIN, text);
    } else if (json_is_array(value)) {
        printer_put(printer, STYLE_PLAIN, "[");
        for (size_t i = 0; i < json_array_size(value); i++) {
            printer_put(printer, STYLE_PLAIN, i > 0 ? ", " : "");
            print_flow(printer, json_array_get(value, i));
        }
        printer_put(printer, STYLE_PLAIN, "]");
    } else {
        char *json = json_dumps(value, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
        printer_put(printer, STYLE_PLAIN, json != NULL ? json : "");
        free(json);
    }
}

static void print_mapping(struct printer *printer, json_t *object, size_t indent, bool is_item)
{
    const char *key;
    json_t *value;
    json_object_foreach(object, key, value)
    {
        printer_pad(printer, is_item ? indent - 2 : indent);
        printer_printf(printer, "%s%s:", is_item ? "- " : "", key);
        is_item = false;
        if (!is_nested(value)) {
            printer_pad(printer, 1);
            print_flow(printer, value);
        }
        printer_end_line(printer);
        if (json_is_object(value))
            print_mapping(printer, value, indent + 2, false);
        for (size_t i = 0; is_nested(value) && i < json_array_size(value); i++)
            print_mapping(printer, json_array_get(value, i), indent + 4, true);
    }
}

static void yaml_field(struct view *view, const char *key, json_t *value)
{
    (void)key;
    print_mapping(view->printer, value, 0, false);
}

static void yaml_end(struct view *view, const char *error)
{
    (void)error;
    free(view);
}

struct view *view_yaml(struct printer *printer)
{
    return memory_copy(&(struct view){.field = yaml_field, .end = yaml_end, .printer = printer},
                       sizeof(struct view));
}
