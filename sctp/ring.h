/* A circular list whose members know whether they are in it, and leave without naming it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Both a list's head, after ring_init(), and a member's place in it, zeroed to start. */
struct ring {
    struct ring *next;
    struct ring *previous;
};

#define RING_OWNER(place, type, member) ((type *)(void *)((char *)(place)-offsetof(type, member)))

static inline void ring_init(struct ring *head)
{
    head->next = head->previous = head;
}

static inline bool ring_is_empty(const struct ring *head)
{
    return head->next == head;
}

/* A member keeps its place. */
static inline void ring_join(struct ring *head, struct ring *place)
{
    if (place->next != NULL)
        return;
    *place = (struct ring){.next = head, .previous = head->previous};
    head->previous->next = place;
    head->previous = place;
}

static inline void ring_leave(struct ring *place)
{
    if (place->next == NULL)
        return;
    place->next->previous = place->previous;
    place->previous->next = place->next;
    *place = (struct ring){0};
}

/* Takes the first member out. NULL where there is none. */
static inline struct ring *ring_shift(struct ring *head)
{
    struct ring *first = head->next;
    if (first == head)
        return NULL;
    head->next = first->next;
    first->next->previous = head;
    *first = (struct ring){0};
    return first;
}

/* Makes `to` the head of all members of `from`, so that a walk does not meet those added later. */
static inline void ring_move(struct ring *from, struct ring *to)
{
    ring_init(to);
    if (ring_is_empty(from))
        return;
    *to = *from;
    to->next->previous = to->previous->next = to;
    ring_init(from);
}
