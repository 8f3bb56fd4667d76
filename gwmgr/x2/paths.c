#include "gwmgr/x2/paths.h"

static uint64_t key_of(const struct net_address *sgw)
{
    return bytes_digest((struct bytes){sgw->octets, sizeof(sgw->octets)});
}

/* Returns each path of the S-GW in turn, then NULL. */
static struct path *next_path(const struct paths *paths, const struct net_address *sgw,
                              size_t *cursor)
{
    for (uint32_t at; (at = hashmap_next(&paths->by_sgw, key_of(sgw), cursor)) != HASHMAP_NONE;)
        if (net_address_equal(&paths->list.items[at].sgw, sgw))
            return &paths->list.items[at];
    return NULL;
}

/* In a full table it takes the place of a path that is available. NULL where there is none. */
static struct path *add_path(struct paths *paths, const struct path *path)
{
    uint32_t at = (uint32_t)paths->list.count;
    if (at < MAX_PATHS) {
        VEC_PUSH(paths->list, *path);
    } else {
        for (at = 0; at < MAX_PATHS && !paths->list.items[at].available; at++)
            continue;
        if (at == MAX_PATHS)
            return NULL;
        hashmap_remove(&paths->by_sgw, key_of(&paths->list.items[at].sgw), at);
        paths->list.items[at] = *path;
    }
    hashmap_add(&paths->by_sgw, key_of(&path->sgw), at);
    return &paths->list.items[at];
}

static bool update_path(struct paths *paths, const struct path *report)
{
    size_t cursor = 0;
    for (struct path *path; (path = next_path(paths, &report->sgw, &cursor)) != NULL;) {
        if (!net_address_equal(&path->gnb, &report->gnb))
            continue;
        if (path->available != report->available)
            *path = *report;
        path->reported_unix_ms = report->reported_unix_ms;
        return true;
    }
    return add_path(paths, report) != NULL;
}

bool paths_update(struct paths *paths, const struct x2ap_path *item, uint64_t unix_ms)
{
    bool fitted = true;
    for (size_t i = 0; i < item->sgw.count && item->gnb.count > 0; i++) {
        const struct net_address *sgw = &item->sgw.ips[i];
        const size_t own = item->gnb.ips[0].family == sgw->family ? 0 : item->gnb.count - 1;
        fitted &= update_path(
            paths, &(struct path){*sgw, item->gnb.ips[own], item->available, unix_ms, unix_ms});
    }
    return fitted;
}

bool paths_cut_off(const struct paths *paths, const struct x2ap_address *sgw)
{
    bool known = false;
    for (size_t i = 0; i < sgw->count; i++) {
        size_t cursor = 0;
        for (const struct path *path; (path = next_path(paths, &sgw->ips[i], &cursor)) != NULL;) {
            if (path->available)
                return false;
            known = true;
        }
    }
    return known;
}

size_t paths_count_down(const struct paths *paths)
{
    size_t count = 0;
    VEC_EACH (path, paths->list)
        count += !path->available;
    return count;
}

bool paths_forget_before(struct paths *paths, uint64_t unix_ms)
{
    struct paths before = *paths;
    *paths = (struct paths){0};
    VEC_EACH (path, before.list)
        if (path->reported_unix_ms >= unix_ms)
            add_path(paths, path);
    const bool forgot = paths->list.count < before.list.count;
    paths_free(&before);
    return forgot;
}

static char *save_address(const struct net_address *address, struct arena *arena)
{
    struct label *label = arena_new(arena, 1, sizeof(*label));
    *label = net_address_text(address);
    return label->text;
}

void paths_save(const struct paths *paths, struct arena *arena, Kept__Relayed *record)
{
    record->paths = arena_new(arena, paths->list.count, sizeof(*record->paths));
    VEC_EACH (path, paths->list) {
        Kept__Path *saved = arena_new(arena, 1, sizeof(*saved));
        kept__path__init(saved);
        saved->sgw = save_address(&path->sgw, arena);
        saved->gnb = save_address(&path->gnb, arena);
        saved->available = path->available;
        saved->changed_unix_ms = path->changed_unix_ms;
        saved->reported_unix_ms = path->reported_unix_ms;
        record->paths[record->n_paths++] = saved;
    }
}

void paths_load(struct paths *paths, const Kept__Relayed *record)
{
    for (size_t i = 0; i < record->n_paths; i++) {
        const Kept__Path *saved = record->paths[i];
        struct path path = {.available = saved->available,
                            .changed_unix_ms = saved->changed_unix_ms,
                            .reported_unix_ms = saved->reported_unix_ms};
        if (net_address_parse(saved->sgw, &path.sgw) && net_address_parse(saved->gnb, &path.gnb))
            add_path(paths, &path);
    }
}

void paths_free(struct paths *paths)
{
    VEC_FREE(paths->list);
    hashmap_free(&paths->by_sgw);
}
