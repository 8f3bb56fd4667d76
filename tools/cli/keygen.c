/* "cluster keygen" needs no gateway: a node cannot start before it has its key. */
#include "ipc/keys.h"
#include "tools/cli/cli.h"

enum reply_status cli_keygen(struct cli *cli, const struct command *command, struct view *view,
                             struct error *error)
{
    (void)cli;
    const char *path = command_text(command, "KEY-FILE");
    struct key_pair pair;
    if (!keys_generate(&pair, error) || (path != NULL && !keys_save(&pair, path, error)))
        return REPLY_FAILED;
    view_give_field(view, "public_key", json_string(pair.public_key));
    if (path == NULL)
        view_give_field(view, "secret_key", json_string(pair.secret_key));
    return REPLY_OK;
}
