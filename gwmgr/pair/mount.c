#include "gwmgr/pair/mount.h"

#include "gwmgr/core/state.h"

#include <stdio.h>
#include <string.h>
#include <sys/random.h>

struct mount_door {
    struct mount *mount;
    struct net_endpoint endpoint;
    struct assoc_listener *listener;
};

/* A leg's `assoc`. */
struct strand {
    struct mount *mount;
    struct leg *leg;
    struct assoc *assoc;
    struct shell_hold hold;
};

static struct mount *mount_of(struct legs *legs)
{
    return LIST_OWNER(legs, struct mount, legs);
}

static struct assoc *assoc_of(const struct leg *leg)
{
    return ((const struct strand *)leg->assoc)->assoc;
}

static void enter(struct mount *mount)
{
    mount->legs.now_ms = shell_enter(mount->shell);
    mount->legs.unix_offset_ms = mount->shell->core->unix_offset_ms;
}

static struct strand *new_strand(struct mount *mount, struct leg *leg, struct assoc *assoc)
{
    struct strand *strand = memory_new(1, sizeof(*strand));
    *strand = (struct strand){.mount = mount, .leg = leg, .assoc = assoc};
    return strand;
}

static void hold_strand(struct strand *strand, uint64_t id)
{
    const struct mount *mount = strand->mount;
    shell_hold(mount->shell, &strand->hold, strand->assoc, mount->kind->service, id, 0);
}

static void free_strand(struct strand *strand)
{
    shell_release(strand->mount->shell, &strand->hold);
    free(strand);
}

static void trace(const struct strand *strand, bool sent, const struct leg_message *message)
{
    const struct mount *mount = strand->mount;
    const struct leg *leg = strand->leg;
    if (!trace_is_on(mount->shell, mount->kind->protocol))
        return;
    trace_pdu(mount->shell,
              &(struct traced_pdu){.protocol = mount->kind->protocol,
                                   .sent = sent,
                                   .peer_kind = leg->kind,
                                   .peer = leg->name.text,
                                   .relay = leg->relay,
                                   .assoc = assoc_info(strand->assoc),
                                   .link = leg->id,
                                   .ppid = message->ppid != 0 ? message->ppid : mount->kind->ppid,
                                   .stream = message->stream,
                                   .pdu = message->pdu});
}

/* From the core. */

static void *io_connect(struct legs *legs, struct leg *leg, struct error *error)
{
    struct mount *mount = mount_of(legs);
    struct strand *strand = new_strand(mount, leg, NULL);
    strand->assoc = assoc_connect(mount->shell->stack, &(struct net_endpoint){0}, &leg->peer,
                                  &mount->handlers, strand, error);
    if (strand->assoc != NULL)
        return strand;
    free(strand);
    return NULL;
}

static void io_send(struct leg *leg, const struct leg_message *message)
{
    trace(leg->assoc, true, message);
    assoc_send(assoc_of(leg), &(struct assoc_message){.data = message->pdu,
                                                      .ppid = message->ppid,
                                                      .stream = message->stream});
}

static size_t io_queued(const struct leg *leg)
{
    return assoc_queued(assoc_of(leg));
}

static void io_pause(struct leg *leg, bool paused)
{
    assoc_pause(assoc_of(leg), paused);
}

static void io_shutdown(struct leg *leg)
{
    assoc_shutdown(assoc_of(leg));
}

static void io_abort(struct leg *leg)
{
    struct assoc *assoc = assoc_of(leg);
    free_strand(leg->assoc);
    assoc_abort(assoc);
}

static void io_keep(struct legs *legs, uint64_t key, struct bytes value)
{
    const struct mount *mount = mount_of(legs);
    if (value.size > 0)
        gwmgr_keep(mount->shell->core, mount->kind->table, key, value);
    else
        gwmgr_forget(mount->shell->core, mount->kind->table, key);
}

static void io_each_kept(struct legs *legs, legs_visitor *visit, void *user)
{
    const struct mount *mount = mount_of(legs);
    gwmgr_each_kept(mount->shell->core, mount->kind->table, visit, user);
}

