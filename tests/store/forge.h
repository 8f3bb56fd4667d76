/* Making a store look as if another version had written it. */
#pragma once

#include <stdint.h>

void store_forge_format(const char *state_dir, uint32_t format);
