/* The CURVE keys with which the nodes of a cluster know each other, as Z85 text. */
#pragma once

#include "base/text.h"

#define KEY_SIZE 32
#define KEY_LENGTH 40

struct key_pair {
    char public_key[KEY_LENGTH + 1];
    char secret_key[KEY_LENGTH + 1];
};

bool keys_generate(struct key_pair *pair, struct error *error);

/* Writes the secret key to a new file that only its owner can read. */
bool keys_save(const struct key_pair *pair, const char *path, struct error *error);

/* Reads such a file, and derives the public key. */
bool keys_load(struct key_pair *pair, const char *path, struct error *error);
