/* The manual and the example say what the schema does. */
#include "conf/schema.h"
#include "tests/conf/fixture.h"

#include <ctype.h>
#include <string.h>

static void expect_row(const char *manual, const char *key, const struct conf_field *field,
                       bool needs_restart)
{
    struct buffer start = {0};
    buffer_printf(&start, "\n| `%s` | ", key);
    if (field->fallback != NULL)
        buffer_printf(&start, "`%s` | ", field->fallback);
    else
        buffer_printf(&start, "%s | ", (field->flags & CONF_REQUIRED) != 0 ? "required" : "none");
    const char *row = strstr(manual, buffer_text(&start));
    ck_assert_msg(row != NULL, "docs/configuration.md lacks the row %s", buffer_text(&start));
    const bool marked = memmem(row, strcspn(row + 1, "\n"), "*restart*", 9) != NULL;
    ck_assert_msg(marked == needs_restart, "%s: the mark *restart* is wrong", key);
    buffer_free(&start);
}

/* Returns how many keys there are under `section`. */
static size_t expect_rows(const char *manual, const struct conf_field *section, const char *prefix,
                          bool inherits_restart)
{
    size_t count = 0;
    for (const struct conf_field *field = section->fields; field->key != NULL; field++) {
        const bool needs_restart = inherits_restart || (field->flags & CONF_RESTART) != 0;
        const struct conf_field *inner = field->element != NULL ? field->element : field;
        struct buffer key = {0};
        buffer_printf(&key, "%s%s", prefix, field->key);
        if (inner->fields != NULL) {
            buffer_printf(&key, "%s.", inner != field ? "[]" : "");
            count += expect_rows(manual, inner, buffer_text(&key), needs_restart);
        } else {
            expect_row(manual, buffer_text(&key), field, needs_restart);
            count++;
        }
        buffer_free(&key);
    }
    return count;
}

START_TEST(the_manual_has_every_key_with_its_default_and_no_other)
{
    struct buffer manual = fixture_read("docs/configuration.md");
    const char *text = buffer_text(&manual);
    size_t rows = 0;
    for (const char *at = strstr(text, "\n| `"); at != NULL; at = strstr(at + 1, "\n| `"))
        rows++;
    ck_assert_uint_eq(rows, expect_rows(text, &conf_schema, "", false));
    buffer_free(&manual);
}

START_TEST(the_example_in_the_manual_is_valid)
{
    struct buffer manual = fixture_read("docs/configuration.md");
    char *example = strstr(buffer_text(&manual), "```yaml\n") + strlen("```yaml\n");
    *strstr(example, "```") = '\0';
    struct conf *conf = fixture_parse(example);
    ck_assert_uint_eq(conf->warnings.count, 0);
    conf_free(conf);
    buffer_free(&manual);
}

START_TEST(the_shipped_example_is_valid_and_stays_so_with_its_options_on)
{
    struct buffer file = fixture_read("conf/henbgw.example.yaml");
    const char *text = buffer_text(&file);
    struct conf *conf = fixture_parse(text);
    ck_assert_uint_eq(conf->warnings.count, 0);
    ck_assert_str_eq(conf->run_dir, "/run/henbgw");
    conf_free(conf);

    /* Unlike prose, an option has no space after its "#", or is indented. */
    struct buffer enabled = {0};
    for (size_t i = 0; i < file.size; i++) {
        const bool option = i > 0 && strncmp(text + i - 1, "\n#", 2) == 0 &&
                            (islower((unsigned char)text[i + 1]) || strspn(text + i + 1, " ") > 1);
        buffer_append(&enabled, text + i, option ? 0 : 1);
    }
    conf = fixture_parse(buffer_text(&enabled));
    ck_assert(conf->cluster.enabled && conf->x2.enabled && conf->iu.count == 1);
    ck_assert(conf->admission.cells.count == 1 && conf->admission.sources.count == 1);
    ck_assert_uint_eq(conf->warnings.count, 0);
    conf_free(conf);
    buffer_free(&enabled);
    buffer_free(&file);
}

void add_document_tests(Suite *suite)
{
    TCase *tests = test_case(suite, "documents");
    tcase_add_test(tests, the_manual_has_every_key_with_its_default_and_no_other);
    tcase_add_test(tests, the_example_in_the_manual_is_valid);
    tcase_add_test(tests, the_shipped_example_is_valid_and_stays_so_with_its_options_on);
}
