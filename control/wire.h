/*
 * The control socket: a Unix stream socket in `run_dir`, one command to a connection. The client
 * sends the command as a line of text, and closes to cancel it. The gateway answers in lines of
 * JSON, each with one member:
 *
 *   {"field":{KEY:VALUE}}
 *   {"list":{"key":..., "columns":..., "if_empty":...}}, then any number of {"row":{...}}
 *   {"end":{"status":N, "error":...}}, last
 *
 * So the gateway formats no table, and a reply that breaks off is known for what it is.
 */
#pragma once

#include "base/text.h"

#define WIRE_SOCKET_NAME "control.sock"

/* A non-blocking listener, for its owner and group alone, in place of any earlier one; or -1. */
int wire_listen(const char *run_dir, struct error *error);

/* A blocking connection, or -1 with errno set. */
int wire_connect(const char *run_dir, unsigned timeout_s);
