#include "tests/fuzz/fuzz.h"

#include "tests/support/traffic.h"

#include <stdio.h>
#include <string.h>

void seeds_add(fuzz_seeds *seeds, struct bytes seed)
{
    struct buffer copy = {0};
    buffer_append(&copy, seed.data, seed.size);
    VEC_PUSH(*seeds, copy);
}

void seeds_free(fuzz_seeds *seeds)
{
    VEC_EACH (seed, *seeds)
        buffer_free(seed);
    VEC_FREE(*seeds);
}

void seeds_add_vectors(fuzz_seeds *seeds, const char *protocol)
{
    struct traffic *vectors = traffic_open_vectors();
    for (size_t row = 0; row < traffic_rows(vectors); row++)
        if (strcmp(traffic_text(vectors, row, "protocol"), protocol) == 0)
            seeds_add(seeds, traffic_pdu(vectors, row));
    traffic_close(vectors);
}

void seeds_add_file(fuzz_seeds *seeds, const char *path)
{
    struct buffer content = {0};
    buffer_printf(&content, "%s/%s", test_source_root(), path);
    FILE *file = fopen(buffer_text(&content), "re");
    REQUIRE(file != NULL);
    content.size = 0;
    for (size_t size; (size = fread(buffer_reserve(&content, BUFSIZ), 1, BUFSIZ, file)) > 0;)
        content.size += size;
    fclose(file);
    VEC_PUSH(*seeds, content);
}

uint32_t take_below(struct bytes *script, uint32_t bound)
{
    uint32_t value = 0;
    for (uint32_t range = bound - 1; range > 0 && script->size > 0; range >>= 8) {
        value = value << 8 | *script->data++;
        script->size--;
    }
    return value % bound;
}

struct bytes take_octets(struct bytes *script)
{
    const size_t wanted = take_below(script, UINT16_MAX + 1);
    const struct bytes octets = {script->data, MIN_OF(wanted, script->size)};
    script->data += octets.size;
    script->size -= octets.size;
    return octets;
}

void put_octets(struct buffer *script, struct bytes octets)
{
    REQUIRE(octets.size <= UINT16_MAX);
    buffer_append(script, (const uint8_t[]){(uint8_t)(octets.size >> 8), (uint8_t)octets.size}, 2);
    buffer_append(script, octets.data, octets.size);
}

void require_one_line(struct buffer *text)
{
    REQUIRE(strchr(buffer_text(text), '\n') == NULL && strlen(buffer_text(text)) == text->size);
    text->size = 0;
}
