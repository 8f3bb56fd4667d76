/* The real gateway, with X2 and Iu peers around it. A call that cannot do its job fails the test.
 */
#pragma once

#include "tests/support/gateway.h"
#include "tests/support/test.h"
#include "tools/sim/x2_iu_peers.h"
#include "tools/sim/x2_messages.h"

/* An endpoint on loopback whose ports are those of that name. */
#define LIVE_AT(name) "address: 127.0.0.1, port: @" name "@, udp_port: @" name "@"

struct live {
    const char *stack;
    struct gateway *gateway;
    struct conf *conf;
    struct bare_net *net;
    struct buffer out;
    struct buffer text;
};

extern struct live live;

/* `yaml` is added to the least configuration. */
void live_start(const char *stack, const char *yaml);
void live_finish(void);

/* Writes the file alone; then, the second, has it reloaded. */
void live_configure(const char *yaml);
void live_reload(const char *yaml);

#define LIVE_CHECK(expression) \
    ck_assert_msg((expression), "%s: %s", #expression, live.net->error.text)
#define LIVE_HAS(text, part) ck_assert_msg(strstr(text, part) != NULL, "no \"%s\"", part)
#define LIVE_AWAIT(expression) LIVE_CHECK(BARE_AWAIT(live.net, expression, "it"))

/* These return text that is valid until the next of them. */

/* The values of `keys`, which are separated by spaces, in each row of a list: "a 1|b 2|". */
const char *live_rows(const char *command, const char *list, const char *keys);
const char *live_alarms(void);
const char *live_metrics(void);
const char *live_cli(const char *command, int status);

/* Runs a trace command, and calls `stir` until it ends. */
const char *live_trace(const char *command, void (*stir)(void));

/* Runs henbgw-sim, with arguments separated by '|'. Returns its exit status and its output. */
int live_simulate(const char *arguments, const char **output);

/* Waits until live_rows() gives `expected`. */
void live_await_rows(const char *command, const char *list, const char *keys, const char *expected);

/* Registers a home eNB at the X2 gateway, and waits until that took. */
struct bare *live_register(uint32_t number);

/* Puts a transfer between two of them in `live.out`. */
struct buffer *live_transfer(uint32_t from, uint32_t to, struct bytes carried);

/* Sends an addition from `cell`. Returns 0 where it reached `gnb`, or the cause of its rejection.
 */
int live_add(struct bare *cell, struct bare *gnb, const struct x2ap_addition *addition);

/* The en-gNB's indication must reach the cell unchanged. */
void live_indicate(struct bare *gnb, struct bare *cell, const struct x2ap_status *status);
