#include "x2proto/endc.h"

#include "aper/enb_id.h"
#include "base/memory.h"

#include <string.h>

#define MAX_ADDRESS_BITS 160
#define MAX_UE_ID 4095
#define IPV4_SIZE 4
#define IPV6_SIZE 16

/* INTEGER (0..high, ...). Beyond the root, values that are negative or need over 31 bits fail. */
static uint32_t get_extensible(struct aper_reader *reader, uint32_t high)
{
    if (!aper_get_bit(reader))
        return aper_get_number(reader, 0, high);
    const struct bytes octets = aper_get_open(reader, NULL);
    if (octets.size < 1 || octets.size > 4 || octets.data[0] > INT8_MAX) {
        reader->failed = true;
        return 0;
    }
    struct aper_reader inner = aper_reader_of(octets);
    return aper_get_bits(&inner, (unsigned)octets.size * 8);
}

static void put_extensible(struct aper_writer *writer, uint32_t value, uint32_t high)
{
    aper_put_bit(writer, value > high);
    if (value <= high) {
        aper_put_number(writer, value, 0, high);
        return;
    }
    unsigned bits = 8;
    while (bits < 32 && value >> (bits - 1) != 0)
        bits += 8;
    const size_t mark = aper_open(writer);
    aper_put_bits(writer, value, bits);
    aper_close(writer, mark);
}

static uint32_t get_address_bits(struct aper_reader *reader)
{
    if (!aper_get_bit(reader))
        return aper_get_number(reader, 1, MAX_ADDRESS_BITS);
    aper_get_padding(reader);
    if (!aper_get_bit(reader))
        return aper_get_bits(reader, 7);
    reader->failed |= aper_get_bit(reader);
    return aper_get_bits(reader, 14);
}

/* TS 36.424 clause 5.3: 32 bits are IPv4, 128 are IPv6, and 160 are both. */
static struct x2ap_address get_address(struct aper_reader *reader)
{
    struct x2ap_address address = {0};
    const uint32_t bits = get_address_bits(reader);
    const struct bytes octets = aper_get_octets(reader, bits / 8);
    aper_get_bits(reader, bits % 8);
    if (reader->failed)
        return address;
    if (bits == IPV4_SIZE * 8 || bits == MAX_ADDRESS_BITS) {
        address.ips[address.count].family = AF_INET;
        memcpy(address.ips[address.count++].octets, octets.data, IPV4_SIZE);
    }
    if (bits == IPV6_SIZE * 8 || bits == MAX_ADDRESS_BITS) {
        address.ips[address.count].family = AF_INET6;
        memcpy(address.ips[address.count++].octets, octets.data + octets.size - IPV6_SIZE,
               IPV6_SIZE);
    }
    return address;
}

static struct bytes octets_of(const struct net_address *ip)
{
    return (struct bytes){ip->octets, ip->family == AF_INET ? IPV4_SIZE : IPV6_SIZE};
}

void x2ap_put_address(struct aper_writer *writer, const struct x2ap_address *address)
{
    size_t size = 0;
    for (size_t i = 0; i < address->count; i++)
        size += octets_of(&address->ips[i]).size;
    aper_put_bit(writer, false);
    aper_put_number(writer, (uint32_t)size * 8, 1, MAX_ADDRESS_BITS);
    for (size_t i = 0; i < address->count; i++)
        aper_put_octets(writer, octets_of(&address->ips[i]));
}

static bool read_path(struct bytes value, struct x2ap_status *status)
{
    struct aper_reader reader = aper_reader_of(value);
    struct x2ap_path *path = &status->paths[status->path_count];
    const struct aper_sequence sequence = aper_get_sequence(&reader, 0);
    path->sgw = get_address(&reader);
    path->gnb = get_address(&reader);
    const uint32_t state = aper_get_index(&reader, 2);
    aper_end_sequence(&reader, sequence);
    path->available = state == 0;
    status->path_count += state < 2;
    return !reader.failed;
}

static void read_paths(struct aper_reader reader, uint16_t item_id, struct x2ap_status *status)
{
    const uint32_t count = aper_get_number(&reader, 1, X2AP_MAX_PATHS);
    for (uint32_t i = 0; i < count && !reader.failed; i++) {
        const struct aper_ie item = aper_get_field(&reader, NULL);
        if (item.id == item_id && !read_path(item.value, status))
            reader.failed = true;
    }
    status->paths_undecodable = reader.failed;
    if (reader.failed)
        status->path_count = 0;
}

