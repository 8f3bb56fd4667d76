#include "sctp/queue.h"

#include <string.h>

struct record {
    uint32_t size;
    uint32_t ppid;
    uint16_t stream;
};

void queue_push(struct queue *queue, const struct assoc_message *message)
{
    struct buffer *records = &queue->records;
    if (queue->head > records->size / 2) {
        records->size -= queue->head;
        memmove(records->data, records->data + queue->head, records->size);
        queue->head = 0;
    }
    const struct record record = {(uint32_t)message->data.size, message->ppid, message->stream};
    uint8_t *room = buffer_reserve(records, sizeof record + record.size);
    memcpy(room, &record, sizeof record);
    memcpy(room + sizeof record, message->data.data, record.size);
    records->size += sizeof record + record.size;
    queue->count++;
    queue->octets += record.size;
}

struct assoc_message queue_front(const struct queue *queue)
{
    const uint8_t *front = queue->records.data + queue->head;
    struct record record;
    memcpy(&record, front, sizeof record);
    return (struct assoc_message){
        .data = {front + sizeof record, record.size}, .ppid = record.ppid, .stream = record.stream};
}

void queue_pop(struct queue *queue)
{
    const size_t size = queue_front(queue).data.size;
    queue->head += sizeof(struct record) + size;
    queue->octets -= size;
    if (--queue->count == 0)
        queue->head = queue->records.size = 0;
}

void queue_free(struct queue *queue)
{
    buffer_free(&queue->records);
    *queue = (struct queue){0};
}
