#include "ipc/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

#define FILE_MODE 0600
#define Z85_DIGITS \
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"

bool keys_generate(struct key_pair *pair, struct error *error)
{
    return zmq_curve_keypair(pair->public_key, pair->secret_key) == 0 ||
           error_set(error, "this ZeroMQ cannot make CURVE keys: %s", zmq_strerror(errno));
}

bool keys_save(const struct key_pair *pair, const char *path, struct error *error)
{
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    if (file < 0 && errno == EEXIST)
        return error_set(error, "%s exists, and a key is never overwritten; remove it first", path);
    if (file < 0)
        return error_set(error, "cannot create %s: %s", path, strerror(errno));
    const bool saved =
        dprintf(file, "%s\n", pair->secret_key) == KEY_LENGTH + 1 && fsync(file) == 0;
    if (!saved) {
        error_set(error, "cannot write %s: %s", path, strerror(errno));
        unlink(path);
    }
    close(file);
    return saved;
}

bool keys_load(struct key_pair *pair, const char *path, struct error *error)
{
    char text[2 * KEY_LENGTH] = "";
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const ssize_t size = file >= 0 ? read(file, text, sizeof text - 1) : -1;
    const int cause = errno;
    if (file >= 0)
        close(file);
    if (size < 0)
        return error_set(error, "cannot read cluster.key_file %s: %s; %s", path, strerror(cause),
                         cause == EACCES ? "give it to the gateway's user"
                                         : "make it with \"henbgw-cli cluster keygen write FILE\"");
    *pair = (struct key_pair){0};
    memcpy(pair->secret_key, text, KEY_LENGTH);
    if (strspn(text, Z85_DIGITS) == KEY_LENGTH &&
        strspn(text + KEY_LENGTH, " \t\r\n") + KEY_LENGTH == (size_t)size &&
        zmq_curve_public(pair->public_key, pair->secret_key) == 0)
        return true;
    return error_set(error,
                     "cluster.key_file %s holds no key; it must be one line of %d characters, as "
                     "\"henbgw-cli cluster keygen write FILE\" makes it",
                     path, KEY_LENGTH);
}