bool x2ap_read_status(const struct aper_pdu *pdu, struct x2ap_path_ies ies,
                      struct x2ap_status *status, struct x2ap_fault *fault)
{
    static const uint16_t order[] = {X2AP_IE_GNB_OVERLOAD, X2AP_IE_INTERFACE_INSTANCE};
    if (!x2ap_check_order(pdu, order, COUNT_OF(order), fault))
        return false;
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_GNB_OVERLOAD);
    const uint32_t load = aper_get_index(&reader, 2);
    status->load = reader.failed || load >= 2 ? X2AP_LOAD_UNKNOWN : (enum x2ap_load)load;

    status->instance = X2AP_NO_INSTANCE;
    reader = aper_read_ie(pdu, X2AP_IE_INTERFACE_INSTANCE);
    if (!reader.failed) {
        status->instance = get_extensible(&reader, UINT8_MAX);
        if (reader.failed)
            return x2ap_fault_undecodable(fault, X2AP_IE_INTERFACE_INSTANCE);
    }

    status->path_count = 0;
    status->paths_undecodable = false;
    reader = aper_read_ie(pdu, ies.list);
    if (ies.list != 0 && !reader.failed)
        read_paths(reader, ies.item, status);
    return true;
}

static void put_paths(struct aper_writer *writer, const struct x2ap_status *status, uint16_t item)
{
    aper_put_number(writer, (uint32_t)status->path_count, 1, X2AP_MAX_PATHS);
    for (size_t i = 0; i < status->path_count; i++) {
        const size_t mark = aper_open_field(writer, item, APER_REJECT);
        aper_put_sequence(writer, 0, 0);
        x2ap_put_address(writer, &status->paths[i].sgw);
        x2ap_put_address(writer, &status->paths[i].gnb);
        aper_put_index(writer, !status->paths[i].available, 2);
        aper_close(writer, mark);
    }
}

void x2ap_build_status(const struct x2ap_status *status, struct x2ap_path_ies ies,
                       struct buffer *out)
{
    struct aper_builder builder = aper_begin(
        (struct aper_header){APER_INITIATING, X2AP_GNB_STATUS_INDICATION, APER_IGNORE}, out);
    aper_put_index(aper_add_ie(&builder, X2AP_IE_GNB_OVERLOAD, APER_IGNORE), status->load, 2);
    if (status->instance != X2AP_NO_INSTANCE)
        put_extensible(aper_add_ie(&builder, X2AP_IE_INTERFACE_INSTANCE, APER_REJECT),
                       status->instance, UINT8_MAX);
    if (status->path_count > 0)
        put_paths(aper_add_ie(&builder, ies.list, APER_IGNORE), status, ies.item);
    aper_finish(&builder);
}

bool x2ap_read_setup_enb(const struct aper_pdu *pdu, struct enb_id *enb)
{
    const uint16_t node =
        pdu->header.kind == APER_INITIATING ? X2AP_IE_INITIATING_NODE : X2AP_IE_RESPONDING_NODE;
    struct x2ap_fault fault;
    struct aper_reader reader = aper_read_ie(pdu, node);
    if (!x2ap_check_order(pdu, &node, 1, &fault) || aper_get_index(&reader, 2) != 0)
        return false;
    struct buffer scratch = {0}; /* a list of served cells may be over 16K */
    size_t found = 0;
    const uint32_t count = aper_get_number(&reader, 0, UINT16_MAX);
    for (uint32_t i = 0; i < count && !reader.failed; i++) {
        const struct aper_ie field = aper_get_field(&reader, &scratch);
        if (field.id != X2AP_IE_GLOBAL_ENB_ID)
            continue;
        struct aper_reader inner = aper_reader_of(field.value);
        *enb = aper_get_enb_id(&inner);
        reader.failed |= inner.failed;
        found++;
    }
    buffer_free(&scratch);
    return !reader.failed && found == 1;
}

bool x2ap_read_ue(const struct aper_pdu *pdu, struct x2ap_ue *ue, struct x2ap_fault *fault)
{
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_MENB_UE_ID);
    if (reader.failed)
        return x2ap_fault_missing(fault, X2AP_IE_MENB_UE_ID);
    *ue = (struct x2ap_ue){.id = aper_get_number(&reader, 0, MAX_UE_ID)};
    if (reader.failed)
        return x2ap_fault_undecodable(fault, X2AP_IE_MENB_UE_ID);
    reader = aper_read_ie(pdu, X2AP_IE_MENB_UE_ID_EXTENSION);
    if (reader.failed)
        return true;
    ue->has_extension = true;
    ue->extension = get_extensible(&reader, MAX_UE_ID);
    return !reader.failed || x2ap_fault_undecodable(fault, X2AP_IE_MENB_UE_ID_EXTENSION);
}

