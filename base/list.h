/* A doubly linked list whose nodes live inside their owners. A head is a node too. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A zeroed node is in no list, and a zeroed head is empty. Neither may move once in use. */
struct list {
    struct list *next;
    struct list *previous;
};

#define LIST_OWNER(node, type, member) ((type *)(void *)((char *)(node)-offsetof(type, member)))

static inline bool list_is_empty(const struct list *head)
{
    return head->next == NULL || head->next == head;
}

static inline bool list_is_linked(const struct list *node)
{
    return node->next != NULL;
}

/* Does nothing to a node that is in no list. */
static inline void list_remove(struct list *node)
{
    if (node->next == NULL)
        return;
    node->next->previous = node->previous;
    node->previous->next = node->next;
    *node = (struct list){0};
}

/* Moves `node` to the end of the list, or, given a node in place of a head, in front of that. */
static inline void list_append(struct list *head, struct list *node)
{
    list_remove(node);
    if (head->next == NULL)
        *head = (struct list){head, head};
    *node = (struct list){head, head->previous};
    head->previous->next = node;
    head->previous = node;
}

/* The node after `node`, or NULL at the end. Give the head for the first. */
static inline struct list *list_next(const struct list *head, const struct list *node)
{
    return node->next == head ? NULL : node->next;
}
