/* PLMN and eNB identities, and the way operators write them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Returned by value, for use inside one expression: printf("%s", plmn_text(plmn).text). */
struct label {
    char text[64];
};

/*
 * A PLMN is its three octets in S1AP and X2AP order, as a number: 001-01 is 0x00f110 and 315-010
 * is 0x130501 (NAS orders a three-digit MNC differently). Parses "001-01" and "00101".
 */
bool plmn_parse(const char *text, uint32_t *plmn);
struct label plmn_text(uint32_t plmn);

/* In the order of the ENB-ID choice of TS 36.413. */
enum enb_kind {
    ENB_MACRO,       /* 20 bits */
    ENB_HOME,        /* 28 bits */
    ENB_SHORT_MACRO, /* 18 bits */
    ENB_LONG_MACRO,  /* 21 bits */
    ENB_KIND_COUNT,
};

/* A Global eNB ID. */
struct enb_id {
    uint32_t plmn;
    enum enb_kind kind;
    uint32_t value;
};

unsigned enb_kind_bits(enum enb_kind kind);

/* One number for the whole identity. It is stored, so it never changes. */
uint64_t enb_id_key(struct enb_id id);
struct enb_id enb_id_from_key(uint64_t key);

/* "001-01/home/0x101". The kinds are macro, home, short-macro and long-macro. */
bool enb_id_parse(const char *text, struct enb_id *id);
struct label enb_id_text(struct enb_id id);
