/* S1 Setup and the two configuration updates (TS 36.413 clauses 8.7.3 to 8.7.5). */
#include "base/memory.h"
#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "s1proto/management.h"

#include <string.h>

#define DEFAULT_PAGING_DRX 128

/* An ENUMERATED whose entries stand for rising numbers. */
struct scale {
    uint32_t count;
    uint32_t values[6];
};

static const struct scale paging_drx = {4, {32, 64, 128, 256}};
static const struct scale time_to_wait_ms = {6, {1000, 2000, 5000, 10000, 20000, 60000}};

/* An absent IE, and an entry of a later release, give 0. */
static bool read_scale(const struct aper_pdu *pdu, uint16_t id, const struct scale *scale,
                       uint32_t *value)
{
    struct aper_reader reader;
    const uint32_t index =
        s1ap_open_optional(pdu, id, &reader) ? aper_get_index(&reader, scale->count) : scale->count;
    *value = index < scale->count ? scale->values[index] : 0;
    return !reader.failed;
}

static void add_scale(struct s1ap_builder *builder, uint16_t id, const struct scale *scale,
                      uint32_t value)
{
    uint32_t index = 0;
    while (index + 1 < scale->count && scale->values[index] < value)
        index++;
    if (value != 0)
        aper_put_index(s1ap_add_ie(builder, id), index, scale->count);
}

static bool read_name(const struct aper_pdu *pdu, uint16_t id, struct s1ap_name *name)
{
    struct aper_reader reader;
    if (!s1ap_open_optional(pdu, id, &reader))
        return true;
    const struct bytes text =
        aper_get_bit(&reader)
            ? aper_get_open(&reader, NULL)
            : aper_get_octets(&reader, aper_get_number(&reader, 1, S1AP_MAX_NAME));
    name->size = MIN_OF(text.size, S1AP_MAX_NAME);
    if (name->size > 0)
        memcpy(name->octets, text.data, name->size);
    return !reader.failed;
}

static void add_name(struct s1ap_builder *builder, uint16_t id, const struct s1ap_name *name)
{
    if (name->size == 0)
        return;
    struct aper_writer *writer = s1ap_add_ie(builder, id);
    aper_put_bit(writer, false);
    aper_put_number(writer, (uint32_t)name->size, 1, S1AP_MAX_NAME);
    aper_put_octets(writer, (struct bytes){name->octets, name->size});
}

static bool read_retention(const struct aper_pdu *pdu, bool *retained)
{
    struct aper_reader reader;
    *retained =
        s1ap_open_optional(pdu, S1AP_IE_UE_RETENTION, &reader) && aper_get_index(&reader, 1) == 0;
    return !reader.failed;
}

static void add_retention(struct s1ap_builder *builder, bool retained)
{
    if (retained)
        aper_put_index(s1ap_add_ie(builder, S1AP_IE_UE_RETENTION), 0, 1);
}

static bool read_diagnostics(const struct aper_pdu *pdu, struct s1ap_diagnostics *diagnostics)
{
    struct aper_reader reader;
    if (s1ap_open_optional(pdu, S1AP_IE_CRITICALITY_DIAGNOSTICS, &reader))
        s1ap_get_diagnostics(&reader, diagnostics);
    return !reader.failed;
}

static size_t get_plmns(struct aper_reader *reader, uint32_t *plmns, uint32_t max)
{
    const size_t count = aper_get_number(reader, 1, max);
    for (size_t i = 0; i < count; i++)
        plmns[i] = aper_get_fixed(reader, S1AP_PLMN_BITS);
    return count;
}

static void put_plmns(struct aper_writer *writer, const uint32_t *plmns, size_t count, uint32_t max)
{
    aper_put_number(writer, (uint32_t)count, 1, max);
    for (size_t i = 0; i < count; i++)
        aper_put_fixed(writer, plmns[i], S1AP_PLMN_BITS);
}

static bool read_tas(const struct aper_pdu *pdu, struct s1ap_enb_config *config)
{
    struct aper_reader reader;
    if (!s1ap_open_optional(pdu, S1AP_IE_SUPPORTED_TAS, &reader))
        return pdu->header.procedure != S1AP_S1_SETUP;
    config->ta_count = aper_get_number(&reader, 1, S1AP_MAX_TAS);
    for (struct s1ap_supported_ta *ta = config->tas; ta < config->tas + config->ta_count; ta++) {
        const struct aper_sequence item = aper_get_sequence(&reader, 0);
        ta->tac = (uint16_t)aper_get_fixed(&reader, 16);
        ta->plmn_count = get_plmns(&reader, ta->plmns, S1AP_MAX_BROADCAST_PLMNS);
        aper_end_sequence(&reader, item);
    }
    return !reader.failed;
}

