/* Keys and values as people read them. */
#pragma once

#include "base/identity.h"
#include "tools/cli/view.h"

/* Appends the value on one line, in the unit that its key names: "1h02m", "30%", "yes". */
void format_value(struct buffer *out, const char *key, json_t *value);

/* Colour goes by key and value, so no peer's name can earn one. */
enum style format_style(const char *key, json_t *value);

/* Of "checkpoint_lag_ms": "checkpoint_lag", "CHECKPOINT_LAG" and "Checkpoint lag". */
struct label format_stem(const char *key);
struct label format_heading(const char *key);
struct label format_label(const char *key);

/* Null, or an empty string or array. */
bool format_is_blank(const json_t *value);
