#include "base/steps.h"

#include "base/memory.h"

bool steps_signal(struct steps *steps, const struct steps_settings *settings, uint32_t by,
                  uint64_t now_ms)
{
    const uint32_t cut = steps_advance(steps, settings, now_ms);
    if (now_ms < steps->ignore_until_ms)
        return false;
    steps->cut = cut + MIN_OF(by, settings->count - cut);
    steps->ignore_until_ms = now_ms + settings->ignore_ms;
    steps->increase_at_ms = now_ms + settings->increase_ms;
    return true;
}

uint32_t steps_advance(struct steps *steps, const struct steps_settings *settings, uint64_t now_ms)
{
    steps->cut = MIN_OF(steps->cut, settings->count);
    for (; steps->cut > 0 && steps->increase_at_ms <= now_ms; steps->cut--)
        steps->increase_at_ms += settings->increase_ms;
    return steps->cut;
}