static bool io_is_blocked(struct legs *legs, uint64_t cell_key)
{
    struct bytes value;
    return gwmgr_kept(mount_of(legs)->shell->core, TABLE_BLOCKS, cell_key, &value);
}

static void io_log(struct legs *legs, const struct log_entry *entry)
{
    log_write(&mount_of(legs)->shell->log, entry);
}

static void io_dropped(const struct leg *leg, enum drop reason, const char *text, struct bytes pdu)
{
    struct errors *errors = &mount_of(leg->legs)->shell->core->errors;
    struct error_entry *entry = &errors->entries[errors->count++ % ERRORS_KEPT];
    *entry = (struct error_entry){.unix_ms = legs_unix_ms(leg->legs),
                                  .reason = reason,
                                  .peer_kind = leg->kind,
                                  .peer = leg->name,
                                  .address = net_endpoint_text(&leg->peer),
                                  .pdu_size = pdu.size};
    snprintf(entry->text, sizeof(entry->text), "%s", text);
    if (pdu.size > 0)
        memcpy(entry->octets, pdu.data, MIN_OF(pdu.size, sizeof(entry->octets)));
}

static const struct legs_io io = {
    .connect = io_connect,
    .send = io_send,
    .queued = io_queued,
    .pause = io_pause,
    .shutdown = io_shutdown,
    .abort = io_abort,
    .keep = io_keep,
    .each_kept = io_each_kept,
    .is_blocked = io_is_blocked,
    .log = io_log,
    .dropped = io_dropped,
};

/* From the associations. */

/* The door's number in a configuration, or SIZE_MAX. */
static size_t number_of(const struct mount_door *door, const struct conf *conf)
{
    const struct net_endpoint *endpoint;
    for (size_t i = 0; (endpoint = door->mount->kind->core->door(conf, i)) != NULL; i++)
        if (net_endpoint_equal(endpoint, &door->endpoint))
            return i;
    return SIZE_MAX;
}

static void *on_accepted(void *listener_user, struct assoc *assoc)
{
    const struct mount_door *door = listener_user;
    struct mount *mount = door->mount;
    const size_t number = number_of(door, mount->legs.conf);
    if (mount->legs.stopping || number == SIZE_MAX)
        return NULL;
    enter(mount);
    const uint64_t id = gwmgr_new_link_id(mount->shell->core);
    struct strand *strand = new_strand(mount, NULL, assoc);
    strand->leg =
        mount->kind->core->accept(mount->core, number, strand, id, &assoc_info(assoc)->peer);
    if (strand->leg == NULL) {
        free(strand);
        return NULL;
    }
    hold_strand(strand, id);
    return strand;
}

static void on_connected(void *user)
{
    struct strand *strand = user;
    enter(strand->mount);
    const uint64_t id = gwmgr_new_link_id(strand->mount->shell->core);
    hold_strand(strand, id);
    leg_connected(strand->leg, id);
}

static void on_received(void *user, const struct assoc_message *message)
{
    const struct strand *strand = user;
    const struct leg_message received = {message->data, message->ppid, message->stream};
    enter(strand->mount);
    trace(strand, false, &received);
    leg_received(strand->leg, &received);
}

static void on_oversized(void *user)
{
    const struct strand *strand = user;
    enter(strand->mount);
    leg_oversized(strand->leg);
}

static void on_ended(void *user, enum assoc_end why)
{
    struct strand *strand = user;
    struct leg *leg = strand->leg;
    enter(strand->mount);
    free_strand(strand);
    leg_ended(leg, assoc_end_text(why));
}

/* From the shell. */

static bool open_door(struct mount *mount, const struct net_endpoint *endpoint, struct error *error)
{
    VEC_EACH (door, mount->doors)
        if (net_endpoint_equal(&(*door)->endpoint, endpoint))
            return true;
    struct mount_door *door = memory_new(1, sizeof(*door));
    *door = (struct mount_door){
        mount, *endpoint, shell_listen(mount->shell, endpoint, &mount->handlers, door, error)};
    if (door->listener == NULL) {
        free(door);
        return false;
    }
    VEC_PUSH(mount->doors, door);
    return true;
}

