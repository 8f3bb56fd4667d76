#include "ipc/records.h"

#include "base/memory.h"

static void grow(struct records *records)
{
    const size_t capacity = records->capacity = records->capacity * 2 + 16;
    records->kinds = memory_resize(records->kinds, capacity, sizeof *records->kinds);
    records->keys = memory_resize(records->keys, capacity, sizeof *records->keys);
    records->tags = memory_resize(records->tags, capacity, sizeof *records->tags);
    records->args = memory_resize(records->args, capacity, sizeof *records->args);
    records->sizes = memory_resize(records->sizes, capacity, sizeof *records->sizes);
}

void records_add(struct records *records, struct record record)
{
    if (records->count == records->capacity)
        grow(records);
    buffer_append(&records->data, record.data.data, record.data.size);
    const size_t at = records->count++;
    records->kinds[at] = record.kind;
    records->keys[at] = record.key;
    records->tags[at] = record.tag;
    records->args[at] = record.arg;
    records->sizes[at] = (uint32_t)(records->data.size - records->closed_size);
    records->closed_size = records->data.size;
}

void records_clear(struct records *records)
{
    records->count = 0;
    records->data.size = 0;
    records->closed_size = 0;
}

void records_free(struct records *records)
{
    free(records->kinds);
    free(records->keys);
    free(records->tags);
    free(records->args);
    free(records->sizes);
    buffer_free(&records->data);
    *records = (struct records){0};
}

Ipc__Records records_message(const struct records *records)
{
    Ipc__Records message = IPC__RECORDS__INIT;
    message.n_kinds = message.n_keys = message.n_tags = records->count;
    message.n_args = message.n_sizes = records->count;
    message.kinds = records->kinds;
    message.keys = records->keys;
    message.tags = records->tags;
    message.args = records->args;
    message.sizes = records->sizes;
    message.data = (ProtobufCBinaryData){records->closed_size, records->data.data};
    return message;
}

bool records_open(struct records_reader *reader, const Ipc__Records *message)
{
    *reader = (struct records_reader){0};
    if (message == NULL)
        return true;
    const size_t count = message->n_kinds;
    if (message->n_keys != count || message->n_tags != count || message->n_args != count ||
        message->n_sizes != count)
        return false;
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += message->sizes[i];
    if (total != message->data.len)
        return false;
    reader->message = message;
    return true;
}
