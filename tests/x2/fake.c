#include "tests/x2/fake.h"

#include <string.h>

static struct fake *fake_of(struct legs *legs)
{
    return LIST_OWNER(legs, struct fake, legs);
}

static struct fake_assoc *add_assoc(struct fake *fake, const struct net_endpoint *peer)
{
    struct fake_assoc *assoc = memory_new(1, sizeof(*assoc));
    *assoc = (struct fake_assoc){.fake = fake, .id = fake->assocs.count + 1, .peer = *peer};
    VEC_PUSH(fake->assocs, assoc);
    return assoc;
}

static void *io_connect(struct legs *legs, struct leg *leg, struct error *error)
{
    if (fake_of(legs)->refuse_connects) {
        error_set(error, "no route");
        return NULL;
    }
    struct fake_assoc *assoc = add_assoc(fake_of(legs), &leg->peer);
    assoc->leg = leg;
    return assoc;
}

static void io_send(struct leg *leg, const struct leg_message *message)
{
    struct fake_assoc *assoc = leg->assoc;
    struct fake_message copy = {.ppid = message->ppid, .stream = message->stream};
    buffer_append(&copy.pdu, message->pdu.data, message->pdu.size);
    VEC_PUSH(assoc->sent, copy);
}

static size_t io_queued(const struct leg *leg)
{
    return ((const struct fake_assoc *)leg->assoc)->queued;
}

static void io_pause(struct leg *leg, bool paused)
{
    ((struct fake_assoc *)leg->assoc)->paused = paused;
}

static void io_shutdown(struct leg *leg)
{
    ((struct fake_assoc *)leg->assoc)->shut_down = true;
}

static void io_abort(struct leg *leg)
{
    struct fake_assoc *assoc = leg->assoc;
    assoc->aborted = true;
    assoc->leg = NULL;
}

static void io_keep(struct legs *legs, uint64_t key, struct bytes value)
{
    struct fake *fake = fake_of(legs);
    for (size_t i = fake->store.count; i-- > 0;) {
        if (fake->store.items[i].key == key) {
            buffer_free(&fake->store.items[i].value);
            VEC_SWAP_OUT(fake->store, i);
        }
    }
    if (value.size == 0)
        return;
    struct fake_record record = {.key = key};
    buffer_append(&record.value, value.data, value.size);
    VEC_PUSH(fake->store, record);
}

static void io_each_kept(struct legs *legs, legs_visitor *visit, void *user)
{
    const struct fake *fake = fake_of(legs);
    for (size_t i = fake->store.count; i-- > 0;)
        visit(user, fake->store.items[i].key, buffer_bytes(&fake->store.items[i].value));
}

static bool io_is_blocked(struct legs *legs, uint64_t cell_key)
{
    return cell_key == fake_of(legs)->blocked_key;
}

static void io_log(struct legs *legs, const struct log_entry *entry)
{
    buffer_printf(&fake_of(legs)->log, "%s=%s %s\n", entry->peer_kind, entry->peer, entry->message);
}

static void io_dropped(const struct leg *leg, enum drop reason, const char *text, struct bytes pdu)
{
    ck_assert(leg->kind != NULL && reason < DROP_COUNT && text[0] != '\0');
    fake_of(leg->legs)->error_octets += pdu.size;
}

static const struct legs_io io = {io_connect,    io_send,  io_queued, io_pause,
                                  io_shutdown,   io_abort, io_keep,   io_each_kept,
                                  io_is_blocked, io_log,   io_dropped};