/* Closes those that `conf` does not name; all, where it is NULL. */
static void close_doors(struct mount *mount, const struct conf *conf)
{
    for (size_t i = mount->doors.count; i-- > 0;) {
        struct mount_door *door = mount->doors.items[i];
        if (conf != NULL && number_of(door, conf) != SIZE_MAX)
            continue;
        shell_unlisten(mount->shell, door->listener);
        free(door);
        VEC_SWAP_OUT(mount->doors, i);
    }
}

static void take_conf(struct mount *mount)
{
    mount->legs.conf = mount->shell->conf;
    /* A queue that filled under a higher limit must not overflow because of a reload. */
    mount->handlers.max_queue_size =
        MAX_OF(mount->handlers.max_queue_size, legs_queue_limit(mount->legs.conf));
}

static void adopt(struct mount *mount, const struct inherited *inherited)
{
    struct leg *leg = mount->kind->core->inherit(mount->core, inherited->id);
    struct strand *strand = new_strand(mount, leg, NULL);
    strand->assoc =
        assoc_adopt(mount->shell->stack, inherited->descriptor, &mount->handlers, strand);
    if (strand->assoc == NULL || leg == NULL) {
        if (strand->assoc != NULL)
            assoc_abort(strand->assoc);
        free(strand);
        return;
    }
    hold_strand(strand, inherited->id);
    leg_adopt(leg, strand, &assoc_info(strand->assoc)->peer);
}

void *mount_open(struct shell *shell, const struct mount_kind *kind)
{
    struct mount *mount = memory_new(1, sizeof(*mount));
    mount->kind = kind;
    mount->shell = shell;
    mount->handlers = (struct assoc_service){
        .accepted = on_accepted,
        .connected = on_connected,
        .received = on_received,
        .oversized = on_oversized,
        .ended = on_ended,
    };
    return mount;
}

bool mount_activate(void *state, struct error *error)
{
    struct mount *mount = state;
    mount->legs = (struct legs){.io = &io};
    if (getrandom(&mount->legs.seed, sizeof(mount->legs.seed), 0) != sizeof(mount->legs.seed))
        return error_set(error, "the system gives no random numbers");
    take_conf(mount);
    enter(mount);
    mount->core = mount->kind->core->create(&mount->legs);
    for (struct inherited inherited; shell_inherit(mount->shell, mount->kind->service, &inherited);)
        adopt(mount, &inherited);
    mount->kind->core->start(mount->core);
    return mount_prepare(mount, mount->legs.conf, error);
}

bool mount_prepare(void *state, const struct conf *next, struct error *error)
{
    struct mount *mount = state;
    const struct net_endpoint *endpoint;
    for (size_t i = 0; mount->core != NULL && (endpoint = mount->kind->core->door(next, i)); i++) {
        if (!open_door(mount, endpoint, error)) {
            mount_cancel(mount);
            return false;
        }
    }
    return true;
}

void mount_cancel(void *state)
{
    struct mount *mount = state;
    close_doors(mount, mount->legs.conf);
}

void mount_reconfigure(void *state, const struct conf *previous)
{
    (void)previous;
    struct mount *mount = state;
    if (mount->core == NULL)
        return;
    take_conf(mount);
    enter(mount);
    close_doors(mount, mount->legs.conf);
    mount->kind->core->reconfigure(mount->core);
}

void mount_tick(void *state, uint64_t now_ms)
{
    (void)now_ms;
    struct mount *mount = state;
    if (mount->core == NULL)
        return;
    enter(mount);
    legs_tick(&mount->legs);
    mount->kind->core->tick(mount->core);
}

/* The last tick stores what was still to be stored. */
void mount_quiesce(void *state)
{
    struct mount *mount = state;
    legs_quiesce(&mount->legs);
    mount_tick(mount, 0);
}

void mount_deactivate(void *state)
{
    struct mount *mount = state;
    close_doors(mount, NULL);
    if (mount->core != NULL)
        mount->kind->core->destroy(mount->core);
    mount->core = NULL;
    buffer_free(&mount->legs.record);
}

void mount_close(void *state)
{
    struct mount *mount = state;
    VEC_FREE(mount->doors);
    free(mount);
}

void *mount_core(const struct shell *shell, enum service_id service)
{
    const struct mount *mount = shell->services[service];
    return mount == NULL ? NULL : mount->core;
}