void x2ap_add_ue_id(struct aper_builder *builder, const struct x2ap_ue *ue)
{
    aper_put_number(aper_add_ie(builder, X2AP_IE_MENB_UE_ID, APER_REJECT), ue->id, 0, MAX_UE_ID);
}

void x2ap_add_ue_extension(struct aper_builder *builder, const struct x2ap_ue *ue)
{
    if (ue->has_extension)
        put_extensible(aper_add_ie(builder, X2AP_IE_MENB_UE_ID_EXTENSION, APER_REJECT),
                       ue->extension, MAX_UE_ID);
}

/* GBR QoS Information: four bit rates of one to five octets. */
static void skip_bit_rates(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    for (int i = 0; i < 4; i++)
        aper_get_octets(reader, aper_get_number(reader, 1, 5));
    aper_end_sequence(reader, sequence);
}

static void skip_qos(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 1);
    aper_get_number(reader, 0, UINT8_MAX); /* QCI */
    const struct aper_sequence priority = aper_get_sequence(reader, 0);
    aper_get_bits(reader, 4 + 1 + 1); /* the level, and the two pre-emption flags */
    aper_end_sequence(reader, priority);
    if (sequence.optionals != 0)
        skip_bit_rates(reader);
    aper_end_sequence(reader, sequence);
}

static struct x2ap_address get_tunnel(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    const struct x2ap_address address = get_address(reader);
    aper_get_fixed(reader, 32); /* TEID */
    aper_end_sequence(reader, sequence);
    return address;
}

/* Finds the S1 uplink endpoint, which only a bearer with its PDCP in the en-gNB has. */
static bool read_sgw(struct bytes item, struct x2ap_address *sgw)
{
    struct aper_reader reader = aper_reader_of(item);
    aper_get_sequence(&reader, 0);
    get_extensible(&reader, 15);     /* E-RAB ID */
    aper_get_number(&reader, 1, 32); /* DRB ID */
    const struct aper_sequence resources = aper_get_sequence(&reader, 0);
    for (int i = 0; i < 3; i++)
        aper_get_index(&reader, 2);
    aper_end_sequence(&reader, resources);
    if (aper_get_index(&reader, 2) != 0)
        return false;

    const uint32_t present = aper_get_sequence(&reader, 3).optionals;
    skip_qos(&reader);
    if (present & 1) /* what the MCG may admit */
        skip_bit_rates(&reader);
    if (present & 2) /* DL Forwarding */
        aper_get_index(&reader, 1);
    if (present & 4) /* the MeNB's endpoint */
        get_tunnel(&reader);
    *sgw = get_tunnel(&reader);
    return !reader.failed;
}

bool x2ap_read_addition(const struct aper_pdu *pdu, struct x2ap_addition *addition,
                        struct x2ap_fault *fault)
{
    if (!x2ap_read_ue(pdu, &addition->ue, fault))
        return false;
    addition->known_to_gnb = aper_find(pdu, X2AP_IE_SGNB_UE_ID) != NULL;
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_SELECTED_PLMN);
    addition->plmn = aper_get_fixed(&reader, 24);
    addition->has_plmn = !reader.failed;

    addition->sgw_count = 0;
    reader = aper_read_ie(pdu, X2AP_IE_BEARERS_TO_ADD);
    const uint32_t count = aper_get_number(&reader, 1, X2AP_MAX_BEARERS);
    for (uint32_t i = 0; i < count && !reader.failed; i++) {
        const struct aper_ie item = aper_get_field(&reader, NULL);
        if (item.id == X2AP_IE_BEARER_TO_ADD)
            addition->sgw_count += read_sgw(item.value, &addition->sgws[addition->sgw_count]);
    }
    return true;
}

void x2ap_build_addition_reject(const struct x2ap_ue *ue, enum x2ap_cause cause, struct buffer *out)
{
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_UNSUCCESSFUL, X2AP_SGNB_ADDITION, APER_REJECT}, out);
    x2ap_add_ue_id(&builder, ue);
    x2ap_add_cause(&builder, cause);
    x2ap_add_ue_extension(&builder, ue);
    aper_finish(&builder);
}
