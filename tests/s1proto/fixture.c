#include "tests/s1proto/fixture.h"

#include "s1proto/procedures.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const struct enb_id sample_enbs[ENB_KIND_COUNT] = {
    {PLMN, ENB_MACRO, 0xabcde},
    {PLMN, ENB_HOME, 0xabcdef1},
    {PLMN, ENB_SHORT_MACRO, 0x2bcde},
    {PLMN, ENB_LONG_MACRO, 0x1abcde},
};
const char *const sample_kinds[ENB_KIND_COUNT] = {"macro", "home", "short-macro", "long-macro"};

static struct {
    struct traffic *samples;
    struct traffic *vectors;
    VEC(struct aper_pdu *) pdus;
    VEC(struct buffer *) buffers;
    struct buffer *latest;
} held;

static void set_up(void)
{
    held.samples = traffic_open_data("s1ap-samples.tsv");
    held.vectors = traffic_open_vectors();
}

static void tear_down(void)
{
    VEC_EACH (pdu, held.pdus) {
        aper_pdu_free(*pdu);
        free(*pdu);
    }
    VEC_EACH (buffer, held.buffers) {
        buffer_free(*buffer);
        free(*buffer);
    }
    VEC_FREE(held.pdus);
    VEC_FREE(held.buffers);
    traffic_close(held.samples);
    traffic_close(held.vectors);
}

TCase *fixture_case(Suite *suite, const char *name)
{
    TCase *tests = test_case(suite, name);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    return tests;
}

const struct traffic *samples(void)
{
    return held.samples;
}

const struct traffic *vectors(void)
{
    return held.vectors;
}

struct bytes sample(const char *format, ...)
{
    char name[80];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof(name), format, arguments);
    va_end(arguments);
    for (size_t row = 0; row < traffic_rows(held.samples); row++) {
        if (strcmp(traffic_text(held.samples, row, "name"), name) == 0)
            return traffic_pdu(held.samples, row);
    }
    ck_abort_msg("there is no sample \"%s\"", name);
    return (struct bytes){0};
}

struct bytes vector(const char *message, const char *words)
{
    return traffic_vector(held.vectors, message, words);
}

static struct buffer *new_buffer(void)
{
    struct buffer *buffer = memory_new(1, sizeof(*buffer));
    VEC_PUSH(held.buffers, buffer);
    return buffer;
}

struct bytes from_hex(const char *hex)
{
    struct buffer *octets = new_buffer();
    ck_assert(buffer_parse_hex(octets, hex, strlen(hex)));
    return buffer_bytes(octets);
}

const struct aper_pdu *indexed(struct bytes octets)
{
    struct aper_pdu *pdu = memory_new(1, sizeof(*pdu));
    VEC_PUSH(held.pdus, pdu);
    ck_assert_int_eq(aper_index(pdu, octets), APER_OK);
    return pdu;
}

const char *described(struct bytes octets)
{
    struct buffer *text = new_buffer();
    s1ap_describe(indexed(octets), text);
    return buffer_text(text);
}

struct buffer *fresh(void)
{
    held.latest = new_buffer();
    return held.latest;
}

struct bytes built(void)
{
    return buffer_bytes(held.latest);
}

void assert_built(struct bytes expected)
{
    if (bytes_equal(built(), expected))
        return;
    struct buffer *ours = new_buffer();
    struct buffer *theirs = new_buffer();
    buffer_append_hex(ours, built());
    buffer_append_hex(theirs, expected);
    ck_abort_msg("built\n%.600s, not\n%.600s", buffer_text(ours), buffer_text(theirs));
}
