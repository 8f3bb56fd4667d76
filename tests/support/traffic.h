/* Tab-separated files of PDUs: our own vectors, and the captures kept beside the checkout. */
#pragma once

#include "base/bytes.h"

struct traffic;

/* Whether ../shared/traffic is there. Where not, says that the tests called `name` are skipped. */
bool traffic_available(const char *name);

/* The path of a file in that folder, such as "flows/s1-handover.tsv". The caller frees it. */
char *traffic_path(const char *file);

/* A file of that folder, or tests/data/vectors.tsv. A file that cannot be read fails the test. */
struct traffic *traffic_open(const char *file);
struct traffic *traffic_open_vectors(void);
struct traffic *traffic_open_data(const char *file); /* of tests/data */
void traffic_close(struct traffic *traffic);

/* Rows count from 0, without the comments and the headings. */
size_t traffic_rows(const struct traffic *traffic);

/* A row's text under that heading, and the octets of its "hex". Both last until the close. */
const char *traffic_text(const struct traffic *traffic, size_t row, const char *heading);
struct bytes traffic_pdu(const struct traffic *traffic, size_t row);

/* The PDU of the first vector with that message name whose "content" holds `words`. */
struct bytes traffic_vector(const struct traffic *vectors, const char *message, const char *words);
