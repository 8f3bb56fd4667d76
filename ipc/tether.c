#include "ipc/tether.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define MAX_MESSAGE_SIZE 65536

struct parcel {
    struct list node;
    int descriptor;
    size_t size;
    uint8_t octets[];
};

union descriptor_space {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
};

/* False where it is worth trying again later. */
static bool transmit(int socket, struct bytes octets, int descriptor)
{
    union descriptor_space control = {.space = {0}};
    struct iovec part = {(void *)octets.data, octets.size};
    struct msghdr header = {.msg_iov = &part, .msg_iovlen = 1};
    if (descriptor >= 0) {
        control.header.cmsg_len = CMSG_LEN(sizeof descriptor);
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&control.header), &descriptor, sizeof descriptor);
        header.msg_control = &control;
        header.msg_controllen = sizeof control;
    }
    return sendmsg(socket, &header, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ||
           (errno != EAGAIN && errno != ENOBUFS && errno != ENOMEM && errno != ETOOMANYREFS);
}

void tether_send(struct tether *tether, const ProtobufCMessage *message, int descriptor)
{
    tether->scratch.size = 0;
    const struct bytes octets = message_pack(message, &tether->scratch);
    if (!tether_is_backed_up(tether) && transmit(tether->socket, octets, descriptor))
        return;
    struct parcel *parcel = memory_new(1, sizeof *parcel + octets.size);
    parcel->descriptor = descriptor < 0 ? -1 : fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    parcel->size = octets.size;
    memcpy(parcel->octets, octets.data, octets.size);
    list_append(&tether->queue, &parcel->node);
}

static void discard(struct parcel *parcel)
{
    list_remove(&parcel->node);
    if (parcel->descriptor >= 0)
        close(parcel->descriptor);
    free(parcel);
}

void tether_flush(struct tether *tether)
{
    for (struct list *node = list_next(&tether->queue, &tether->queue); node != NULL;) {
        struct parcel *parcel = LIST_OWNER(node, struct parcel, node);
        if (!transmit(tether->socket, (struct bytes){parcel->octets, parcel->size},
                      parcel->descriptor))
            return;
        node = list_next(&tether->queue, node);
        discard(parcel);
    }
}

static ssize_t receive_octets(struct tether *tether, int *descriptor)
{
    tether->scratch.size = 0;
    union descriptor_space control;
    struct iovec part = {buffer_reserve(&tether->scratch, MAX_MESSAGE_SIZE), MAX_MESSAGE_SIZE};
    struct msghdr header = {.msg_iov = &part,
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = sizeof control};
    const ssize_t size = recvmsg(tether->socket, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    const struct cmsghdr *rights = size > 0 ? CMSG_FIRSTHDR(&header) : NULL;
    *descriptor = -1;
    if (rights != NULL && rights->cmsg_type == SCM_RIGHTS &&
        rights->cmsg_len >= CMSG_LEN(sizeof *descriptor))
        memcpy(descriptor, CMSG_DATA(rights), sizeof *descriptor);
    return size;
}

enum tether_result tether_receive(struct tether *tether, const ProtobufCMessageDescriptor *type,
                                  void **message, int *descriptor)
{
    for (;;) {
        const ssize_t size = receive_octets(tether, descriptor);
        /* A peer that died with unread messages is reported once, ahead of its last words. */
        if (size < 0 && errno == ECONNRESET)
            continue;
        if (size <= 0)
            return size < 0 && errno == EAGAIN ? TETHER_EMPTY : TETHER_CLOSED;
        arena_reset(&tether->arena);
        *message = message_unpack(&tether->arena, type,
                                  (struct bytes){tether->scratch.data, (size_t)size});
        if (*message != NULL)
            return TETHER_MESSAGE;
        if (*descriptor >= 0)
            close(*descriptor);
    }
}

void tether_close(struct tether *tether)
{
    for (struct list *node = list_next(&tether->queue, &tether->queue); node != NULL;) {
        struct parcel *parcel = LIST_OWNER(node, struct parcel, node);
        node = list_next(&tether->queue, node);
        discard(parcel);
    }
    if (tether->socket >= 0)
        close(tether->socket);
    arena_free(&tether->arena);
    buffer_free(&tether->scratch);
    *tether = (struct tether){.socket = -1};
}

int tether_pack_file(struct bytes content)
{
    const int descriptor = memfd_create("henbgw", MFD_CLOEXEC);
    if (descriptor < 0 || write(descriptor, content.data, content.size) == (ssize_t)content.size)
        return descriptor;
    close(descriptor);
    return -1;
}

bool tether_read_file(int descriptor, struct buffer *content)
{
    for (off_t offset = 0;;) {
        const ssize_t size =
            pread(descriptor, buffer_reserve(content, MAX_MESSAGE_SIZE), MAX_MESSAGE_SIZE, offset);
        if (size <= 0)
            return size == 0;
        content->size += (size_t)size;
        offset += size;
    }
}
