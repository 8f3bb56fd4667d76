/* Messages that wait to be sent, first in first out, packed in one buffer. */
#pragma once

#include "sctp/assoc.h"

/* A zeroed queue is empty. */
struct queue {
    struct buffer records;
    size_t head;
    size_t count;
    size_t octets; /* of the messages alone */
};

void queue_push(struct queue *queue, const struct assoc_message *message);

/* The queue must not be empty. The data is valid until the queue next changes. */
struct assoc_message queue_front(const struct queue *queue);
void queue_pop(struct queue *queue);

/* Leaves the queue empty. */
void queue_free(struct queue *queue);
