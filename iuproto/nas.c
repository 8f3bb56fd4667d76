#include "iuproto/nas.h"

#include "base/memory.h"

enum protocol {
    PROTOCOL_MM = 5,
    PROTOCOL_RR = 6,
    PROTOCOL_GMM = 8,
};

#define HEADER_SIZE 2
#define DEVICE_PROPERTIES 0xd /* a half-octet identifier; its lowest bit is "low priority" */

/*
 * `parts` spells the mandatory IEs: a digit for so many octets, L for a length and a value, T for
 * the octet that holds the type of service. Where that octet equals `value` under `mask`, the
 * message is of that `class`. Without `parts`, it always is.
 */
static const struct rule {
    enum protocol protocol;
    uint8_t type;
    const char *parts;
    uint8_t mask;
    uint8_t value;
    enum nas_class class;
} rules[] = {
    {PROTOCOL_RR, 0x27, .class = NAS_PAGING_RESPONSE},           /* TS 44.018 clause 9.1.25 */
    {PROTOCOL_MM, 0x28, .class = NAS_CALL_IN_PROGRESS},          /* CM Re-establishment Request */
    {PROTOCOL_MM, 0x24, "TLL", 0x0f, 0x02, NAS_EMERGENCY},       /* CM Service Request */
    {PROTOCOL_MM, 0x08, .parts = "151L"},                        /* Location Updating Request */
    {PROTOCOL_GMM, 0x01, "LT2L6L", 0x07, 0x04, NAS_EMERGENCY},   /* Attach Request */
    {PROTOCOL_GMM, 0x08, .parts = "16L"},                        /* Routing Area Update Request */
    {PROTOCOL_GMM, 0x0c, "TL", 0x70, 0x20, NAS_PAGING_RESPONSE}, /* Service Request */
};

/* TS 24.007 clause 11.2.4: an optional IE has a length, but for half-octet ones and these few. */
static size_t optional_size(const struct rule *rule, struct bytes message, size_t at)
{
    static const uint8_t gmm_sizes[0x80] = {[0x17] = 2, [0x19] = 4, [0x27] = 3};
    const uint8_t id = message.data[at];
    if (id >= COUNT_OF(gmm_sizes) || at + 1 == message.size)
        return 1;
    if (rule->protocol == PROTOCOL_GMM && gmm_sizes[id] > 0)
        return gmm_sizes[id];
    return 2 + (size_t)message.data[at + 1];
}

static enum nas_class apply(const struct rule *rule, struct bytes message)
{
    size_t at = HEADER_SIZE;
    for (const char *part = rule->parts; *part != '\0'; part++) {
        if (at >= message.size)
            return NAS_UNREADABLE;
        const uint8_t octet = message.data[at];
        if (*part == 'T' && (octet & rule->mask) == rule->value)
            return rule->class;
        at += *part == 'T' ? 1 : *part == 'L' ? 1 + (size_t)octet : (size_t)(*part - '0');
    }
    for (; at < message.size; at += optional_size(rule, message, at)) {
        if (message.data[at] >> 4 == DEVICE_PROPERTIES)
            return message.data[at] & 1 ? NAS_DELAY_TOLERANT : NAS_ORDINARY;
    }
    return at == message.size ? NAS_ORDINARY : NAS_UNREADABLE;
}

enum nas_class nas_classify(struct bytes message)
{
    if (message.size < HEADER_SIZE)
        return NAS_UNREADABLE;
    const uint8_t protocol = message.data[0] & 0x0f;
    /* The top bits of an MM message's type are a sequence number. */
    const uint8_t type = protocol == PROTOCOL_MM ? message.data[1] & 0x3f : message.data[1];
    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++) {
        if (rule->protocol == protocol && rule->type == type)
            return rule->parts == NULL ? rule->class : apply(rule, message);
    }
    return NAS_ORDINARY;
}

const char *nas_class_name(enum nas_class class)
{
    static const char *const names[] = {
        [NAS_ORDINARY] = "ordinary",
        [NAS_DELAY_TOLERANT] = "delay-tolerant",
        [NAS_EMERGENCY] = "emergency",
        [NAS_PAGING_RESPONSE] = "paging-response",
        [NAS_CALL_IN_PROGRESS] = "call-in-progress",
        [NAS_UNREADABLE] = "unreadable",
    };
    return names[class];
}
