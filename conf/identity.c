/* What things are called: names, PLMNs, TACs, eNB ids and keys. */
#include "conf/reader.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define MAX_NAME_SIZE 63
#define PUBLIC_KEY_SIZE 40

typedef __typeof__((struct conf_logical_enb){0}.tacs) tac_vec;

/* A name must be one word in the shell and in a log line. */
static bool parse_name(struct conf_reader *reader, const struct conf_field *field, const char *text,
                       void *value)
{
    (void)field;
    bool valid = text[0] != '\0' && strlen(text) <= MAX_NAME_SIZE && conf_is_plain_text(text);
    for (const unsigned char *at = (const unsigned char *)text; valid && *at != '\0'; at++)
        valid = *at >= 0x80 || isalnum(*at) || strchr("-_.", *at) != NULL;
    if (!valid)
        return conf_fail(reader,
                         "\"%.70s\" is not a name; use letters, digits, \"-\", \"_\" and \".\", "
                         "with no spaces and at most %d octets",
                         text, MAX_NAME_SIZE);
    *(char **)value = memory_string(text);
    return true;
}

const struct conf_type conf_name_type = {
    .parse = parse_name, .write = conf_write_string, .release = conf_release_string};

/* Z85 (ZeroMQ RFC 32): each five characters are a 32-bit number in base 85. */
static bool is_z85(const char *text)
{
    static const char alphabet[] = "0123456789abcdefghijklmnopqrstuvwxyz"
                                   "ABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
    uint64_t group = 0;
    for (size_t i = 0; text[i] != '\0'; i++) {
        const char *digit = strchr(alphabet, text[i]);
        if (digit == NULL)
            return false;
        group = (i % 5 == 0 ? 0 : group * 85) + (uint64_t)(digit - alphabet);
        if (group > UINT32_MAX)
            return false;
    }
    return true;
}

/* The value is not repeated: it might be the secret key, pasted by mistake. */
static bool parse_public_key(struct conf_reader *reader, const struct conf_field *field,
                             const char *text, void *value)
{
    (void)field;
    if (strlen(text) != PUBLIC_KEY_SIZE || !is_z85(text))
        return conf_fail(reader,
                         "not a public key; give, in quotes, the %d characters that "
                         "\"cluster keygen\" printed on the other node",
                         PUBLIC_KEY_SIZE);
    *(char **)value = memory_string(text);
    return true;
}

const struct conf_type conf_public_key_type = {
    .parse = parse_public_key, .write = conf_write_string, .release = conf_release_string};

static bool parse_plmn(struct conf_reader *reader, const char *text, uint32_t *plmn)
{
    char dashed[16];
    snprintf(dashed, sizeof dashed, "%s", text);
    if (strlen(dashed) > 3 && strchr("/ ", dashed[3]) != NULL)
        dashed[3] = '-';
    return plmn_parse(dashed, plmn) ||
           conf_fail(reader,
                     "\"%.60s\" is not a PLMN; give an MCC of 3 digits and an MNC of 2 or 3, with "
                     "their leading zeros, as 001-01",
                     text);
}

static bool join_mcc_and_mnc(struct conf_reader *reader, const struct conf_node *map,
                             struct buffer *joined)
{
    static const struct conf_field parts[] = {{.key = "mcc"}, {.key = "mnc"}, {.key = NULL}};
    if (!conf_check_keys(reader, &(struct conf_field){.fields = parts}, map))
        return false;
    const struct conf_node *mcc = conf_node_get(map, "mcc");
    const struct conf_node *mnc = conf_node_get(map, "mnc");
    if (mcc == NULL || mnc == NULL || mcc->kind != CONF_NODE_SCALAR ||
        mnc->kind != CONF_NODE_SCALAR)
        return conf_fail(reader, "a PLMN needs both parts; write {mcc: 001, mnc: 01}");
    buffer_printf(joined, "%s-%s", mcc->text, mnc->text);
    return true;
}

static bool read_plmn(struct conf_reader *reader, const struct conf_field *field,
                      const struct conf_node *node, void *value)
{
    (void)field;
    struct buffer text = {0};
    const bool found = node->kind == CONF_NODE_MAP ? join_mcc_and_mnc(reader, node, &text)
                                                   : conf_scalar(reader, node, &text) != NULL;
    const bool parsed = found && parse_plmn(reader, buffer_text(&text), value);
    buffer_free(&text);
    return parsed;
}

static json_t *write_plmn(const struct conf_field *field, const void *value)
{
    (void)field;
    return json_string(plmn_text(*(const uint32_t *)value).text);
}

const struct conf_type conf_plmn_type = {.read = read_plmn, .write = write_plmn};

/* "7", "1-9" or "1..9", with spaces allowed in between. */
static bool parse_range(const char *text, uint64_t max, uint64_t *first, uint64_t *last)
{
    char low[24];
    char high[24];
    int end = 0;
    if (sscanf(text, "%23[^-. ] - %23s%n", low, high, &end) != 2 &&
        sscanf(text, "%23[^-. ] .. %23s%n", low, high, &end) != 2)
        return text_parse_number(text, max, first) && text_parse_number(text, max, last);
    return text[end] == '\0' && text_parse_number(low, max, first) &&
           text_parse_number(high, max, last) && *first <= *last;
}

