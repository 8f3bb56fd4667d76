#include "gwmgr/control/lookup.h"

#include "gwmgr/control/view.h"

#include <string.h>

bool lookup_mmes(struct request *request, struct mme_set *mmes)
{
    const char *name = command_text(&request->command, "MME");
    mmes->count = 0;
    VEC_EACH (mme, request->core->mmes)
        if ((strcmp((*mme)->conf->name, name) == 0 ||
             strcmp(view_mme_path(*mme).text, name) == 0) &&
            mmes->count < COUNT_OF(mmes->items))
            mmes->items[mmes->count++] = *mme;
    return mmes->count > 0 ||
           request_fail(request, "there is no MME \"%.100s\"; \"show mmes\" lists them", name);
}

bool lookup_contains(struct bytes raw, const char *wanted)
{
    struct buffer shown = {0};
    text_append_printable(&shown, raw);
    const bool found = strcasestr(buffer_text(&shown), wanted) != NULL;
    buffer_free(&shown);
    return found;
}

/* A name with octets that cannot be typed is given as it is shown, with \xNN for those. */
static bool has_name(const struct cell *cell, struct bytes name, bool escaped)
{
    if (!escaped || cell->name.size > name.size)
        return bytes_equal(buffer_bytes(&cell->name), name);
    struct buffer shown = {0};
    text_append_printable(&shown, buffer_bytes(&cell->name));
    const bool same = bytes_equal(buffer_bytes(&shown), name);
    buffer_free(&shown);
    return same;
}

bool lookup_cell(struct request *request, struct cell_target *target)
{
    const char *text = command_text(&request->command, "CELL");
    struct enb_id id;
    *target = (struct cell_target){0};
    if (enb_id_parse(text, &id)) {
        target->has_key = true;
        target->key = enb_id_key(id);
        target->cell = gwmgr_find_cell(request->core, target->key);
        return true;
    }
    target->has_address = net_address_parse(text, &target->address);
    const struct bytes name = text_bytes(text);
    const bool escaped = strstr(text, "\\x") != NULL;
    size_t matches = 0;
    VEC_EACH (cell, request->core->cells) {
        if (target->has_address ? net_address_equal(&(*cell)->link->address, &target->address)
                                : name.size > 0 && has_name(*cell, name, escaped)) {
            target->cell = *cell;
            target->key = (*cell)->key;
            target->has_key = true;
            matches++;
        }
    }
    if (matches > 1)
        return request_fail(request, "%zu cells have the %s \"%.160s\"; give one's id", matches,
                            target->has_address ? "address" : "name", text);
    return matches == 1 || target->has_address ||
           request_fail(request,
                        "no connected cell has the name \"%.160s\"; give an id such as "
                        "001-01/home/0x101, or an IP address",
                        text);
}

bool lookup_cell_key(struct request *request, uint64_t *key)
{
    struct cell_target target;
    if (!lookup_cell(request, &target))
        return false;
    *key = target.key;
    return target.has_key || request_fail(request, "no cell is set up from %s; give the cell's id",
                                          net_address_text(&target.address).text);
}

struct cell *lookup_connected_cell(struct request *request)
{
    uint64_t key;
    if (!lookup_cell_key(request, &key))
        return NULL;
    struct cell *cell = gwmgr_find_cell(request->core, key);
    if (cell == NULL)
        request_fail(request, "cell %s is not connected", enb_id_text(enb_id_from_key(key)).text);
    return cell;
}

bool lookup_worker(struct request *request, uint32_t *worker)
{
    const uint32_t count = request->shell->conf->workers;
    *worker = (uint32_t)command_number(&request->command, "WORKER", 0);
    return *worker < count ||
           request_fail(request, "there is no worker %u; they are 0 to %u", *worker, count - 1);
}

uint32_t lookup_ue(const struct request *request)
{
    const uint32_t id = (uint32_t)command_number(&request->command, "UE", 0);
    return ue_id_prefix(id) == UE_PREFIX_LIVE ? id & UE_ID_MASK : id;
}
