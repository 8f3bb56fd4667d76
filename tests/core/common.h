/* What the tests of the cores share. */
#pragma once

#include "tests/support/world.h"

/*
 * Checks, for every GUMMEI of every MME, that each cell believes what its rank on the list says,
 * and that the list has its size, unless the overload-stop timer has taken cells off it.
 */
void check_lists(struct world *world);

/* The first GUMMEIs of the two MMEs of WORLD_CONF. */
#define GUMMEI_A ((struct s1ap_gummei){WORLD_PLMN, 1, 1})
#define GUMMEI_B ((struct s1ap_gummei){WORLD_PLMN, 1, 2})

/* The MME says so, and the world runs. A `percent` of 0 leaves the IE out. */
void start_overload(struct world *world, uint32_t mme, enum s1ap_overload_action action,
                    uint8_t percent);
void stop_overload(struct world *world, uint32_t mme);

/* Among the captured PDUs. */
size_t starts_sent(const struct world *world);
size_t stops_sent(const struct world *world);

/* Attaches `count` new UEs, dealt out to the cells. */
void attach_ues(struct world *world, uint32_t count);

/* Every connected UE exchanges a NAS message. Returns how many were answered. */
uint64_t ping_all(struct world *world);

/* Until the worker has just made a checkpoint, so that the next is a whole interval away. */
void await_checkpoint(struct world *world, uint32_t worker);
