/* The core's ring of latest errors, as rows. */
#pragma once

#include "gwmgr/control/request.h"
#include "gwmgr/core/state.h"

typedef bool error_filter(const struct error_entry *entry, const void *user);

/* The newest that passes, or NULL. */
const struct error_entry *errors_latest(const struct request *request, error_filter *filter,
                                        const void *user);

/* Writes the list "errors": the newest `count` that pass, oldest first. */
void errors_reply(struct request *request, error_filter *filter, const void *user, size_t count);
