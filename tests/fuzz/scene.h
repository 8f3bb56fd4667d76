/* The small network in which the cores are fuzzed, and the steps that a script may take in it. */
#pragma once

#include "tests/fuzz/fuzz.h"
#include "tests/support/world.h"

#define SCENE_CELLS 4
#define SCENE_MMES 2
#define SCENE_UES 6

/* Which of a few configurations, and of the peers' quirks. */
#define SCENE_VARIANTS 8

/* Valid until the next call. */
const char *scene_conf(uint32_t variant);

/* The gateway and its peers, before anything has run. */
struct world *scene_new(uint32_t variant);

/* Runs until the cells are set up and the UEs attached. */
void scene_populate(struct world *world);

/* One valid action of a UE, of a cell, of an MME, or of the operator. */
void scene_ue_acts(struct world *world, struct bytes *script);
void scene_cell_acts(struct world *world, struct bytes *script);
void scene_mme_acts(struct world *world, struct bytes *script);
void scene_operator_acts(struct world *world, struct bytes *script);
