/* What the tests of the S1AP codec share. PDUs and texts last until the test ends. */
#pragma once

#include "base/memory.h"
#include "s1proto/types.h"
#include "tests/support/test.h"
#include "tests/support/traffic.h"
#include "tests/support/tshark.h"

#define PLMN 0x00f110U       /* 001-01 */
#define OTHER_PLMN 0x130501U /* 315-010 */

/* The eNB ids of the samples, by kind, and the kinds' names. */
extern const struct enb_id sample_enbs[ENB_KIND_COUNT];
extern const char *const sample_kinds[ENB_KIND_COUNT];

/* Adds a case whose tests may use the calls below. */
TCase *fixture_case(Suite *suite, const char *name);

/* tests/data/s1ap-samples.tsv and tests/data/vectors.tsv. */
const struct traffic *samples(void);
const struct traffic *vectors(void);

struct bytes sample(const char *format, ...) __attribute__((format(printf, 1, 2)));
struct bytes vector(const char *message, const char *words);
struct bytes from_hex(const char *hex);

/* Fails the test where the PDU cannot be indexed. */
const struct aper_pdu *indexed(struct bytes octets);
const char *described(struct bytes octets);

/* An empty buffer to build in, and what the latest one holds. */
struct buffer *fresh(void);
struct bytes built(void);

void assert_built(struct bytes expected);

/* Gives tshark what was built last. */
#define EXPECT(tshark, ...) tshark_expect(tshark, TSHARK_S1AP, built(), __VA_ARGS__)

static inline struct s1ap_ue_ids both_ids(uint32_t mme_id, uint32_t enb_id)
{
    return (struct s1ap_ue_ids){true, true, mme_id, enb_id};
}
