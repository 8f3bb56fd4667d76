#include "tools/sim/x2_messages.h"

#include "base/memory.h"

#define TEST_PLMN 0x00f110

enum {
    IE_SECURITY_KEY = 203,
    IE_BIT_RATE = 204,
    IE_CONTAINER = 206,
    IE_SECURITY_CAPABILITIES = 248,
    IE_MENB_CELL = 279,
};

static void put_tunnel(struct aper_writer *writer, const struct x2ap_address *address)
{
    aper_put_sequence(writer, 0, 0);
    x2ap_put_address(writer, address);
    aper_put_fixed(writer, 1, 32);
}

/* An SCG bearer of QCI 9. Its PDCP is in the en-gNB where there is an `sgw`. */
static void put_bearer(struct aper_writer *writer, uint32_t number, const struct x2ap_address *sgw)
{
    const struct x2ap_address menb = x2_address("192.0.2.1", NULL);
    const size_t mark = aper_open_field(writer, X2AP_IE_BEARER_TO_ADD, APER_REJECT);
    aper_put_sequence(writer, 0, 0);
    aper_put_index(writer, (5 + number) % 16, 16);
    aper_put_number(writer, 1 + number % 32, 1, 32);
    aper_put_sequence(writer, 0, 0);
    aper_put_index(writer, sgw == NULL, 2);
    aper_put_index(writer, 1, 2);
    aper_put_index(writer, 0, 2);
    aper_put_index(writer, sgw == NULL, 2);
    aper_put_sequence(writer, 0, sgw == NULL ? 2 : 3);
    aper_put_sequence(writer, 0, 1);
    aper_put_number(writer, 9, 0, UINT8_MAX);
    aper_put_sequence(writer, 0, 0);
    aper_put_bits(writer, 15 << 2, 6); /* no priority, and no pre-emption */
    put_tunnel(writer, sgw == NULL ? &menb : sgw);
    if (sgw == NULL)
        aper_put_index(writer, 0, 4); /* RLC AM */
    aper_close(writer, mark);
}

static void add_ue_settings(struct aper_builder *builder)
{
    static const uint8_t capabilities[] = {0x1c, 0x00, 0x0e, 0x00, 0x00};
    static const uint8_t key[32];
    struct aper_writer *writer;
    aper_add_value(builder, IE_SECURITY_CAPABILITIES, APER_REJECT,
                   (struct bytes){capabilities, sizeof(capabilities)});
    aper_add_value(builder, IE_SECURITY_KEY, APER_REJECT, (struct bytes){key, sizeof(key)});
    writer = aper_add_ie(builder, IE_BIT_RATE, APER_REJECT);
    aper_put_sequence(writer, 0, 0);
    for (int direction = 0; direction < 2; direction++) {
        aper_put_number(writer, 4, 1, 5);
        aper_put_fixed(writer, 100000000, 32);
    }
}

void x2_build_addition(const struct x2ap_addition *addition, struct buffer *out)
{
    static const uint8_t empty_config_info[] = {0x00, 0x00};
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, X2AP_SGNB_ADDITION, APER_REJECT}, out);
    x2ap_add_ue_id(&builder, &addition->ue);
    add_ue_settings(&builder);
    if (addition->has_plmn)
        aper_put_fixed(aper_add_ie(&builder, X2AP_IE_SELECTED_PLMN, APER_IGNORE), addition->plmn,
                       24);

    struct aper_writer *writer = aper_add_ie(&builder, X2AP_IE_BEARERS_TO_ADD, APER_REJECT);
    const uint32_t count = (uint32_t)MAX_OF(addition->sgw_count, 1);
    aper_put_number(writer, count, 1, X2AP_MAX_BEARERS);
    for (uint32_t i = 0; i < count; i++)
        put_bearer(writer, i, addition->sgw_count > 0 ? &addition->sgws[i] : NULL);

    aper_put_open(aper_add_ie(&builder, IE_CONTAINER, APER_REJECT),
                  (struct bytes){empty_config_info, sizeof(empty_config_info)});
    if (addition->known_to_gnb)
        aper_put_number(aper_add_ie(&builder, X2AP_IE_SGNB_UE_ID, APER_REJECT), 1, 0, UINT32_MAX);
    x2ap_add_ue_extension(&builder, &addition->ue);
    writer = aper_add_ie(&builder, IE_MENB_CELL, APER_REJECT);
    aper_put_sequence(writer, 0, 0);
    aper_put_fixed(writer, TEST_PLMN, 24);
    aper_put_fixed(writer, x2_home_enb(0).value, 28);
    aper_finish(&builder);
}

void x2_build_reset(struct buffer *out)
{
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, X2AP_RESET, APER_REJECT}, out);
    x2ap_add_cause(&builder, X2AP_OM_INTERVENTION);
    aper_finish(&builder);
}

struct enb_id x2_home_enb(uint32_t number)
{
    return (struct enb_id){TEST_PLMN, ENB_HOME, 0x100 + number};
}

struct x2ap_address x2_address(const char *first, const char *second)
{
    struct x2ap_address address = {0};
    address.count += net_address_parse(first, &address.ips[0]);
    address.count += second != NULL && net_address_parse(second, &address.ips[1]);
    return address;
}
