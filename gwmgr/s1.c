/* The core's associations, with the cells and with the MMEs. */
#include "gwmgr/core/state.h"
#include "gwmgr/private.h"

/* The tag of a held association. The supervisor keeps these numbers. */
enum side {
    SIDE_CELL = 0,
    SIDE_MME = 1,
};

struct s1 {
    struct shell *shell;
    struct assoc_service sides[2];
    struct assoc_listener *listener;
    struct list peers;
};

struct peer {
    struct shell *shell;
    struct link *link;
    struct assoc *assoc;
    struct shell_hold hold;
    struct list node;
};

static struct peer *add_peer(struct s1 *s1)
{
    struct peer *peer = memory_new(1, sizeof *peer);
    peer->shell = s1->shell;
    list_append(&s1->peers, &peer->node);
    return peer;
}

static void remove_peer(struct peer *peer)
{
    shell_release(peer->shell, &peer->hold);
    list_remove(&peer->node);
    free(peer);
}

static void hold_peer(struct peer *peer, enum side side)
{
    shell_hold(peer->shell, &peer->hold, peer->assoc, SERVICE_S1, gwmgr_link_id(peer->link), side);
}

/* The clock is read once for all that one turn brings. */
static struct gwmgr *enter(struct shell *shell)
{
    if (!shell->own->flush_due)
        shell_enter(shell);
    return shell->core;
}

static void *on_accepted(void *user, struct assoc *assoc)
{
    struct peer *peer = add_peer(user);
    peer->assoc = assoc;
    peer->link = gwmgr_accept(enter(peer->shell), peer, &assoc_info(assoc)->peer);
    if (peer->link == NULL) {
        remove_peer(peer);
        return NULL;
    }
    hold_peer(peer, SIDE_CELL);
    return peer;
}

static void on_connected(void *user)
{
    struct peer *peer = user;
    struct gwmgr *core = enter(peer->shell);
    hold_peer(peer, SIDE_MME);
    gwmgr_connected(core, peer->link);
}

static void on_received(void *user, const struct assoc_message *message)
{
    const struct peer *peer = user;
    /* A shutdown reads to the end, but there is nowhere left to relay to. */
    if (peer->shell->own->stop_phase < STOP_SHUTTING_DOWN)
        gwmgr_received(enter(peer->shell), peer->link, message->stream, message->ppid,
                       message->data);
}

static void on_oversized(void *user)
{
    const struct peer *peer = user;
    gwmgr_oversized(enter(peer->shell), peer->link);
}

static void on_ended(void *user, enum assoc_end why)
{
    struct peer *peer = user;
    gwmgr_ended(enter(peer->shell), peer->link, assoc_end_text(why));
    remove_peer(peer);
}

static void *connect_mme(void *context, struct link *link, const struct net_endpoint *local,
                         const struct net_endpoint *remote, struct error *error)
{
    struct shell *shell = context;
    struct s1 *s1 = shell->services[SERVICE_S1];
    struct peer *peer = add_peer(s1);
    peer->link = link;
    peer->assoc = assoc_connect(shell->stack, local, remote, &s1->sides[SIDE_MME], peer, error);
    if (peer->assoc != NULL)
        return peer;
    remove_peer(peer);
    return NULL;
}

static void send_pdu(void *context, void *handle, uint16_t stream, struct bytes pdu, bool urgent)
{
    (void)context;
    const struct peer *peer = handle;
    assoc_send(peer->assoc, &(struct assoc_message){pdu, S1AP_PPID, stream, urgent});
}

static void abort_peer(void *context, void *handle)
{
    (void)context;
    struct peer *peer = handle;
    assoc_abort(peer->assoc);
    remove_peer(peer);
}

static void pause_peer(void *context, void *handle, bool paused)
{
    const struct shell *shell = context;
    const struct peer *peer = handle;
    if (shell->own->stop_phase < STOP_SHUTTING_DOWN)
        assoc_pause(peer->assoc, paused);
}

static size_t queued_for_peer(void *context, void *handle)
{
    (void)context;
    const struct peer *peer = handle;
    return assoc_queued(peer->assoc);
}

void s1_fill_io(struct gwmgr_io *io)
{
    io->connect = connect_mme;
    io->send = send_pdu;
    io->abort = abort_peer;
    io->pause = pause_peer;
    io->queued = queued_for_peer;
}

const struct assoc_info *shell_link_info(const struct link *link)
{
    const struct peer *peer = link->assoc;
    return assoc_info(peer->assoc);
}

static void set_limits(void *state, const struct conf *previous)
{
    (void)previous;
    struct s1 *s1 = state;
    s1->sides[SIDE_CELL].max_queue_size = s1->shell->conf->limits.cell_queue_size;
    s1->sides[SIDE_MME].max_queue_size = s1->shell->conf->limits.mme_queue_size;
}

static void *open_s1(struct shell *shell, struct error *error)
{
    (void)error;
    struct s1 *s1 = memory_new(1, sizeof *s1);
    s1->shell = shell;
    s1->sides[SIDE_CELL] = s1->sides[SIDE_MME] = (struct assoc_service){
        .accepted = on_accepted,
        .connected = on_connected,
        .received = on_received,
        .oversized = on_oversized,
        .ended = on_ended,
    };
    s1->sides[SIDE_MME].trusted = true;
    set_limits(s1, NULL);
    return s1;
}

static void adopt(struct s1 *s1, const struct inherited *inherited)
{
    const enum side side = inherited->tag == SIDE_MME ? SIDE_MME : SIDE_CELL;
    struct peer *peer = add_peer(s1);
    peer->assoc = assoc_adopt(s1->shell->stack, inherited->descriptor, &s1->sides[side], peer);
    if (peer->assoc == NULL) {
        remove_peer(peer);
        return;
    }
    peer->link = gwmgr_adopt(s1->shell->core, peer, &assoc_info(peer->assoc)->peer, inherited->id,
                             side == SIDE_MME);
    if (peer->link != NULL)
        hold_peer(peer, side);
    else
        abort_peer(NULL, peer);
}

static bool activate(void *state, struct error *error)
{
    struct s1 *s1 = state;
    struct shell *shell = s1->shell;
    s1->listener = shell_listen(shell, &shell->conf->access, &s1->sides[SIDE_CELL], s1, error);
    if (s1->listener == NULL)
        return false;
    log_printf(&shell->log, LOG_LEVEL_INFO, "listening for cells on %s, with the %s stack",
               net_endpoint_text(&shell->conf->access).text,
               assoc_stack_name(assoc_stack_kind(shell->stack)));
    struct inherited inherited;
    while (shell_inherit(shell, SERVICE_S1, &inherited))
        adopt(s1, &inherited);
    return true;
}

static void deactivate(void *state)
{
    struct s1 *s1 = state;
    shell_unlisten(s1->shell, s1->listener);
    s1->listener = NULL;
    for (struct list *node = list_next(&s1->peers, &s1->peers); node != NULL;) {
        struct peer *peer = LIST_OWNER(node, struct peer, node);
        node = list_next(&s1->peers, node);
        abort_peer(NULL, peer);
    }
}

const struct service s1_service = {
    .name = "s1",
    .open = open_s1,
    .activate = activate,
    .reconfigure = set_limits,
    .deactivate = deactivate,
    .close = free,
};
