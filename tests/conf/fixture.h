/* What the tests of the configuration share. None of them reaches a name server. */
#pragma once

#include "conf/conf.h"
#include "tests/support/test.h"

#define FIXTURE_PATH "/etc/gw/henbgw.yaml"

/* A valid file of three lines, and its parts. */
#define ACCESS "access: {address: 192.0.2.10}\n"
#define MME_A "{name: a, address: 198.51.100.1}"
#define MME_B "{name: b, address: 198.51.100.2}"
#define ENBS(entries) ACCESS "logical_enbs:\n" entries
#define ENB(keys) "- {" keys "}\n"
#define CITY(plmn, id, tacs, mmes) \
    ENB("name: city, plmn: " plmn ", enb_id: " id ", tacs: " tacs ", mmes: [" mmes "]")
#define MINIMAL ENBS(CITY("001-01", "0x101", "[1, 2]", MME_A))

#define INSTANCES(list)                                                                           \
    MINIMAL "x2: {en_gnbs: [{name: g, listen: {address: 192.0.2.1}, peer: {address: 192.0.2.2}, " \
            "instances: " list "}]}"

#define PUBLIC_KEY "0123456789abcdefghijABCDEFGHIJ.-:+=0#{}%"
#define CLUSTER(listen, peer)                                                                    \
    "cluster: {name: n, listen: {address: " listen "}, peer: {address: " peer "}, key_file: k, " \
    "peer_key: \"" PUBLIC_KEY "\"}\n"

/* Sets every key to something other than its default. */
extern const char fixture_everything[];

/* Fails the test unless the text is valid, and its `resolved` parses to the same. */
struct conf *fixture_parse(const char *text);

/* `position` is "LINE" or "LINE:COLUMN"; `cause` is a part of the message. */
void fixture_expect_error(struct bytes text, const char *position, const char *cause);

/* Reads a file of the checkout. */
struct buffer fixture_read(const char *relative_path);

void add_syntax_tests(Suite *suite);
void add_value_tests(Suite *suite);
void add_mistake_tests(Suite *suite);
void add_reconcile_tests(Suite *suite);
void add_document_tests(Suite *suite);