static struct conf *parse(const char *yaml)
{
    struct buffer text = {0};
    struct error error;
    buffer_printf(&text,
                  "access: {address: 127.0.0.1}\n"
                  "logical_enbs: [{name: city, plmn: 001-01, enb_id: 1, tacs: [1],\n"
                  "                mmes: [{name: mme, address: 127.0.0.2}]}]\n%s",
                  yaml);
    struct conf *conf = conf_parse(buffer_bytes(&text), "/henbgw.yaml", &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    buffer_free(&text);
    return conf;
}

struct fake *fake_new(const struct legs_core *kind, const char *yaml)
{
    struct fake *fake = memory_new(1, sizeof(*fake));
    fake->kind = kind;
    fake->conf = parse(yaml);
    fake->legs = (struct legs){
        .io = &io, .conf = fake->conf, .now_ms = 1000000, .unix_offset_ms = 1700000000000};
    fake->core = kind->create(&fake->legs);
    kind->start(fake->core);
    return fake;
}

void fake_free(struct fake *fake)
{
    fake->kind->destroy(fake->core);
    VEC_EACH (assoc, fake->assocs) {
        ck_assert_ptr_null((*assoc)->leg);
        VEC_EACH (message, (*assoc)->sent)
            buffer_free(&message->pdu);
        VEC_FREE((*assoc)->sent);
        free(*assoc);
    }
    VEC_FREE(fake->assocs);
    VEC_EACH (record, fake->store)
        buffer_free(&record->value);
    VEC_FREE(fake->store);
    buffer_free(&fake->legs.record);
    buffer_free(&fake->log);
    conf_free(fake->conf);
    free(fake);
}

void fake_reload(struct fake *fake, const char *yaml)
{
    struct conf *previous = fake->conf;
    fake->legs.conf = fake->conf = parse(yaml);
    fake->kind->reconfigure(fake->core);
    conf_free(previous);
}

void fake_pass(struct fake *fake, uint64_t ms)
{
    fake->legs.now_ms += ms;
    legs_tick(&fake->legs);
    fake->kind->tick(fake->core);
}

void fake_restart(struct fake *fake, struct fake_assoc *const *survivors, size_t count)
{
    fake->kind->destroy(fake->core);
    fake->core = fake->kind->create(&fake->legs);
    for (size_t i = 0; i < count; i++) {
        struct fake_assoc *assoc = survivors[i];
        assoc->leg = fake->kind->inherit(fake->core, assoc->id);
        assoc->aborted = assoc->leg == NULL;
        assoc->paused = false;
        if (assoc->leg != NULL)
            leg_adopt(assoc->leg, assoc, &assoc->peer);
    }
    fake->kind->start(fake->core);
}

struct fake_assoc *fake_accept(struct fake *fake, size_t door, const char *address)
{
    struct net_endpoint peer = {.address_count = 1, .port = 5000};
    ck_assert(net_address_parse(address, &peer.addresses[0]));
    ck_assert_ptr_nonnull(fake->kind->door(fake->conf, door));
    struct fake_assoc *assoc = add_assoc(fake, &peer);
    assoc->leg = fake->kind->accept(fake->core, door, assoc, assoc->id, &peer);
    assoc->aborted = assoc->leg == NULL;
    return assoc;
}

struct fake_assoc *fake_latest(struct fake *fake)
{
    ck_assert_uint_gt(fake->assocs.count, 0);
    return fake->assocs.items[fake->assocs.count - 1];
}

void fake_connected(struct fake_assoc *assoc)
{
    leg_connected(assoc->leg, assoc->id);
}

void fake_end(struct fake_assoc *assoc)
{
    struct leg *leg = assoc->leg;
    assoc->leg = NULL;
    leg_ended(leg, "lost");
}

struct fake_pair fake_pair(struct fake *fake, size_t door)
{
    struct fake_pair pair = {.near = fake_accept(fake, door, "192.0.2.1")};
    pair.far = fake_latest(fake);
    fake_connected(pair.far);
    return pair;
}

void fake_receive(struct fake_assoc *assoc, uint32_t ppid, uint16_t stream, struct bytes pdu)
{
    ck_assert(assoc->leg != NULL && !assoc->paused);
    /* In memory of its exact size, so that the sanitizer sees a read past the end. */
    uint8_t *copy = memory_copy(pdu.data, pdu.size);
    leg_received(assoc->leg, &(struct leg_message){{copy, pdu.size}, ppid, stream});
    free(copy);
}

size_t fake_pending(const struct fake_assoc *assoc)
{
    return assoc->sent.count - assoc->taken;
}

const struct fake_message *fake_take(struct fake_assoc *assoc)
{
    ck_assert_uint_gt(fake_pending(assoc), 0);
    return &assoc->sent.items[assoc->taken++];
}

void fake_expect(struct fake_assoc *assoc, struct bytes pdu)
{
    ck_assert_uint_eq(fake_pending(assoc), 1);
    ck_assert(bytes_equal(buffer_bytes(&fake_take(assoc)->pdu), pdu));
}

struct bytes fake_hex(const char *hex)
{
    static struct buffer octets;
    octets.size = 0;
    ck_assert(buffer_parse_hex(&octets, hex, strlen(hex)));
    return buffer_bytes(&octets);
}

void fake_damage(struct bytes pdu, uint64_t *seed, struct buffer *out)
{
    const size_t start = out->size;
    const uint32_t size =
        test_random(seed, 8) == 0 ? 1 + test_random(seed, (uint32_t)pdu.size) : (uint32_t)pdu.size;
    buffer_append(out, pdu.data, size);
    for (uint32_t left = 1 + test_random(seed, 3); left > 0; left--) {
        const uint32_t flips =
            test_random(seed, 2) ? 1U << test_random(seed, 8) : test_random(seed, 256);
        out->data[start + test_random(seed, size)] ^= (uint8_t)flips;
    }
}
