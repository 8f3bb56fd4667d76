/* What a UE's first message (TS 24.008) says about its urgency. */
#pragma once

#include "base/bytes.h"

enum nas_class {
    NAS_ORDINARY,
    NAS_DELAY_TOLERANT, /* its Device Properties say "low priority" */
    NAS_EMERGENCY,
    NAS_PAGING_RESPONSE,
    NAS_CALL_IN_PROGRESS, /* a re-establishment, which may be that of an emergency call */
    NAS_UNREADABLE,
};

enum nas_class nas_classify(struct bytes message);
const char *nas_class_name(enum nas_class class);