static void add_tas(struct s1ap_builder *builder, const struct s1ap_enb_config *config)
{
    if (config->ta_count == 0)
        return;
    struct aper_writer *writer = s1ap_add_ie(builder, S1AP_IE_SUPPORTED_TAS);
    aper_put_number(writer, (uint32_t)config->ta_count, 1, S1AP_MAX_TAS);
    for (size_t i = 0; i < config->ta_count; i++) {
        const struct s1ap_supported_ta *ta = &config->tas[i];
        aper_put_sequence(writer, 0, 0);
        aper_put_fixed(writer, ta->tac, 16);
        put_plmns(writer, ta->plmns, ta->plmn_count, S1AP_MAX_BROADCAST_PLMNS);
    }
}

static void add_csgs(struct s1ap_builder *builder, const struct s1ap_enb_config *config)
{
    if (config->csg_count > 0)
        s1ap_put_csg_list(s1ap_add_ie(builder, S1AP_IE_CSG_ID_LIST), config->csgs,
                          config->csg_count);
}

bool s1ap_read_enb_config(const struct aper_pdu *pdu, struct s1ap_enb_config *config)
{
    memset(config, 0, sizeof(*config));
    struct aper_reader id = {0};
    if (pdu->header.procedure == S1AP_S1_SETUP) {
        id = aper_read_ie(pdu, S1AP_IE_GLOBAL_ENB_ID);
        config->id = aper_get_enb_id(&id);
    }
    struct aper_reader csgs;
    if (s1ap_open_optional(pdu, S1AP_IE_CSG_ID_LIST, &csgs))
        config->csg_count = s1ap_get_csg_list(&csgs, config->csgs);
    uint32_t drx = 0;
    if (id.failed || csgs.failed || !read_scale(pdu, S1AP_IE_DEFAULT_PAGING_DRX, &paging_drx, &drx))
        return false;
    config->paging_drx = (uint16_t)drx;
    return read_name(pdu, S1AP_IE_ENB_NAME, &config->name) && read_tas(pdu, config) &&
           read_retention(pdu, &config->ues_retained);
}

void s1ap_build_setup_request(const struct s1ap_enb_config *config, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_S1_SETUP, APER_INITIATING, out);
    aper_put_enb_id(s1ap_add_ie(&builder, S1AP_IE_GLOBAL_ENB_ID), config->id);
    add_name(&builder, S1AP_IE_ENB_NAME, &config->name);
    add_tas(&builder, config);
    add_scale(&builder, S1AP_IE_DEFAULT_PAGING_DRX, &paging_drx,
              config->paging_drx != 0 ? config->paging_drx : DEFAULT_PAGING_DRX);
    add_csgs(&builder, config);
    add_retention(&builder, config->ues_retained);
    s1ap_finish(&builder);
}

void s1ap_build_enb_update(const struct s1ap_enb_config *config, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_ENB_CONFIGURATION_UPDATE, APER_INITIATING, out);
    add_name(&builder, S1AP_IE_ENB_NAME, &config->name);
    add_tas(&builder, config);
    add_csgs(&builder, config);
    add_scale(&builder, S1AP_IE_DEFAULT_PAGING_DRX, &paging_drx, config->paging_drx);
    s1ap_finish(&builder);
}

static void get_served_rat(struct aper_reader *reader, struct s1ap_served_rat *rat)
{
    const struct aper_sequence item = aper_get_sequence(reader, 0);
    rat->plmn_count = get_plmns(reader, rat->plmns, S1AP_MAX_SERVED_PLMNS);
    const size_t group_count = aper_get_number(reader, 1, UINT16_MAX);
    reader->failed |= group_count > S1AP_MAX_SERVED_GROUPS;
    rat->group_count = MIN_OF(group_count, S1AP_MAX_SERVED_GROUPS);
    for (size_t i = 0; i < rat->group_count; i++)
        rat->groups[i] = (uint16_t)aper_get_fixed(reader, 16);
    rat->code_count = s1ap_get_mme_codes(reader, rat->codes);
    aper_end_sequence(reader, item);
}

bool s1ap_decode_served_gummeis(struct bytes value, struct s1ap_served_gummeis *served)
{
    struct aper_reader reader = aper_reader_of(value);
    memset(served, 0, sizeof(*served));
    const size_t count = aper_get_number(&reader, 1, S1AP_MAX_RATS);
    for (size_t i = 0; i < count; i++)
        get_served_rat(&reader, &served->rats[i]);
    served->rat_count = reader.failed ? 0 : count;
    return !reader.failed;
}

