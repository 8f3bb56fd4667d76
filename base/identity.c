#include "base/identity.h"

#include "base/text.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define FILLER 0xfU

static const struct {
    const char *name;
    unsigned bits;
} kinds[ENB_KIND_COUNT] = {
    [ENB_MACRO] = {"macro", 20},
    [ENB_HOME] = {"home", 28},
    [ENB_SHORT_MACRO] = {"short-macro", 18},
    [ENB_LONG_MACRO] = {"long-macro", 21},
};

/* Where each of the six digits lies: the first of each pair is in the low half of its octet. */
static const unsigned digit_shifts[6] = {16, 20, 8, 12, 0, 4};

bool plmn_parse(const char *text, uint32_t *plmn)
{
    static const char digits[] = "0123456789";
    if (strspn(text, digits) < 3)
        return false;
    const char *mnc = text + (text[3] == '-' ? 4 : 3);
    const size_t mnc_length = strspn(mnc, digits);
    if (mnc[mnc_length] != '\0' || mnc_length < 2 || mnc_length > 3)
        return false;

    *plmn = mnc_length == 2 ? FILLER << digit_shifts[3] : 0;
    for (size_t i = 0; i < 3; i++)
        *plmn |= (uint32_t)(text[i] - '0') << digit_shifts[i];
    for (size_t i = 0; i < mnc_length; i++)
        *plmn |= (uint32_t)(mnc[i] - '0') << digit_shifts[6 - mnc_length + i];
    return true;
}

struct label plmn_text(uint32_t plmn)
{
    struct label label = {0};
    size_t length = 0;
    for (size_t i = 0; i < 6; i++) {
        const uint32_t digit = plmn >> digit_shifts[i] & 0xf;
        if (i == 3)
            label.text[length++] = '-';
        if (i != 3 || digit != FILLER)
            label.text[length++] = "0123456789abcdef"[digit];
    }
    return label;
}

unsigned enb_kind_bits(enum enb_kind kind)
{
    return kinds[kind].bits;
}

uint64_t enb_id_key(struct enb_id id)
{
    return (uint64_t)id.plmn << 32 | (uint64_t)id.kind << 28 | id.value;
}

struct enb_id enb_id_from_key(uint64_t key)
{
    return (struct enb_id){key >> 32 & 0xffffff, (enum enb_kind)(key >> 28 & 3), key & 0xfffffff};
}

bool enb_id_parse(const char *text, struct enb_id *id)
{
    char plmn[8];
    char kind[12];
    int value_at = 0;
    if (sscanf(text, "%7[^/]/%11[^/]/%n", plmn, kind, &value_at) != 2 || value_at == 0 ||
        !plmn_parse(plmn, &id->plmn))
        return false;
    for (enum enb_kind each = 0; each < ENB_KIND_COUNT; each++) {
        uint64_t value = 0;
        if (strcasecmp(kind, kinds[each].name) == 0 &&
            text_parse_number(text + value_at, (UINT64_C(1) << kinds[each].bits) - 1, &value)) {
            id->kind = each;
            id->value = (uint32_t)value;
            return true;
        }
    }
    return false;
}

struct label enb_id_text(struct enb_id id)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%.7s/%s/0x%x", plmn_text(id.plmn).text,
             kinds[id.kind].name, id.value);
    return label;
}
