/* What the files of the world share. */
#pragma once

#include "tests/support/world.h"

/* world_net.c */
struct sim_io world_sim_io(struct world *world);
void world_fill_net_io(struct gwmgr_io *io);
bool world_deliver_to_peers(struct world *world);
void world_orphan_wires(struct world *world, bool survive);
void world_adopt_wires(struct world *world);
void world_free_net(struct world *world);

/* world_processes.c */
bool world_run_processes(struct world *world);
void world_report_store(struct world *world);
void world_free_processes(struct world *world);
