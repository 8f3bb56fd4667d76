/* Runs a struct legs_core as a service of the manager: its sockets, its clock and its store. */
#pragma once

#include "gwmgr/control/trace.h"
#include "gwmgr/pair/leg.h"

struct mount_kind {
    const struct legs_core *core;
    enum service_id service;
    enum table table;
    enum trace_protocol protocol;
    uint32_t ppid; /* what a PPID of 0 is traced as, so that it is decoded */
};

struct mount_door;

/* The service's state. */
struct mount {
    struct legs legs;
    void *core; /* NULL unless it is active */
    const struct mount_kind *kind;
    struct shell *shell;
    struct assoc_service handlers;
    VEC(struct mount_door *) doors;
};

/* These make up a struct service. */
void *mount_open(struct shell *shell, const struct mount_kind *kind);
bool mount_activate(void *state, struct error *error);
bool mount_prepare(void *state, const struct conf *next, struct error *error);
void mount_cancel(void *state);
void mount_reconfigure(void *state, const struct conf *previous);
void mount_tick(void *state, uint64_t now_ms);
void mount_quiesce(void *state);
void mount_deactivate(void *state);
void mount_close(void *state);

#define MOUNT_SERVICE(service_name, open_function)                                      \
    {                                                                                   \
        .name = (service_name), .open = (open_function), .activate = mount_activate,    \
        .prepare_reconfigure = mount_prepare, .cancel_reconfigure = mount_cancel,       \
        .reconfigure = mount_reconfigure, .tick = mount_tick, .quiesce = mount_quiesce, \
        .deactivate = mount_deactivate, .close = mount_close                            \
    }

/* A service's core, or NULL while it is not active. */
void *mount_core(const struct shell *shell, enum service_id service);