static void put_served_gummeis(struct aper_writer *writer, const struct s1ap_served_gummeis *served)
{
    aper_put_number(writer, (uint32_t)served->rat_count, 1, S1AP_MAX_RATS);
    for (size_t i = 0; i < served->rat_count; i++) {
        const struct s1ap_served_rat *rat = &served->rats[i];
        aper_put_sequence(writer, 0, 0);
        put_plmns(writer, rat->plmns, rat->plmn_count, S1AP_MAX_SERVED_PLMNS);
        aper_put_number(writer, (uint32_t)rat->group_count, 1, UINT16_MAX);
        for (size_t group = 0; group < rat->group_count; group++)
            aper_put_fixed(writer, rat->groups[group], 16);
        s1ap_put_mme_codes(writer, rat->codes, rat->code_count);
    }
}

void s1ap_encode_served_gummeis(const struct s1ap_served_gummeis *served, struct buffer *out)
{
    struct aper_writer writer = aper_writer_of(out);
    put_served_gummeis(&writer, served);
}

bool s1ap_read_mme_config(const struct aper_pdu *pdu, struct s1ap_mme_config *config)
{
    memset(config, 0, sizeof(*config));
    const struct aper_ie *served = aper_find(pdu, S1AP_IE_SERVED_GUMMEIS);
    if (served == NULL ? pdu->header.procedure == S1AP_S1_SETUP
                       : !s1ap_decode_served_gummeis(served->value, &config->served))
        return false;
    struct aper_reader capacity;
    config->has_capacity = s1ap_open_optional(pdu, S1AP_IE_RELATIVE_MME_CAPACITY, &capacity);
    if (config->has_capacity)
        config->capacity = (uint8_t)aper_get_number(&capacity, 0, UINT8_MAX);
    return !capacity.failed && read_name(pdu, S1AP_IE_MME_NAME, &config->name) &&
           read_retention(pdu, &config->ues_retained) &&
           read_diagnostics(pdu, &config->diagnostics);
}

static void add_mme_config(struct s1ap_builder *builder, const struct s1ap_mme_config *config,
                           bool with_capacity)
{
    add_name(builder, S1AP_IE_MME_NAME, &config->name);
    if (config->served.rat_count > 0)
        put_served_gummeis(s1ap_add_ie(builder, S1AP_IE_SERVED_GUMMEIS), &config->served);
    if (with_capacity)
        aper_put_number(s1ap_add_ie(builder, S1AP_IE_RELATIVE_MME_CAPACITY), config->capacity, 0,
                        UINT8_MAX);
}

void s1ap_build_setup_response(const struct s1ap_mme_config *config, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_S1_SETUP, APER_SUCCESSFUL, out);
    add_mme_config(&builder, config, true);
    s1ap_add_diagnostics(&builder, &config->diagnostics);
    add_retention(&builder, config->ues_retained);
    s1ap_finish(&builder);
}

void s1ap_build_mme_update(const struct s1ap_mme_config *config, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_MME_CONFIGURATION_UPDATE, APER_INITIATING, out);
    add_mme_config(&builder, config, config->has_capacity);
    s1ap_finish(&builder);
}

bool s1ap_read_failure(const struct aper_pdu *pdu, struct s1ap_failure *failure)
{
    *failure = (struct s1ap_failure){.cause = S1AP_CAUSE_ABSENT};
    struct aper_reader cause;
    if (s1ap_open_optional(pdu, S1AP_IE_CAUSE, &cause))
        failure->cause = s1ap_get_cause(&cause);
    return read_scale(pdu, S1AP_IE_TIME_TO_WAIT, &time_to_wait_ms, &failure->time_to_wait_ms) &&
           read_diagnostics(pdu, &failure->diagnostics) && !cause.failed;
}

void s1ap_build_failure(enum s1ap_procedure procedure, const struct s1ap_failure *failure,
                        struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(procedure, APER_UNSUCCESSFUL, out);
    s1ap_add_cause(&builder, failure->cause);
    add_scale(&builder, S1AP_IE_TIME_TO_WAIT, &time_to_wait_ms, failure->time_to_wait_ms);
    s1ap_add_diagnostics(&builder, &failure->diagnostics);
    s1ap_finish(&builder);
}

void s1ap_build_acknowledge(enum s1ap_procedure procedure,
                            const struct s1ap_diagnostics *diagnostics, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(procedure, APER_SUCCESSFUL, out);
    s1ap_add_diagnostics(&builder, diagnostics);
    s1ap_finish(&builder);
}