static bool add_tacs(struct conf_reader *reader, const char *text, tac_vec *tacs)
{
    uint64_t first = 0;
    uint64_t last = 0;
    if (!parse_range(text, UINT16_MAX, &first, &last))
        return conf_fail(reader,
                         "\"%.60s\" is not a TAC; give numbers up to 65535 and rising ranges, as "
                         "[1, 0x2a, 100-109]",
                         text);
    for (uint64_t tac = first; tac <= last; tac++) {
        VEC_EACH (earlier, *tacs)
            if (*earlier == tac)
                return conf_fail(reader, "TAC %u is listed twice; remove one", *earlier);
        if (tacs->count == CONF_MAX_TACS)
            return conf_fail(reader,
                             "more than the %d TACs that S1 Setup can carry; give the rest to "
                             "another logical eNB",
                             CONF_MAX_TACS);
        VEC_PUSH(*tacs, (uint16_t)tac);
    }
    return true;
}

static bool read_tacs(struct conf_reader *reader, const struct conf_field *field,
                      const struct conf_node *node, void *value)
{
    (void)field;
    if (conf_item_count(node) == 0)
        return conf_fail(reader, "the list is empty; give at least one TAC");
    struct buffer text = {0};
    bool read = true;
    for (size_t i = 0; read && i < conf_item_count(node); i++)
        read = conf_scalar(reader, conf_item(node, i), &text) != NULL &&
               add_tacs(reader, buffer_text(&text), value);
    buffer_free(&text);
    return read;
}

static json_t *write_tacs(const struct conf_field *field, const void *value)
{
    (void)field;
    json_t *array = json_array();
    tac_vec tacs = *(const tac_vec *)value;
    VEC_EACH (tac, tacs)
        json_array_append_new(array, json_integer(*tac));
    return array;
}

static void release_tacs(const struct conf_field *field, void *value)
{
    (void)field;
    VEC_FREE(*(tac_vec *)value);
}

const struct conf_type conf_tacs_type = {
    .read = read_tacs, .write = write_tacs, .release = release_tacs};

static uint32_t largest_id(enum enb_kind kind)
{
    return (UINT32_C(1) << enb_kind_bits(kind)) - 1;
}

static bool parse_macro_id(struct conf_reader *reader, const struct conf_field *field,
                           const char *text, void *value)
{
    (void)field;
    uint64_t id = 0;
    if (!text_parse_number(text, largest_id(ENB_MACRO), &id))
        return conf_fail(reader,
                         "\"%.60s\" is not a macro eNB ID; give 20 bits, in decimal or as 0x0 to "
                         "0xfffff",
                         text);
    *(uint32_t *)value = (uint32_t)id;
    return true;
}

static json_t *write_macro_id(const struct conf_field *field, const void *value)
{
    (void)field;
    return json_sprintf("0x%x", *(const uint32_t *)value);
}

const struct conf_type conf_macro_id_type = {.parse = parse_macro_id, .write = write_macro_id};

static bool parse_enb_id(struct conf_reader *reader, const struct conf_field *field,
                         const char *text, void *value)
{
    (void)field;
    return enb_id_parse(text, value) ||
           conf_fail(reader,
                     "\"%.60s\" is not a Global eNB ID; write PLMN/KIND/ID, as 001-01/macro/0x200",
                     text);
}

static json_t *write_enb_id(const struct conf_field *field, const void *value)
{
    (void)field;
    return json_string(enb_id_text(*(const struct enb_id *)value).text);
}

const struct conf_type conf_enb_id_type = {.parse = parse_enb_id, .write = write_enb_id};

/* PLMN/KIND/ and then an id, a range of them or "*". */
static bool scan_cell_range(const char *text, struct conf_cell_range *range)
{
    const char *ids = strrchr(text, '/');
    if (ids == NULL)
        return false;
    ids++;
    char lowest[32];
    snprintf(lowest, sizeof lowest, "%.*s0", (int)MIN_OF(ids - text, 30), text);
    struct enb_id id;
    if (!enb_id_parse(lowest, &id) || id.value != 0)
        return false;
    uint64_t first = 0;
    uint64_t last = largest_id(id.kind);
    if (strcmp(ids, "*") != 0 && !parse_range(ids, largest_id(id.kind), &first, &last))
        return false;
    range->first = enb_id_key((struct enb_id){id.plmn, id.kind, (uint32_t)first});
    range->last = enb_id_key((struct enb_id){id.plmn, id.kind, (uint32_t)last});
    return true;
}

static bool parse_cell_range(struct conf_reader *reader, const struct conf_field *field,
                             const char *text, void *value)
{
    (void)field;
    return scan_cell_range(text, value) ||
           conf_fail(reader,
                     "\"%.60s\" names no cells; write PLMN/KIND/ID, as 001-01/home/0x101, "
                     "001-01/home/0x100-0x1ff or 001-01/macro/*",
                     text);
}

static json_t *write_cell_range(const struct conf_field *field, const void *value)
{
    (void)field;
    const struct conf_cell_range *range = value;
    const struct label first = enb_id_text(enb_id_from_key(range->first));
    if (range->first == range->last)
        return json_string(first.text);
    return json_sprintf("%s-0x%x", first.text, enb_id_from_key(range->last).value);
}

const struct conf_type conf_cell_range_type = {.parse = parse_cell_range,
                                               .write = write_cell_range};
