#include "aper/enb_id.h"

#define PLMN_BITS 24
#define ENB_KIND_ROOTS 2

struct enb_id aper_get_enb_id(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    struct enb_id id = {.plmn = aper_get_fixed(reader, PLMN_BITS)};
    const uint32_t kind = aper_get_index(reader, ENB_KIND_ROOTS);
    if (kind >= ENB_KIND_COUNT) {
        reader->failed = true;
        return id;
    }
    id.kind = (enum enb_kind)kind;
    if (kind < ENB_KIND_ROOTS) {
        id.value = aper_get_fixed(reader, enb_kind_bits(id.kind));
    } else {
        struct aper_reader inner = aper_reader_of(aper_get_open(reader, NULL));
        id.value = aper_get_fixed(&inner, enb_kind_bits(id.kind));
        reader->failed |= inner.failed;
    }
    aper_end_sequence(reader, sequence);
    return id;
}

void aper_put_enb_id(struct aper_writer *writer, struct enb_id id)
{
    const bool added_later = id.kind >= ENB_KIND_ROOTS;
    aper_put_sequence(writer, 0, 0);
    aper_put_fixed(writer, id.plmn, PLMN_BITS);
    aper_put_index(writer, id.kind, ENB_KIND_ROOTS);
    const size_t mark = added_later ? aper_open(writer) : 0;
    aper_put_fixed(writer, id.value, enb_kind_bits(id.kind));
    if (added_later)
        aper_close(writer, mark);
}
