/* The parts that need no socket: checksums, stray packets, the send queue. */
#include "base/memory.h"
#include "base/text.h"
#include "sctp/packet.h"
#include "sctp/queue.h"
#include "tests/support/test.h"

#include <string.h>

START_TEST(both_checksums_give_the_published_values)
{
    const uint8_t zeros[32] = {0}; /* RFC 3720 appendix B.4 */
    ck_assert_uint_eq(packet_crc32c((struct bytes){zeros, sizeof zeros}), 0x8a9136aa);
    ck_assert_uint_eq(packet_crc32c(text_bytes("123456789")), 0xe3069283);
    ck_assert_uint_eq(packet_crc32c_portable(text_bytes("123456789")), 0xe3069283);
}
END_TEST

START_TEST(both_checksums_agree_at_any_length_and_alignment)
{
    uint64_t seed = 1;
    uint8_t data[200];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)test_random(&seed, 256);
    for (size_t start = 0; start < 8; start++) {
        for (size_t size = PACKET_MIN_SIZE; start + size <= sizeof data; size++) {
            const struct bytes part = {data + start, size};
            ck_assert_uint_eq(packet_crc32c(part), packet_crc32c_portable(part));
        }
    }
}
END_TEST

START_TEST(any_flipped_bit_breaks_the_seal)
{
    struct bare_packet sealed = packet_bare(CHUNK_ABORT, 7, false);
    packet_seal(sealed.octets, sizeof sealed.octets);
    for (size_t bit = 0; bit < 8 * sizeof sealed.octets; bit++) {
        struct bare_packet damaged = sealed;
        damaged.octets[bit / 8] ^= (uint8_t)(1U << bit % 8);
        ck_assert(!packet_unseal(damaged.octets, sizeof damaged.octets));
    }
    ck_assert(packet_unseal(sealed.octets, sizeof sealed.octets));
}
END_TEST

/* The tag and the chunks, in hex, of a packet and of its answer. */
static const struct {
    const char *tag;
    const char *chunks;
    const char *answer_tag; /* NULL: no answer */
    const char *answer;
} strays[] = {
    {"0000002a", "04000004", "0000002a", "06010004"},         /* HEARTBEAT */
    {"0000002a", "0000000501000000", "0000002a", "06010004"}, /* DATA, padded */
    {"0000002a", "08000004", "0000002a", "0e010004"},         /* SHUTDOWN ACK */
    {"00000000", "0100000800000063", "00000063", "06000004"}, /* INIT */
    {"00000001", "0100000800000063", NULL, NULL},             /* INIT with a tag */
    {"00000000", "01000004", NULL, NULL},                     /* INIT, cut short */
    {"00000000", "04000004", NULL, NULL},                     /* no tag */
    {"0000002a", "0400000406000004", NULL, NULL},             /* ABORT, bundled */
    {"0000002a", "0e000004", NULL, NULL},                     /* SHUTDOWN COMPLETE */
    {"0000002a", "0b000004", NULL, NULL},                     /* COOKIE ACK */
    {"0000002a", "04000000", NULL, NULL},                     /* too short a length */
    {"0000002a", "0400ffff", NULL, NULL},                     /* too long a length */
};

static struct buffer from_hex(const char *tag, const char *chunks)
{
    struct buffer hex = {0};
    struct buffer packet = {0};
    buffer_printf(&hex, "00000000%s00000000%s", tag, chunks);
    ck_assert(buffer_parse_hex(&packet, buffer_text(&hex), hex.size));
    buffer_free(&hex);
    return packet;
}

START_TEST(a_stray_packet_gets_the_answer_of_clause_8_4)
{
    struct buffer packet = from_hex(strays[_i].tag, strays[_i].chunks);
    struct bare_packet answer;
    ck_assert_int_eq(packet_answer_stray(buffer_bytes(&packet), &answer),
                     strays[_i].answer != NULL);
    buffer_free(&packet);
    if (strays[_i].answer != NULL) {
        packet = from_hex(strays[_i].answer_tag, strays[_i].answer);
        ck_assert_mem_eq(answer.octets, packet.data, sizeof answer.octets);
        buffer_free(&packet);
    }
}
END_TEST

START_TEST(a_queue_that_never_empties_keeps_its_order_and_its_size)
{
    struct queue queue = {0};
    for (uint32_t i = 0; i < 2000; i++) {
        queue_push(&queue, &(struct assoc_message){{(uint8_t *)&i, 1 + i % 4}, i, 0, false});
        if (i < 10)
            continue;
        const uint32_t oldest = i - 10;
        const struct assoc_message front = queue_front(&queue);
        ck_assert(
            front.ppid == oldest &&
            bytes_equal(front.data, (struct bytes){(const uint8_t *)&oldest, 1 + oldest % 4}));
        queue_pop(&queue);
    }
    ck_assert_uint_eq(queue.count, 10);
    ck_assert_uint_le(queue.records.capacity, 1024);
    queue_free(&queue);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sctp-packet");
    TCase *all = test_case(suite, "packet");
    tcase_add_test(all, both_checksums_give_the_published_values);
    tcase_add_test(all, both_checksums_agree_at_any_length_and_alignment);
    tcase_add_test(all, any_flipped_bit_breaks_the_seal);
    tcase_add_loop_test(all, a_stray_packet_gets_the_answer_of_clause_8_4, 0, COUNT_OF(strays));
    tcase_add_test(all, a_queue_that_never_empties_keeps_its_order_and_its_size);
    return suite;
}
