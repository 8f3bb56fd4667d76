/*
 * Streams rows for a set of keys, in ascending order. The keys are noted at the start and looked
 * up as their turn comes, so whatever is there throughout is listed exactly once.
 */
#pragma once

#include "base/heap.h"
#include "gwmgr/control/request.h"

/* Returns how many rows it wrote; or LISTING_STOP, to end the listing. */
typedef size_t listing_visit(struct request *request, uint64_t key);
#define LISTING_STOP SIZE_MAX

/* Continues the request. The caller pushes the keys onto the heap that this returns. */
struct heap *listing_begin(struct request *request, listing_visit *visit);

/* The same over the keys of all cells. */
struct heap *listing_of_cells(struct request *request, listing_visit *visit);

/* Pushes the keys of the blocked cells. */
void listing_add_blocked(struct request *request, struct heap *keys);
