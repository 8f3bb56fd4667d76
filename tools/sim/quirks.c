/* The names of quirks, and the sets of them that real products have. */
#include "tools/sim/sim.h"

#include <string.h>

/* None of the four open-source stacks has overload control or MME CONFIGURATION UPDATE. */
#define OPEN_SOURCE_ENB (SIM_IGNORE_OVERLOAD | SIM_IGNORE_UPDATES | SIM_IGNORE_RESET)

static const struct {
    const char *name;
    uint32_t quirks;
} known[] = {
    {"ignore-reset", SIM_IGNORE_RESET},
    {"ignore-updates", SIM_IGNORE_UPDATES},
    {"refuse-updates", SIM_REFUSE_UPDATES},
    {"one-stream", SIM_ONE_STREAM},
    {"ppid-zero", SIM_PPID_ZERO},
    {"odd-name", SIM_ODD_NAME},
    {"long-ids", SIM_LONG_IDS},
    {"silent", SIM_SILENT},
    {"ignore-overload", SIM_IGNORE_OVERLOAD},
    {"ignore-warnings", SIM_IGNORE_WARNINGS},
    {"no-gummei", SIM_NO_GUMMEI},
    {"one-partial-reset", SIM_ONE_PARTIAL_RESET},
    {"macro-ids-only", SIM_MACRO_IDS_ONLY},
    {"256-tais", SIM_256_TAIS},
    {"six-tas", SIM_SIX_TAS},
    {"strict-ies", SIM_STRICT_IES},
    {"strict-sctp", SIM_STRICT_SCTP},
    {"time-to-wait", SIM_TIME_TO_WAIT},
    {"slow-attach", SIM_SLOW_ATTACH},
    {"shared-handover-id", SIM_SHARED_HANDOVER_ID},
    {"new-id-on-switch", SIM_NEW_ID_ON_SWITCH},
    {"release-by-mme-id", SIM_RELEASE_BY_MME_ID},
    {"srsenb", OPEN_SOURCE_ENB | SIM_NO_GUMMEI | SIM_ONE_STREAM},
    {"oai-enb", OPEN_SOURCE_ENB},
    {"srsepc",
     SIM_IGNORE_UPDATES | SIM_IGNORE_RESET | SIM_STRICT_IES | SIM_SIX_TAS | SIM_MACRO_IDS_ONLY},
    {"open5gs", SIM_ONE_PARTIAL_RESET | SIM_MACRO_IDS_ONLY | SIM_256_TAIS},
    {"magma", SIM_IGNORE_UPDATES | SIM_STRICT_SCTP | SIM_TIME_TO_WAIT},
};

void sim_quirks_list(struct buffer *out)
{
    for (size_t i = 0; i < COUNT_OF(known); i++)
        buffer_printf(out, "%s%s", i > 0 ? ", " : "", known[i].name);
}

static uint32_t quirks_named(const char *name, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (strlen(known[i].name) == length && memcmp(known[i].name, name, length) == 0)
            return known[i].quirks;
    return 0;
}

bool sim_quirks_parse(const char *text, uint32_t *quirks, struct error *error)
{
    for (;;) {
        const size_t length = strcspn(text, ",");
        const uint32_t named = quirks_named(text, length);
        if (named == 0) {
            struct buffer names = {0};
            sim_quirks_list(&names);
            error_set(error, "unknown quirk \"%.*s\"; the quirks are %s", (int)MIN_OF(length, 40),
                      text, buffer_text(&names));
            buffer_free(&names);
            return false;
        }
        *quirks |= named;
        if (text[length] == '\0')
            return true;
        text += length + 1;
    }
}
